//! What merging has done to a stream.

use std::ops::Range;

use decim_core::{Span, Time};
use decim_pipeline::Spans;

/// The spans of each kind that are listed. Any more are joined to the last.
const LISTED: usize = 1000;

/// Samples, and the spans that they lie in.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counted {
    /// The number of samples.
    pub samples: u64,
    /// Their spans.
    pub spans: Spans,
}

impl Counted {
    pub(super) fn add(
        &mut self,
        samples: u64,
        spans: impl IntoIterator<Item = Range<Time>>,
        slack: Span,
    ) {
        self.samples += samples;
        for span in spans {
            let is_full = self.spans.iter().len() >= LISTED;
            let last = self.spans.hull().filter(|hull| is_full && hull.end < span.start);
            self.spans.add_joining(last.map_or(span.start, |hull| hull.end)..span.end, slack);
        }
    }
}

/// What became of the samples that were given to a stream, and of those that were there.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Written where the archive had none.
    pub added: Counted,
    /// Written in place of others.
    pub replaced: Counted,
    /// Not written into a day's holes, as the rest of that day is not like them.
    pub withheld: Counted,
    /// Taken out of the archive, with nothing in their place.
    pub removed: Counted,
    /// The days on which most stored samples are not like ours.
    pub unlike_days: Spans,
}

impl Tally {
    /// Adds `other`, and joins spans that are no more than `slack` apart.
    pub fn add(&mut self, other: &Self, slack: Span) {
        let counts = [
            (&mut self.added, &other.added),
            (&mut self.replaced, &other.replaced),
            (&mut self.withheld, &other.withheld),
            (&mut self.removed, &other.removed),
        ];
        for (own, other) in counts {
            own.add(other.samples, other.spans.iter(), slack);
        }
        self.unlike_days.extend(other.unlike_days.iter());
    }
}
