//! Decoding without a branch for each word: a table says how to shift it in eight lanes.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x8};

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
    count: u8,
}

/// Indexed by a word's code and its top two bits.
type Table = [Unpacking; 16];

const fn table(steim: Steim, order: Order) -> Table {
    let mut table = [Unpacking { up: [0; LANES], down: [0; LANES], count: 0 }; 16];
    let mut entry = 0;
    while entry < steim.forms().len() * 4 {
        let (form, top) = (steim.forms()[entry / 4], entry as u32 % 4);
        entry += 1;
        if matches!(form.subcode, Some(subcode) if subcode != top) {
            continue;
        }
        // Whole bytes and half words keep their places when a record is little-endian.
        let lowest_first = matches!(order, Order::Little) && form.subcode.is_none();
        let unpacking = &mut table[(form.code << 2 | top) as usize];
        *unpacking = Unpacking {
            up: [0; LANES],
            down: [32 - form.bits as i32; LANES],
            count: form.count as u8,
        };
        let mut lane = 0;
        while lane < form.count {
            let place = if lowest_first { lane + 1 } else { form.count - lane };
            unpacking.up[lane] = 32 - (place as u32 * form.bits) as i32;
            lane += 1;
        }
    }
    table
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
    let found = dispatch!(Level::new(), simd => match order {
        Order::Big => differences(simd, table, frames, u32::from_be_bytes, out),
        Order::Little => differences(simd, table, frames, u32::from_le_bytes, out),
    });
    out.truncate(count);
    if found < count {
        return Err(Damage::SampleCount);
    }
    // The first difference refers to the record before.
    let mut sample = first.wrapping_sub(out[0]);
    for value in out.iter_mut() {
        sample = sample.wrapping_add(*value);
        *value = sample;
    }
    if sample == last { Ok(()) } else { Err(Damage::LastSample) }
}

/// More than one frame can write, and reached by any 8-bit position, which so needs no check.
const FRAME_ROOM: usize = 256 + LANES;

/// Unpacks frames until no more than `FRAME_ROOM` of `out` is left, and returns the count.
#[inline(always)]
fn differences<S: Simd>(
    simd: S,
    table: &Table,
    frames: &[[u8; FRAME_LENGTH]],
    read: impl Fn([u8; 4]) -> u32,
    out: &mut [i32],
) -> usize {
    // The first and last sample are no differences, whatever codes they have.
    let (mut found, mut data_codes) = (0, u32::MAX >> 6);
    for frame in frames {
        let Some(room) = out[found..].first_chunk_mut::<FRAME_ROOM>() else { break };
        let words = frame.as_chunks::<4>().0;
        let codes = read(words[0]) & std::mem::replace(&mut data_codes, u32::MAX);
        let mut at = 0u8;
        for (place, &word) in words.iter().enumerate().skip(1) {
            let word = read(word);
            let unpacking = &table[((codes >> (30 - 2 * place) & 3) << 2 | word >> 30) as usize];
            let raised =
                i32x8::splat(simd, word as i32) << i32x8::load_array_ref(simd, &unpacking.up);
            let differences = raised >> i32x8::load_array_ref(simd, &unpacking.down);
            differences.store_slice(&mut room[at.into()..][..LANES]);
            at += unpacking.count;
        }
        found += usize::from(at);
    }
    found
}
