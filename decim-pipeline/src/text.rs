//! Times and outside words as text.

use std::fmt::Display;

use decim_core::Time;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};

use crate::Error;

/// A time as `2010-02-27T04:30:00.069538000Z`. A precision, as in `{:.3}`, sets the decimals;
/// without one, trailing zeros are left out.
pub fn iso(time: Time) -> impl Display + Copy {
    Timestamp::from_nanosecond(time.unix_nanos().into()).unwrap_or_default()
}

/// Reads ISO 8601, in UTC unless it gives an offset, or a year and day such as `2024.060`.
///
/// # Errors
/// The text is neither, or the year is outside 1678 to 2261.
pub fn parse_time(text: &str) -> Result<Time, Error> {
    let trimmed = text.trim();
    let ordinal = || {
        let (year, day) = trimmed.split_once(['.', '-', ',']).filter(|(_, day)| day.len() == 3)?;
        let first = Date::new(year.parse().ok()?, 1, 1).ok()?;
        let date = first.checked_add((i32::from(day.parse::<u16>().ok()?) - 1).days()).ok()?;
        (date.year() == first.year()).then(|| DateTime::from(date))
    };
    let instant = trimmed
        .parse::<Timestamp>()
        .ok()
        .or_else(|| TimeZone::UTC.to_timestamp(ordinal().or_else(|| trimmed.parse().ok())?).ok());
    let nanos = instant.and_then(|instant| instant.as_nanosecond().try_into().ok());
    nanos.map(Time::from_unix_nanos).ok_or_else(|| {
        Error::Syntax(
            text.into(),
            "a time from 1678 to 2261, such as 2024-02-29, 2024-02-29T12:00:00 or 2024.060",
        )
    })
}

/// `text` with its control characters escaped, so that a terminal shows and does not obey them.
pub fn printable(text: &str) -> String {
    text.chars().fold(String::new(), |mut shown, c| {
        if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
        shown
    })
}

/// How reports write times, spans and rates in JSON.
pub mod json {
    use decim_core::{Rate, Span, Time};
    use serde::{Serialize, Serializer};

    pub trait Plain {
        fn plain(&self) -> impl Serialize;
    }

    impl Plain for Time {
        fn plain(&self) -> impl Serialize {
            format!("{:.9}", super::iso(*self))
        }
    }

    impl Plain for Span {
        fn plain(&self) -> impl Serialize {
            self.seconds()
        }
    }

    impl Plain for Rate {
        fn plain(&self) -> impl Serialize {
            self.hz()
        }
    }

    impl<T: Plain> Plain for Option<T> {
        fn plain(&self) -> impl Serialize {
            self.as_ref().map(T::plain)
        }
    }

    pub fn serialize<S: Serializer>(value: &impl Plain, to: S) -> Result<S::Ok, S::Error> {
        value.plain().serialize(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_write_a_day_gives_its_midnight() {
        let forms = [
            "2024-02-29",
            "2024.060",
            "2024-060",
            "2024-02-29T00:00:00Z",
            "2024-02-29 01:00+01:00",
        ];
        for text in forms {
            assert_eq!(parse_time(text).unwrap().unix_nanos(), 1_709_164_800_000_000_000, "{text}");
        }
        assert!(
            ["2023.366", "2024.000", "2024.60", "9999-01-01", ""]
                .iter()
                .all(|t| parse_time(t).is_err())
        );
    }
}
