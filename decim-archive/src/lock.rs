//! One process for each channel of a folder.
//!
//! A channel is one byte of the folder's lock file, so any number of them takes one descriptor.
//! The system frees the locks of a process that dies.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use decim_mseed::ChannelId;
use same_file::Handle;

use crate::Error;
use crate::durable::{self, PRIVATE_PREFIX};

/// Locks a mutex. A panic elsewhere ends the run anyway, so poison means nothing here.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
pub struct Locks {
    file: Handle,
    path: PathBuf,
}

#[derive(Clone, Copy)]
enum Mode {
    Shared,
    Exclusive,
}

impl Locks {
    /// Opens the locks of `folder` for one `purpose`, and makes the folder if need be.
    pub fn open(folder: &Path, purpose: &str) -> Result<Self, Error> {
        durable::create_folder(folder)?;
        let path = folder.join(format!("{PRIVATE_PREFIX}-{purpose}.lock"));
        let open = || loop {
            let mut options = File::options();
            let file =
                Handle::from_file(options.read(true).append(true).create(true).open(&path)?)?;
            // Byte 0 says that the file is in use. Its last user may be just removing it.
            if try_lock(file.as_file(), 0, Mode::Shared)?
                && Handle::from_path(&path).is_ok_and(|current| current == file)
            {
                return Ok(file);
            }
            std::thread::yield_now();
        };
        Ok(Self { file: open().map_err(Error::write(&path))?, path })
    }

    /// Takes `channel` until these locks are dropped.
    pub fn take(&self, channel: &ChannelId) -> Result<(), Error> {
        let hash = |hash: u64, byte: u8| {
            (hash ^ u64::from(byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
        };
        let byte = channel.to_string().bytes().fold(1, hash) >> 2 | 1;
        if try_lock(self.file.as_file(), byte, Mode::Exclusive).map_err(Error::write(&self.path))? {
            Ok(())
        } else {
            Err(Error::Busy(channel.clone().into(), durable::folder_of(&self.path).into()))
        }
    }
}

impl Drop for Locks {
    fn drop(&mut self) {
        if try_lock(self.file.as_file(), 0, Mode::Exclusive).unwrap_or(false) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(unix)]
fn try_lock(file: &File, byte: u64, mode: Mode) -> io::Result<bool> {
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};
    use nix::libc;

    let kind = match mode {
        Mode::Shared => libc::F_RDLCK,
        Mode::Exclusive => libc::F_WRLCK,
    };
    let range = libc::flock {
        l_type: kind as _,
        l_whence: libc::SEEK_SET as _,
        l_start: (byte % libc::off_t::MAX as u64) as _,
        l_len: 1,
        l_pid: 0,
        #[cfg(target_os = "freebsd")]
        l_sysid: 0,
    };
    // Linux can tie a lock to the open file, so that two runs in one process exclude each other.
    #[cfg(target_os = "linux")]
    let request = FcntlArg::F_OFD_SETLK(&range);
    #[cfg(not(target_os = "linux"))]
    let request = FcntlArg::F_SETLK(&range);
    match fcntl(file, request) {
        Ok(_) => Ok(true),
        Err(Errno::EAGAIN | Errno::EACCES) => Ok(false),
        Err(errno) => Err(errno.into()),
    }
}

/// Without locks on single bytes, the first process takes the whole folder.
#[cfg(not(unix))]
fn try_lock(file: &File, byte: u64, mode: Mode) -> io::Result<bool> {
    if let (0, Mode::Shared) = (byte, mode) {
        file.try_lock().map_err(|_| io::Error::other("another process is using this folder"))?;
    }
    Ok(true)
}
