//! Which of our samples a redo may take away.

use std::ops::Range;

use decim_core::{Span, Time};
use decim_mseed::Flags;
use decim_pipeline::{Segment, Spans};

/// The labels of a stream whose input is at hand. Any other sample came from input that has been
/// deleted, from another sensor or from a feed, and stays unless a new one takes its place.
#[derive(Debug, Clone, Default)]
pub struct Support {
    whole_window: Spans,
    /// A charging sample needs no more than this.
    newest_input: Spans,
}

impl Support {
    /// Adds the labels that `input` decides on, through filters of this `delay` and `window`.
    pub fn add(&mut self, input: &Spans, delay: Span, window: Span) {
        for span in input.iter() {
            self.whole_window.add(span.start + window - delay..span.end - delay);
            self.newest_input.add(span.start - delay..span.end - delay);
        }
    }

    /// The times in `redone` at which the samples of `stored` must go, unless they are derived again.
    pub(super) fn judged(
        &self,
        stored: &Segment<'_>,
        redone: &Range<Time>,
    ) -> impl Iterator<Item = Range<Time>> + use<'_> {
        let is_charging = stored.quality().flags().contains(Flags::CHARGING);
        let (labels, own) =
            (if is_charging { &self.newest_input } else { &self.whole_window }, stored.coverage());
        labels.within(own.start.max(redone.start)..own.end.min(redone.end))
    }
}
