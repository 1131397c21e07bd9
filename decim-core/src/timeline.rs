//! The labels of a segment's input samples.

use crate::rate::Ticks;
use crate::time::NANOS_PER_SECOND;
use crate::{Rate, Time};

/// Where a segment stands. Samples are numbered from its first; their labels count on from the
/// latest one whose stated time was not the expected one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Timeline {
    anchor: Time,
    anchor_index: i64,
    pub(crate) next_index: i64,
}

impl Timeline {
    pub(crate) fn new(start: Time) -> Self {
        Self { anchor: start, anchor_index: 0, next_index: 0 }
    }

    /// Gives the next sample the label `start`.
    pub(crate) fn relabel(&mut self, start: Time) {
        (self.anchor, self.anchor_index) = (start, self.next_index);
    }

    /// The number of the latest sample whose stated time was not the expected one.
    #[inline]
    pub(crate) fn anchor_index(&self) -> i64 {
        self.anchor_index
    }

    /// The label of a sample, less `delay`.
    #[inline]
    pub(crate) fn label(&self, rate: Rate, index: i64, delay: Ticks) -> Time {
        self.anchor + rate.to_span(self.since_anchor(rate, index) - delay)
    }

    /// The label that the next sample should have.
    #[inline]
    pub(crate) fn expected(&self, rate: Rate) -> Time {
        self.anchor + rate.span(self.next_index - self.anchor_index)
    }

    /// The same, as [`Rate::count_on`] gives it.
    pub(crate) fn counted_on(&self, rate: Rate) -> Time {
        rate.count_on(self.anchor, self.next_index - self.anchor_index)
    }

    /// The exact time of a sample since the grid's origin.
    pub(crate) fn ticks(&self, rate: Rate, index: i64) -> Ticks {
        rate.since_origin(self.anchor) + self.since_anchor(rate, index)
    }

    #[inline]
    fn since_anchor(&self, rate: Rate, index: i64) -> Ticks {
        rate.period() * Ticks::from(index - self.anchor_index)
    }

    /// The latest label that is a whole number of nanoseconds from the anchor, and the samples since.
    pub(crate) fn phase(&self, rate: Rate) -> (Time, i64) {
        let (samples, _) = rate.fraction();
        let (mut divisor, mut rest) = (samples, NANOS_PER_SECOND as u64);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let since = (self.next_index - self.anchor_index) % (samples / divisor) as i64;
        (self.label(rate, self.next_index - since, 0), since)
    }

    pub(crate) fn from_phase((anchor, since): (Time, i64)) -> Self {
        Self { anchor, anchor_index: 0, next_index: since }
    }

    pub(crate) fn is_sound(&self) -> bool {
        (0..=self.next_index).contains(&self.anchor_index) && self.next_index < 1 << 50
    }
}
