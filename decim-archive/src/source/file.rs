//! One input file: plain, gzipped, or the copy of a pipe.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use decim_mseed::Reader;
use decim_pipeline::text::shown;
use decim_pipeline::{Error, Warning, WarningKind};
use flate2::read::MultiGzDecoder;
use tempfile::{NamedTempFile, TempPath};

use super::sniff::{GZIP, detect_format};
use super::stdin::TimedReader;
use crate::day::DayName;
use crate::report::InputReport;

/// Where miniSEED comes from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Input(pub(super) Option<PathBuf>);

impl Input {
    /// A file, or a folder that is walked.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Some(path.into()))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self(None)
    }

    /// `None` for standard input.
    pub fn as_path(&self) -> Option<&Path> {
        self.0.as_deref()
    }
}

/// The bytes of a file, unpacked if need be.
pub struct Records(AssertUnwindSafe<Box<dyn Read + Send + Sync>>);

impl Read for Records {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl fmt::Debug for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Records")
    }
}

/// A file that may hold input.
#[derive(Debug)]
pub struct InputFile {
    path: PathBuf,
    /// Whether it was found in a folder, and so may be anything.
    is_walked: bool,
    is_gzip: AtomicBool,
    /// The copy of a pipe, which cannot be read twice.
    copy: Option<TempPath>,
    /// The unpacked copy of a gzipped file that is read in many places.
    unpacked: OnceLock<TempPath>,
}

impl InputFile {
    /// A file that was found in a folder.
    pub fn walked(path: PathBuf) -> Self {
        Self { path, is_walked: true, is_gzip: false.into(), copy: None, unpacked: OnceLock::new() }
    }

    pub(super) fn named(path: PathBuf) -> Self {
        Self { is_walked: false, ..Self::walked(path) }
    }

    /// Copies a pipe to a temporary file.
    pub(super) fn piped(
        name: &Path,
        pipe: impl Read + Send + 'static,
        is_stopped: impl Fn() -> bool,
    ) -> Result<Self, Error> {
        let (mut copy, mut pipe) = (temporary_file()?, TimedReader::new(pipe));
        loop {
            match io::copy(&mut pipe, &mut copy) {
                _ if is_stopped() => return Err(Error::Stopped),
                Ok(_) => {
                    return Ok(Self {
                        copy: Some(copy.into_temp_path()),
                        ..Self::named(name.into())
                    });
                }
                Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
                Err(error) => return Err(Error::Read(name.into(), error)),
            }
        }
    }

    /// Its path, or what a pipe is called.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn day_name(&self) -> Option<DayName<'_>> {
        DayName::parse(self.path.file_name()?.to_str()?)
    }

    /// Whether reading from an offset means unpacking all that comes before it.
    pub(super) fn is_packed(&self) -> bool {
        self.is_gzip.load(Ordering::Relaxed) && self.unpacked.get().is_none()
    }

    /// A reader of all its records. `None` if it has gone, or is in a folder and of another kind.
    ///
    /// # Errors
    /// It cannot be read, or is not miniSEED though it was named outright or has a day file's name.
    pub fn open(&self, report: &mut InputReport) -> Result<Option<Reader<Records>>, Error> {
        let mut file = match self.open_stored() {
            Err(error) if self.is_walked && error.kind() == io::ErrorKind::NotFound => {
                return Ok(None);
            }
            other => other.map_err(Error::read(&self.path))?,
        };
        let mut kind = detect_format(&file).map_err(Error::read(&self.path))?;
        if kind == Some(GZIP) {
            self.is_gzip.store(true, Ordering::Relaxed);
            kind = match detect_format(self.read_from(0).map_err(Error::read(&self.path))?) {
                Ok(inside) => inside.map(|_| "gzip with something else inside"),
                Err(error) if error.raw_os_error().is_none() => {
                    // What it holds is unknown, so it is never passed over as of another kind.
                    return Err(Error::NotMiniseed(self.path.clone(), "gzip that is damaged"));
                }
                Err(error) => return Err(Error::Read(self.path.clone(), error)),
            };
        }
        let is_day_file = || self.day_name().is_some_and(|name| name.holds_waveforms());
        match kind {
            Some(kind) if !self.is_walked || is_day_file() => {
                return Err(Error::NotMiniseed(self.path.clone(), kind));
            }
            Some(_) => {
                report.other_files += 1;
                return Ok(None);
            }
            None => report.files += 1,
        }
        if file.stream_position().is_ok_and(|read| read == 0) && is_day_file() {
            let (cause, remedy) =
                (format!("{} is empty", shown(&self.path)), "Restore it, or remove it.");
            report
                .unreadable
                .push(Warning::new(WarningKind::EmptyFile, cause, remedy).with_file(&self.path));
        }
        Ok(Some(Reader::new(self.position(file, 0).map_err(Error::read(&self.path))?)))
    }

    /// The bytes from `offset` on, of a file that has been [opened](Self::open) before.
    pub(super) fn read_from(&self, offset: u64) -> io::Result<Records> {
        self.position(self.open_stored()?, offset)
    }

    /// The length of a file that is not packed.
    pub(super) fn length(&self) -> io::Result<u64> {
        Ok(std::fs::metadata(self.stored_path())?.len())
    }

    /// Unpacks a gzipped file, as far as it is whole, so that it can be read from any offset.
    pub(super) fn unpack(&self) -> Result<(), Error> {
        let (mut copy, mut packed) =
            (temporary_file()?, self.read_from(0).map_err(Error::read(&self.path))?);
        match io::copy(&mut packed, &mut copy) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                Err(Error::Write(copy.path().into(), error))
            }
            _ => {
                self.unpacked.get_or_init(|| copy.into_temp_path());
                Ok(())
            }
        }
    }

    fn stored_path(&self) -> &Path {
        self.unpacked.get().or(self.copy.as_ref()).map_or(&self.path, |copy| copy)
    }

    fn open_stored(&self) -> io::Result<File> {
        File::open(self.stored_path())
    }

    fn position(&self, mut file: File, offset: u64) -> io::Result<Records> {
        if !self.is_packed() {
            file.seek(SeekFrom::Start(offset))?;
            return Ok(Records(AssertUnwindSafe(Box::new(file))));
        }
        file.rewind()?;
        let mut unpacked = MultiGzDecoder::new(file);
        io::copy(&mut unpacked.by_ref().take(offset), &mut io::sink())?;
        Ok(Records(AssertUnwindSafe(Box::new(unpacked))))
    }
}

fn temporary_file() -> Result<NamedTempFile, Error> {
    NamedTempFile::new().map_err(Error::write(&std::env::temp_dir()))
}
