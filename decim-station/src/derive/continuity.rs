//! Keeping account of a channel's gaps and overlaps.

use decim_core::{Pushed, Rate, Time};
use decim_mseed::{Record, Samples};

use crate::convert::start_of;
use crate::report::{Continuity, push_capped};

#[derive(Debug, Default)]
pub(crate) struct ContinuityLog {
    report: Continuity,
    /// The start and rate of the record that reaches furthest, and its samples. As records come by their
    /// start, any overlap lies within this one.
    furthest: (Option<(Time, Rate)>, Samples),
    /// The end of the latest overlap.
    overlap_end: Option<Time>,
}

impl ContinuityLog {
    /// Notes what a push found, but for an overlap.
    pub(crate) fn note_push(&mut self, pushed: &Pushed) {
        self.report.gap_count += pushed.gap_count() as u64;
        self.report.filled_samples += pushed.filled() as u64;
        self.report.not_finite_samples += pushed.not_finite() as u64;
        pushed.gap().into_iter().for_each(|gap| push_capped(&mut self.report.gaps, gap.into()));
    }

    pub(crate) fn note_rate_change(&mut self) {
        self.report.rate_changes += 1;
    }

    /// Notes a record whose first `overlap` samples were dropped. It may keep `samples`, and leave
    /// others in their place.
    #[inline]
    pub(crate) fn note_record(
        &mut self,
        record: &Record<'_>,
        rate: Rate,
        overlap: usize,
        samples: &mut Samples,
    ) {
        let start = start_of(record);
        self.report.leap_seconds += u64::from(record.has_leap_second());
        if overlap > 0 {
            self.note_overlap(start, rate, overlap, samples);
        }
        if overlap < record.sample_count() {
            self.furthest.0 = Some((start, rate));
            std::mem::swap(&mut self.furthest.1, samples);
        }
    }

    fn note_overlap(&mut self, start: Time, rate: Rate, overlap: usize, samples: &Samples) {
        let into = self.furthest.0.map_or(-1, |(furthest, _)| rate.count(start - furthest));
        let Ok(into) = usize::try_from(into) else {
            self.report.late_records += 1;
            return;
        };
        let kept = self.furthest.1.as_slice().values().skip(into);
        let is_comparable = self.furthest.0.is_some_and(|(_, its)| its == rate);
        let pairs =
            kept.zip(samples.as_slice().values()).take(if is_comparable { overlap } else { 0 });
        let differing =
            pairs.filter(|(kept, dropped)| kept != dropped && !(kept + dropped).is_nan());
        self.report.differing_samples += differing.count() as u64;
        self.report.overlap_samples += overlap as u64;

        // A repeated stretch is one overlap, however many records it has.
        let end = start + rate.span(overlap as i64);
        let goes_on = self.overlap_end.filter(|&last| rate.count(start - last) <= 0);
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

    pub(crate) fn into_report(self) -> Continuity {
        self.report
    }
}
