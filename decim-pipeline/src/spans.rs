//! Sets of times.

use std::ops::Range;

use decim_core::{Span, Time};
use serde::{Deserialize, Serialize};

use crate::segment::Segment;

/// A set of times, as spans that are sorted and apart.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<[Time; 2]>", into = "Vec<[Time; 2]>")]
pub struct Spans(Vec<Range<Time>>);

impl Spans {
    /// Adds `span`.
    pub fn add(&mut self, span: Range<Time>) {
        self.add_joining(span, Span::ZERO);
    }

    /// Adds `span`, and closes any hole of up to `slack` to either side of it.
    #[inline]
    pub fn add_joining(&mut self, span: Range<Time>, slack: Span) {
        if span.is_empty() {
            return;
        }
        if let Some(last) = self.0.last_mut()
            && (last.start..=last.end + slack).contains(&span.start)
        {
            last.end = last.end.max(span.end);
            return;
        }
        let first = self.0.partition_point(|own| own.end + slack < span.start);
        let end = self.0.partition_point(|own| own.start <= span.end + slack);
        let joined = self.0[first..end]
            .iter()
            .fold(span, |all, own| all.start.min(own.start)..all.end.max(own.end));
        self.0.splice(first..end, [joined]);
    }

    /// Takes `span` out.
    pub fn remove(&mut self, span: &Range<Time>) {
        let met = self.indices_meeting(span);
        if !met.is_empty() {
            let rests = [self.0[met.start].start..span.start, span.end..self.0[met.end - 1].end];
            self.0.splice(met, rests.into_iter().filter(|rest| !rest.is_empty()));
        }
    }

    /// Keeps the spans for which `keep` holds.
    pub fn retain(&mut self, keep: impl FnMut(&Range<Time>) -> bool) {
        self.0.retain(keep);
    }

    /// The spans, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Range<Time>> + ExactSizeIterator + '_ {
        self.0.iter().cloned()
    }

    /// Whether there is no time in the set.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// From the first time to the end of the last span.
    pub fn hull(&self) -> Option<Range<Time>> {
        Some(self.0.first()?.start..self.0.last()?.end)
    }

    /// The sum of the spans' lengths.
    pub fn length(&self) -> Span {
        self.iter().fold(Span::ZERO, |sum, span| sum + (span.end - span.start))
    }

    /// Whether any time of `span` is in the set.
    pub fn meets(&self, span: &Range<Time>) -> bool {
        !self.indices_meeting(span).is_empty()
    }

    /// The parts of `span` that are in the set.
    pub fn within(&self, span: Range<Time>) -> impl Iterator<Item = Range<Time>> + '_ {
        let met = self.0[self.indices_meeting(&span)].iter();
        met.map(move |own| own.start.max(span.start)..own.end.min(span.end))
    }

    /// The times that are in both sets.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        self.iter().flat_map(|span| other.within(span)).collect()
    }

    /// Each span, reaching further by `before` at its start and by `after` at its end.
    #[must_use]
    pub fn widened(&self, before: Span, after: Span) -> Self {
        self.iter().map(|span| span.start - before..span.end + after).collect()
    }

    /// The parts of `span` that are not in the set.
    pub fn outside(&self, span: Range<Time>) -> impl Iterator<Item = Range<Time>> + '_ {
        let met = &self.0[self.indices_meeting(&span)];
        let starts = [span.start].into_iter().chain(met.iter().map(|own| own.end));
        let ends = met.iter().map(|own| own.start).chain([span.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|part| !part.is_empty())
    }

    /// The parts of `segment` whose labels are in the set.
    pub fn select<'a>(&self, segment: Segment<'a>) -> impl Iterator<Item = Segment<'a>> {
        self.within(segment.coverage()).filter_map(move |part| segment.within(part))
    }

    /// The parts of `segment` whose labels are not in the set.
    pub fn reject<'a>(&self, segment: Segment<'a>) -> impl Iterator<Item = Segment<'a>> {
        self.outside(segment.coverage()).filter_map(move |part| segment.within(part))
    }

    fn indices_meeting(&self, span: &Range<Time>) -> Range<usize> {
        let first = self.0.partition_point(|own| own.end <= span.start);
        let end = self.0.partition_point(|own| own.start < span.end);
        first..if span.is_empty() { first } else { end.max(first) }
    }
}

impl Extend<Range<Time>> for Spans {
    fn extend<I: IntoIterator<Item = Range<Time>>>(&mut self, spans: I) {
        spans.into_iter().for_each(|span| self.add(span));
    }
}

impl FromIterator<Range<Time>> for Spans {
    fn from_iter<I: IntoIterator<Item = Range<Time>>>(spans: I) -> Self {
        let (mut sorted, mut set) = (spans.into_iter().collect::<Vec<_>>(), Self::default());
        sorted.sort_unstable_by_key(|span| span.start);
        set.extend(sorted);
        set
    }
}

impl From<Vec<[Time; 2]>> for Spans {
    fn from(pairs: Vec<[Time; 2]>) -> Self {
        pairs.into_iter().map(|[start, end]| start..end).collect()
    }
}

impl From<Spans> for Vec<[Time; 2]> {
    fn from(spans: Spans) -> Self {
        spans.iter().map(|span| [span.start, span.end]).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn spans_behave_as_a_set_of_instants(steps in prop::collection::vec((any::<bool>(), 0..40i64, 0..40i64), 0..12)) {
            let (mut spans, mut plain) = (Spans::default(), [false; 40]);
            let at = Time::from_unix_nanos;
            for (adds, start, end) in steps {
                if adds { spans.add(at(start)..at(end)) } else { spans.remove(&(at(start)..at(end))) }
                (start..end).for_each(|instant| plain[instant as usize] = adds);
            }
            let outside: Spans = spans.outside(at(0)..at(40)).collect();
            for (instant, expected) in (0..).zip(plain) {
                prop_assert_eq!(spans.meets(&(at(instant)..at(instant + 1))), expected);
                prop_assert_eq!(outside.meets(&(at(instant)..at(instant + 1))), !expected);
            }
            prop_assert!(spans.0.windows(2).all(|pair| pair[0].end < pair[1].start));
        }
    }
}
