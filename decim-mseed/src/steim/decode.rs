//! Decoding without a branch for each word: a table says how to shift it in eight lanes.

use std::hint::black_box;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x8, i32x16, u8x64, u32x16};

use super::{DENSEST, FRAME_LENGTH, Steim, WORDS};
use crate::Damage;
use crate::bytes::Order;

const LANES: usize = 8;

/// How to take one word apart: each lane shifts its difference to the top, and back down with
/// its sign. A word that holds no differences has the count 0.
#[derive(Clone, Copy)]
#[repr(align(128))]
struct Unpacking {
    up: [i32; LANES],
    down: [i32; LANES],
    count: usize,
}

/// The shifts of the first four differences of every entry.
pub(super) struct Shifts {
    pub(super) up: [u8; 64],
    pub(super) down: [u8; 64],
}

/// The shift up of a difference that a word does not have.
pub(super) const UNUSED: u8 = u8::MAX;

/// An entry is a word's code and its top two bits.
struct Table {
    words: [Unpacking; 16],
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    shifts: Shifts,
}

const fn table(steim: Steim, order: Order) -> Table {
    let mut table = [Unpacking { up: [0; LANES], down: [0; LANES], count: 0 }; 16];
    let mut shifts = Shifts { up: [UNUSED; 64], down: [0; 64] };
    let mut entry = 0;
    while entry < steim.forms().len() * 4 {
        let (form, top) = (steim.forms()[entry / 4], entry as u32 % 4);
        entry += 1;
        if matches!(form.subcode, Some(subcode) if subcode != top) {
            continue;
        }
        // Whole bytes and half words keep their places when a record is little-endian.
        let lowest_first = matches!(order, Order::Little) && form.subcode.is_none();
        let index = (form.code << 2 | top) as usize;
        let unpacking = &mut table[index];
        *unpacking =
            Unpacking { up: [0; LANES], down: [32 - form.bits as i32; LANES], count: form.count };
        let mut lane = 0;
        while lane < form.count {
            let place = if lowest_first { lane + 1 } else { form.count - lane };
            unpacking.up[lane] = 32 - (place as u32 * form.bits) as i32;
            if lane < 4 {
                shifts.up[4 * index + lane] = unpacking.up[lane] as u8;
                shifts.down[4 * index + lane] = unpacking.down[lane] as u8;
            }
            lane += 1;
        }
    }
    Table { words: table, shifts }
}

static TABLES: [[Table; 2]; 2] = [
    [table(Steim::One, Order::Big), table(Steim::One, Order::Little)],
    [table(Steim::Two, Order::Big), table(Steim::Two, Order::Little)],
];

pub(crate) fn decode(
    steim: Steim,
    payload: &[u8],
    order: Order,
    count: usize,
    out: &mut Vec<i32>,
) -> Result<(), Damage> {
    let frames = payload.as_chunks::<FRAME_LENGTH>().0;
    if count == 0 || count > frames.len() * WORDS * DENSEST {
        out.clear();
        return if count == 0 { Ok(()) } else { Err(Damage::SampleCount) };
    }
    out.resize(count + FRAME_ROOM, 0);
    let (first, last) = (order.u32(payload, 4) as i32, order.u32(payload, 8) as i32);
    let table = &TABLES[steim as usize][order as usize];
    let found = dispatch!(Level::new(), simd => {
        let found = differences(simd, table, frames, order, out);
        // The first difference refers to the record before.
        out[0] = first;
        accumulate(simd, &mut out[..count.next_multiple_of(WORDS)]);
        found
    });
    out.truncate(count);
    match out.last() {
        _ if found < count => Err(Damage::SampleCount),
        Some(&sample) if sample == last => Ok(()),
        _ => Err(Damage::LastSample),
    }
}

/// More than one frame can write, and reached by any 7-bit position, which so needs no check.
const FRAME_ROOM: usize = 128 + LANES;

/// Unpacks frames until less than `FRAME_ROOM` of `out` is left, and returns the count.
#[inline(always)]
fn differences<S: Simd>(
    simd: S,
    table: &Table,
    frames: &[[u8; FRAME_LENGTH]],
    order: Order,
    out: &mut [i32],
) -> usize {
    let code_places = u32x16::from_fn(simd, |word| 30 - 2 * word as u32);
    // The first and last sample are no differences, whatever codes they have.
    let (mut found, mut data_codes) = (0, u32::MAX >> 6);
    let mut lanes = [[0; WORDS]; 2];
    for frame in frames {
        let Some(room) = out[found..].first_chunk_mut::<FRAME_ROOM>() else { break };
        let words: u32x16<S> = u8x64::load_array_ref(simd, frame).bitcast();
        let words = if order == Order::NATIVE { words } else { words.swap_bytes() };
        let codes = order.u32(frame, 0) & std::mem::replace(&mut data_codes, u32::MAX >> 2);
        let entries = ((u32x16::splat(simd, codes) >> code_places) & 3) << 2 | words >> 30;
        // Only code 3 can have more than four differences.
        #[cfg(target_arch = "x86_64")]
        if let (Some(level), 0) = (simd.level().as_avx512(), codes & codes >> 1 & 0x5555_5555) {
            found += super::frame_x86::unpack(
                level,
                &table.shifts,
                &words,
                &entries,
                room.as_chunks_mut().0,
            );
            continue;
        }
        // Lanes are quicker to fetch from memory than from a register, which the compiler doubts.
        words.store_array(&mut lanes[0]);
        entries.store_array(&mut lanes[1]);
        let [words, entries] = black_box(&lanes);
        let mut at = 0;
        for place in 1..WORDS {
            let unpacking = &table.words[entries[place] as usize % 16];
            let raised = i32x8::splat(simd, words[place] as i32)
                << i32x8::load_array_ref(simd, &unpacking.up);
            let differences = raised >> i32x8::load_array_ref(simd, &unpacking.down);
            differences.store_slice(&mut room[at % 128..][..LANES]);
            at += unpacking.count;
        }
        found += at;
    }
    found
}

/// Replaces each value with the sum of those up to it.
#[inline(always)]
fn accumulate<S: Simd>(simd: S, values: &mut [i32]) {
    let last_lane = u8x64::from_fn(simd, |byte| 60 + byte as u8 % 4);
    let mut before = i32x16::splat(simd, 0);
    for block in values.as_chunks_mut().0 {
        let mut sums = i32x16::load_array_ref(simd, block);
        sums += sums.shift_elements_right::<1>(0);
        sums += sums.shift_elements_right::<2>(0);
        sums += sums.shift_elements_right::<4>(0);
        sums += sums.shift_elements_right::<8>(0);
        (sums + before).store_array(block);
        before += sums.bitcast::<u8x64<S>>().swizzle_dyn(last_lane).bitcast::<i32x16<S>>();
    }
}
