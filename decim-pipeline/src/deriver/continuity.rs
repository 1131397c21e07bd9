//! Keeping account of a channel's gaps and overlaps.

use std::ops::Range;

use decim_core::{Pushed, Time};
use decim_mseed::ChannelId;

use crate::recipe::is_same_rate;
use crate::report::{Continuity, push_capped};
use crate::segment::{Segment, SegmentBuf};
use crate::text::{counted, iso};
use crate::warning::{Warning, WarningKind};

#[derive(Debug, Clone, Default)]
pub(super) struct ContinuityLog {
    pub(super) report: Continuity,
    /// The segment that reaches furthest. As segments come by their start, any overlap lies within it.
    furthest: Option<SegmentBuf>,
    /// The end of the latest overlap.
    overlap_end: Option<Time>,
    /// The latest overlap whose values differ.
    differing: Option<Range<Time>>,
    /// Where the differing samples begin that no warning has told of, and their number.
    untold: Option<(Time, u64)>,
}

impl ContinuityLog {
    pub(super) fn note_push(&mut self, pushed: &Pushed) {
        self.report.gap_count += pushed.gap_count() as u64;
        self.report.filled_samples += pushed.filled() as u64;
        if let Some(gap) = pushed.gap() {
            push_capped(&mut self.report.gaps, gap.into());
        }
    }

    /// Notes a segment that brings new samples.
    #[inline(always)]
    pub(super) fn note_furthest(&mut self, segment: &Segment<'_>) {
        match &mut self.furthest {
            Some(furthest) => furthest.assign(segment),
            None => self.furthest = Some(segment.to_buf()),
        }
    }

    /// Notes samples that are dropped, as earlier segments have covered their times.
    pub(super) fn note_covered(&mut self, dropped: &Segment<'_>) {
        let furthest = self.furthest.as_ref().map(SegmentBuf::as_segment);
        match furthest.filter(|furthest| furthest.coverage().start <= dropped.start()) {
            Some(kept) => self.note_overlap(dropped, differing_samples(dropped, &kept)),
            None => self.report.late_records += 1,
        }
    }

    pub(super) fn note_overlap(&mut self, dropped: &Segment<'_>, differing: usize) {
        let (start, end) = (dropped.start(), dropped.end());
        self.report.overlap_samples += dropped.len() as u64;
        self.report.differing_samples += differing as u64;
        if differing > 0 {
            self.untold.get_or_insert((start, 0)).1 += differing as u64;
            self.differing = Some(start..end);
        }

        // A repeated stretch is one overlap, however many records it has.
        let goes_on = self.overlap_end.filter(|&last| dropped.rate().count(start - last) <= 0);
        self.overlap_end = Some(goes_on.map_or(end, |last| last.max(end)));
        if goes_on.is_none() {
            self.report.overlap_count += 1;
            push_capped(&mut self.report.overlaps, (start..end).into());
        } else if self.report.overlap_count == self.report.overlaps.len() as u64
            && let Some(last) = self.report.overlaps.last_mut()
        {
            last.end = last.end.max(end);
        }
    }

    /// Whether `next` takes over from another copy, whose values differed from its own up to there.
    #[inline]
    pub(super) fn is_doubtful_join(&self, next: &Segment<'_>) -> bool {
        let Some((differing, furthest)) = self.differing.as_ref().zip(self.furthest.as_ref())
        else {
            return false;
        };
        let origin = furthest.as_segment().header.origin;
        next.rate().count(next.start() - differing.end).abs() <= 1
            && (origin.is_none() || origin != next.header.origin)
    }

    pub(super) fn forget_input(&mut self) {
        (self.furthest, self.overlap_end, self.differing) = (None, None, None);
    }

    pub(super) fn forget_counts(&mut self) {
        (self.report, self.untold) = (Continuity::default(), None);
    }

    /// Whether `other` finds the same from here on, and neither is in the middle of an overlap.
    pub(super) fn continues_like(&self, other: &Self) -> bool {
        let Some(furthest) = self.furthest.as_ref().map(SegmentBuf::as_segment) else {
            return false;
        };
        let is_past =
            |log: &Self| log.overlap_end.is_none_or(|end| end < furthest.coverage().start);
        self.furthest == other.furthest && is_past(self) && is_past(other)
    }

    /// Adds the log of the stretch that follows, and goes on from its end.
    pub(super) fn add(&mut self, later: Self) {
        let (mut report, untold) = (std::mem::take(&mut self.report), self.untold);
        report.add(&later.report);
        let both = untold.zip(later.untold).map(|(first, second)| (first.0, first.1 + second.1));
        *self = Self { report, untold: both.or(untold).or(later.untold), ..later };
    }

    pub(super) fn take_warning(&mut self, channel: &ChannelId) -> Option<Warning> {
        let (start, count) = self.untold.take()?;
        let cause = format!(
            "overlapping records differ in {}, from {}",
            counted(count, "sample"),
            iso(start)
        );
        let remedy = "The higher quality was used, or else the record that begins first. If that is the wrong copy, remove it.";
        Some(Warning::new(WarningKind::OverlapDiffers, cause, remedy).with_channel(channel))
    }
}

/// Samples at different rates cannot be compared.
pub(super) fn differing_samples(dropped: &Segment<'_>, kept: &Segment<'_>) -> usize {
    if is_same_rate(dropped.rate(), kept.rate()) { dropped.count_differing(kept) } else { 0 }
}
