//! The miniSEED 2 header, from the SEED manual 2.4: 48 fixed bytes, then a chain of blockettes.

use crate::bytes::Order;
use crate::record::{Layout, MAX_RECORD_LENGTH, SIGNATURE_LENGTH, Sequel, has_signature};
use crate::time::Fields;
use crate::{Damage, Encoding, Error, Flags, Header, SampleRate, Timestamp, Version};

const FIXED_LENGTH: usize = 48;
pub(crate) const MIN_LENGTH: usize = 128;
/// How far the end of a record without blockette 1000 is looked for.
const MAX_UNSTATED_LENGTH: usize = 1 << 16;
/// In the order of publication versions 1 to 4.
const QUALITY_CODES: [u8; 4] = *b"RDQM";

const CALIBRATION: u8 = 1;
const CORRECTION_APPLIED: u8 = 1 << 1;
const LEAP_SECOND: u8 = 1 << 4 | 1 << 5;

/// Whether six bytes can be a sequence number.
#[inline]
pub(crate) fn is_sequence_number(bytes: &[u8]) -> bool {
    // Six digits at once: each byte is 0x30 or more, and stays below 0x40 if 6 is added.
    let word =
        u64::from(Order::Little.u32(bytes, 0)) | u64::from(Order::Little.u16(bytes, 4)) << 32;
    if (word | (word + 0x0606_0606_0606)) & 0xF0F0_F0F0_F0F0 == 0x3030_3030_3030
        && word & 0x3030_3030_3030 == 0x3030_3030_3030
    {
        return true;
    }
    // Digits, spaces and NULs, as a set of bits.
    const ALLOWED: u64 = 0x3FF << b'0' | 1 << b' ' | 1;
    bytes[..6].iter().fold(true, |all, &byte| all & (byte < 64) & (ALLOWED >> (byte % 64) & 1 == 1))
}

#[inline(always)]
pub(crate) fn time_fields(bytes: &[u8], order: Order) -> Fields {
    Fields {
        year: order.u16(bytes, 20),
        day: order.u16(bytes, 22),
        clock: [bytes[24], bytes[25], bytes[26]],
        nanos: u32::from(order.u16(bytes, 28)).saturating_mul(100_000),
    }
}

/// The byte order in which `bytes` begin with a possible header. Only the date tells it.
#[inline(always)]
pub(crate) fn header_order(bytes: &[u8]) -> Option<Order> {
    let marked = matches!(bytes[6], b'D' | b'R' | b'Q' | b'M') && matches!(bytes[7], b' ' | 0);
    if !(marked && is_sequence_number(bytes)) {
        return None;
    }
    let is_possible = |order| time_fields(bytes, order).are_possible();
    // A few dates, such as day 257 of 2056, read either way. The first blockette is near.
    let is_far = bytes.get(46).is_some_and(|&high| high != 0);
    if is_possible(Order::Big) && !(is_far && is_possible(Order::Little)) {
        return Some(Order::Big);
    }
    is_possible(Order::Little).then_some(Order::Little)
}

#[inline(always)]
pub(crate) fn parse(bytes: &[u8], order: Order, sequel: Sequel) -> Result<Layout, Damage> {
    let fixed = bytes.get(..FIXED_LENGTH).ok_or(Damage::Truncated)?;
    let mut rate = SampleRate::from_pair(order.u16(fixed, 32) as i16, order.u16(fixed, 34) as i16);
    // Before blockette 1000, records were Steim1.
    let (mut encoding, mut data_order, mut length) = (Encoding::Steim1 as u8, order, None);
    let (mut timing, mut micros) = (None, 0);

    let (mut at, mut header_end) = (usize::from(order.u16(fixed, 46)), FIXED_LENGTH);
    while at != 0 {
        if at < header_end || length.is_some_and(|length| at + 8 > length) {
            return Err(Damage::Field("chain of blockettes"));
        }
        let blockette = bytes.get(at..at + 8).ok_or(Damage::Truncated)?;
        match order.u16(blockette, 0) {
            100 => rate = SampleRate::from_blockette(f32::from_bits(order.u32(blockette, 4)), rate),
            1000 => {
                encoding = blockette[4];
                data_order = if blockette[5] == 0 { Order::Little } else { Order::Big };
                let stated = 1usize.checked_shl(blockette[6].into());
                length =
                    stated.filter(|length| (MIN_LENGTH / 2..=MAX_RECORD_LENGTH).contains(length));
                length.ok_or(Damage::Length)?;
            }
            1001 => (timing, micros) = (Some(blockette[4]), blockette[5] as i8),
            _ => {}
        }
        (header_end, at) = (at + 8, order.u16(blockette, 2).into());
    }
    let length = length.map_or_else(|| unstated_length(bytes, sequel), Ok)?;
    if bytes.len() < length {
        return Err(Damage::Truncated);
    }
    let count = usize::from(order.u16(fixed, 30));
    let payload_at = if count == 0 { length } else { order.u16(fixed, 44).into() };
    if !(header_end..=length).contains(&payload_at) {
        return Err(Damage::Field("data offset"));
    }
    let start = start(fixed, order, micros);
    let (version, order) = (Version::Two, data_order);
    Ok(Layout { version, length, start, rate, count, encoding, order, payload_at, timing })
}

/// The time of the first sample. `micros` are those of blockette 1001.
#[inline(always)]
pub(crate) fn start(fixed: &[u8], order: Order, micros: i8) -> Timestamp {
    let unapplied =
        if fixed[36] & CORRECTION_APPLIED == 0 { order.u32(fixed, 40) as i32 } else { 0 };
    time_fields(fixed, order).timestamp(i64::from(unapplied) * 100_000 + i64::from(micros) * 1000)
}

/// The length of a record without blockette 1000: up to the next header, or the end.
fn unstated_length(bytes: &[u8], sequel: Sequel) -> Result<usize, Damage> {
    let mut length = MIN_LENGTH;
    while sequel != Sequel::Anything && length <= MAX_UNSTATED_LENGTH {
        let rest = bytes.get(length..).ok_or(Damage::Truncated)?;
        if has_signature(rest) || sequel == Sequel::End && rest.len() < length {
            return Ok(length);
        }
        if rest.len() < SIGNATURE_LENGTH {
            return Err(Damage::Truncated);
        }
        length *= 2;
    }
    Err(Damage::Length)
}

#[inline]
pub(crate) fn flags(record: &[u8]) -> Flags {
    Flags(record[38] & !Flags::CALIBRATION.0)
        | Flags::CALIBRATION.when(record[36] & CALIBRATION != 0)
}

pub(crate) fn other_flags(record: &[u8]) -> [u8; 3] {
    [
        record[36] & !(CALIBRATION | CORRECTION_APPLIED),
        record[37],
        record[38] & Flags::CALIBRATION.0,
    ]
}

#[inline]
pub(crate) fn has_leap_second(record: &[u8]) -> bool {
    record[36] & LEAP_SECOND != 0 || record[26] == 60
}

#[inline]
pub(crate) fn publication(record: &[u8]) -> u8 {
    QUALITY_CODES.iter().position(|&code| code == record[6]).map_or(0, |index| index as u8 + 1)
}

pub(crate) fn is_quality_code(code: char) -> bool {
    QUALITY_CODES.map(char::from).contains(&code)
}

/// The quality code, chosen as libmseed chooses it.
fn quality_code(header: &Header) -> u8 {
    let by_version = || QUALITY_CODES.get(usize::from(header.publication).checked_sub(1)?).copied();
    header.data_quality.map(|code| code as u8).or_else(by_version).unwrap_or(b'D')
}

/// The rate that a reader gets back.
pub(crate) fn stored_rate(rate: SampleRate) -> SampleRate {
    let (factor, multiplier) = rate.to_pair();
    let nominal = SampleRate::from_pair(factor, multiplier);
    if nominal == Some(rate) {
        rate
    } else {
        SampleRate::from_blockette(rate.hz() as f32, nominal).unwrap_or(rate)
    }
}

/// Appends a big-endian header, up to the start of the data, that [`finish`] completes.
pub(crate) fn begin(header: &Header, length: usize, out: &mut Vec<u8>) -> Result<(), Error> {
    let codes = header.channel.to_fixed()?;
    let time = Timestamp::from_unix_nanos(header.start.unix_nanos().saturating_add(500)).fields();
    let (factor, multiplier) = header.rate.to_pair();
    let micros = (time.nanos / 1000 % 100) as u8;

    let mut blockettes = Vec::with_capacity(3);
    blockettes.push((1000u16, [0, 1, length.ilog2() as u8, 0]));
    if micros != 0 || header.quality.timing().is_some() {
        blockettes.push((1001, [header.quality.timing().unwrap_or(0), micros, 0, 0]));
    }
    let inexact = SampleRate::from_pair(factor, multiplier) != Some(header.rate);
    if inexact {
        blockettes.push((100, (header.rate.hz() as f32).to_be_bytes()));
    }
    let payload_at: u16 = if inexact { 128 } else { 64 };

    let at = out.len();
    out.extend(b"000000");
    out.extend([quality_code(header), b' ']);
    out.extend(codes);
    out.extend([time.year, time.day].map(u16::to_be_bytes).as_flattened());
    out.extend(time.clock);
    out.push(0);
    let fields = [(time.nanos / 100_000) as u16, 0, factor as u16, multiplier as u16];
    out.extend(fields.map(u16::to_be_bytes).as_flattened());
    let [activity, clock, other] = header.other_flags;
    out.extend([
        activity | u8::from(header.quality.flags().contains(Flags::CALIBRATION)),
        clock,
        other | header.quality.flags().0 & !Flags::CALIBRATION.0,
        blockettes.len() as u8,
        0,
        0,
        0,
        0,
    ]);
    out.extend([payload_at, FIXED_LENGTH as u16].map(u16::to_be_bytes).as_flattened());
    for (number, (kind, content)) in (1..).zip(&blockettes) {
        let next = if number < blockettes.len() { FIXED_LENGTH + 8 * number } else { 0 };
        out.extend([*kind, next as u16].map(u16::to_be_bytes).as_flattened());
        out.extend(content);
    }
    out.resize(at + usize::from(payload_at), 0);
    Ok(())
}

pub(crate) fn finish(record: &mut [u8], encoding: Encoding, count: usize) {
    record[30..32].copy_from_slice(&(count as u16).to_be_bytes());
    record[FIXED_LENGTH + 4] = encoding as u8;
}
