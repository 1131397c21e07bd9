//! Telling whether a file has changed, without opening it.

use std::fs::Metadata;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// The clock that stamps files ticks at least this often.
const TICK: Duration = Duration::from_millis(12);

/// A file's identity, size, and times of modification and of change, in nanoseconds.
///
/// No program can set the last of these, so a file that is replaced with its old size and time of
/// modification has another stamp all the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp(u64, u64, i64, i64);

impl Stamp {
    /// The stamp of a file, to be taken before it is read.
    pub fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().map_or(0, nanos);
        #[cfg(unix)]
        let (identity, changed) = {
            use std::os::unix::fs::MetadataExt;
            (
                metadata.ino(),
                metadata.ctime().wrapping_mul(1_000_000_000).wrapping_add(metadata.ctime_nsec()),
            )
        };
        #[cfg(not(unix))]
        let (identity, changed) = (metadata.created().map_or(0, nanos) as u64, modified);
        Self(identity, metadata.len(), modified, changed)
    }

    /// Whether it is the same file as `earlier` was, and longer.
    pub fn has_grown_from(self, earlier: Self) -> bool {
        self.0 == earlier.0 && self.1 > earlier.1
    }

    /// Waits until any further change to the file would give another stamp.
    pub fn wait_until_stable(self) {
        if nanos(SystemTime::now()).abs_diff(self.3) < TICK.as_nanos() as u64 {
            std::thread::sleep(TICK);
        }
    }

    /// A digest of the size and the time of modification.
    pub(crate) fn digest(self) -> u32 {
        crc32c::crc32c([self.1.to_le_bytes(), self.2.to_le_bytes()].as_flattened())
    }
}

fn nanos(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64
}
