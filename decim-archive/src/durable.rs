//! Replacing a file so that, whenever the power fails, it is either the old one or the new.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use decim_pipeline::Error;
use same_file::Handle;

/// Every file that is not yet, or never will be, part of the user's data begins so.
pub(crate) const PRIVATE_PREFIX: &str = ".decim";

/// Replaces the file at `path` with `bytes`, atomically and durably. A device or a pipe is simply
/// written to.
///
/// # Errors
/// The file cannot be written. What it held before is then unharmed.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    Replacement::begin(path)?.finish_with(bytes)
}

/// Refuses an output file that is one of `inputs`, or standard input, under any name.
///
/// # Errors
/// It is one.
pub fn check_not_input(
    output: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), Error> {
    let handle = |path: &Path| Handle::from_path(path).ok();
    let Some(target) = output.is_file().then(|| handle(output)).flatten() else { return Ok(()) };
    // Where a file's number is known without opening it, no other file is opened.
    #[cfg(unix)]
    let may_be_target = |found: Metadata| {
        found.is_file() && std::os::unix::fs::MetadataExt::ino(&found) == target.ino()
    };
    #[cfg(not(unix))]
    let may_be_target = |found: Metadata| found.is_file();
    let handle = |path: &Path| fs::metadata(path).is_ok_and(may_be_target).then(|| handle(path))?;
    let mut handles =
        inputs.into_iter().map(|input| handle(input.as_ref())).chain([Handle::stdin().ok()]);
    if handles.any(|input| input.as_ref() == Some(&target)) {
        return Err(Error::OutputIsInput(output.into()));
    }
    Ok(())
}

/// As [`replace_file`], for a file of an archive or a state folder that is locked. Its folder is made
/// if need be.
pub(crate) fn replace_locked(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    create_folder(folder_of(path))?;
    // The lock allows one fixed name, so what a killed run left behind is used up by the next.
    let replacement = Replacement::begin_as(path, "")?;
    if let Some(temporary) = replacement.temporary.as_ref().filter(|_| replacement.is_new) {
        share_like_folder(temporary);
    }
    replacement.finish_with(bytes)
}

/// Cuts a file that is locked to `length`, and adds `bytes`. It stays the same file.
pub(crate) fn append_locked(path: &Path, length: u64, bytes: &[u8]) -> Result<(), Error> {
    let mut file = step(path, || File::options().append(true).open(path))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > length) {
        step(path, || file.set_len(length))?;
    }
    step(path, || file.write_all(bytes)).inspect_err(|_| _ = file.set_len(length))?;
    step(path, || file.sync_data())
}

pub(crate) fn remove(path: &Path) -> Result<(), Error> {
    step(path, || fs::remove_file(path))?;
    sync_folder(folder_of(path))
}

/// Lets a group write what is made in a folder that the group may write, whatever the umask is.
#[cfg(unix)]
pub(crate) fn share_like_folder(path: &Path) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    const GROUP_WRITES: u32 = 0o020;
    const ALL_WRITE: u32 = 0o002;
    let Ok(folder) = fs::metadata(folder_of(path)) else { return };
    if folder.mode() & (GROUP_WRITES | ALL_WRITE) == GROUP_WRITES
        && chown(path, None, Some(folder.gid())).is_ok()
        && let Ok(own) = fs::metadata(path)
    {
        let granted = if own.is_dir() { 0o070 } else { 0o060 };
        let _ = fs::set_permissions(path, fs::Permissions::from_mode(own.mode() | granted));
    }
}

#[cfg(not(unix))]
pub(crate) fn share_like_folder(_: &Path) {}

/// Gives `file` the old one's mode, and its owner and group as far as this process may.
fn take_over_access(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    // Some file systems have no permissions to keep.
    let _ = file.set_permissions(old.permissions());
}

/// A new file beside the one that it will replace. It is removed unless it is finished.
#[derive(Debug)]
pub(crate) struct Replacement {
    file: File,
    target: PathBuf,
    /// `None` once it is in place, or if the target is written directly.
    temporary: Option<PathBuf>,
    is_new: bool,
}

impl Replacement {
    pub(crate) fn begin(path: &Path) -> Result<Self, Error> {
        Self::begin_as(path, &format!("-{}", std::process::id()))
    }

    fn begin_as(path: &Path, tag: &str) -> Result<Self, Error> {
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            let file = File::options().write(true).open(path).map_err(Error::write(path))?;
            return Ok(Self { file, target: path.into(), temporary: None, is_new: false });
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
        if let Some(old) = &old {
            take_over_access(&file, old);
        }
        Ok(Self { file, target, temporary: Some(temporary), is_new: old.is_none() })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        step(&self.target, || self.file.write_all(bytes))
    }

    pub(crate) fn finish(mut self) -> Result<(), Error> {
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

fn rename(from: &Path, to: &Path) -> Result<(), Error> {
    step(to, || fs::rename(from, to))?;
    sync_folder(folder_of(to))
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(crate) fn create_folder(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Ok(());
    }
    if folder_of(path) != path {
        create_folder(folder_of(path))?;
    }
    // Another process may have made it meanwhile.
    step(path, || {
        let made = fs::create_dir(path).inspect(|()| share_like_folder(path));
        made.or_else(|error| if path.is_dir() { Ok(()) } else { Err(error) })
    })?;
    sync_folder(folder_of(path))
}

/// Makes the folder's entries durable, where the system has a way to.
pub(crate) fn sync_folder(path: &Path) -> Result<(), Error> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    step(path, || match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(error) if cfg!(unix) && !matches!(error.kind(), InvalidInput | Unsupported) => {
            Err(error)
        }
        _ => Ok(()),
    })
}

/// The file's bytes, or `None` if there is no such file.
pub(crate) fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(Error::read(path)),
    }
}

/// One change to the disk. Every one passes here, so that the tests can make each fail.
pub(crate) fn step<T>(path: &Path, change: impl FnOnce() -> io::Result<T>) -> Result<T, Error> {
    #[cfg(feature = "fault-injection")]
    crate::faults::inject(path).map_err(Error::write(path))?;
    change().map_err(Error::write(path))
}
