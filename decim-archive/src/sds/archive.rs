//! An archive that is open for writing, and the files that it has for a stream.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Error, is_same_rate};

use super::day_file::first_rate;
use crate::day::{Day, DayName, Kind};
use crate::lock::{Guard, Locks};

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

    /// Every day file of `stream`, by day.
    pub fn day_files(&self, stream: &ChannelId) -> Vec<(Day, PathBuf)> {
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let years =
            entries(&self.root).filter_map(|entry| Day::span_of_year(entry.file_name().to_str()?));
        let (printed, mut files) = (stream.to_string(), Vec::new());
        for year in years {
            for kind in Kind::ALL {
                let example = Day::of(year.start).path(&self.root, stream, kind);
                files.extend(entries(example.parent().unwrap_or(&self.root)).filter_map(|entry| {
                    let file_name = entry.file_name();
                    let name = DayName::parse(file_name.to_str()?)?;
                    (name.printed_channel() == printed).then(|| (name.day(), entry.path()))
                }));
            }
        }
        files.sort_unstable_by(|a, b| (a.0, a.1.as_os_str()).cmp(&(b.0, b.1.as_os_str())));
        files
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
