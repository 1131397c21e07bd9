//! Everything that can be chosen about a run, but its source and destination.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use decim_archive::Format;
use decim_archive::sds::Existing;
use decim_core::{Options, Time};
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
    pub(crate) timeout: Duration,
}

/// How the streams of a rule are written.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Writing {
    pub(crate) format: Format,
    overwrite: bool,
    mix: bool,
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
            timeout: Duration::from_secs(30),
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

    /// Sets how long a server may be silent before it is connected to again: 30 s by default.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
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
