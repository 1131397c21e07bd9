//! One output file, stream after stream, whichever thread finishes first.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::{Error, Segment, Sink};
use serde::{Deserialize, Serialize};

use crate::durable::{self, Replacement};
use crate::format::Format;
use crate::packer::Packer;
use crate::threads::lock;

const STANDARD_OUTPUT: &str = "standard output";

/// The bytes that a stream gathers before it takes its turn at the spool.
const GATHERED: usize = 1 << 16;

/// Where a stream stands in the file. The fields are in the order of sorting.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    first_input: ChannelId,
    stream: usize,
    start: Time,
    input: ChannelId,
}

impl Place {
    /// The place of the `stream`th stream from `input`, whose data begins at `start`. Inputs that
    /// give the same streams one after another name the same `first_input`.
    pub fn new(first_input: &ChannelId, stream: usize, start: Time, input: &ChannelId) -> Self {
        Self { first_input: first_input.clone(), stream, start, input: input.clone() }
    }
}

/// One file that takes all streams, and appears whole at the end.
#[derive(Debug)]
pub struct OutputFile {
    /// `None` is standard output.
    path: Option<PathBuf>,
    /// `None` if records go straight to standard output.
    spool: Option<Mutex<Spool>>,
}

/// A nameless file with the streams' records, in the order that they came.
#[derive(Debug)]
struct Spool {
    file: File,
    length: u64,
    parts: BTreeMap<Place, Vec<Range<u64>>>,
}

/// What tells a finished output file from any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    path: PathBuf,
    length: u64,
    crc32c: u32,
}

impl Receipt {
    /// The file's absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file is there, whole and durable.
    ///
    /// # Errors
    /// It cannot be read.
    pub fn is_in_place(&self) -> Result<bool, Error> {
        if !self.path.is_file() {
            return Ok(false);
        }
        let mut sum = crc32c::Crc32cWriter::new(io::sink());
        let length = File::open(&self.path).and_then(|mut file| io::copy(&mut file, &mut sum));
        let found = (length.map_err(Error::read(&self.path))?, sum.crc32c());
        durable::sync_folder(durable::folder_of(&self.path))?;
        Ok(found == (self.length, self.crc32c))
    }
}

impl OutputFile {
    /// A file at `path`, or standard output. To that, `as_it_comes` lets records go at once, and not
    /// stream by stream.
    ///
    /// # Errors
    /// The path is a folder, or nothing can be written beside it.
    pub fn open(path: Option<&Path>, as_it_comes: bool) -> Result<Self, Error> {
        let spool = match path {
            None if as_it_comes => None,
            Some(path) if path.is_dir() => {
                return Err(Error::write(path)(io::ErrorKind::IsADirectory.into()));
            }
            Some(path) if path.is_file() || !path.exists() => {
                Some(tempfile::tempfile_in(durable::folder_of(path)).map_err(Error::write(path))?)
            }
            _ => Some(tempfile::tempfile().map_err(Error::write(&std::env::temp_dir()))?),
        };
        let spool = spool.map(|file| Mutex::new(Spool { file, length: 0, parts: BTreeMap::new() }));
        Ok(Self { path: path.map(PathBuf::from), spool })
    }

    /// `None` for standard output.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn name(&self) -> &Path {
        self.path().unwrap_or(Path::new(STANDARD_OUTPUT))
    }

    /// The sink of the stream called `name`.
    pub fn stream(&self, order: Place, name: &ChannelId, format: Format) -> FileStream<'_> {
        FileStream { file: self, order, packer: Packer::new(name, format), records: Vec::new() }
    }

    /// Leaves out all that has come from `input`, unless it has gone to standard output already.
    pub fn discard(&self, input: &ChannelId) {
        if let Some(spool) = &self.spool {
            lock(spool).parts.retain(|place, _| place.input != *input);
        }
    }

    fn append(&self, order: &Place, records: &[u8]) -> Result<(), Error> {
        let Some(spool) = &self.spool else { return print(records) };
        let spool = &mut *lock(spool);
        durable::step(self.name(), || spool.file.write_all(records))?;
        let start = spool.length;
        spool.length += records.len() as u64;
        spool.parts.entry(order.clone()).or_default().push(start..spool.length);
        Ok(())
    }

    /// Puts the file in place. `before` is called just ahead of that, for a file with a name.
    ///
    /// # Errors
    /// It cannot be written, or `before` fails.
    pub fn finish(&self, before: impl FnOnce(&Receipt) -> Result<(), Error>) -> Result<(), Error> {
        let Some(path) = self.path() else { return self.replay(print) };
        let (mut replacement, mut length, mut crc32c) = (Replacement::begin(path)?, 0, 0);
        self.replay(|bytes| {
            (length, crc32c) = (length + bytes.len() as u64, crc32c::crc32c_append(crc32c, bytes));
            replacement.write(bytes)
        })?;
        before(&Receipt {
            path: std::path::absolute(path).map_err(Error::write(path))?,
            length,
            crc32c,
        })?;
        replacement.finish()
    }

    fn replay(&self, mut write: impl FnMut(&[u8]) -> Result<(), Error>) -> Result<(), Error> {
        let Some(spool) = &self.spool else { return Ok(()) };
        let (Spool { file, parts, .. }, mut bytes) = (&mut *lock(spool), Vec::new());
        for part in parts.values().flatten() {
            bytes.resize((part.end - part.start) as usize, 0);
            let read =
                file.seek(SeekFrom::Start(part.start)).and_then(|_| file.read_exact(&mut bytes));
            read.map_err(Error::write(self.name()))?;
            write(&bytes)?;
        }
        Ok(())
    }
}

fn print(bytes: &[u8]) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    out.write_all(bytes)
        .and_then(|()| out.flush())
        .map_err(Error::write(Path::new(STANDARD_OUTPUT)))
}

/// One stream on its way into an [`OutputFile`].
#[derive(Debug)]
pub struct FileStream<'a> {
    file: &'a OutputFile,
    order: Place,
    packer: Packer,
    records: Vec<u8>,
}

impl FileStream<'_> {
    /// Ends the last record, and hands all to the file under way.
    ///
    /// # Errors
    /// That cannot be written.
    pub fn commit(&mut self) -> Result<(), Error> {
        self.packer.finish(&mut self.records)?;
        self.hand_on(1)
    }

    fn hand_on(&mut self, least: usize) -> Result<(), Error> {
        if self.records.len() >= least {
            self.file.append(&self.order, &self.records)?;
            self.records.clear();
        }
        Ok(())
    }
}

impl Sink for FileStream<'_> {
    fn write(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        self.packer.push(segment, &mut self.records)?;
        self.hand_on(if self.file.spool.is_some() { GATHERED } else { 1 })
    }
}
