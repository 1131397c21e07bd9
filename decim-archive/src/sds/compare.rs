//! Comparing new samples with those that an archive has for their times.

use decim_core::{Span, to_count};
use decim_mseed::{Encoding, SampleSlice};
use decim_pipeline::{Segment, Spans};

/// Labels agree within this share of the input's period, or within the precision of a plain header.
const TIME_SHARE: i64 = 20;
const TIME_PRECISION: Span = Span::from_nanos(200_000);

/// How some stored samples stand to new ones.
#[derive(Debug, Default)]
pub(super) struct Comparison {
    /// New samples for whose times there is a stored one.
    pub(super) shared: u64,
    /// Those that differ by more than a count, or lie at another time.
    pub(super) unlike: u64,
    /// Those that differ at all, and their times.
    pub(super) differing: u64,
    pub(super) differing_spans: Spans,
}

impl Comparison {
    /// Adds the comparison of `stored` with `new`, which are in order of time.
    pub(super) fn add(&mut self, stored: Segment<'_>, new: &[Segment<'_>]) {
        let coverage = stored.coverage();
        let first = new.partition_point(|segment| segment.end() <= coverage.start);
        let near = new[first..].iter().take_while(|segment| segment.start() < coverage.end);
        for ours in near.filter_map(|segment| segment.within(coverage.clone())) {
            self.add_part(stored, ours);
        }
    }

    fn add_part(&mut self, stored: Segment<'_>, ours: Segment<'_>) {
        let first =
            stored.rate().count(ours.start() - stored.start()).clamp(0, stored.len() as i64 - 1)
                as usize;
        let theirs = stored.slice(first..stored.len());
        let tolerance = Span::from_nanos(ours.style().input_rate().span(1).nanos() / TIME_SHARE);
        let is_shifted = (theirs.start() - ours.start()).abs() > tolerance.max(TIME_PRECISION);
        let as_stored = |value: f64| match ours.style().encoding() {
            Encoding::Float64 => value,
            Encoding::Float32 => f64::from(value as f32),
            _ => to_count(value).into(),
        };
        let (count, mut differing) = (one_count(theirs), None);
        for (index, (own, other)) in
            ours.samples().values().zip(theirs.samples().values()).enumerate()
        {
            let difference = (as_stored(own) - other).abs();
            self.shared += 1;
            self.unlike += u64::from(is_shifted || difference > count);
            if is_shifted || difference != 0.0 {
                self.differing += 1;
                differing.get_or_insert(index..index).end = index + 1;
            }
        }
        if let Some(part) = differing.map(|indices| ours.slice(indices)) {
            self.differing_spans.add_joining(part.start()..part.end(), part.rate().span(1));
        }
    }
}

/// The difference that rounding explains. Floats may be in any unit, so theirs follows their size.
fn one_count(segment: Segment<'_>) -> f64 {
    if let SampleSlice::Integers(_) = segment.samples() {
        return 1.0;
    }
    let peak = segment.samples().values().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    (1e-3 * peak).min(1.0).max(1e-6 * peak)
}
