//! Why a run failed. Damaged input is no failure: it is skipped and reported.

use std::io;
use std::path::{Path, PathBuf};

use decim_core::Rate;
use decim_mseed::ChannelId;

/// The most channels in one run.
pub const MAX_CHANNELS: usize = 50_000;

/// A failure, with the file or channel that it concerns.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    #[error("cannot read {}: {}", shown(.0), .1)]
    Read(PathBuf, io::Error),
    /// A file could not be written. What it held before is unharmed.
    #[error("cannot write {}: {}", shown(.0), .1)]
    Write(PathBuf, io::Error),
    /// A file that was named outright, or stands in the archive, is something else.
    #[error("{} is not miniSEED: it seems to be {}", shown(.0), .1)]
    NotMiniseed(PathBuf, &'static str),
    /// The input has no channel to work on. The text says what it has.
    #[error("no input channel fits: {0}")]
    NoChannel(String),
    /// The input has more channels than the limit.
    #[error("{} brings the input to more than {} channels", shown(.0), MAX_CHANNELS)]
    TooManyChannels(PathBuf),
    /// No chain can be made for a channel.
    #[error("{0}: {1}")]
    Chain(Box<ChannelId>, decim_core::Error),
    /// A stream would be named as its own input is.
    #[error("the {1} Hz stream from {0} would get that same name")]
    SameName(Box<ChannelId>, Rate),
    /// Two streams, described by the texts, would get one name.
    #[error("{1} and {2} would both be named {0}")]
    NameClash(Box<ChannelId>, String, String),
    /// A channel would be read from the archive while it is written there.
    #[error("{0} is both an input and an output in the same archive")]
    ReadsOwnOutput(Box<ChannelId>),
    /// A record cannot be written as asked.
    #[error(transparent)]
    Format(#[from] decim_mseed::Error),
    /// The output file is one of the inputs.
    #[error("{} is an input, and an input is never replaced", shown(.0))]
    OutputIsInput(PathBuf),
    /// The output file exists, and with saved state its samples would not be derived again.
    #[error("{} exists, and with saved state its samples would be lost", shown(.0))]
    OutputExists(PathBuf),
    /// Another process works on the channel in this folder.
    #[error("another process is working on {} in {}", .0, shown(.1))]
    Busy(Box<ChannelId>, PathBuf),
    /// A state file cannot be used, and was left as it is.
    #[error("cannot resume from {}: {}", shown(.0), .1)]
    State(PathBuf, String),
    /// The server cannot be used, for the cause in the second text.
    #[error("{0}: {1}")]
    Server(String, String),
    /// A pattern or a time that cannot be read.
    #[error("{0:?} is not {1}")]
    Syntax(String, &'static str),
    /// The threads could not be started.
    #[error("cannot start threads: {0}")]
    Threads(String),
    /// A stop was asked for before anything was written.
    #[error("stopped")]
    Stopped,
}

impl Error {
    pub fn read(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Read(path.into(), error)
    }

    pub fn write(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Write(path.into(), error)
    }
}

pub fn shown(path: &Path) -> String {
    crate::text::printable(&path.to_string_lossy())
}
