//! Cutting a stream into batches, each of which goes into one day file.

use std::ops::Range;

use decim_core::Time;
use decim_pipeline::{Segment, SegmentBuf};

use crate::day::Day;

/// A day with more samples than this is merged in several goes, to bound the memory.
const MOST_WAITING: usize = 1 << 19;

/// Samples of one stream, one day and one input rate, in order.
#[derive(Debug)]
pub struct Batch {
    pub(super) day: Day,
    pub(super) segments: Vec<SegmentBuf>,
    /// In this span, our older samples go even if no new one takes their place.
    pub(super) redone: Option<Range<Time>>,
}

impl Batch {
    /// Its day. Batches of different days may be merged in any order, and at the same time.
    pub fn day(&self) -> Day {
        self.day
    }
}

/// Gathers a stream's segments into [`Batch`]es.
#[derive(Debug, Default)]
pub struct SdsWriter {
    waiting: Vec<SegmentBuf>,
    waiting_samples: usize,
    /// From when the stream is being redone, and no batch says so yet.
    redone_from: Option<Time>,
    ready: Vec<Batch>,
}

impl SdsWriter {
    /// Takes the stream's next segment.
    pub fn push(&mut self, segment: Segment<'_>) {
        let mut rest = segment;
        while !rest.is_empty() {
            let day = Day::of(rest.start());
            if let Some(last) = self.waiting.last().map(SegmentBuf::as_segment) {
                let is_same_day = Day::of(last.start()) == day;
                let follows = last.last_time() < rest.start()
                    && last.style().input_rate() == rest.style().input_rate();
                if !(is_same_day && follows && self.waiting_samples < MOST_WAITING) {
                    self.close(if is_same_day { rest.coverage().start } else { Time::MAX });
                }
            }
            let count =
                rest.count_before(day.span().end).clamp(1, MOST_WAITING - self.waiting_samples);
            self.waiting.push(rest.slice(0..count).to_buf());
            self.waiting_samples += count;
            rest = rest.slice(count..rest.len());
        }
    }

    /// Makes a batch of all that waits.
    pub fn flush(&mut self) {
        self.close(Time::MAX);
    }

    /// From `time` on, the segments that follow are all that the stream should hold of ours.
    pub fn begin_redo(&mut self, time: Time) {
        self.redone_from = Some(time);
    }

    /// Ends that at `time`, and makes a batch of all that waits.
    pub fn end_redo(&mut self, time: Time) {
        self.close(time);
        self.sweep(time);
        self.redone_from = None;
    }

    /// The batches that are complete, in order.
    pub fn take_batches(&mut self) -> Vec<Batch> {
        std::mem::take(&mut self.ready)
    }

    /// Makes a batch of what waits, which redoes its day up to `end` at most.
    fn close(&mut self, end: Time) {
        let Some(first) = self.waiting.first() else { return };
        let day = Day::of(first.as_segment().start());
        self.sweep(day.span().start.min(end));
        let redone = self.redo_up_to(day.span().end.min(end));
        self.ready.push(Batch { day, segments: std::mem::take(&mut self.waiting), redone });
        self.waiting_samples = 0;
    }

    /// Makes a batch without samples for each day that is redone before `end`.
    fn sweep(&mut self, end: Time) {
        while let Some(day) = self.redone_from.filter(|&from| from < end).map(Day::of) {
            let redone = self.redo_up_to(day.span().end.min(end));
            self.ready.push(Batch { day, segments: Vec::new(), redone });
        }
    }

    fn redo_up_to(&mut self, end: Time) -> Option<Range<Time>> {
        let from = self.redone_from.as_mut().filter(|from| **from < end)?;
        Some(std::mem::replace(from, end)..end)
    }
}
