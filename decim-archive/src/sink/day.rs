//! Days, and their places in SeisComP's archive layout.

use std::ops::Range;
use std::path::{Path, PathBuf};

use decim_core::{Span, Time};
use decim_mseed::ChannelId;

use crate::convert::timestamp;

const SECONDS: i64 = 86_400;

/// A UTC day, counted from 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day(i64);

impl Day {
    pub fn of(time: Time) -> Self {
        Self(time.unix_nanos().div_euclid(Span::from_seconds(SECONDS).nanos()))
    }

    pub fn plus(self, days: i64) -> Self {
        Self(self.0 + days)
    }

    pub fn span(self) -> Range<Time> {
        let midnight = |day: i64| Time::from_unix_nanos(0) + Span::from_seconds(day * SECONDS);
        midnight(self.0)..midnight(self.0 + 1)
    }

    pub fn file_name(self, channel: &ChannelId) -> String {
        let (year, day) = timestamp(self.span().start).year_and_day();
        format!("{channel}.D.{year}.{day:03}")
    }

    /// A printed code has no `/` and no `.`, so the path stays inside `root`.
    pub fn path(self, root: &Path, channel: &ChannelId) -> PathBuf {
        let [network, station, _, code] = channel.parts();
        let (year, _) = timestamp(self.span().start).year_and_day();
        let parts =
            [year.to_string(), network, station, format!("{code}.D"), self.file_name(channel)];
        parts.iter().fold(root.into(), |path: PathBuf, part| path.join(part))
    }
}
