//! Locks on names within a folder, between threads, processes and machines.
//!
//! A name is one byte of the folder's lock file, so any number of them takes one descriptor. The
//! system frees the locks of a process that dies. Closing any descriptor of a file can drop all the
//! process's locks on it, so a process opens each lock file once.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use decim_pipeline::Error;

use self::system::{Mode, is_current, try_lock};
use crate::durable::{self, PRIVATE_PREFIX};
use crate::threads::{POLL, lock};

/// How long to wait for a lock: at most, and once a stop has been asked for.
const PATIENCE: Duration = Duration::from_secs(600);
const PATIENCE_AT_STOP: Duration = Duration::from_secs(2);

/// The byte that says that the lock file is in use.
const IN_USE: u64 = 0;

static OPEN_FILES: Mutex<BTreeMap<PathBuf, Arc<LockFile>>> = Mutex::new(BTreeMap::new());

#[derive(Debug)]
struct LockFile {
    file: File,
    /// The bytes that some thread of this process holds.
    held: Mutex<HashSet<u64>>,
}

#[derive(Debug)]
pub(crate) struct Locks {
    /// `None` only while it is dropped.
    shared: Option<Arc<LockFile>>,
    path: PathBuf,
    stop: Arc<AtomicBool>,
    /// The bytes that are held until these locks are dropped.
    kept: Mutex<HashSet<u64>>,
}

/// Holds a name until it is dropped.
#[derive(Debug)]
pub(crate) struct Guard<'a>(&'a Locks, u64);

impl Locks {
    /// Opens the locks of `folder` for one `purpose`, and makes the folder if need be.
    pub(crate) fn open(folder: &Path, purpose: &str, stop: Arc<AtomicBool>) -> Result<Self, Error> {
        durable::create_folder(folder)?;
        let folder = fs::canonicalize(folder).map_err(Error::read(folder))?;
        let path = folder.join(format!("{PRIVATE_PREFIX}-{purpose}.lock"));
        let shared = wait(&path, &stop, || {
            let mut open = lock(&OPEN_FILES);
            if !open.contains_key(&path) {
                open.extend(LockFile::open(&path)?.map(|file| (path.clone(), Arc::new(file))));
            }
            Ok(open.get(&path).cloned())
        })?;
        Ok(Self { shared: Some(shared), path, stop, kept: Mutex::default() })
    }

    /// Takes `name` until these locks are dropped. `false` if another has it.
    pub(crate) fn keep(&self, name: &str) -> Result<bool, Error> {
        let (byte, mut kept) = (byte_of(name), lock(&self.kept));
        Ok(kept.contains(&byte)
            || self.try_take(byte).map_err(Error::write(&self.path))? && kept.insert(byte))
    }

    /// Takes `name` for a short while, waiting for whoever has it.
    pub(crate) fn wait_for(&self, name: &str) -> Result<Guard<'_>, Error> {
        let byte = byte_of(name);
        wait(&self.path, &self.stop, || Ok(self.try_take(byte)?.then(|| Guard(self, byte))))
    }

    /// Takes `name` for a while. `None` if another has it.
    pub(crate) fn try_for(&self, name: &str) -> Result<Option<Guard<'_>>, Error> {
        let byte = byte_of(name);
        Ok(self.try_take(byte).map_err(Error::write(&self.path))?.then(|| Guard(self, byte)))
    }

    /// Whether another process holds `name`.
    pub(crate) fn is_foreign(&self, name: &str) -> Result<bool, Error> {
        let Some(shared) = &self.shared else { return Ok(false) };
        system::is_locked(&shared.file, byte_of(name)).map_err(Error::write(&self.path))
    }

    fn try_take(&self, byte: u64) -> io::Result<bool> {
        let Some(shared) = &self.shared else { return Ok(false) };
        let mut held = lock(&shared.held);
        Ok(!held.contains(&byte)
            && try_lock(&shared.file, byte, Mode::Exclusive)?
            && held.insert(byte))
    }

    fn release(&self, byte: u64) {
        if let Some(shared) = &self.shared {
            let mut held = lock(&shared.held);
            let _ = try_lock(&shared.file, byte, Mode::Free);
            held.remove(&byte);
        }
    }
}

impl LockFile {
    /// `None` if its last user is just removing it.
    fn open(path: &Path) -> io::Result<Option<Self>> {
        let file = match File::options().read(true).append(true).create(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied && path.exists() => {
                // Another user's file: one that is just being made, or that was left behind.
                if !system::is_locked(&File::open(path)?, IN_USE)? {
                    fs::remove_file(path)?;
                }
                return Ok(None);
            }
            other => other?,
        };
        // The folder's own permissions say who may work in it.
        system::open_to_all(&file);
        let is_usable = try_lock(&file, IN_USE, Mode::Shared)? && is_current(&file, path);
        Ok(is_usable.then(|| Self { file, held: Mutex::default() }))
    }
}

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.release(self.1);
    }
}

impl Drop for Locks {
    fn drop(&mut self) {
        let mut open = lock(&OPEN_FILES);
        if self.shared.as_ref().is_some_and(|shared| Arc::strong_count(shared) > 2) {
            lock(&self.kept).iter().for_each(|&byte| self.release(byte));
        } else if let Some(last) = open.remove(&self.path)
            && try_lock(&last.file, IN_USE, Mode::Exclusive).unwrap_or(false)
        {
            let _ = fs::remove_file(&self.path);
        }
        // The file must be closed before another thread opens it again.
        self.shared = None;
    }
}

/// Other releases use the same locks, so this never changes.
fn byte_of(name: &str) -> u64 {
    let hash = |hash: u64, byte: u8| {
        (hash ^ u64::from(byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
    };
    name.bytes().fold(1, hash) >> 2 | 1
}

/// Tries until `attempt` gives something, with longer and longer sleeps between.
fn wait<T>(
    path: &Path,
    stop: &AtomicBool,
    mut attempt: impl FnMut() -> io::Result<Option<T>>,
) -> Result<T, Error> {
    let (began, mut sleep) = (Instant::now(), Duration::from_micros(200));
    loop {
        if let Some(found) = attempt().map_err(Error::write(path))? {
            return Ok(found);
        }
        if stop.load(Ordering::Relaxed) && began.elapsed() > PATIENCE_AT_STOP {
            return Err(Error::Stopped);
        }
        if began.elapsed() > PATIENCE {
            let cause = io::Error::other("another process has held this lock for ten minutes");
            return Err(Error::Write(path.into(), cause));
        }
        std::thread::sleep(sleep);
        sleep = (2 * sleep).min(POLL);
    }
}

#[cfg(unix)]
#[path = "unix.rs"]
mod system;

#[cfg(not(unix))]
#[path = "whole_file.rs"]
mod system;
