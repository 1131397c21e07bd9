//! The list of input files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::{NamedTempFile, TempPath};
use walkdir::WalkDir;

use super::{STANDARD_INPUT, Waiting};
use crate::durable::PRIVATE_PREFIX;
use crate::{Error, Monitor};

/// Where miniSEED comes from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Input(pub Option<PathBuf>);

impl Input {
    /// A file, or a folder that is walked.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Some(path.into()))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self(None)
    }
}

#[derive(Debug)]
pub struct InputFile {
    pub name: PathBuf,
    /// Whether it was found in a folder, and so may be anything.
    pub walked: bool,
    /// The copy of a pipe, which cannot be read twice.
    copy: Option<TempPath>,
}

impl InputFile {
    pub fn open(&self) -> Result<File, Error> {
        File::open(self.copy.as_deref().unwrap_or(&self.name)).map_err(Error::read(&self.name))
    }
}

/// Every input file: in the order given, and by name within a folder.
#[derive(Debug)]
pub struct Files(pub Vec<InputFile>);

impl Files {
    pub fn list(inputs: &[Input], monitor: &Monitor) -> Result<Self, Error> {
        let mut files = Vec::new();
        for Input(path) in inputs {
            let Some(path) = path else {
                files.push(copied(Path::new(STANDARD_INPUT), io::stdin(), monitor)?);
                continue;
            };
            let metadata = fs::metadata(path).map_err(Error::read(path))?;
            if metadata.is_dir() {
                walk(path, &mut files, monitor)?;
            } else if metadata.is_file() {
                files.push(InputFile { name: path.clone(), walked: false, copy: None });
            } else {
                files.push(copied(path, File::open(path).map_err(Error::read(path))?, monitor)?);
            }
        }
        Ok(Self(files))
    }

    /// Whether `path` is one of the files, under any name.
    pub fn include(&self, path: &Path) -> bool {
        let Some(target) = path.is_file().then(|| Handle::from_path(path).ok()).flatten() else {
            return false;
        };
        let regular = self.0.iter().filter(|file| file.copy.is_none());
        let mut handles =
            regular.map(|file| Handle::from_path(&file.name)).chain([Handle::stdin()]);
        handles.any(|handle| handle.is_ok_and(|handle| handle == target))
    }
}

fn walk(folder: &Path, files: &mut Vec<InputFile>, monitor: &Monitor) -> Result<(), Error> {
    for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
        if monitor.is_stopped() {
            return Err(Error::Stopped);
        }
        match entry {
            Ok(entry) => {
                let private = entry.file_name().to_string_lossy().starts_with(PRIVATE_PREFIX);
                if entry.file_type().is_file() && !private {
                    files.push(InputFile { name: entry.into_path(), walked: true, copy: None });
                }
            }
            Err(error) => {
                // A loop of links leads to nothing new, and a broken link to nothing at all.
                let path = error.path().unwrap_or(folder).to_owned();
                let failure = error.into_io_error().filter(|e| e.kind() != io::ErrorKind::NotFound);
                failure.map_or(Ok(()), |failure| Err(Error::Read(path, failure)))?;
            }
        }
    }
    Ok(())
}

fn copied(
    name: &Path,
    pipe: impl Read + Send + 'static,
    monitor: &Monitor,
) -> Result<InputFile, Error> {
    let mut copy = NamedTempFile::new().map_err(Error::write(&std::env::temp_dir()))?;
    let mut pipe = Waiting::new(pipe);
    loop {
        match io::copy(&mut pipe, &mut copy) {
            _ if monitor.is_stopped() => return Err(Error::Stopped),
            Ok(_) => {
                return Ok(InputFile {
                    name: name.into(),
                    walked: false,
                    copy: Some(copy.into_temp_path()),
                });
            }
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
            Err(error) => return Err(Error::Read(name.into(), error)),
        }
    }
}
