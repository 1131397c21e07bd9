//! Times and outside words as text.

use std::fmt::Display;
use std::path::Path;

use decim_core::Time;
use jiff::Timestamp;

/// A time as `2010-02-27T04:30:00.069538000Z`. A precision, as in `{:.3}`, sets the decimals;
/// without one, trailing zeros are left out.
pub fn iso(time: Time) -> impl Display + Copy {
    Timestamp::from_nanosecond(time.unix_nanos().into()).unwrap_or_default()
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

/// A path, safe to show.
pub fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// `count` and `noun`, which gets an s unless the count is 1.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A span of time, as in `2024-02-29T00:00:00Z to 2024-03-01T00:00:00Z`.
pub fn between(first: Time, last: Time) -> String {
    format!("{} to {}", iso(first), iso(last))
}

/// How reports write times, lengths of time and rates, for use with `#[serde(with = "json")]`.
pub mod json {
    use decim_core::{Rate, Span, Time};
    use serde::{Serialize, Serializer};

    /// A value that reports write in a plain form.
    pub trait Plain {
        /// ISO 8601 with nine decimals, seconds, or hertz.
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

    /// Writes the plain form.
    ///
    /// # Errors
    /// The serializer's own.
    pub fn serialize<S: Serializer>(value: &impl Plain, to: S) -> Result<S::Ok, S::Error> {
        value.plain().serialize(to)
    }
}
