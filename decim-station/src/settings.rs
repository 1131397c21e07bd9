//! Everything that can be chosen about a run, but its source and destination.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use decim_archive::Format;
use decim_archive::sds::Existing;
use decim_core::{Options, Time};
use decim_link::seedlink::{Login, Protocol};
use decim_pipeline::{Error, Recipe, Rule, Selection};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How to run.
#[derive(Debug, Clone)]
#[must_use]
pub struct Settings {
    /// Never empty. The first that selects a channel serves it.
    pub(crate) rules: Vec<Rule>,
    /// One for each rule.
    pub(crate) writing: Vec<Writing>,
    pub(crate) state: Option<PathBuf>,
    jobs: Option<NonZeroUsize>,
    pub(crate) flush: Duration,
    pub(crate) link: decim_link::seedlink::Options,
    reorder: Option<Duration>,
    pub(crate) datalink: Option<String>,
    pub(crate) status_file: Option<PathBuf>,
}

/// How the streams of a rule are written.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Writing {
    pub(crate) format: Format,
    overwrite: bool,
    mix: bool,
    pub(crate) only_appends: bool,
}

impl Writing {
    pub(crate) fn overwrites(self) -> bool {
        self.overwrite
    }

    pub(crate) fn existing(self) -> Existing {
        match (self.overwrite, self.mix) {
            (true, _) => Existing::Overwrite,
            (false, true) => Existing::Mix,
            (false, false) => Existing::Keep,
        }
    }
}

impl Settings {
    /// Derives `recipe` for every channel that it fits, over all time, without saved state.
    pub fn new(recipe: Recipe) -> Self {
        Self {
            rules: vec![Rule::new(recipe)],
            writing: vec![Writing::default()],
            state: None,
            jobs: None,
            flush: Duration::from_secs(60),
            link: Default::default(),
            reorder: None,
            datalink: None,
            status_file: None,
        }
    }

    /// Sets the alignment, the start-up and the filling of gaps.
    pub fn with_options(self, options: Options) -> Self {
        self.map_rules(|rule| rule.with_options(options))
    }

    /// Takes only these input channels.
    pub fn with_selection(self, selection: Selection) -> Self {
        self.map_rules(|rule| rule.with_selection(selection.clone()))
    }

    /// Writes only outputs whose labels lie in `span`. The margins are read as needed.
    pub fn with_span(self, span: Range<Time>) -> Self {
        self.map_rules(|rule| rule.with_span(span.clone()))
    }

    /// Takes samples of this value for missing ones.
    pub fn with_missing(self, value: f64) -> Self {
        self.map_rules(|rule| rule.with_missing(value))
    }

    /// Resumes each channel from its state in `folder`, and saves it there.
    pub fn with_state(self, folder: impl Into<PathBuf>) -> Self {
        Self { state: Some(folder.into()), ..self }
    }

    /// Whether derived samples replace those that an archive has, and not just fill its holes.
    pub fn with_overwrite(mut self, overwrite: bool) -> Self {
        self.writing.iter_mut().for_each(|writing| writing.overwrite = overwrite);
        self
    }

    /// Whether a day's holes are filled even where the samples around them are not like ours.
    pub fn with_mix(mut self, mix: bool) -> Self {
        self.writing.iter_mut().for_each(|writing| writing.mix = mix);
        self
    }

    /// Whether records are only ever added at the end of a day file. Nothing is then overwritten.
    pub fn with_append_only(mut self, only_appends: bool) -> Self {
        self.writing.iter_mut().for_each(|writing| writing.only_appends = only_appends);
        self
    }

    /// Sets the records to write.
    pub fn with_format(mut self, format: Format) -> Self {
        self.writing.iter_mut().for_each(|writing| writing.format = format);
        self.map_rules(|rule| rule.with_encoding(format.encoding()))
    }

    /// Sets the number of threads, which is otherwise that of the cores.
    pub fn with_jobs(self, jobs: NonZeroUsize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Sets how long a sample from a feed may wait before it is in the archive: 60 s by default.
    pub fn with_flush(self, flush: Duration) -> Self {
        Self { flush, ..self }
    }

    /// Sets how long a server may be silent before it is connected to again: 600 s by default.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.link.timeout = timeout;
        self
    }

    /// Sets after how long a silence a server is asked for a sign of life. The default is 240 s, or a
    /// third of a time-out that is shorter than its default.
    pub fn with_keepalive(mut self, interval: Duration) -> Self {
        self.link.keepalive = Some(interval);
        self
    }

    /// Speaks only this version of SeedLink.
    pub fn with_protocol(mut self, protocol: Protocol) -> Self {
        self.link.protocol = Some(protocol);
        self
    }

    /// Logs in to a server of version 4.
    pub fn with_login(mut self, login: Login) -> Self {
        self.link.login = Some(login);
        self
    }

    /// Sets how long a packet that comes after a gap waits for the missing ones. The default is the
    /// time of a flush, but from 2 s to 30 s.
    pub fn with_reorder(self, longest: Duration) -> Self {
        Self { reorder: Some(longest), ..self }
    }

    /// Makes [`live`](crate::live) send its streams on to the DataLink server at `host:port`. This
    /// needs a state folder.
    pub fn with_datalink(self, server: impl Into<String>) -> Self {
        Self { datalink: Some(server.into()), ..self }
    }

    /// Makes [`live`](crate::live) keep its figures in this file, in Prometheus's text format.
    pub fn with_status_file(self, path: impl Into<PathBuf>) -> Self {
        Self { status_file: Some(path.into()), ..self }
    }

    pub(crate) fn reorder(&self) -> Duration {
        self.reorder.unwrap_or(self.flush.clamp(Duration::from_secs(2), Duration::from_secs(30)))
    }

    /// Adds the rules of `other`, for the channels that no rule so far selects. Its other settings
    /// are not used. A later `with_` method applies to all rules.
    pub fn or(mut self, other: Self) -> Self {
        self.rules.extend(other.rules);
        self.writing.extend(other.writing);
        self
    }

    /// The rules, in order. There is at least one.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    fn map_rules(self, change: impl FnMut(Rule) -> Rule) -> Self {
        Self { rules: self.rules.into_iter().map(change).collect(), ..self }
    }

    pub(crate) fn thread_pool(&self) -> Result<ThreadPool, Error> {
        // Once glibc has seen a block of this size freed, it keeps one channel's buffers for the next,
        // and does not hand them back to the system each time. The block is never touched.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(1 << 20)));
        let pool = ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, usize::from)).build();
        pool.map_err(|error| Error::Threads(error.to_string()))
    }
}
