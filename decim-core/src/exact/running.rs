//! An interpolator at work: its window, the labels of the inputs in that, and the outputs it gathers.

use std::collections::VecDeque;

use super::interpolator::Interpolator;
use super::position::{Anchor, Scale};
use crate::kernel::{Path, TapTable};
use crate::output::Marks;
use crate::sample::Samples;
use crate::{Rate, Startup, Time};

/// The inputs that are taken in at once, and the outputs that are gathered.
pub(crate) const CHUNK: usize = 3200;
const GATHERED: usize = 8192;
/// Inputs that are kept beyond a window, as a new label can move an output back.
const SPARE: usize = 2;
const MARGIN: usize = TapTable::MARGIN;

/// Consecutive outputs.
pub(crate) struct Piece<'a> {
    pub(crate) values: &'a [f64],
    /// The first one's multiple of the grid's period.
    pub(crate) point: i64,
    pub(crate) marks: Marks,
    /// Whether outputs before them were left out, as their windows were not full.
    pub(crate) follows_hole: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct RunningInterpolator {
    interpolator: Interpolator,
    /// The newest inputs, up to `end`. At least a window and the spare are there.
    inputs: Vec<f64>,
    end: usize,
    /// The inputs since the segment began.
    count: i64,
    /// The one that places the next output, and all later ones. Empty before the first input.
    anchors: VecDeque<Anchor>,
    scale: Scale,
    /// The next output.
    point: i64,
    /// For how many more inputs the outputs are charging, and padded.
    marked: [i64; 2],
    /// Whether the next output does not follow on from the last.
    has_hole: bool,
    /// The outputs before `point` that have not been handed on, and their marks.
    gathered: Vec<f64>,
    marks: Marks,
    row: Vec<f64>,
}

/// A [`RunningInterpolator`] between two pushes. It is the same wherever the segment began.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SavedInterpolator {
    inputs: Vec<u64>,
    /// How many of them are real.
    count: i64,
    /// For each: the inputs since, the high and low half of its time, and its rate.
    anchors: Vec<(i64, i64, u64, Rate)>,
    point: i64,
    marked: [i64; 2],
    has_hole: bool,
}

impl RunningInterpolator {
    pub(crate) fn new(interpolator: &Interpolator) -> Self {
        let length = interpolator.table.length();
        Self {
            interpolator: interpolator.clone(),
            inputs: vec![0.0; MARGIN + length + SPARE + CHUNK + MARGIN],
            end: MARGIN + length + SPARE,
            count: 0,
            anchors: VecDeque::with_capacity(length + SPARE),
            scale: Scale::new(interpolator.input_rate(), interpolator.output_rate()),
            point: 0,
            marked: [0; 2],
            has_hole: false,
            gathered: Vec::with_capacity(GATHERED),
            marks: Marks::default(),
            row: vec![0.0; interpolator.table.row_length()],
        }
    }

    pub(crate) fn interpolator(&self) -> &Interpolator {
        &self.interpolator
    }

    fn length(&self) -> usize {
        self.interpolator.table.length()
    }

    fn kept(&self) -> usize {
        self.length() + SPARE
    }

    /// Starts up again, after a [`flush`](Self::flush). The next input needs a label.
    pub(crate) fn restart(&mut self) {
        self.anchors.clear();
        (self.count, self.marked, self.has_hole) = (0, [0; 2], false);
    }

    pub(crate) fn has_label(&self) -> bool {
        !self.anchors.is_empty()
    }

    /// Gives the next input the label `start`, and those after it the `rate`.
    pub(crate) fn label(&mut self, start: Time, rate: Rate) {
        let anchor = Anchor::new(self.count, start, rate, self.interpolator.advance);
        match self.anchors.back() {
            None => self.point = anchor.first_point(self.interpolator.output_rate()),
            Some(last) if last.moved_to(self.count) == anchor => return,
            Some(_) => {}
        }
        self.anchors.push_back(anchor);
    }

    pub(crate) fn newest(&self) -> f64 {
        self.inputs[self.end - 1]
    }

    /// Takes in `samples`. Some outputs may wait for a [`flush`](Self::flush).
    pub(crate) fn take(
        &mut self,
        mut samples: Samples<'_>,
        marks: Marks,
        (startup, path): (Startup, Path),
        deliver: &mut dyn FnMut(Piece<'_>),
    ) {
        let window = self.length() as i64 - 1;
        if self.count == 0 && samples.len() > 0 {
            self.inputs[..self.end].fill(if startup == Startup::Hold {
                samples.value(0)
            } else {
                0.0
            });
            self.marked[0] = if startup == Startup::Settled { 0 } else { window };
        }
        while samples.len() > 0 {
            if self.inputs.len() - MARGIN - self.end < samples.len().min(CHUNK) {
                let kept = self.kept();
                self.inputs.copy_within(self.end - kept..self.end, MARGIN);
                self.end = MARGIN + kept;
            }
            let changes =
                self.marked.into_iter().filter(|&left| left > 0).map(|left| left as usize);
            let length = changes.fold(samples.len().min(CHUNK), usize::min);
            let [charging, padded] = self.marked.map(|left| left > 0);
            let now = Marks {
                charging: charging || marks.charging,
                padded: padded || marks.padded,
                stepped: false,
            };
            if now != self.marks {
                self.flush(deliver);
                self.marks = now;
            }
            samples.slice(0..length).copy_many_to(&mut self.inputs[self.end..]);
            (self.end, self.count) = (self.end + length, self.count + length as i64);
            while self.advance(startup, path, deliver) {}
            for (left, is_marked) in self.marked.iter_mut().zip([marks.charging, marks.padded]) {
                *left = if is_marked { window } else { (*left - length as i64).max(0) };
            }
            // The anchor stays near, so that every offset from it is small.
            let latest = self.anchors.get(1).map_or(self.count, |next| next.index);
            self.anchors
                .front_mut()
                .into_iter()
                .for_each(|first| *first = first.moved_to(latest - 1));
            samples = samples.skip(length);
        }
    }

    /// Deals with the outputs that are ready and that one anchor places. Says whether more may be.
    fn advance(
        &mut self,
        startup: Startup,
        path: Path,
        deliver: &mut dyn FnMut(Piece<'_>),
    ) -> bool {
        let grid = self.interpolator.output_rate();
        while self.anchors.get(1).is_some_and(|next| next.offset(grid, self.point) >= 0) {
            self.anchors.pop_front();
        }
        let Some(&anchor) = self.anchors.front() else { return false };
        if self.scale.rate != anchor.rate {
            self.scale = Scale::new(anchor.rate, grid);
        }
        let (scale, offset) = (self.scale, anchor.offset(grid, self.point));
        let is_on_grid = scale.step == scale.unit
            && self.interpolator.input_rate() == grid
            && offset % scale.unit == 0;
        let half = self.length() as i64 / 2;
        let (before, after) = if is_on_grid { (0, 0) } else { (half - 1, half) };
        let until =
            |index: i64| scale.count_before(offset, i128::from(index - anchor.index) * scale.unit);
        let ready = until(self.count - after);
        let placed = self.anchors.get(1).map_or(i64::MAX, |next| {
            let step = i128::from(next.rate.fraction().0) * grid.period();
            ((step - 1 - next.offset(grid, self.point)) / step) as i64
        });
        let mut count = ready.min(placed);
        if count == 0 {
            return false;
        }
        if startup == Startup::Settled
            && self.count < (self.kept() + CHUNK) as i64
            && until(before) > 0
        {
            self.flush(deliver);
            (self.point, self.has_hole) = (self.point + count.min(until(before)), true);
            return true;
        }
        if self.gathered.len() == GATHERED {
            self.flush(deliver);
        }
        let done = self.gathered.len();
        count = count.min((GATHERED - done) as i64);
        self.gathered.resize(done + count as usize, 0.0);
        let (out, table) = (&mut self.gathered[done..], &self.interpolator.table);
        let mut places = scale.places(anchor.index - self.count + self.end as i64 - before, offset);
        if is_on_grid {
            out.copy_from_slice(&self.inputs[places.take_one().0..][..count as usize]);
        } else if scale.cycle.0 * TapTable::FEWEST_ALIKE as i128 <= count.into() {
            let (outputs, inputs) = (scale.cycle.0 as usize, scale.cycle.1 as usize);
            for first in 0..outputs {
                let (oldest, fraction) = places.take_one();
                table.run_alike(
                    path,
                    (&self.inputs, oldest, inputs),
                    fraction,
                    &mut self.row,
                    (&mut out[first..], outputs),
                );
            }
        } else {
            table.run_each(
                path,
                &self.inputs,
                |indices, fractions| places.fill(indices, fractions),
                out,
            );
        }
        self.point += count;
        count < ready || count == placed
    }

    /// Hands on the outputs that have been gathered.
    pub(crate) fn flush(&mut self, deliver: &mut dyn FnMut(Piece<'_>)) {
        if !self.gathered.is_empty() {
            let (point, follows_hole) =
                (self.point - self.gathered.len() as i64, std::mem::take(&mut self.has_hole));
            deliver(Piece { values: &self.gathered, point, marks: self.marks, follows_hole });
            self.gathered.clear();
        }
    }

    pub(crate) fn save(&self) -> SavedInterpolator {
        let anchor =
            |it: &Anchor| (self.count - it.index, (it.time >> 64) as i64, it.time as u64, it.rate);
        SavedInterpolator {
            inputs: self.inputs[self.end - self.kept()..self.end]
                .iter()
                .map(|value| value.to_bits())
                .collect(),
            count: self.count.min(self.kept() as i64),
            anchors: self.anchors.iter().map(anchor).collect(),
            point: self.point,
            marked: self.marked,
            has_hole: self.has_hole,
        }
    }

    /// Takes over a saved state. `None` if this interpolator could never have been in it.
    pub(crate) fn restore(&mut self, saved: &SavedInterpolator) -> Option<()> {
        let (kept, grid) = (self.kept() as i64, self.interpolator.output_rate());
        let is_within = |number: &i64| (0..=kept).contains(number);
        let counts =
            saved.anchors.iter().map(|it| &it.0).chain(&saved.marked).chain([&saved.count]);
        if saved.inputs.len() != self.kept()
            || saved.anchors.len() > self.kept()
            || !{ counts }.all(is_within)
        {
            return None;
        }
        self.inputs[MARGIN..]
            .iter_mut()
            .zip(&saved.inputs)
            .for_each(|(input, bits)| *input = f64::from_bits(*bits));
        (self.end, self.count, self.point) = (MARGIN + self.kept(), saved.count, saved.point);
        (self.marked, self.has_hole) = (saved.marked, saved.has_hole);
        self.anchors.extend(saved.anchors.iter().map(|&(since, high, low, rate)| Anchor {
            index: saved.count - since,
            time: i128::from(high) << 64 | i128::from(low),
            rate,
        }));
        // By every anchor, the next output must lie where the window can still reach.
        let is_sound = |anchor: &Anchor| {
            let is_near = anchor.rate.is_near(self.interpolator.input_rate())
                && anchor.time.unsigned_abs() < 1 << 110;
            is_near && {
                let place =
                    anchor.offset(grid, saved.point).div_euclid(Scale::new(anchor.rate, grid).unit)
                        + i128::from(anchor.index - saved.count);
                let is_first = self.anchors.front() == Some(anchor);
                (i128::from(if is_first { -kept / 2 - 1 } else { -2 * kept })..i128::from(2 * kept))
                    .contains(&place)
            }
        };
        (saved.point.unsigned_abs() < 1 << 62 && self.anchors.iter().all(is_sound)).then_some(())
    }
}
