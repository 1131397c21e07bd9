//! The layout for many outputs: each lane is a stretch of the input, and owns whole outputs.
//!
//! Row n of a tile holds sample n of every stretch. So each load is aligned, and a row stands to
//! its neighbours as a sample does.

use fearless_simd::prelude::*;

use super::path::{Backend, with_simd};
use super::shape::Shape;
use super::slide::{Source, add_phase};
use super::transpose::{Row, Width, transpose, transposed};
use super::{Job, Kernel, SUMS, Workspace};
use crate::sample::Samples;

/// The most rows in a tile. With eight lanes they fit a second-level cache of 512 KiB.
const MAX_ROWS: usize = 6144;

/// The values of the largest tile, and the slack to align it.
pub(super) const CAPACITY: usize = (MAX_ROWS + 1) * 8;

/// How a tile's outputs are dealt out to its lanes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lanes {
    each: usize,
    total: usize,
}

impl Lanes {
    /// The first output of `lane`. The last lanes overlap, so that none reads beyond the input.
    #[inline(always)]
    fn first(self, lane: usize) -> usize {
        (lane * self.each).min(self.total - self.each)
    }
}

/// The fewest outputs that repay the copying of a window for each lane.
pub(super) fn fewest_outputs(length: usize, factor: usize) -> usize {
    let fits = 2 * length + 8 * factor <= MAX_ROWS;
    if fits { 64 + 2 * length / factor } else { usize::MAX }
}

pub(super) fn run(kernel: &Kernel, workspace: &mut Workspace, input: Samples<'_>, out: &mut [f64]) {
    let Workspace { backend, tile } = workspace;
    let (backend, length, factor) = (*backend, kernel.length, kernel.factor);
    let (width, slide) = with_simd!(backend, _simd, LANES, SLIDE, _DIRECT => { (LANES, SLIDE) });
    let most = ((MAX_ROWS - length) / factor + 1) / slide * slide * width;
    let share = out.len().div_ceil(out.len().div_ceil(most)).next_multiple_of(width * slide);
    for start in (0..out.len()).step_by(share) {
        // A last tile of very few outputs reaches back into the one before.
        let (start, end) = (start.min(out.len() - slide), out.len().min(start + share));
        let total = end - start;
        let lanes = Lanes { each: total.div_ceil(width).next_multiple_of(slide), total };
        let values = ((lanes.each - 1) * factor + length) * width;
        if tile.len() < values + 8 {
            tile.resize(values + 8, 0.0);
        }
        let aligned = tile.as_ptr().align_offset(64).min(8);
        let tile = &mut tile[aligned..][..values];
        let rows = &mut *tile;
        with_simd!(backend, simd, LANES, _SLIDE, _DIRECT => {
            let starts = std::array::from_fn(|lane| (start + lanes.first(lane)) * factor);
            transpose::<_, LANES>(simd, input, starts, rows.as_chunks_mut().0);
        });
        (kernel.run)(kernel, backend, Job::Tile { tile, lanes, out: &mut out[start..end] });
    }
}

#[derive(Clone, Copy)]
struct Rows<'a, S, const LANES: usize> {
    simd: S,
    taps: &'a [f64],
    rows: &'a [[f64; LANES]],
}

impl<S: Simd, const LANES: usize> Source<Row<S, LANES>> for Rows<'_, S, LANES>
where
    [f64; LANES]: Width<S>,
{
    #[inline(always)]
    fn narrow(self, first: usize, count: usize) -> Self {
        Self { rows: &self.rows[first..][..count], ..self }
    }

    #[inline(always)]
    fn tap(self, index: usize) -> Row<S, LANES> {
        SimdBase::splat(self.simd, self.taps[index])
    }

    #[inline(always)]
    fn forward(self, index: usize) -> Row<S, LANES> {
        SimdBase::from_slice(self.simd, &self.rows[index])
    }

    #[inline(always)]
    fn mirrored(self, index: usize) -> Row<S, LANES> {
        self.forward(index)
    }
}

#[inline(always)]
pub(super) fn convolve<S: Simd, const LANES: usize, const R: usize>(
    simd: S,
    shape: impl Shape,
    tile: &[f64],
    lanes: Lanes,
    out: &mut [f64],
) where
    [f64; LANES]: Width<S>,
{
    let (factor, zero) = (shape.factor(), Row::<S, LANES>::splat(simd, 0.0));
    let phases = factor.min(shape.taps().len());
    let mut sums = [[zero; R]; SUMS];
    for first in (0..lanes.each).step_by(R) {
        let rows = &tile.as_chunks().0[first * factor..][..(R - 1) * factor + shape.length()];
        let source = Rows::<S, LANES> { simd, taps: shape.taps(), rows };
        for (number, stored) in sums.iter_mut().enumerate() {
            let (mut sum, mut phase) = ([zero; R], number);
            while phase < phases {
                sum = add_phase(shape, source, phase, sum);
                phase += SUMS;
            }
            *stored = sum;
        }
        let [outputs, s1, s2, s3] = &mut sums;
        for (r, s0) in outputs.iter_mut().enumerate() {
            *s0 = ((*s0 + s2[r]) + (s1[r] + s3[r])) * shape.gain() + zero;
        }
        if R == LANES {
            for (lane, own) in transposed(*outputs).iter().enumerate() {
                own.store_slice(&mut out[lanes.first(lane) + first..][..R]);
            }
            continue;
        }
        for lane in 0..LANES {
            let out = &mut out[lanes.first(lane) + first..][..R];
            out.iter_mut().zip(&*outputs).for_each(|(to, output)| *to = output[lane]);
        }
    }
}
