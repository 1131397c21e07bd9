//! Reading times and lengths of time as people write them.

use decim_core::{Span, Time};
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};

use crate::error::Error;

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

/// Reads seconds, or a number with `s`, `m`, `h` or `d`. It may be negative.
///
/// # Errors
/// The text is neither, or is longer than a century.
pub fn parse_span(text: &str) -> Result<Span, Error> {
    let units = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("", 1.0)];
    let seconds = units
        .into_iter()
        .find_map(|(unit, size)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * size));
    let span = seconds.filter(|seconds| seconds.abs() <= 4e9).map(Span::from_seconds_f64);
    span.ok_or_else(|| {
        Error::Syntax(text.into(), "a length of time such as 30, 0.5, 10m, 6h or 2d")
    })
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
