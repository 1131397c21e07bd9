//! The samples that a source supports, and that a stream lacks.

use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_pipeline::report::push_capped;
use decim_pipeline::{Spans, half_period};

use super::{Pair, Stretch};

/// Each span reaches half a period beyond its first and last labels.
#[derive(Debug)]
pub(super) struct Coverage {
    rate: Rate,
    /// How far labels may be off.
    slack: Span,
    supported: Spans,
    stored: Spans,
    /// Whether the stream has samples before the span of the check, and after it.
    pub(super) beyond: [bool; 2],
}

impl Coverage {
    pub(super) fn new(rate: Rate, input_rate: Rate) -> Self {
        let slack = half_period(input_rate).min(half_period(rate));
        Self {
            rate,
            slack,
            supported: Spans::default(),
            stored: Spans::default(),
            beyond: [false; 2],
        }
    }

    pub(super) fn add_supported(&mut self, span: Range<Time>) {
        self.supported.add_joining(span, half_period(self.rate));
    }

    pub(super) fn add_stored(&mut self, span: Range<Time>) {
        self.stored.add_joining(span, half_period(self.rate));
    }

    /// Fills in the counts and spans of missing samples.
    pub(super) fn count_into(&self, pair: &mut Pair) {
        let Range { start, end } = self.stored.hull().unwrap_or(Time::MAX..Time::MAX);
        let whole = if self.beyond[0] { Time::MIN } else { start }..if self.beyond[1] {
            Time::MAX
        } else {
            end
        };
        let (period, half) = (self.rate.span(1), half_period(self.rate));
        for hole in self.supported.iter().flat_map(|span| self.stored.outside(span)) {
            let count = self.rate.count(hole.end - hole.start + self.slack - half).max(0);
            if hole.end <= whole.start {
                pair.missing_before += count as u64;
            } else if hole.start >= whole.end {
                pair.missing_after += count as u64;
            } else if count > 0 {
                pair.missing += count as u64;
                // The labels go on from the stored samples that the hole touches.
                let length = self.rate.span(count - 1);
                let first = match self.stored.meets(&(hole.end..hole.end + period)) {
                    true => hole.end - half - length,
                    false => hole.start + half,
                };
                push_capped(&mut pair.missing_spans, Stretch { first, last: first + length });
            }
        }
    }
}
