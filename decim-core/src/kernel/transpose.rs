//! Filling a tile: stretches of samples, side by side, as `f64`.

use std::convert::identity;

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8, i32x4, i32x8};

use crate::sample::Samples;

/// The vectors that hold a row of a tile, and the integers that become one.
pub(super) trait Width<S: Simd> {
    type Row: SimdFloat<S, Element = f64>;
    type Counts: SimdBase<S, Element = i32>;

    /// Left to itself, the compiler takes the integers apart, and the shuffles before them.
    fn widen(simd: S, counts: Self::Counts) -> Self::Row;
}

macro_rules! width {
    ($lanes:literal, $row:ident, $counts:ident, $level:ident, $as_level:ident, $convert:ident) => {
        impl<S: Simd> Width<S> for [f64; $lanes] {
            type Row = $row<S>;
            type Counts = $counts<S>;

            #[inline(always)]
            fn widen(simd: S, counts: $counts<S>) -> $row<S> {
                #[cfg(target_arch = "x86_64")]
                if let Some(level) = simd.level().$as_level() {
                    fearless_simd::kernel!(
                        #[inline(always)]
                        fn convert(level: $level, counts: [i32; $lanes]) -> [f64; $lanes] {
                            let counts = $counts::load_array(level, counts).into();
                            *$row::simd_from(level, std::arch::x86_64::$convert(counts))
                        }
                    );
                    return $row::load_array(simd, convert(level, *counts));
                }
                $row::from_fn(simd, |lane| counts[lane].into())
            }
        }
    };
}

width!(4, f64x4, i32x4, Avx2, as_avx2, _mm256_cvtepi32_pd);
width!(8, f64x8, i32x8, Avx512, as_avx512, _mm512_cvtepi32_pd);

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
    // Integers are shuffled before they are widened, while they take half the room.
    let load_counts = |x: &[i32; LANES]| SimdBase::from_slice(simd, x);
    let widen = |counts| <[f64; LANES]>::widen(simd, counts);
    let load = |x: &[f64; LANES]| Row::<S, LANES>::from_slice(simd, x);
    match input {
        Samples::I32(x) => squares(x, starts, rows, load_counts, widen),
        Samples::F32(x) => squares(x, starts, rows, |x| load(&x.map(f64::from)), identity),
        Samples::F64(x) => squares(x, starts, rows, load, identity),
    }
}

#[inline(always)]
fn squares<S: Simd, T, V: SimdBase<S>, W: SimdBase<S, Element = f64>, const LANES: usize>(
    input: &[T],
    starts: [usize; LANES],
    rows: &mut [[f64; LANES]],
    load: impl Fn(&[T; LANES]) -> V,
    widen: impl Fn(V) -> W,
) {
    // One more square, overlapping the last, takes the rows that are left over.
    for first in [0, rows.len() - LANES] {
        let squares = rows[first..].as_chunks_mut::<LANES>().0;
        let stretches = starts.map(|start| &input[start + first..].as_chunks().0[..squares.len()]);
        for (number, rows) in squares.iter_mut().enumerate() {
            let mut square = [load(&stretches[0][number]); LANES];
            for (vector, stretch) in square.iter_mut().zip(stretches) {
                *vector = load(&stretch[number]);
            }
            // Each perfect shuffle moves one bit of the index from the row to the lane.
            for _ in 0..LANES.ilog2() {
                let before = square;
                for pair in 0..LANES / 2 {
                    let (low, high) = before[pair].interleave(before[pair + LANES / 2]);
                    (square[2 * pair], square[2 * pair + 1]) = (low, high);
                }
            }
            for (row, vector) in rows.iter_mut().zip(square) {
                widen(vector).store_slice(row);
            }
        }
    }
}
