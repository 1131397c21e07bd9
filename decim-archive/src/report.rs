//! What reading has found. The field names are the keys of the JSON.

use std::path::Path;

use decim_mseed::Damage;
use decim_pipeline::report::push_capped;
use decim_pipeline::text::shown;
use decim_pipeline::{Warning, WarningKind};
use serde::Serialize;

/// The files and records that were read.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InputReport {
    /// miniSEED files.
    pub files: u64,
    /// Files in walked folders that are not miniSEED.
    pub other_files: u64,
    /// Records of selected channels that hold a time series.
    pub records: u64,
    /// Records of selected channels that hold none: text, opaque and empty ones.
    pub other_records: u64,
    /// Damaged places that were skipped.
    pub damaged_count: u64,
    /// The first of those.
    pub damaged: Vec<Damaged>,
    /// Files, folders and links that may hold selected data, and gave none.
    pub unreadable: Vec<Warning>,
}

impl InputReport {
    /// Counts and lists a damaged place.
    pub fn add_damage(&mut self, damaged: Damaged) {
        self.damaged_count += 1;
        push_capped(&mut self.damaged, damaged);
    }

    /// Adds what more reading has found.
    pub fn add(&mut self, other: Self) {
        self.files += other.files;
        self.other_files += other.other_files;
        self.records += other.records;
        self.other_records += other.other_records;
        self.damaged_count += other.damaged_count;
        other.damaged.into_iter().for_each(|damaged| push_capped(&mut self.damaged, damaged));
        self.unreadable.extend(other.unreadable);
    }

    /// A warning for all that was unreadable or damaged.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> + '_ {
        let unlisted = self.damaged_count - self.damaged.len() as u64;
        let more = format!("{unlisted} more damaged places were skipped");
        let more = (unlisted > 0).then(|| Warning::new(WarningKind::Damaged, more, RESTORE));
        let damaged = self.damaged.iter().map(|damaged| damaged.warning("byte"));
        self.unreadable.iter().cloned().chain(damaged).chain(more)
    }
}

const RESTORE: &str = "Fetch that data again, if a sound copy exists. If decim wrote the file, remove it and derive it again.";

/// A damaged place in the input.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Damaged {
    /// The file or the server.
    pub source: String,
    /// The byte offset in a file, or the sequence number of a packet.
    pub offset: u64,
    /// What is wrong.
    pub cause: String,
}

impl Damaged {
    /// The `damage` at `offset` of a file or a server.
    pub fn new(source: &Path, offset: u64, damage: Damage) -> Self {
        Self { source: shown(source), offset, cause: damage.to_string() }
    }

    /// The warning that tells of it. `unit` is what the offset counts, such as "byte".
    pub fn warning(&self, unit: &str) -> Warning {
        let cause = format!("{}, {unit} {}: {}; skipped", self.source, self.offset, self.cause);
        Warning::new(WarningKind::Damaged, cause, RESTORE).with_file(Path::new(&self.source))
    }
}
