//! Instants and lengths of time, in whole nanoseconds. Arithmetic saturates.

use std::fmt;
use std::ops::{Add, Neg, Sub};

pub(crate) const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// A label: a UTC instant between the years 1678 and 2261, counted without leap seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Time(i64);

impl Time {
    /// The earliest time.
    pub const MIN: Self = Self(i64::MIN);
    /// The latest time.
    pub const MAX: Self = Self(i64::MAX);
    /// 2000-01-01, from which the grid and Q330 tags are counted.
    pub const GRID_ORIGIN: Self = Self(946_684_800 * NANOS_PER_SECOND);

    /// The time this many nanoseconds after 1970-01-01.
    pub const fn from_unix_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since 1970-01-01.
    pub const fn unix_nanos(self) -> i64 {
        self.0
    }
}

/// A signed length of time. It prints as seconds, exactly: `209`, `-0.42`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Span(i64);

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// A span of whole nanoseconds.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// A span of whole seconds.
    pub const fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(NANOS_PER_SECOND))
    }

    /// The span nearest to `seconds`. NaN gives zero.
    pub fn from_seconds_f64(seconds: f64) -> Self {
        Self((seconds * 1e9).round() as i64)
    }

    /// The length in nanoseconds.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// The length in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The length without its sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, second) = (self.0.unsigned_abs(), NANOS_PER_SECOND.unsigned_abs());
        let digits = format!("{}.{:09}", size / second, size % second);
        f.pad_integral(self.0 >= 0, "", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// A Q330's raw timetag: the time since 2000-01-01 at which a sample left the digitizer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(Span);

impl Tag {
    /// The tag at `since_2000`.
    pub const fn new(since_2000: Span) -> Self {
        Self(since_2000)
    }

    /// The time since 2000-01-01.
    pub const fn since_2000(self) -> Span {
        self.0
    }

    /// The time that the sample shows: the tag less the delay of its source.
    pub fn label(self, source_delay: Span) -> Time {
        Time::GRID_ORIGIN + self.0 - source_delay
    }
}

macro_rules! operator {
    ($trait:ident::$method:ident($left:ident, $right:ident) -> $result:ident = $op:ident) => {
        impl $trait<$right> for $left {
            type Output = $result;

            #[inline]
            fn $method(self, other: $right) -> $result {
                $result(self.0.$op(other.0))
            }
        }
    };
}

operator!(Add::add(Time, Span) -> Time = saturating_add);
operator!(Sub::sub(Time, Span) -> Time = saturating_sub);
operator!(Sub::sub(Time, Time) -> Span = saturating_sub);
operator!(Add::add(Span, Span) -> Span = saturating_add);
operator!(Sub::sub(Span, Span) -> Span = saturating_sub);

impl Neg for Span {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}
