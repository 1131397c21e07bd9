//! A whole frame at once with AVX-512, for the usual frames of at most four differences a word.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, kernel, u8x64, u32x16};

use super::WORDS;
use super::decode::{Shifts, UNUSED};

/// The lowest byte of each of the 16 lanes.
const LOW_BYTES: u64 = 0x1111_1111_1111_1111;

kernel!(
    /// Writes the differences of `words`, whose table entries are `entries`, and returns their count.
    #[inline(always)]
    pub(super) fn unpack(
        level: Avx512,
        shifts: &Shifts,
        words: &[u32; WORDS],
        entries: &[u32; WORDS],
        out: &mut [[i32; WORDS]],
    ) -> usize {
        let bytes = |bytes: &[u8; 64]| __m512i::from(u8x64::load_array_ref(level, bytes));
        // Each word has four places, whose shifts are looked up, and the unused ones dropped.
        let entries = u32x16::load_array_ref(level, entries);
        let lookups = (entries * 0x0404_0404 + 0x0302_0100).into();
        let up = _mm512_permutexvar_epi8(lookups, bytes(&shifts.up));
        let down = _mm512_permutexvar_epi8(lookups, bytes(&shifts.down));
        let used = _mm512_cmpneq_epi8_mask(up, _mm512_set1_epi8(UNUSED as i8));
        let mut left =
            _mm512_maskz_compress_epi8(used, u8x64::from_fn(level, |at| at as u8).into());
        let (words, count) =
            (u32x16::load_array_ref(level, words).into(), used.count_ones() as usize);
        for block in &mut out[..count.div_ceil(WORDS)] {
            let places = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(left));
            left = _mm512_alignr_epi32::<4>(left, left);
            let owners = _mm512_permutexvar_epi32(_mm512_srli_epi32::<2>(places), words);
            let up = _mm512_maskz_permutexvar_epi8(LOW_BYTES, places, up);
            let down = _mm512_maskz_permutexvar_epi8(LOW_BYTES, places, down);
            let differences = _mm512_srav_epi32(_mm512_sllv_epi32(owners, up), down);
            i32x16::simd_from(level, differences).store_array(block);
        }
        count
    }
);
