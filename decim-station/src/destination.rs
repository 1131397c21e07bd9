//! Where derived streams go.

use std::path::{Path, PathBuf};

use decim_archive::OutputFile;
use decim_archive::sds::SdsArchive;
use decim_pipeline::Error;

use crate::monitor::Monitor;

/// Where derived streams go.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Destination(Place);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Place {
    /// `None` is standard output.
    File(Option<PathBuf>),
    Sds(PathBuf),
}

/// A destination that is open.
#[derive(Debug)]
pub(crate) enum Store {
    File(OutputFile),
    Sds(SdsArchive),
}

impl Destination {
    /// One file, which appears whole at the end of the run.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Place::File(Some(path.into())))
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self(Place::File(None))
    }

    /// Day files in SeisComP's layout under `folder`, merged with those that are there.
    pub fn sds(folder: impl Into<PathBuf>) -> Self {
        Self(Place::Sds(folder.into()))
    }

    pub(crate) fn file_path(&self) -> Option<&Path> {
        match &self.0 {
            Place::File(path) => path.as_deref(),
            Place::Sds(_) => None,
        }
    }

    /// `as_it_comes` lets records go to standard output at once, and not stream by stream.
    pub(crate) fn open(&self, as_it_comes: bool, monitor: &Monitor) -> Result<Store, Error> {
        Ok(match &self.0 {
            Place::File(path) => Store::File(OutputFile::open(path.as_deref(), as_it_comes)?),
            Place::Sds(folder) => Store::Sds(SdsArchive::open(folder, monitor.stop_flag())?),
        })
    }

    /// The archive as a dry run sees it.
    pub(crate) fn preview(&self) -> Option<SdsArchive> {
        match &self.0 {
            Place::File(_) => None,
            Place::Sds(folder) => Some(SdsArchive::preview(folder)),
        }
    }
}

impl Store {
    pub(crate) fn archive(&self) -> Option<&SdsArchive> {
        match self {
            Self::File(_) => None,
            Self::Sds(archive) => Some(archive),
        }
    }

    /// Whether `error` ends the whole run, and not just its channel.
    pub(crate) fn is_fatal(&self, error: &Error) -> bool {
        matches!((self, error), (Self::File(_), Error::Write(..)))
    }
}
