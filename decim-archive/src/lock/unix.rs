//! Locks on single bytes of a file, by `fcntl`.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

#[derive(Clone, Copy)]
pub(super) enum Mode {
    Shared,
    Exclusive,
    Free,
}

fn request(byte: u64, mode: Mode) -> libc::flock {
    let kind = match mode {
        Mode::Shared => libc::F_RDLCK,
        Mode::Exclusive => libc::F_WRLCK,
        Mode::Free => libc::F_UNLCK,
    };
    libc::flock {
        l_type: kind as _,
        l_whence: libc::SEEK_SET as _,
        l_start: (byte % libc::off_t::MAX as u64) as _,
        l_len: 1,
        l_pid: 0,
        #[cfg(target_os = "freebsd")]
        l_sysid: 0,
    }
}

pub(super) fn try_lock(file: &File, byte: u64, mode: Mode) -> io::Result<bool> {
    let range = request(byte, mode);
    // Linux can tie a lock to the open file, so that no other code in the process can drop it.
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

/// Whether another process holds any lock on the byte.
pub(super) fn is_locked(file: &File, byte: u64) -> io::Result<bool> {
    let mut range = request(byte, Mode::Exclusive);
    fcntl(file, FcntlArg::F_GETLK(&mut range))?;
    Ok(range.l_type != request(byte, Mode::Free).l_type)
}

/// Whether `path` still leads to `file`. It opens nothing, as closing that would drop the locks.
pub(super) fn is_current(file: &File, path: &Path) -> bool {
    let identity =
        |metadata: io::Result<fs::Metadata>| metadata.ok().map(|it| (it.dev(), it.ino()));
    identity(file.metadata()).is_some_and(|own| identity(fs::metadata(path)) == Some(own))
}

pub(super) fn open_to_all(file: &File) {
    // Only its owner can, and has done so.
    let _ = file.set_permissions(Permissions::from_mode(0o666));
}
