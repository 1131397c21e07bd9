//! Which records of an archive were written under a state folder.
//!
//! A claim names records by their bytes. So one that has outlived its records claims nothing, and
//! records that another program has put in their place are never taken for ours.
//!
//! Each stream has a file for each year, `NET.STA.LOC.CHA.YEAR.own`. Lines are appended, and a day's
//! last whole line counts. It is written before the day file is, and covers that file both as it was
//! and as it will be.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write as _;
use std::fs::File;
use std::io::Write;

use decim_mseed::ChannelId;
use decim_pipeline::Error;

use crate::day::Day;
use crate::durable::{self, read_if_present};
use crate::state::StateFolder;

const HEADER: &str = "decim-own 1";
const LINE_END: &str = " ;";

/// A file is written anew, with one line for each day, when it has this many.
const MOST_LINES: usize = 2 * 366;

/// Records that follow one another among those of their channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Claim {
    /// The CRC-32C of the first.
    first: u32,
    count: usize,
    /// The CRC-32C of all their CRCs.
    all: u32,
}

impl Claim {
    fn new(checksums: &[u32]) -> Option<Self> {
        let all =
            checksums.iter().fold(0, |all, one| crc32c::crc32c_append(all, &one.to_le_bytes()));
        Some(Self { first: *checksums.first()?, count: checksums.len(), all })
    }

    fn parse(word: &str) -> Option<Self> {
        let mut numbers = word.split(':').map(|number| u32::from_str_radix(number, 16).ok());
        Some(Self {
            first: numbers.next()??,
            count: numbers.next()?? as usize,
            all: numbers.next()??,
        })
    }
}

/// The claims on those of a file's `records` that are ours. Each comes with its checksum.
///
/// The last record of a row has a claim of its own, as a run without this state may fill it up.
pub(super) fn claims_on(records: &[(u32, bool)]) -> Vec<Claim> {
    let rows = records.chunk_by(|a, b| a.1 == b.1).filter(|row| row[0].1);
    let claims = rows.flat_map(|row| {
        let checksums: Vec<u32> = row.iter().map(|record| record.0).collect();
        <[&[u32]; 2]>::from(checksums.split_at(row.len() - 1)).map(Claim::new)
    });
    claims.flatten().collect()
}

/// Which of the records with these `checksums` are claimed.
pub(super) fn claimed(checksums: &[u32], claims: &[Claim]) -> Vec<bool> {
    let places: HashMap<u32, usize> =
        checksums.iter().copied().zip(0..checksums.len()).rev().collect();
    let mut is_ours = vec![false; checksums.len()];
    for claim in claims {
        let Some(row) = places.get(&claim.first).map(|&first| first..first + claim.count) else {
            continue;
        };
        if checksums.get(row.clone()).and_then(Claim::new) == Some(*claim) {
            is_ours[row].fill(true);
        }
    }
    is_ours
}

/// The claims on one day of one stream.
#[derive(Debug)]
pub(super) struct DayClaims<'a> {
    state: &'a StateFolder,
    name: String,
    day: String,
}

impl<'a> DayClaims<'a> {
    pub(super) fn new(state: &'a StateFolder, stream: &ChannelId, day: Day) -> Self {
        let (year, day) = day.year_and_day();
        Self { state, name: format!("{stream}.{year}.own"), day: format!("{day:03}") }
    }

    pub(super) fn read(&self) -> Result<Vec<Claim>, Error> {
        let text = self.text()?;
        let line = whole_lines(&text).rev().find(|(day, _)| *day == self.day);
        Ok(line
            .into_iter()
            .flat_map(|(_, claims)| claims.split(' ').filter_map(Claim::parse))
            .collect())
    }

    /// Safe from a kill at once, and from a power cut after [`sync`](Self::sync).
    pub(super) fn write(&self, claims: &[Claim]) -> Result<(), Error> {
        let path = self.state.path(&self.name);
        let mut line = format!("\n{}", self.day);
        for Claim { first, count, all } in claims {
            let _ = write!(line, " {first:x}:{count:x}:{all:x}");
        }
        line += LINE_END;
        self.state.while_locked(&self.name, || {
            let text = self.text()?;
            if !text.is_empty() && text.bytes().filter(|&byte| byte == b'\n').count() < MOST_LINES {
                return durable::step(&path, || {
                    File::options().append(true).open(&path)?.write_all(line.as_bytes())
                });
            }
            let latest: BTreeMap<&str, &str> = whole_lines(&text).collect();
            let kept: String =
                latest.iter().map(|(day, claims)| format!("\n{day} {claims}{LINE_END}")).collect();
            durable::replace_locked(&path, format!("{HEADER}{kept}{line}").as_bytes())
        })
    }

    pub(super) fn sync(&self) -> Result<(), Error> {
        let path = self.state.path(&self.name);
        durable::step(&path, || File::options().append(true).open(&path)?.sync_data())
    }

    /// Empty if the file is missing or damaged: that costs the knowledge of what is ours, and no data.
    fn text(&self) -> Result<String, Error> {
        let path = self.state.path(&self.name);
        let text =
            String::from_utf8_lossy(&read_if_present(&path)?.unwrap_or_default()).into_owned();
        match text.lines().next() {
            Some(HEADER) => Ok(text),
            Some(other) if other.starts_with("decim-own ") => {
                Err(Error::State(path, "it is of a later format".into()))
            }
            _ => Ok(String::new()),
        }
    }
}

/// The day and the claims of each line that was written to its end.
fn whole_lines(text: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> {
    let whole = text.lines().filter_map(|line| line.strip_suffix(LINE_END));
    whole.map(|line| line.split_once(' ').unwrap_or((line, "")))
}
