//! Why a run or a channel failed. The crates above this one use the same type.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use decim_core::Rate;
use decim_mseed::ChannelId;

use crate::text::shown;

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
    /// A day file of a stream holds samples at the first rate, and the stream has the second.
    #[error("{} holds samples at {} Hz, and the stream has {} Hz", shown(.0), .1, .2)]
    TargetRate(PathBuf, Rate, Rate),
    /// An input file is no longer what it was when it was indexed.
    #[error("{} changed while it was being read", shown(.0))]
    Changed(PathBuf),
    /// A filter or a chain cannot be found or read. The text says which, and why.
    #[error("{0}")]
    Filter(String),
    /// A filter's file holds no decimation factor.
    #[error("{0}")]
    NeedsFactor(String),
    /// An options file, an inventory or a choice of options cannot be used. The text says why.
    #[error("{0}")]
    Invalid(String),
    /// The archive was kept in step by another recipe, as this state file says.
    #[error("{} says that its streams were derived with other options", shown(.0))]
    OtherRecipe(PathBuf),
    /// The server wants a log-in, or refuses the one that was given. The second text says which.
    #[error("{0}: {1}")]
    Denied(String, String),
    /// A stop was asked for before anything was written.
    #[error("stopped")]
    Stopped,
}

impl Error {
    /// What to do about it. Options are named as on the command line.
    pub fn remedy(&self) -> Option<&'static str> {
        Some(match self {
            Self::Read(_, cause) if cause.raw_os_error().is_none() && is_damage(cause.kind()) => {
                "The file is damaged or cut short. Restore it, or move it away."
            }
            Self::Read(..) => "Check the path and its permissions.",
            Self::Write(_, cause) => match cause.kind() {
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                    "Every earlier file is whole. Make room, and run the same command again."
                }
                ErrorKind::NotFound => "Make its folder first.",
                _ => {
                    "Every earlier file is whole. Remove the cause, and run the same command again."
                }
            },
            Self::NotMiniseed(..) => "Restore, unpack or convert it, or move it away.",
            Self::NoChannel(_) => {
                "`decim info` lists the channels and their rates, and --help the options that choose among them."
            }
            Self::TooManyChannels(_) => "Split the work with --select.",
            Self::Chain(..) => "Change the options, or leave the channel out with --exclude.",
            Self::SameName(..) => {
                "Give the output another location code with --location, or leave the channel out with --exclude."
            }
            Self::NameClash(..) => {
                "Derive them in separate runs, each with its own --location, or use --keep-names."
            }
            Self::ReadsOwnOutput(_) => "Write to another archive, or give the output a --location.",
            Self::Format(decim_mseed::Error::CodeTooLong(_)) => "Use --format mseed3.",
            Self::OutputIsInput(_) => {
                "Choose another name for -o, outside the folders that are read."
            }
            Self::OutputExists(_) => {
                "Give -o a new name for each run, or write to an archive with --sds."
            }
            Self::Busy(..) => "Wait for it to end, or take other channels with --select.",
            Self::State(..) => {
                "It was left as it is. Use the options that it was saved with, or another --state folder, or remove it to start anew."
            }
            Self::Server(..) => "Check the address and --select. SeedLink's usual port is 18000.",
            Self::Denied(..) => {
                "Put a user and a password, or a token, in a file for --login, or in DECIM_SEEDLINK_LOGIN. It needs SeedLink 4."
            }
            Self::TargetRate(..) => "Give the output another location code with --location.",
            Self::OtherRecipe(_) => {
                "Use the same options as before, or give --overwrite once to derive everything anew."
            }
            Self::Changed(_) => "Run the same command again.",
            Self::NeedsFactor(_) => "Give it with --factor N.",
            _ => return None,
        })
    }

    /// The file or folder that it concerns.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Read(path, _)
            | Self::Write(path, _)
            | Self::NotMiniseed(path, _)
            | Self::TooManyChannels(path)
            | Self::OutputIsInput(path)
            | Self::OutputExists(path)
            | Self::Busy(_, path)
            | Self::State(path, _)
            | Self::TargetRate(path, ..)
            | Self::OtherRecipe(path)
            | Self::Changed(path) => Some(path),
            _ => None,
        }
    }

    /// Makes an error of a failure to read `path`, for use with `map_err`.
    pub fn read(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Read(path.into(), error)
    }

    /// Makes an error of a failure to write `path`, for use with `map_err`.
    pub fn write(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Write(path.into(), error)
    }
}

/// The kinds by which a decoder, such as gzip's, refuses its input.
fn is_damage(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::InvalidInput)
}
