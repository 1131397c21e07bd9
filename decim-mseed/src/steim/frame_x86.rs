//! A whole frame at once with AVX-512, for the usual frames of at most four differences a word.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, kernel, u8x64, u32x16};

use super::WORDS;
use super::decode::{Shifts, UNUSED};

/// The word that each of the 64 places belongs to.
const OWNERS: [u8; 64] = {
    let (mut owners, mut place) = ([0; 64], 0);
    while place < 64 {
        owners[place] = place as u8 / 4;
        place += 1;
    }
    owners
};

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
        let places = (u32x16::load_array_ref(level, entries) * 0x0404_0404 + 0x0302_0100).into();
        let up = _mm512_permutexvar_epi8(places, bytes(&shifts.up));
        let down = _mm512_permutexvar_epi8(places, bytes(&shifts.down));
        let used = _mm512_cmpneq_epi8_mask(up, _mm512_set1_epi8(UNUSED as i8));
        let mut lists = [bytes(&OWNERS), up, down];
        for list in &mut lists {
            *list = _mm512_maskz_compress_epi8(used, *list);
        }
        let (words, count) =
            (u32x16::load_array_ref(level, words).into(), used.count_ones() as usize);
        for block in &mut out[..count.div_ceil(WORDS)] {
            let mut lanes = lists;
            for (lanes, list) in lanes.iter_mut().zip(&mut lists) {
                *lanes = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(*list));
                *list = _mm512_alignr_epi32::<4>(*list, *list);
            }
            let [owners, up, down] = lanes;
            let raised = _mm512_sllv_epi32(_mm512_permutexvar_epi32(owners, words), up);
            i32x16::simd_from(level, _mm512_srav_epi32(raised, down)).store_array(block);
        }
        count
    }
);
