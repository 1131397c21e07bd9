//! Days, and their places in SeisComP's archive layout.

use std::ops::Range;
use std::path::{Path, PathBuf};

use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;
use serde::{Deserialize, Serialize};

use crate::convert::timestamp;

const SECONDS: i64 = 86_400;

/// A record is filed under its first sample's day, and may run on for this many samples or days.
const LONGEST_RECORD: i64 = 1 << 14;
pub(crate) const LONGEST_OVERHANG_DAYS: i64 = 31;

/// A UTC day, counted from 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Day(i32);

impl Day {
    /// The day that `time` lies in.
    pub fn of(time: Time) -> Self {
        Self(time.unix_nanos().div_euclid(Span::from_seconds(SECONDS).nanos()) as i32)
    }

    /// The day so many days later.
    #[must_use]
    pub fn plus(self, days: i32) -> Self {
        Self(self.0.saturating_add(days))
    }

    /// From its midnight to the next.
    pub fn span(self) -> Range<Time> {
        let midnight = |day: i64| Time::from_unix_nanos(0) + Span::from_seconds(day * SECONDS);
        midnight(self.0.into())..midnight(i64::from(self.0) + 1)
    }

    /// The year, and the day of the year from 1.
    pub fn year_and_day(self) -> (u16, u16) {
        timestamp(self.span().start).year_and_day()
    }

    fn first_of(year: &str) -> Option<Self> {
        let year: i32 = digits(year, 4).filter(|year| (1678..=2261).contains(year))?;
        let days_in = |years: i32| years * 365 + years / 4 - years / 100 + years / 400;
        Some(Self(days_in(year - 1) - days_in(1969)))
    }

    pub(crate) fn span_of_year(name: &str) -> Option<Range<Time>> {
        Self::first_of(name).map(|first| first.span().start..first.plus(365).span().end)
    }

    /// `kind` is SDS's type, with any further ending. A printed code has no `/` and no `.`, so the
    /// path stays inside `root`.
    pub(crate) fn path(self, root: &Path, channel: &ChannelId, kind: Kind) -> PathBuf {
        let (year, day) = self.year_and_day();
        let [network, station, location, code] = channel.parts();
        let letter = kind.letter();
        let name = format!("{network}.{station}.{location}.{code}.{letter}.{year}.{day:03}");
        let mut path = root.join(year.to_string());
        path.extend([network, station, format!("{code}.{letter}"), name]);
        path
    }
}

fn digits(text: &str, count: usize) -> Option<i32> {
    text.parse()
        .ok()
        .filter(|_| text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// SDS's types of waveform file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Type D.
    Data,
    /// Type 3, under which SeisComP keeps miniSEED 3.
    Three,
}

impl Kind {
    pub(crate) const ALL: [Self; 2] = [Self::Data, Self::Three];

    fn letter(self) -> &'static str {
        if self == Self::Data { "D" } else { "3" }
    }
}

/// A file name of the form `NET.STA.LOC.CHA.TYPE.YEAR.DAY`, with or without `.gz`.
#[derive(Debug, Clone, Copy)]
pub struct DayName<'a> {
    channel: &'a str,
    kind: &'a str,
    day: Day,
}

impl<'a> DayName<'a> {
    /// `None` for any other name.
    pub fn parse(name: &'a str) -> Option<Self> {
        let mut parts = name.strip_suffix(".gz").unwrap_or(name).rsplitn(4, '.');
        let day = digits(parts.next()?, 3).filter(|day| (1..=366).contains(day))?;
        let day = Day::first_of(parts.next()?)?.plus(day - 1);
        let kind = parts.next().filter(|kind| kind.len() == 1)?;
        let channel =
            parts.next().filter(|name| name.bytes().filter(|&byte| byte == b'.').count() == 3)?;
        Some(Self { channel, kind, day })
    }

    /// The channel, as the name has it.
    pub fn printed_channel(&self) -> &'a str {
        self.channel
    }

    /// The channel.
    pub fn channel(&self) -> ChannelId {
        parse_printed(self.channel)
    }

    /// The day.
    pub fn day(&self) -> Day {
        self.day
    }

    /// Whether its type is one for waveforms, and not for logs or events.
    pub(crate) fn holds_waveforms(&self) -> bool {
        Kind::ALL.iter().any(|kind| kind.letter() == self.kind)
    }

    pub(crate) fn parts(&self) -> [&'a str; 4] {
        split(self.channel)
    }
}

fn split(printed: &str) -> [&str; 4] {
    let mut parts = printed.split('.');
    [(); 4].map(|()| parts.next().unwrap_or_default())
}

/// The channel that prints as `printed`, which may have `%XX` in place of a character.
pub fn parse_printed(printed: &str) -> ChannelId {
    let [network, station, location, code] = split(printed).map(|part| {
        let mut pieces = part.split('%');
        let mut bytes = Vec::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
                Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
                None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
            }
        }
        String::from_utf8_lossy(&bytes).into_owned()
    });
    ChannelId::new(&network, &station, &location, &code)
}

/// How far a record at `rate` may reach beyond the day that it is filed under.
pub(crate) fn overhang(rate: Rate) -> Span {
    rate.span(LONGEST_RECORD).min(Span::from_seconds(LONGEST_OVERHANG_DAYS * SECONDS))
}

/// The same for any rate that the channel's band code allows, and at least a day.
pub(crate) fn overhang_by_name(channel: &ChannelId) -> Span {
    let days = match channel.band() {
        "V" => 2,
        "U" | "W" | "R" | "P" | "T" | "Q" => LONGEST_OVERHANG_DAYS,
        _ => 1,
    };
    Span::from_seconds(days * SECONDS)
}
