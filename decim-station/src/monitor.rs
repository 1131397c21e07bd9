//! Watching a run, and stopping it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::time::Duration;

use decim_archive::Damaged;
use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::Warning;

/// How long anything that waits may go without looking for a stop.
pub(crate) const POLL: Duration = Duration::from_millis(50);

/// Something that happened during a run. All but progress and warnings come from a feed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event<'a> {
    /// So many of so many files have been indexed.
    Indexed(u64, u64),
    /// So many of so many input samples have been filtered.
    Filtered(u64, u64),
    /// A server with this greeting has accepted the request, in this version of SeedLink.
    Connected(&'a str, u8),
    /// The server refused this command, in these words.
    Refused(&'a str, &'a str),
    /// The link failed for this cause, and is tried again after this wait.
    Disconnected(&'a str, Duration),
    /// A DataLink server with this greeting takes our records.
    Sending(&'a str),
    /// A channel is passed over, as the recipe does not fit this rate.
    Unfit(&'a ChannelId, Rate),
    /// A channel has a gap, and starts up again.
    Gap(&'a ChannelId, Range<Time>),
    /// A channel's record that begins at this time came late or twice, as may those after it.
    Late(&'a ChannelId, Time),
    /// Damaged input was skipped.
    Damaged(&'a Damaged),
    /// A channel's newest sample is this old.
    Latency(&'a ChannelId, Span),
    /// So many of so many stations have been brought up to date.
    Synced(u64, u64),
    /// There is something to tell the user. The report lists it too.
    Warning(&'a Warning),
}

type Listener = dyn Fn(Event<'_>) + Send + Sync;

/// A flag that stops a run, and a listener for its events. The default has neither.
#[derive(Default)]
#[must_use]
pub struct Monitor {
    stop: Arc<AtomicBool>,
    listener: Option<Box<Listener>>,
}

impl Monitor {
    /// Calls `listener` with each event, from any thread.
    pub fn with_listener(self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Box::new(listener)), ..self }
    }

    /// The flag that, once set, makes the run save what it can and return.
    pub fn stop_flag(&self) -> Arc<AtomicBool> {
        self.stop.clone()
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn emit(&self, event: Event<'_>) {
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("stop", &self.stop).finish_non_exhaustive()
    }
}

/// Counts the input samples that the threads of a run have filtered.
#[derive(Debug)]
pub(crate) struct Progress<'a> {
    monitor: &'a Monitor,
    done: AtomicU64,
    /// 0 if it is not known.
    total: u64,
    busy: AtomicUsize,
}

/// Counts a channel as being filtered, until it is dropped.
pub(crate) struct Busy<'a>(&'a AtomicUsize);

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

impl<'a> Progress<'a> {
    pub(crate) fn new(monitor: &'a Monitor, total: u64) -> Self {
        Self { monitor, done: AtomicU64::new(0), total, busy: AtomicUsize::new(0) }
    }

    pub(crate) fn advance(&self, samples: u64) {
        let done = self.done.fetch_add(samples, Ordering::Relaxed) + samples;
        if self.total > 0 {
            self.monitor.emit(Event::Filtered(done.min(self.total), self.total));
        }
    }

    pub(crate) fn count_as_busy(&self) -> Busy<'_> {
        self.busy.fetch_add(1, Ordering::Relaxed);
        Busy(&self.busy)
    }

    pub(crate) fn has_idle_threads(&self) -> bool {
        self.busy.load(Ordering::Relaxed) < rayon::current_num_threads()
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.monitor.is_stopped()
    }
}
