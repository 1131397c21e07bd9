//! Derived samples on their way to a sink.

use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_mseed::{Encoding, Quality, SampleSlice};
use serde::{Deserialize, Serialize};

/// What the samples of one record must share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Style {
    pub rate: Rate,
    /// The rate of the channel that they come from, which sets how exact their times must be.
    pub input_rate: Rate,
    pub encoding: Encoding,
    pub publication: u8,
}

/// The encoding that keeps samples of this type as they are.
pub fn natural_encoding(samples: SampleSlice<'_>) -> Encoding {
    match samples {
        SampleSlice::Integers(_) => Encoding::Steim2,
        SampleSlice::Floats(_) => Encoding::Float32,
        SampleSlice::Doubles(_) => Encoding::Float64,
    }
}

/// Evenly spaced samples of one quality, unrounded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub start: Time,
    pub style: Style,
    pub quality: Quality,
    pub values: Vec<f64>,
}

impl Block {
    pub fn time(&self, index: usize) -> Time {
        self.start + self.style.rate.span(index as i64)
    }

    pub fn last_time(&self) -> Time {
        self.time(self.values.len().saturating_sub(1))
    }

    /// The times that the samples stand for.
    pub fn coverage(&self) -> Range<Time> {
        coverage(self.start, self.style.rate, self.values.len())
    }

    /// The samples whose labels lie in `span`, if there are any.
    pub fn within(&self, span: Range<Time>) -> Option<Self> {
        let part = indices_within(self.start, self.style.rate, self.values.len(), span)?;
        Some(Self { start: self.time(part.start), values: self.values[part].into(), ..*self })
    }
}

/// From half a period before the first of `count` samples to half a period after the last.
pub fn coverage(start: Time, rate: Rate, count: usize) -> Range<Time> {
    let half = half_period(rate);
    start - half..start + rate.span(count as i64) - half
}

pub fn half_period(rate: Rate) -> Span {
    Span::from_nanos(rate.span(1).nanos() / 2)
}

/// Which of `count` samples from `start` lie in `span`, if any do.
pub fn indices_within(
    start: Time,
    rate: Rate,
    count: usize,
    span: Range<Time>,
) -> Option<Range<usize>> {
    let [first, end] = [span.start, span.end].map(|time| count_before(start, rate, count, time));
    (first < end).then_some(first..end)
}

/// How many of `count` samples from `start` lie before `time`.
pub fn count_before(start: Time, rate: Rate, count: usize, time: Time) -> usize {
    let nearest = rate.count(time - start).clamp(0, count as i64);
    (nearest as usize + usize::from(start + rate.span(nearest) < time)).min(count)
}
