//! The state folder: small files with a version and a checksum, and locks on their names.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use decim_mseed::ChannelId;
use decim_pipeline::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::durable;
use crate::lock::{Guard, Locks};

const MAGIC: &str = "decim-state";
/// The format that is written. Every earlier one is read.
const VERSION: u32 = 2;
/// Above the state of the longest chain that can be designed.
const MAX_LENGTH: u64 = 1 << 27;

/// A folder of saved state.
#[derive(Debug)]
pub struct StateFolder {
    folder: PathBuf,
    /// `None` if it is only looked at.
    locks: Option<Locks>,
}

/// Holds one file of a state folder.
#[derive(Debug)]
pub struct FileLock<'a> {
    _guard: Option<Guard<'a>>,
}

impl StateFolder {
    /// Opens the folder, and makes it if need be. `stop` ends a wait for its lock file.
    ///
    /// # Errors
    /// The folder or its lock file cannot be made.
    pub fn open(folder: &Path, stop: Arc<AtomicBool>) -> Result<Self, Error> {
        Ok(Self { locks: Some(Locks::open(folder, "state", stop)?), folder: folder.into() })
    }

    /// The folder for a dry run: it need not exist, and nothing is locked, saved or removed.
    pub fn preview(folder: &Path) -> Self {
        Self { folder: folder.into(), locks: None }
    }

    /// The path of the file called `name`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Takes the filter state of `channel`, until the folder is dropped.
    ///
    /// # Errors
    /// Another process has it.
    pub fn lock(&self, channel: &ChannelId) -> Result<(), Error> {
        match self.try_keep(&channel.to_string())? {
            true => Ok(()),
            false => Err(Error::Busy(channel.clone().into(), self.folder.clone())),
        }
    }

    /// Takes the file of `channel` that ends in `suffix`, until the lock is dropped.
    ///
    /// # Errors
    /// Another process has it.
    pub fn lock_file(&self, channel: &ChannelId, suffix: &str) -> Result<FileLock<'_>, Error> {
        let Some(locks) = &self.locks else { return Ok(FileLock { _guard: None }) };
        match locks.try_for(&format!("{channel}{suffix}"))? {
            None => Err(Error::Busy(channel.clone().into(), self.folder.clone())),
            _guard => Ok(FileLock { _guard }),
        }
    }

    /// Takes `name` until the folder is dropped. `false` if another process has it.
    ///
    /// # Errors
    /// The lock file fails.
    pub fn try_keep(&self, name: &str) -> Result<bool, Error> {
        self.locks.as_ref().map_or(Ok(true), |locks| locks.keep(name))
    }

    /// Replaces the file called `name`, which the caller has locked, with just these bytes.
    ///
    /// # Errors
    /// It cannot be written.
    pub fn save_bytes(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        if self.is_preview() { Ok(()) } else { durable::replace_locked(&self.path(name), bytes) }
    }

    /// Does `work` while no other process does any under this `name`.
    ///
    /// # Errors
    /// The lock cannot be had, or `work` fails.
    pub fn while_locked<T>(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let _guard = self.locks.as_ref().map(|locks| locks.wait_for(name)).transpose()?;
        work()
    }

    pub(crate) fn is_preview(&self) -> bool {
        self.locks.is_none()
    }

    /// Replaces the file called `name`, which the caller has locked.
    ///
    /// # Errors
    /// It cannot be written.
    pub fn save(&self, name: &str, content: &impl Serialize) -> Result<(), Error> {
        let path = self.path(name);
        let mut body =
            serde_json::to_vec(content).map_err(|error| Error::write(&path)(error.into()))?;
        body.push(b'\n');
        let header = format!("{MAGIC} {VERSION} {:08x}\n", checksum(VERSION, &body));
        self.save_bytes(name, &[header.as_bytes(), &body].concat())
    }

    /// The content of the file called `name`, if there is one.
    ///
    /// # Errors
    /// It cannot be read, is damaged, or is of a later format.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Error> {
        let path = self.path(name);
        let refuse = |cause: &str| Error::State(path.clone(), cause.into());
        let mut file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(Error::read(&path))?,
        };
        // The start alone tells a file of another kind, however large.
        let mut bytes = vec![0; MAGIC.len()];
        let is_known = file.read_exact(&mut bytes).is_ok() && bytes == MAGIC.as_bytes();
        if !is_known || file.metadata().is_ok_and(|metadata| metadata.len() > MAX_LENGTH) {
            return Err(refuse("it is damaged, or is no state file"));
        }
        file.read_to_end(&mut bytes).map_err(Error::read(&path))?;

        let damaged = || refuse("it is damaged: its checksum does not match");
        let (header, body) = str::from_utf8(&bytes)
            .ok()
            .and_then(|text| text.split_once('\n'))
            .ok_or_else(damaged)?;
        let [MAGIC, stated, sum] = header.split(' ').collect::<Vec<_>>()[..] else {
            return Err(damaged());
        };
        let Some(version) = (1..=VERSION).find(|known| known.to_string() == stated) else {
            return Err(refuse(&format!(
                "its format is version {stated:.9?}, and this decim reads up to {VERSION}"
            )));
        };
        if sum != format!("{:08x}", checksum(version, body.as_bytes())) {
            return Err(damaged());
        }
        serde_json::from_str(body)
            .map(Some)
            .map_err(|error| refuse(&format!("it is damaged: {error}")))
    }

    /// Removes the file called `name`.
    ///
    /// # Errors
    /// It cannot be removed.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.path(name);
        if self.is_preview() { Ok(()) } else { durable::step(&path, || fs::remove_file(&path)) }
    }

    /// The names that end in `suffix`, without it, in order.
    ///
    /// # Errors
    /// The folder cannot be listed.
    pub fn names(&self, suffix: &str) -> Result<Vec<String>, Error> {
        let entries = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.map_err(Error::read(&self.folder))?,
        };
        let mut names = Vec::new();
        for entry in entries {
            let name = entry.map_err(Error::read(&self.folder))?.file_name();
            names
                .extend(name.to_str().and_then(|name| name.strip_suffix(suffix)).map(String::from));
        }
        names.sort();
        Ok(names)
    }
}

/// From format 2 on, the checksum covers the version too.
fn checksum(version: u32, body: &[u8]) -> u32 {
    crc32c::crc32c_append(version - 1, body)
}
