//! Which of a channel's records are needed.

use std::ops::Range;

use decim_core::{Rate, Time};

/// A channel's latest rate, and the span that is needed of input at that rate, if any is.
#[derive(Debug, Default)]
pub struct Needed {
    rate: Option<Rate>,
    span: Option<Range<Time>>,
}

impl Needed {
    /// Takes the next record's rate, and says whether it is new. Only then is `span` asked.
    #[inline]
    pub fn update(&mut self, rate: Rate, span: impl FnOnce(Rate) -> Option<Range<Time>>) -> bool {
        let is_new = self.rate.replace(rate) != Some(rate);
        if is_new {
            self.span = span(rate);
        }
        is_new
    }

    /// Whether any of the time that a record covers is needed.
    #[inline]
    pub fn meets(&self, record: Range<Time>) -> bool {
        self.span.as_ref().is_some_and(|span| record.start < span.end && record.end > span.start)
    }
}
