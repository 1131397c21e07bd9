//! Without locks on single bytes, the first process takes the whole folder.

use std::fs::File;
use std::io;
use std::path::Path;

#[derive(Clone, Copy)]
pub(super) enum Mode {
    Shared,
    Exclusive,
    Free,
}

pub(super) fn try_lock(file: &File, _byte: u64, mode: Mode) -> io::Result<bool> {
    if let Mode::Shared = mode {
        file.try_lock().map_err(|_| io::Error::other("another process is using this folder"))?;
    }
    Ok(true)
}

pub(super) fn is_locked(_: &File, _byte: u64) -> io::Result<bool> {
    Ok(false)
}

pub(super) fn is_current(_: &File, path: &Path) -> bool {
    path.exists()
}

pub(super) fn open_to_all(_: &File) {}
