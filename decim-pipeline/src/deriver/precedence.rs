//! Letting the higher quality win an overlap, whichever segment starts first.

use std::collections::VecDeque;
use std::ops::Range;

use decim_core::Time;

use super::continuity::{ContinuityLog, differing_samples};
use crate::segment::{Segment, SegmentBuf};
use crate::spans::Spans;

/// Holds each segment back until no later one can overlap it.
#[derive(Debug, Clone, Default)]
pub(super) struct Precedence {
    /// By start. Two overlap only if their ranks are equal.
    waiting: VecDeque<SegmentBuf>,
    /// Where copies of two ranks have differed.
    differing: Spans,
    /// The rank of the segment that was released last.
    released: Option<(bool, u8, u8)>,
}

impl Precedence {
    pub(super) fn add(&mut self, segment: &Segment<'_>, log: &mut ContinuityLog) {
        let (mut beaten, mut kept) = (Spans::default(), Vec::new());
        for waiting in std::mem::take(&mut self.waiting) {
            let other = waiting.as_segment();
            if other.rank() > segment.rank() {
                self.drop_under(segment, &other, log);
                beaten.add(other.coverage());
            } else if other.rank() < segment.rank() && self.drop_under(&other, segment, log) {
                let cover = Spans::from_iter([segment.coverage()]);
                kept.extend(cover.reject(other).map(|rest| rest.to_buf()));
                continue;
            }
            kept.push(waiting);
        }
        kept.extend(beaten.reject(*segment).map(|rest| rest.to_buf()));
        kept.sort_by_key(|segment| segment.as_segment().start());
        self.waiting = kept.into();
    }

    /// Notes the samples of `loser` that `winner` covers, and says whether there are any.
    fn drop_under(
        &mut self,
        loser: &Segment<'_>,
        winner: &Segment<'_>,
        log: &mut ContinuityLog,
    ) -> bool {
        let Some(dropped) = loser.within(winner.coverage()) else { return false };
        let differing = differing_samples(&dropped, winner);
        log.note_overlap(&dropped, differing);
        if differing > 0 {
            self.differing.add(dropped.coverage());
        }
        true
    }

    /// The next segment that ends by `time`, and whether it takes over from a copy that differs.
    pub(super) fn release(&mut self, time: Time) -> Option<(SegmentBuf, bool)> {
        self.waiting.front().filter(|first| first.as_segment().end() <= time)?;
        let first = self.waiting.pop_front()?;
        let segment = first.as_segment();
        let period = segment.rate().span(1);
        let join: Range<Time> = segment.start() - period - period..segment.start() + period;
        let changes_rank =
            self.released.replace(segment.rank()).is_some_and(|rank| rank != segment.rank());
        let is_doubtful = changes_rank && self.differing.meets(&join);
        self.differing.remove(&(Time::MIN..join.start));
        Some((first, is_doubtful))
    }
}
