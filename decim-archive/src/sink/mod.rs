//! From derived samples to records in a file or an archive.

mod day;
mod day_file;
mod file;
mod format;
mod packer;
mod sds;

use std::path::PathBuf;

pub use day::Day;
use decim_mseed::ChannelId;
pub use file::{OutputFile, Receipt};
pub use packer::Packer;
pub use packer::RecordWriter;

use crate::Error;
use crate::block::Block;
use crate::lock::Locks;
pub use format::Format;

/// Where derived streams go.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Destination(pub Place);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Place {
    /// `None` is standard output.
    File(Option<PathBuf>),
    Sds(PathBuf),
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
}

/// A destination that is open.
#[derive(Debug)]
pub enum Store {
    File(OutputFile),
    Sds(PathBuf, Locks),
}

impl Store {
    /// `as_it_comes` lets records go to standard output at once, and not stream by stream.
    pub fn open(destination: &Destination, as_it_comes: bool) -> Result<Self, Error> {
        Ok(match &destination.0 {
            Place::File(path) => Self::File(OutputFile::open(path.as_deref(), as_it_comes)?),
            Place::Sds(folder) => Self::Sds(folder.clone(), Locks::open(folder, "archive")?),
        })
    }

    /// The sink of the `order`th stream from `input`.
    pub fn sink<'a>(
        &'a self,
        (input, order): (&ChannelId, usize),
        name: &ChannelId,
        (format, overwrite): (Format, bool),
    ) -> Box<dyn Sink + 'a> {
        match self {
            Self::File(file) => Box::new(file.stream((input.clone(), order), name, format)),
            Self::Sds(folder, _) => Box::new(sds::SdsStream::new(folder, name, format, overwrite)),
        }
    }
}

/// Takes one stream's blocks, in order of time.
pub trait Sink: Send {
    fn write(&mut self, block: Block) -> Result<(), Error>;

    /// Hands on all that was written: to the disk for an archive, to the file under way otherwise.
    fn commit(&mut self) -> Result<(), Error>;

    /// Committed samples that the destination had already.
    fn existing(&self) -> u64 {
        0
    }
}
