//! What reading found.

use decim_mseed::Damage;
use serde::Serialize;

use crate::error::shown;

const LISTED: usize = 1000;

pub fn push_capped<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() < LISTED {
        entries.push(entry);
    }
}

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
}

impl InputReport {
    pub fn add_damage(&mut self, damaged: Damaged) {
        self.damaged_count += 1;
        push_capped(&mut self.damaged, damaged);
    }

    pub fn add(&mut self, other: Self) {
        self.files += other.files;
        self.other_files += other.other_files;
        self.records += other.records;
        self.other_records += other.other_records;
        self.damaged_count += other.damaged_count;
        other.damaged.into_iter().for_each(|damaged| push_capped(&mut self.damaged, damaged));
    }
}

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
    pub fn new(source: &std::path::Path, offset: u64, damage: Damage) -> Self {
        Self { source: shown(source), offset, cause: damage.to_string() }
    }
}
