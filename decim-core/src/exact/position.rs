//! Where an output lies among the inputs, as an exact fraction. No error ever accumulates.

use crate::rate::{Ticks, nearest};
use crate::time::NANOS_PER_SECOND;
use crate::{Rate, Span, Time};

/// The label of one input, from which later ones count on at the rate that their record states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Anchor {
    /// The input's number, from the start of the segment.
    pub(super) index: i64,
    /// Since the grid's origin, less the interpolator's advance.
    pub(super) time: Ticks,
    pub(super) rate: Rate,
}

impl Anchor {
    /// An input lies a whole number of nanoseconds after its own grid. So where the period is no such
    /// number, the rounding of a label does not move its clock.
    pub(super) fn new(index: i64, label: Time, rate: Rate, advance: Span) -> Self {
        let (point, offset) = rate.split(label);
        Self {
            index,
            time: Ticks::from(point) * rate.period() + rate.ticks(offset - advance),
            rate,
        }
    }

    /// The same clock, told from another input.
    pub(super) fn moved_to(self, index: i64) -> Self {
        Self {
            index,
            time: self.time + Ticks::from(index - self.index) * self.rate.period(),
            ..self
        }
    }

    /// How far output `point` of `grid` lies after this input, in [`Scale::unit`]s of a period.
    ///
    /// The two products may overflow. Their difference is small, and so comes out right.
    pub(super) fn offset(self, grid: Rate, point: i64) -> i128 {
        let due =
            grid.period().wrapping_mul(point.into()).wrapping_mul(self.rate.fraction().0.into());
        due.wrapping_sub(self.time.wrapping_mul(grid.fraction().0.into()))
    }

    /// The first output that lies at or after this input.
    pub(super) fn first_point(self, grid: Rate) -> i64 {
        let near = nearest(grid.ticks(self.rate.to_span(self.time)), grid.period());
        near + i64::from(self.offset(grid, near) < 0)
    }
}

/// How the outputs of a grid step through inputs at one rate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) rate: Rate,
    /// An input's period, and an output's.
    pub(super) unit: i128,
    pub(super) step: i128,
    /// The fractions repeat after so many outputs, which take so many inputs.
    pub(super) cycle: (i128, i128),
    /// The step in whole inputs, and what is left of it.
    whole: (i64, i128),
    /// A rest that is shifted so far fits 63 bits, and is then multiplied by this for its fraction.
    to_fraction: (u32, f64),
}

impl Scale {
    pub(super) fn new(rate: Rate, grid: Rate) -> Self {
        let ((samples, seconds), (points, grid_seconds)) = (rate.fraction(), grid.fraction());
        let (unit, step) = (
            i128::from(seconds) * i128::from(points),
            i128::from(samples) * i128::from(grid_seconds),
        );
        let (mut divisor, mut rest) = (unit, step);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let cycle = (unit / divisor, step / divisor);
        let [unit, step] = [unit, step].map(|it| it * i128::from(NANOS_PER_SECOND));
        let shift = unit.ilog2().saturating_sub(61);
        let whole = ((step / unit) as i64, step % unit);
        Self { rate, unit, step, cycle, whole, to_fraction: (shift, 1.0 / (unit >> shift) as f64) }
    }

    /// How many outputs, from one at `offset` on, lie before `end`.
    pub(super) fn count_before(&self, offset: i128, end: i128) -> i64 {
        if offset >= end {
            0
        } else {
            ((end - offset + self.step - 1) / self.step).min(i64::MAX.into()) as i64
        }
    }

    /// The places of the outputs from one at `offset` on. The anchor's input has the number `first`.
    pub(super) fn places(self, first: i64, offset: i128) -> Places {
        let whole = offset.div_euclid(self.unit);
        Places { scale: self, index: first + whole as i64, rest: offset - whole * self.unit }
    }
}

/// For one output after another: the input just before it, and the fraction of a period after that.
pub(super) struct Places {
    scale: Scale,
    index: i64,
    rest: i128,
}

impl Places {
    pub(super) fn take_one(&mut self) -> (usize, f64) {
        let Scale { unit, whole, to_fraction, .. } = self.scale;
        let place =
            (self.index as usize, (self.rest >> to_fraction.0) as i64 as f64 * to_fraction.1);
        let carries = self.rest + whole.1 >= unit;
        self.rest += whole.1 - if carries { unit } else { 0 };
        self.index += whole.0 + i64::from(carries);
        place
    }

    /// As [`take_one`](Self::take_one) for many, and faster where 64 bits are enough.
    #[inline(always)]
    pub(super) fn fill(&mut self, indices: &mut [usize], fractions: &mut [f64]) {
        let (Scale { unit, whole, to_fraction, .. }, places) =
            (self.scale, indices.iter_mut().zip(fractions));
        if to_fraction.0 > 0 {
            return places.for_each(|(index, fraction)| (*index, *fraction) = self.take_one());
        }
        let (unit, step, mut rest, mut next) =
            (unit as i64, whole.1 as i64, self.rest as i64, self.index);
        for (index, fraction) in places {
            (*index, *fraction) = (next as usize, rest as f64 * to_fraction.1);
            let carries = rest >= unit - step;
            rest += if carries { step - unit } else { step };
            next += whole.0 + i64::from(carries);
        }
        (self.rest, self.index) = (rest.into(), next);
    }
}
