//! Making any change to the disk fail, for tests.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::threads::lock;

#[derive(Debug, Clone, Copy)]
struct Fault {
    /// The changes that succeed first.
    after: usize,
    /// Whether nothing more reaches the disk, not even the clearing up.
    kills: bool,
    struck: bool,
}

/// By the folder that they apply to, as tests run side by side.
static FAULTS: Mutex<BTreeMap<PathBuf, Fault>> = Mutex::new(BTreeMap::new());

pub(crate) fn inject(path: &Path) -> io::Result<()> {
    let mut faults = lock(&FAULTS);
    let Some((_, fault)) = faults.iter_mut().find(|(folder, _)| path.starts_with(folder)) else {
        return Ok(());
    };
    if fault.after > 0 {
        fault.after -= 1;
    } else if !std::mem::replace(&mut fault.struck, true) || fault.kills {
        return Err(io::ErrorKind::StorageFull.into());
    }
    Ok(())
}

/// Lets `after` changes under `folder` succeed, and makes the next fail. With `kills`, all later
/// ones fail too.
pub fn arm(folder: &Path, after: usize, kills: bool) {
    lock(&FAULTS).insert(folder.into(), Fault { after, kills, struck: false });
}

/// Ends the fault under `folder`, and says whether it struck.
pub fn disarm(folder: &Path) -> bool {
    lock(&FAULTS).remove(folder).is_some_and(|fault| fault.struck)
}
