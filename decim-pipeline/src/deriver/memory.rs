//! What a channel remembers of its past, for input that comes after later input.

use std::ops::Range;

use decim_core::{Span, Time};
use decim_mseed::ChannelId;

use super::state::{Leap, RunState};
use crate::segment::{Segment, half_period};
use crate::spans::Spans;
use crate::text::{between, counted, iso};
use crate::warning::{Warning, WarningKind};

/// The gaps that are remembered. Beyond that, the shortest is forgotten.
const MAX_GAPS: usize = 1000;

/// A leap stays in doubt for this many segments after it, or for this fraction of its own length.
const DOUBTFUL_SEGMENTS: u32 = 2;
const DOUBTFUL_FRACTION: i64 = 100;

#[derive(Debug, Clone, Default)]
pub(super) struct Memory {
    /// The times for which no input has been seen.
    pub(super) gaps: Spans,
    pub(super) leap: Option<Leap>,
    /// The end of the segments whose leap was undone. If more follow on there, it was true after all.
    abandoned_end: Option<Time>,
    /// The late input that no warning has told of, and its number of samples.
    late: Option<(Range<Time>, u64)>,
    warnings: Vec<Warning>,
}

impl Memory {
    pub(super) fn new(gaps: Spans, leap: Option<Leap>) -> Self {
        Self { gaps, leap, ..Self::default() }
    }

    /// Notes a gap from `next`, or from the beginning, up to `segment`. `before` gives the filters as
    /// they stand.
    pub(super) fn note_gap(
        &mut self,
        next: Option<Time>,
        segment: &Segment<'_>,
        before: impl FnOnce() -> Option<RunState>,
    ) {
        let (from, to) = (next.unwrap_or(Time::MIN), segment.start());
        let half = half_period(segment.rate());
        self.gaps.add(from - half..to - half);
        self.forget_shortest_gaps();
        let resumes_abandoned = self.abandoned_end.is_some_and(|end| (to - end).abs() <= half);
        if resumes_abandoned {
            self.leap = None;
        } else if self
            .leap
            .as_ref()
            .is_none_or(|leap| leap.before.is_none() || leap.to - leap.from < to - from)
        {
            self.leap = Some(Leap { before: before(), from, to, segments: 0 });
        }
    }

    fn forget_shortest_gaps(&mut self) {
        while self.gaps.iter().len() > MAX_GAPS
            && let Some(shortest) = self.gaps.iter().min_by_key(|gap| gap.end - gap.start)
        {
            self.gaps.remove(&shortest);
        }
    }

    /// Adds what the stretch that follows has remembered.
    pub(super) fn add(&mut self, later: Self) {
        self.gaps.extend(later.gaps.iter());
        self.forget_shortest_gaps();
        self.leap = later.leap;
    }

    /// Notes a segment that brings new samples, which makes a leap before it more credible.
    #[inline]
    pub(super) fn note_progress(&mut self, segment: &Segment<'_>) {
        self.leap.take_if(|leap| {
            leap.segments = leap.segments.saturating_add(1);
            let length = if leap.before.is_some() { leap.to - leap.from } else { Span::ZERO };
            leap.segments > DOUBTFUL_SEGMENTS
                && (segment.end() - leap.to).nanos() > length.nanos() / DOUBTFUL_FRACTION
        });
    }

    /// The leap to undo, if `segment` brings samples for the time that it skipped. The input since
    /// the leap ends at `next`.
    pub(super) fn undo_leap(&mut self, segment: &Segment<'_>, next: Time) -> Option<Leap> {
        let skipped = |leap: &Leap| {
            self.gaps.within(leap.from..leap.to).any(|gap| segment.within(gap).is_some())
        };
        self.leap.as_ref().filter(|leap| skipped(leap))?;
        let leap = self.leap.take()?;
        self.gaps.remove(&(leap.from - half_period(segment.rate())..Time::MAX));
        self.abandoned_end = Some(next);
        let cause = format!(
            "the input from {} came too early or has a wrong date; the channel goes on from {}",
            between(leap.to, next),
            iso(segment.start().max(leap.from))
        );
        let remedy =
            "If its date is wrong, remove it. If not, `decim sync` takes it in from the archive.";
        self.warnings.push(
            Warning::new(WarningKind::WrongDate, cause, remedy).with_channel(segment.channel()),
        );
        Some(leap)
    }

    /// Notes samples that are dropped, of which some may lie in a gap. Each is told of once.
    pub(super) fn note_dropped(&mut self, dropped: Segment<'_>) {
        let parts: Vec<_> = self.gaps.select(dropped).collect();
        for part in parts {
            let (span, count) = self.late.get_or_insert((part.start()..part.end(), 0));
            *span = span.start.min(part.start())..span.end.max(part.end());
            *count += part.len() as u64;
            self.gaps.remove(&part.coverage());
            let sliver = half_period(part.rate());
            self.gaps.retain(|gap| gap.end - gap.start > sliver);
        }
    }

    /// Whether input in `span` could be anything but a repeat of what was used.
    pub(super) fn cares_for(&self, span: &Range<Time>) -> bool {
        self.gaps.meets(span) || self.leap.as_ref().is_some_and(|leap| leap.from < span.end)
    }

    pub(super) fn take_warnings(&mut self, channel: &ChannelId) -> Vec<Warning> {
        if let Some((span, count)) = self.late.take() {
            let cause = format!(
                "{} from {} came after the filters had passed that time",
                counted(count, "sample"),
                between(span.start, span.end)
            );
            let remedy = "Run `decim sync` on the archive to take them in.";
            self.warnings
                .push(Warning::new(WarningKind::LateInput, cause, remedy).with_channel(channel));
        }
        std::mem::take(&mut self.warnings)
    }
}
