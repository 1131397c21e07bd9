//! Filling a tile: stretches of samples, side by side, as `f64`.

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};

use crate::Sample;
use crate::sample::Samples;

/// The vector that holds a row of a tile.
pub(super) trait Width<S: Simd> {
    type Row: SimdFloat<S, Element = f64>;
}

impl<S: Simd> Width<S> for [f64; 4] {
    type Row = f64x4<S>;
}

impl<S: Simd> Width<S> for [f64; 8] {
    type Row = f64x8<S>;
}

pub(super) type Row<S, const LANES: usize> = <[f64; LANES] as Width<S>>::Row;

/// Sets `rows[n][lane]` to `input[starts[lane] + n]`. There are at least `LANES` rows.
#[inline(always)]
pub(super) fn transpose<S: Simd, const LANES: usize>(
    simd: S,
    input: Samples<'_>,
    starts: [usize; LANES],
    rows: &mut [[f64; LANES]],
) where
    [f64; LANES]: Width<S>,
{
    match input {
        Samples::I32(counts) => squares(
            counts,
            starts,
            rows,
            #[inline(always)]
            |square, rows| {
                #[cfg(target_arch = "x86_64")]
                if super::transpose_x86::transpose_counts(simd, square, rows) {
                    return;
                }
                any_square(simd, square, rows);
            },
        ),
        Samples::F32(x) => squares(
            x,
            starts,
            rows,
            #[inline(always)]
            |square, rows| any_square(simd, square, rows),
        ),
        Samples::F64(x) => squares(
            x,
            starts,
            rows,
            #[inline(always)]
            |square, rows| any_square(simd, square, rows),
        ),
    }
}

type Square<T, const LANES: usize> = [[T; LANES]; LANES];

#[inline(always)]
fn squares<T, const LANES: usize>(
    input: &[T],
    starts: [usize; LANES],
    rows: &mut [[f64; LANES]],
    transpose: impl Fn([&[T; LANES]; LANES], &mut Square<f64, LANES>),
) {
    // One more square, overlapping the last, takes the rows that are left over.
    for first in [0, rows.len() - LANES] {
        let squares = rows[first..].as_chunks_mut::<LANES>().0;
        let mut stretches = [&[][..]; LANES];
        for (stretch, start) in stretches.iter_mut().zip(starts) {
            *stretch = &input[start + first..].as_chunks().0[..squares.len()];
        }
        for (number, rows) in squares.iter_mut().enumerate() {
            let mut square = [&stretches[0][number]; LANES];
            for (samples, stretch) in square.iter_mut().zip(stretches) {
                *samples = &stretch[number];
            }
            transpose(square, rows);
        }
    }
}

#[inline(always)]
fn any_square<S: Simd, T: Sample, const LANES: usize>(
    simd: S,
    square: [&[T; LANES]; LANES],
    rows: &mut Square<f64, LANES>,
) where
    [f64; LANES]: Width<S>,
{
    let mut vectors = [Row::<S, LANES>::splat(simd, 0.0); LANES];
    for (vector, samples) in vectors.iter_mut().zip(square) {
        *vector = SimdBase::from_fn(simd, |index| samples[index].into());
    }
    for (row, vector) in rows.iter_mut().zip(transposed(vectors)) {
        vector.store_slice(row);
    }
}

/// Swaps the rows and columns of `N` vectors of `N` lanes.
#[inline(always)]
pub(super) fn transposed<S: Simd, V: SimdBase<S>, const N: usize>(mut square: [V; N]) -> [V; N] {
    // Each perfect shuffle moves one bit of the index from the row to the lane.
    for _ in 0..N.ilog2() {
        let before = square;
        for pair in 0..N / 2 {
            (square[2 * pair], square[2 * pair + 1]) =
                before[pair].interleave(before[pair + N / 2]);
        }
    }
    square
}
