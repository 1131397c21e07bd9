//! A record's start time, and the calendar fields that store it.

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const SECONDS_PER_DAY: i64 = 86_400;

/// A UTC instant in nanoseconds since 1970, without leap seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

/// The calendar fields of a header.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fields {
    pub(crate) year: u16,
    pub(crate) day: u16,
    /// Hour, minute and second.
    pub(crate) clock: [u8; 3],
    pub(crate) nanos: u32,
}

impl Timestamp {
    /// The instant this many nanoseconds after 1970-01-01.
    pub const fn from_unix_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since 1970-01-01.
    pub const fn unix_nanos(self) -> i64 {
        self.0
    }

    /// The year, and the day of the year from 1.
    pub fn year_and_day(self) -> (u16, u16) {
        let days = self.0.div_euclid(SECONDS_PER_DAY * NANOS_PER_SECOND);
        let mut year = 1971 + days.div_euclid(365);
        while days_before(year) > days {
            year -= 1;
        }
        (year as u16, (days - days_before(year) + 1) as u16)
    }

    pub(crate) fn fields(self) -> Fields {
        let (year, day) = self.year_and_day();
        let second = self.0.div_euclid(NANOS_PER_SECOND).rem_euclid(SECONDS_PER_DAY);
        let clock = [second / 3600, second / 60 % 60, second % 60].map(|field| field as u8);
        Fields { year, day, clock, nanos: self.0.rem_euclid(NANOS_PER_SECOND) as u32 }
    }
}

impl Fields {
    #[inline]
    pub(crate) fn are_possible(self) -> bool {
        let [hour, minute, second] = self.clock;
        (1678..=2261).contains(&self.year)
            && (1..=366).contains(&self.day)
            && (hour < 24 && minute < 60 && second <= 60)
            && i64::from(self.nanos) <= NANOS_PER_SECOND
    }

    /// The time of possible fields, plus `correction` nanoseconds. Second 60 and a fraction of a
    /// whole second carry into the next.
    #[inline(always)]
    pub(crate) fn timestamp(self, correction: i64) -> Timestamp {
        let days = days_before(self.year.into()) + i64::from(self.day) - 1;
        let of_day = self.clock.iter().fold(0, |sum, &field| sum * 60 + i64::from(field));
        let seconds = days * SECONDS_PER_DAY + of_day;
        Timestamp(seconds * NANOS_PER_SECOND + i64::from(self.nanos) + correction)
    }
}

/// Days from 1970-01-01 to the first of January of `year`.
#[inline]
fn days_before(year: i64) -> i64 {
    let days_in = |years: u32| i64::from(years * 365 + years / 4 - years / 100 + years / 400);
    days_in(year as u32 - 1) - days_in(1969)
}
