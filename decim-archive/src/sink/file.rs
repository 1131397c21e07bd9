//! One output file, stream after stream, whichever thread finishes first.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use decim_mseed::ChannelId;
use serde::{Deserialize, Serialize};

use super::{Packer, Sink};
use crate::block::Block;
use crate::durable::{self, Replacement};
use crate::lock::lock;
use crate::{Error, Format};

const STANDARD_OUTPUT: &str = "standard output";

/// The bytes that a stream gathers before it takes its turn at the spool.
const GATHERED: usize = 1 << 16;

/// The input channel, and the stream's number among those from it.
type Order = (ChannelId, usize);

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
    parts: BTreeMap<Order, Vec<Range<u64>>>,
}

/// What tells a finished output file from any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    pub path: PathBuf,
    length: u64,
    crc32c: u32,
}

impl Receipt {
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

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn name(&self) -> &Path {
        self.path().unwrap_or(Path::new(STANDARD_OUTPUT))
    }

    pub(super) fn stream(
        &self,
        order: Order,
        name: &ChannelId,
        format: Format,
    ) -> impl Sink + use<'_> {
        FileStream { file: self, order, packer: Packer::new(name, format), records: Vec::new() }
    }

    fn append(&self, order: &Order, records: &[u8]) -> Result<(), Error> {
        let Some(spool) = &self.spool else { return print(records) };
        let spool = &mut *lock(spool);
        durable::step(self.name(), || spool.file.write_all(records))?;
        let start = spool.length;
        spool.length += records.len() as u64;
        spool.parts.entry(order.clone()).or_default().push(start..spool.length);
        Ok(())
    }

    /// Puts the file in place. `before` is called just ahead of that, for a file with a name.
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

struct FileStream<'a> {
    file: &'a OutputFile,
    order: Order,
    packer: Packer,
    records: Vec<u8>,
}

impl FileStream<'_> {
    fn hand_on(&mut self, least: usize) -> Result<(), Error> {
        if self.records.len() >= least {
            self.file.append(&self.order, &self.records)?;
            self.records.clear();
        }
        Ok(())
    }
}

impl Sink for FileStream<'_> {
    fn write(&mut self, block: Block) -> Result<(), Error> {
        self.packer.push(&block, &mut self.records)?;
        self.hand_on(if self.file.spool.is_some() { GATHERED } else { 1 })
    }

    fn commit(&mut self) -> Result<(), Error> {
        self.packer.finish(&mut self.records)?;
        self.hand_on(1)
    }
}
