//! Everything that can be chosen about a run, but its source and destination.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use decim_core::{Options, Time};

use crate::{Format, Recipe, Selection};

/// How to run.
#[derive(Debug, Clone)]
#[must_use]
pub struct Settings {
    pub(crate) recipe: Recipe,
    pub(crate) options: Options,
    pub(crate) selection: Selection,
    pub(crate) span: Range<Time>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) overwrite: bool,
    pub(crate) format: Format,
    pub(crate) jobs: Option<NonZeroUsize>,
    pub(crate) flush: Duration,
    pub(crate) timeout: Duration,
}

impl Settings {
    /// Derives `recipe` for every channel that it fits, over all time, without saved state.
    pub fn new(recipe: Recipe) -> Self {
        Self {
            recipe,
            options: Options::default(),
            selection: Selection::default(),
            span: Time::MIN..Time::MAX,
            state: None,
            overwrite: false,
            format: Format::default(),
            jobs: None,
            flush: Duration::from_secs(60),
            timeout: Duration::from_secs(30),
        }
    }

    /// Sets the alignment, the start-up and the filling of gaps.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Takes only these input channels.
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Writes only outputs whose labels lie in `span`. The margins are read as needed.
    pub fn with_span(self, span: Range<Time>) -> Self {
        Self { span, ..self }
    }

    /// Resumes each channel from its state in `folder`, and saves it there.
    pub fn with_state(self, folder: impl Into<PathBuf>) -> Self {
        Self { state: Some(folder.into()), ..self }
    }

    /// Whether derived samples replace those that an archive has, and not just fill its holes.
    pub fn with_overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Sets the records to write.
    pub fn with_format(self, format: Format) -> Self {
        Self { format, ..self }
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
}
