//! Filling a tile from counts, the common case, on x86.
//!
//! They are shuffled while they take half the room, and by the cheap shuffles that stay within
//! 128 bits, which the portable vectors do not offer.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8, i32x4, kernel};

use super::transpose::transposed;

/// `false` if the path has no such routine.
#[inline(always)]
pub(super) fn transpose_counts<S: Simd, const LANES: usize>(
    simd: S,
    square: [&[i32; LANES]; LANES],
    rows: &mut [[f64; LANES]; LANES],
) -> bool {
    let quarter =
        |lane: usize, row: usize| square[lane % LANES].as_chunks().0[row / 4 % (LANES / 4)];
    let rows = rows.as_flattened_mut();
    match (LANES, simd.level().as_avx512(), simd.level().as_avx2()) {
        (8, Some(avx512), _) => {
            for (row, out) in [0, 4].into_iter().zip(rows.as_chunks_mut().0.as_chunks_mut().0) {
                eight_lanes(avx512, std::array::from_fn(|lane| quarter(lane, row)), out);
            }
        }
        (4, _, Some(avx2)) => {
            four_lanes(avx2, std::array::from_fn(|lane| quarter(lane, 0)), rows.as_chunks_mut().0)
        }
        _ => return false,
    }
    true
}

kernel!(
    #[inline(always)]
    fn eight_lanes(level: Avx512, lanes: [[i32; 4]; 8], rows: &mut [[f64; 8]; 4]) {
        let load = |lane: usize| i32x4::load_array(level, lanes[lane]).into();
        let [a, b, c, d] = [0, 1, 2, 3].map(|lane| _mm256_set_m128i(load(lane + 4), load(lane)));
        let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        let columns = [
            _mm256_unpacklo_epi64(ab_low, cd_low),
            _mm256_unpackhi_epi64(ab_low, cd_low),
            _mm256_unpacklo_epi64(ab_high, cd_high),
            _mm256_unpackhi_epi64(ab_high, cd_high),
        ];
        for (row, counts) in rows.iter_mut().zip(columns) {
            f64x8::simd_from(level, _mm512_cvtepi32_pd(counts)).store_array(row);
        }
    }
);

kernel!(
    #[inline(always)]
    fn four_lanes(level: Avx2, lanes: [[i32; 4]; 4], rows: &mut [[f64; 4]]) {
        let columns = transposed(lanes.map(|counts| i32x4::load_array(level, counts)));
        for (row, counts) in rows.iter_mut().zip(columns) {
            f64x4::simd_from(level, _mm256_cvtepi32_pd(counts.into())).store_array(row);
        }
    }
);
