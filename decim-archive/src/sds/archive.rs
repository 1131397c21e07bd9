//! An archive that is open for writing, and the files that it has for a stream.

use std::collections::BTreeMap;
use std::fs::{self, DirEntry};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Error, Spans, is_same_rate};

use super::day_file::first_rate;
use crate::day::{Day, DayName, Kind};
use crate::lock::{Guard, Locks};
use crate::stamp::Stamp;

/// The root of an archive, with its locks.
#[derive(Debug)]
pub struct SdsArchive {
    root: PathBuf,
    /// `None` if it is only looked at.
    locks: Option<Locks>,
}

impl SdsArchive {
    /// Opens the archive, and makes its folder if need be. `stop` ends a wait for a lock.
    ///
    /// # Errors
    /// The folder or its lock file cannot be made.
    pub fn open(root: &Path, stop: Arc<AtomicBool>) -> Result<Self, Error> {
        Ok(Self { locks: Some(Locks::open(root, "archive", stop)?), root: root.into() })
    }

    /// The archive for a dry run: it need not exist, and merges are worked out but not written.
    pub fn preview(root: &Path) -> Self {
        Self { root: root.into(), locks: None }
    }

    /// Its folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Checks that `stream` may be written at one of `rates` during `span`. With `is_fixed`, the
    /// stream's first and last day files must have such a rate too, whenever they are.
    ///
    /// # Errors
    /// A day file has another rate or is not miniSEED, or an earlier release is writing the stream.
    pub fn check_target(
        &self,
        stream: &ChannelId,
        rates: &[Rate],
        span: Range<Time>,
        is_fixed: bool,
    ) -> Result<(), Error> {
        if let Some(locks) = &self.locks
            && locks.is_foreign(&stream.to_string())?
        {
            return Err(Error::Busy(stream.clone().into(), self.root.clone()));
        }
        let files = self.day_files(stream);
        for (place, (day, path)) in files.iter().enumerate() {
            let is_in_span = day.span().start < span.end && span.start < day.span().end;
            let is_outermost = is_fixed && (place == 0 || place + 1 == files.len());
            let found = match is_in_span {
                true => first_rate(path, stream)?,
                false => is_outermost.then(|| first_rate(path, stream).ok()?).flatten(),
            };
            if let Some((found, wanted)) = found.zip(rates.first())
                && !rates.iter().any(|&rate| is_same_rate(rate, found))
            {
                return Err(Error::TargetRate(path.clone(), found, *wanted));
            }
        }
        Ok(())
    }

    /// For each day of `spans` on which any of `streams` has a file, a number that changes when
    /// such a file does. No file is opened.
    pub fn day_digests(&self, streams: &[ChannelId], spans: &Spans) -> BTreeMap<Day, u32> {
        let mut digests = BTreeMap::new();
        for stream in streams {
            self.each_day_file(stream, spans, |day, entry| {
                if let Ok(metadata) = entry.metadata() {
                    let sum: &mut u32 = digests.entry(day).or_default();
                    *sum = sum.wrapping_add(Stamp::of(&metadata).digest());
                }
            });
        }
        digests
    }

    /// Every day file of `stream`, by day.
    fn day_files(&self, stream: &ChannelId) -> Vec<(Day, PathBuf)> {
        let (always, mut files) = (Spans::from_iter([Time::MIN..Time::MAX]), Vec::new());
        self.each_day_file(stream, &always, |day, entry| files.push((day, entry.path())));
        files.sort_unstable_by(|a, b| (a.0, a.1.as_os_str()).cmp(&(b.0, b.1.as_os_str())));
        files
    }

    fn each_day_file(
        &self,
        stream: &ChannelId,
        spans: &Spans,
        mut visit: impl FnMut(Day, &DirEntry),
    ) {
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let years =
            entries(&self.root).filter_map(|entry| Day::span_of_year(entry.file_name().to_str()?));
        let printed = stream.to_string();
        for (year, kind) in years
            .filter(|year| spans.meets(year))
            .flat_map(|year| Kind::ALL.map(|kind| (year.start, kind)))
        {
            let example = Day::of(year).path(&self.root, stream, kind);
            for entry in entries(example.parent().unwrap_or(&self.root)) {
                if let Some(name) = entry.file_name().to_str().and_then(DayName::parse)
                    && name.printed_channel() == printed
                    && spans.meets(&name.day().span())
                {
                    visit(name.day(), &entry);
                }
            }
        }
    }

    pub(super) fn is_preview(&self) -> bool {
        self.locks.is_none()
    }

    /// Shuts all other writers out of one day of `stream`.
    pub(super) fn lock_day(
        &self,
        stream: &ChannelId,
        day: Day,
    ) -> Result<Option<Guard<'_>>, Error> {
        let (year, day) = day.year_and_day();
        self.locks
            .as_ref()
            .map(|locks| locks.wait_for(&format!("{stream}.{year}.{day}")))
            .transpose()
    }
}
