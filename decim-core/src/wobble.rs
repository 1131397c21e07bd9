//! Filtering many records at once, though their starts wobble.
//!
//! A start that is off by a little moves the labels, and no clutch. So the samples can go through
//! the filters in one block, and only the outputs need to be cut where their labels move.

use std::ops::{Range, RangeInclusive};

use crate::rate::Ticks;
use crate::timeline::Timeline;
use crate::{Rate, RecordTime, Span, Time};

/// The most records in one block.
const MOST_RECORDS: usize = 384;

/// A timeline, and how much later its labels are than those at the start of the block.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    timeline: Timeline,
    shift: Span,
}

/// The timelines of one block, in order.
#[derive(Debug)]
pub(crate) struct Moves {
    moves: [Move; MOST_RECORDS + 1],
    count: usize,
}

impl Moves {
    pub(crate) fn new(timeline: Timeline) -> Self {
        Self { moves: [Move { timeline, shift: Span::ZERO }; MOST_RECORDS + 1], count: 1 }
    }

    /// Takes the first of `records` that go on at `rate`, while their shift stays within `allowed`
    /// and they have at most `most` samples. Returns how many they are.
    pub(crate) fn gather(
        &mut self,
        records: &[RecordTime],
        rate: Rate,
        allowed: RangeInclusive<Span>,
        most: usize,
    ) -> usize {
        let Move { mut timeline, mut shift } = self.moves[0];
        let (end, near) = (timeline.next_index + most as i64, rate.span(1).nanos() / 4);
        let records = &records[..records.len().min(MOST_RECORDS)];
        for (taken, record) in records.iter().enumerate() {
            let step = record.start - timeline.expected(rate);
            let fits = record.rate == rate
                && (1..=(end - timeline.next_index) as usize).contains(&record.count)
                && step.abs().nanos() <= near
                && allowed.contains(&(shift + step));
            if !fits {
                return taken;
            }
            if step != Span::ZERO {
                timeline.relabel(record.start);
                shift = shift + step;
                self.count += 1;
            }
            timeline.next_index += record.count as i64;
            self.moves[self.count - 1] = Move { timeline, shift };
        }
        records.len()
    }

    /// Empty if the labels have not moved.
    pub(crate) fn as_slice(&self) -> &[Move] {
        if self.count > 1 { &self.moves[..self.count] } else { &[] }
    }

    /// The timeline at the end of the block.
    pub(crate) fn last(&self) -> Timeline {
        self.moves[self.count - 1].timeline
    }
}

/// The shifts of the labels that are sure to stay within `room`, whatever each move has rounded.
pub(crate) fn shifts_within(room: RangeInclusive<Ticks>, rate: Rate) -> RangeInclusive<Span> {
    let rounding = Span::from_nanos(MOST_RECORDS as i64);
    rate.to_span(*room.start()) + rounding..=rate.to_span(*room.end()) - rounding
}

/// Cuts `count` outputs where their labels move, and gives each part to `take` with its first
/// label. The first output belongs to the input `index`, and the others are `stride` apart.
#[inline]
pub(crate) fn cut(
    moves: &[Move],
    (index, stride, count): (i64, i64, usize),
    label: impl Fn(&Timeline, i64) -> Time,
    mut take: impl FnMut(Range<usize>, Time),
) {
    let first = moves.partition_point(|it| it.timeline.anchor_index() <= index).saturating_sub(1);
    // The first output that a move has a say in.
    let output_at =
        |it: &Move| ((it.timeline.anchor_index() - index + stride - 1) / stride) as usize;
    let (mut current, mut done) = (&moves[first], 0);
    let mut later = moves[first + 1..].iter().map(|it| (output_at(it), it)).peekable();
    while let Some((output, next)) = later.next().filter(|(output, _)| *output < count) {
        let has_output = later.peek().is_none_or(|(after, _)| *after > output);
        if has_output && next.shift != current.shift {
            take(done..output, label(&current.timeline, index + done as i64 * stride));
            (current, done) = (next, output);
        }
    }
    take(done..count, label(&current.timeline, index + done as i64 * stride));
}
