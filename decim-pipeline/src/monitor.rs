//! Watching a run, and stopping it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;

use crate::report::Damaged;

/// How long anything that waits may go without looking for a stop.
pub const POLL: Duration = Duration::from_millis(50);

/// Something that happened during a run. All but the first two come from a feed.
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

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn emit(&self, event: Event<'_>) {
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
