//! A channel's segments without their overlaps, for a reader that derives nothing.

use decim_core::{Rate, Time};

use super::Arrival;
use super::continuity::ContinuityLog;
use super::precedence::Precedence;
use super::valid_runs::next_valid_run;
use crate::recipe::is_same_rate;
use crate::report::{Continuity, push_capped};
use crate::segment::{Segment, half_period};

/// Takes a channel's segments in order of their starts, and gives the samples that a
/// [`Deriver`](super::Deriver) would filter.
#[derive(Debug, Clone, Default)]
pub struct Sequencer {
    precedence: Option<Precedence>,
    log: ContinuityLog,
    /// The latest rate, and the label that the next sample should have.
    next: Option<(Rate, Time)>,
}

impl Sequencer {
    /// A sequencer for segments that come in this way.
    pub fn new(arrival: Arrival) -> Self {
        Self {
            precedence: (arrival == Arrival::MixedQuality).then(Precedence::default),
            ..Self::default()
        }
    }

    /// Gives new, finite samples to `take`, which also learns whether they begin anew: at the
    /// start, after a gap, or at another rate.
    pub fn push(&mut self, segment: &Segment<'_>, mut take: impl FnMut(&Segment<'_>, bool)) {
        self.log.report.leap_seconds += u64::from(segment.header.has_leap_second);
        self.log.report.not_finite_samples += segment.len() as u64;
        let mut done = 0;
        while let Some(run) = next_valid_run(segment.samples(), done, None) {
            self.log.report.not_finite_samples -= run.len() as u64;
            done = run.end;
            match &mut self.precedence {
                Some(precedence) => precedence.add(&segment.slice(run), &mut self.log),
                None => self.trim(&segment.slice(run), &mut take),
            }
        }
        self.release(segment.coverage().start, &mut take);
    }

    /// Gives the samples that still wait for better ones.
    pub fn flush(&mut self, mut take: impl FnMut(&Segment<'_>, bool)) {
        self.release(Time::MAX, &mut take);
    }

    /// The gaps and overlaps.
    pub fn into_continuity(self) -> Continuity {
        self.log.report
    }

    fn release(&mut self, time: Time, take: &mut impl FnMut(&Segment<'_>, bool)) {
        while let Some((segment, _)) = self.precedence.as_mut().and_then(|it| it.release(time)) {
            self.trim(&segment.as_segment(), take);
        }
    }

    fn trim(&mut self, segment: &Segment<'_>, take: &mut impl FnMut(&Segment<'_>, bool)) {
        let half = half_period(segment.rate());
        let covered = self.next.map_or(0, |(_, next)| segment.count_before(next - half));
        if covered > 0 {
            self.log.note_covered(&segment.slice(0..covered));
        }
        if covered == segment.len() {
            return;
        }
        self.log.note_furthest(segment);
        let report = &mut self.log.report;
        let begins_anew = match self.next.replace((segment.rate(), segment.end())) {
            Some((rate, _)) if !is_same_rate(rate, segment.rate()) => {
                report.rate_changes += 1;
                true
            }
            Some((_, next)) if segment.start() - next > half => {
                report.gap_count += 1;
                push_capped(&mut report.gaps, (next..segment.start()).into());
                true
            }
            before => before.is_none(),
        };
        take(&segment.slice(covered..segment.len()), begins_anew);
    }
}
