//! Sample rates as exact fractions, so that no error accumulates.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::time::NANOS_PER_SECOND;
use crate::{Error, Span, Time};

/// A length of time in units that make a rate's period whole: the rate's numerator of them to the
/// nanosecond. A period is a multiple of 10⁹ ticks, so its halves and millionths are whole too.
pub(crate) type Ticks = i128;

/// Keeps every product of a time, a count and a rate's terms within `Ticks`.
const MAX_TERM: u128 = 1 << 44;

/// A sample rate: an exact fraction of hertz, from 10⁻⁹ to 10⁹.
///
/// ```
/// use decim_core::{Rate, Span};
///
/// let rate: Rate = "0.1".parse()?;
/// assert_eq!(rate, Rate::new(1, 10)?);
/// assert_eq!(rate.span(3), Span::from_seconds(30));
/// # Ok::<(), decim_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "String", try_from = "String"))]
pub struct Rate {
    samples: u64,
    seconds: u64,
}

impl Rate {
    /// One sample a second.
    pub const ONE_HZ: Self = Self { samples: 1, seconds: 1 };

    /// The rate of `samples` in `seconds`.
    ///
    /// # Errors
    /// The rate is out of range, or a term of the reduced fraction is above 2⁴⁴.
    pub fn new(samples: u64, seconds: u64) -> Result<Self, Error> {
        Self::reduced(samples.into(), seconds.into())
    }

    fn reduced(samples: u128, seconds: u128) -> Result<Self, Error> {
        let (mut divisor, mut rest) = (samples, seconds);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let (top, bottom) = (samples / divisor.max(1), seconds / divisor.max(1));
        let (small, large) = (top.min(bottom), top.max(bottom));
        if small == 0 || large > MAX_TERM || large > small * 1_000_000_000 {
            return Err(Error::Rate(format!("{samples}/{seconds}")));
        }
        Ok(Self { samples: top as u64, seconds: bottom as u64 })
    }

    /// Samples and seconds, in lowest terms.
    pub fn fraction(self) -> (u64, u64) {
        (self.samples, self.seconds)
    }

    /// The rate in hertz, rounded.
    pub fn hz(self) -> f64 {
        self.samples as f64 / self.seconds as f64
    }

    /// The rate after decimation by `factor`.
    ///
    /// # Errors
    /// The result is out of range.
    pub fn divided_by(self, factor: u32) -> Result<Self, Error> {
        Self::reduced(self.samples.into(), u128::from(self.seconds) * u128::from(factor))
    }

    pub(crate) fn times(self, factor: u32) -> Result<Self, Error> {
        Self::reduced(u128::from(self.samples) * u128::from(factor), self.seconds.into())
    }

    /// Whether a clock that is meant to run at `nominal` could have this rate.
    pub(crate) fn is_near(self, nominal: Self) -> bool {
        self == nominal || (self.hz() / nominal.hz() - 1.0).abs() <= 1e-3
    }

    /// This rate over `other`, rounded. It is 1 only if they are equal.
    pub(crate) fn ratio_to(self, other: Self) -> f64 {
        let ratio = self.hz() / other.hz();
        match self.cmp(&other) {
            Ordering::Less => ratio.min(1f64.next_down()),
            Ordering::Equal => 1.0,
            Ordering::Greater => ratio.max(1f64.next_up()),
        }
    }

    /// The whole factor that takes this rate to `slower`, if there is one.
    pub fn factor_to(self, slower: Self) -> Option<u32> {
        let (fast, slow) = self.cross(slower);
        fast.is_multiple_of(slow).then(|| u32::try_from(fast / slow).ok())?
    }

    /// The time from one sample to the `count`th after it, to the nearest nanosecond.
    #[inline]
    pub fn span(self, count: i64) -> Span {
        // Nearly every record's length fits 64 bits, whose division is several times as fast.
        let ticks = u64::try_from(count).ok().and_then(|count| {
            count.checked_mul(self.seconds)?.checked_mul(NANOS_PER_SECOND as u64)
        });
        match ticks.filter(|&ticks| ticks < 1 << 62) {
            Some(ticks) if self.samples == 1 => Span::from_nanos(ticks as i64),
            Some(ticks) => Span::from_nanos(((ticks + self.samples / 2) / self.samples) as i64),
            None => self.to_span(self.period().saturating_mul(count.into())),
        }
    }

    /// The label of the `count`th sample after the one at `start`, within a nanosecond. Unlike adding
    /// a [`span`](Self::span), it comes to the same label in any number of steps.
    pub fn count_on(self, start: Time, count: i64) -> Time {
        let (point, offset) = self.split(start);
        Time::GRID_ORIGIN + self.span(point.saturating_add(count)) + offset
    }

    /// The point of its grid at or before `time`, and the whole nanoseconds from there. Rounding a
    /// label to nanoseconds changes neither.
    pub(crate) fn split(self, time: Time) -> (i64, Span) {
        let (ticks, nanosecond) = (self.since_origin(time), Ticks::from(self.samples));
        let point = (ticks + nanosecond / 2).div_euclid(self.period());
        let offset = -nearest(point * self.period() - ticks, nanosecond);
        (point.clamp(i64::MIN.into(), i64::MAX.into()) as i64, Span::from_nanos(offset))
    }

    /// The whole number of periods nearest to `span`. A half rounds up.
    #[inline]
    pub fn count(self, span: Span) -> i64 {
        nearest(self.ticks(span), self.period())
    }

    /// How far `time` lies after the nearest multiple of the period, counted from 2000-01-01.
    #[inline]
    pub fn grid_offset(self, time: Time) -> Span {
        let ticks = self.since_origin(time);
        self.to_span(ticks - Ticks::from(nearest(ticks, self.period())) * self.period())
    }

    #[inline]
    pub(crate) fn period(self) -> Ticks {
        Ticks::from(self.seconds) * Ticks::from(NANOS_PER_SECOND)
    }

    #[inline]
    pub(crate) fn ticks(self, span: Span) -> Ticks {
        Ticks::from(span.nanos()) * Ticks::from(self.samples)
    }

    #[inline]
    pub(crate) fn since_origin(self, time: Time) -> Ticks {
        let nanos = Ticks::from(time.unix_nanos()) - Ticks::from(Time::GRID_ORIGIN.unix_nanos());
        nanos * Ticks::from(self.samples)
    }

    #[inline]
    pub(crate) fn to_span(self, ticks: Ticks) -> Span {
        Span::from_nanos(nearest(ticks, self.samples.into()))
    }

    fn cross(self, other: Self) -> (u128, u128) {
        let product = |a: u64, b: u64| u128::from(a) * u128::from(b);
        (product(self.samples, other.seconds), product(other.samples, self.seconds))
    }
}

/// The quotient nearest to `value / unit`, a half rounding up, clamped.
#[inline]
pub(crate) fn nearest(value: Ticks, unit: Ticks) -> i64 {
    let rounded = value.saturating_add(unit / 2);
    // Most values fit 64 bits, whose division is several times as fast.
    let quotient = match (i64::try_from(rounded), i64::try_from(unit)) {
        (_, Ok(1)) => value,
        (Ok(rounded), Ok(unit)) => return rounded.div_euclid(unit),
        _ => rounded.div_euclid(unit),
    };
    quotient.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

impl Ord for Rate {
    fn cmp(&self, other: &Self) -> Ordering {
        let (left, right) = self.cross(*other);
        left.cmp(&right)
    }
}

impl PartialOrd for Rate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Hertz without the unit, exactly: `0.1`, or `1/600` where no short decimal will do.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimal = self.hz().to_string();
        if decimal.parse() == Ok(*self) {
            f.pad(&decimal)
        } else {
            f.pad(&format!("{}/{}", self.samples, self.seconds))
        }
    }
}

/// Reads hertz, exactly, as in `20`, `0.1`, `1e-2` or `1/600`.
impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
        let rate = decimal(top)
            .zip(decimal(bottom))
            .and_then(|((a, b), (c, d))| Self::reduced(a.checked_mul(d)?, b.checked_mul(c)?).ok());
        rate.ok_or_else(|| Error::Rate(text.into()))
    }
}

/// A decimal number as a fraction.
fn decimal(text: &str) -> Option<(u128, u128)> {
    let (digits, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let value: u128 = format!("{whole}{fraction}").parse().ok()?;
    let exponent = i32::from(exponent.parse::<i16>().ok()?) - i32::try_from(fraction.len()).ok()?;
    let scale = 10u128.checked_pow(exponent.unsigned_abs())?;
    Some(if exponent < 0 { (value, scale) } else { (value.checked_mul(scale)?, 1) })
}

impl From<Rate> for String {
    fn from(rate: Rate) -> Self {
        rate.to_string()
    }
}

impl TryFrom<String> for Rate {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
