//! Replacing a file so that, whenever the power fails, it is either the old one or the new.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// Every file that is not yet, or never will be, part of the user's data begins so.
pub const PRIVATE_PREFIX: &str = ".decim";

/// Replaces the file at `path` with `bytes`, atomically and durably. A device or a pipe is simply
/// written to.
///
/// # Errors
/// The file cannot be written. What it held before is then unharmed.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Replacement::begin(path)?.finish_with(bytes)
}

/// As [`replace_file`], for a file of a locked channel, and making its folder if need be.
pub fn replace_locked(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    create_folder(folder_of(path))?;
    // The lock allows one fixed name, so what a killed run left behind is used up by the next.
    Replacement::begin_as(path, "")?.finish_with(bytes)
}

/// A new file beside the one that it will replace. It is removed unless it is finished.
#[derive(Debug)]
pub struct Replacement {
    file: File,
    target: PathBuf,
    /// `None` once it is in place, or if the target is written directly.
    temporary: Option<PathBuf>,
}

impl Replacement {
    pub fn begin(path: &Path) -> Result<Self, Error> {
        Self::begin_as(path, &format!("-{}", std::process::id()))
    }

    fn begin_as(path: &Path, tag: &str) -> Result<Self, Error> {
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            let file = File::options().write(true).open(path).map_err(Error::write(path))?;
            return Ok(Self { file, target: path.into(), temporary: None });
        }
        let target = if path.is_symlink() {
            fs::canonicalize(path).map_err(Error::write(path))?
        } else {
            path.into()
        };
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let temporary = target.with_file_name(format!("{PRIVATE_PREFIX}{tag}-{name}.tmp"));
        let file = step(path, || {
            // Never through a link that someone has put in its place.
            let _ = fs::remove_file(&temporary);
            File::create_new(&temporary)
        })?;
        if let Some(old) = old {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(old.permissions());
        }
        Ok(Self { file, target, temporary: Some(temporary) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        step(&self.target, || self.file.write_all(bytes))
    }

    pub fn finish(mut self) -> Result<(), Error> {
        let Some(temporary) = &self.temporary else { return Ok(()) };
        step(&self.target, || self.file.sync_all())?;
        rename(temporary, &self.target)?;
        self.temporary = None;
        Ok(())
    }

    fn finish_with(mut self, bytes: &[u8]) -> Result<(), Error> {
        self.write(bytes)?;
        self.finish()
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            let _ = step(temporary, || fs::remove_file(temporary));
        }
    }
}

pub fn rename(from: &Path, to: &Path) -> Result<(), Error> {
    step(to, || fs::rename(from, to))?;
    sync_folder(folder_of(to))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn create_folder(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Ok(());
    }
    if folder_of(path) != path {
        create_folder(folder_of(path))?;
    }
    // Another process may have made it meanwhile.
    step(path, || {
        fs::create_dir(path).or_else(|error| if path.is_dir() { Ok(()) } else { Err(error) })
    })?;
    sync_folder(folder_of(path))
}

/// Makes the folder's entries durable, where the system has a way to.
pub fn sync_folder(path: &Path) -> Result<(), Error> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    step(path, || match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(error) if cfg!(unix) && !matches!(error.kind(), InvalidInput | Unsupported) => {
            Err(error)
        }
        _ => Ok(()),
    })
}

/// The file's bytes, or `None` if there is no such file.
pub fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(Error::read(path)),
    }
}

/// One change to the disk. Every one passes here, so that the tests can make each fail.
pub fn step<T>(path: &Path, change: impl FnOnce() -> io::Result<T>) -> Result<T, Error> {
    #[cfg(feature = "fault-injection")]
    crate::faults::inject(path).map_err(Error::write(path))?;
    change().map_err(Error::write(path))
}
