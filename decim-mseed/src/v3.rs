//! The miniSEED 3 header, from FDSN's specification: 40 fixed bytes, an identifier, and JSON.

use crate::bytes::Order;
use crate::record::{Layout, MAX_RECORD_LENGTH};
use crate::time::Fields;
use crate::{Damage, Encoding, Error, Flags, Header, Quality, SampleRate, Version, extra, v2};

const FIXED_LENGTH: usize = 40;
const CALIBRATION: u8 = 1;
const QUESTIONABLE_TIME: u8 = 1 << 1;
const CLOCK_LOCKED: u8 = 1 << 2;
/// How much higher miniSEED 2 has the last.
const CLOCK_LOCKED_SHIFT: u8 = 3;

#[inline]
pub(crate) fn has_signature(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MS\x03") && time_fields(bytes).are_possible()
}

fn time_fields(bytes: &[u8]) -> Fields {
    Fields {
        year: Order::Little.u16(bytes, 8),
        day: Order::Little.u16(bytes, 10),
        clock: [bytes[12], bytes[13], bytes[14]],
        nanos: Order::Little.u32(bytes, 4),
    }
}

/// Steim frames keep the byte order that they always had.
pub(crate) fn payload_order(encoding: u8) -> Order {
    let steim = [Encoding::Steim1 as u8, Encoding::Steim2 as u8].contains(&encoding);
    if steim { Order::Big } else { Order::Little }
}

fn payload_at(record: &[u8]) -> usize {
    FIXED_LENGTH + usize::from(record[33]) + usize::from(Order::Little.u16(record, 34))
}

fn crc(record: &[u8]) -> u32 {
    [&record[..28], &[0; 4], &record[32..]].into_iter().fold(0, crc32c::crc32c_append)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Layout, Damage> {
    let payload_at = payload_at(bytes);
    let length = payload_at.saturating_add(Order::Little.u32(bytes, 36) as usize);
    if length > MAX_RECORD_LENGTH {
        return Err(Damage::Length);
    }
    if crc(bytes.get(..length).ok_or(Damage::Truncated)?) != Order::Little.u32(bytes, 28) {
        return Err(Damage::Crc);
    }
    let stated = f64::from_be_bytes(Order::Little.field(bytes, 16));
    let rate = SampleRate::from_rate_or_period(stated);
    if rate.is_none() && stated != 0.0 {
        return Err(Damage::Field("sample rate"));
    }
    Ok(Layout {
        version: Version::Three,
        length,
        start: time_fields(bytes).timestamp(0),
        rate,
        count: Order::Little.u32(bytes, 24) as usize,
        encoding: bytes[15],
        order: payload_order(bytes[15]),
        payload_at,
        timing: None,
    })
}

#[inline]
pub(crate) fn identifier(record: &[u8]) -> &[u8] {
    &record[FIXED_LENGTH..][..record[33].into()]
}

fn extra_headers(record: &[u8]) -> &[u8] {
    &record[FIXED_LENGTH + usize::from(record[33])..payload_at(record)]
}

pub(crate) fn quality(record: &[u8]) -> Quality {
    let flags = Flags::QUESTIONABLE_TIME.when(record[3] & QUESTIONABLE_TIME != 0)
        | Flags::CALIBRATION.when(record[3] & CALIBRATION != 0);
    extra::quality(extra_headers(record)).worst(Quality::new(flags, None))
}

pub(crate) fn data_quality(record: &[u8]) -> Option<char> {
    extra::data_quality(extra_headers(record)).filter(|&code| v2::is_quality_code(code))
}

pub(crate) fn other_flags(record: &[u8]) -> [u8; 3] {
    [0, (record[3] & CLOCK_LOCKED) << CLOCK_LOCKED_SHIFT, 0]
}

pub(crate) fn has_leap_second(record: &[u8]) -> bool {
    record[14] == 60 || extra::has_leap_second(extra_headers(record))
}

/// Appends a header, up to the start of the data, that [`finish`] completes.
pub(crate) fn begin(header: &Header, out: &mut Vec<u8>) -> Result<(), Error> {
    let (identifier, time) = (header.channel.to_identifier()?, header.start.fields());
    let extra = extra::write(header.quality, header.data_quality);
    let bit = |flag, bit| if header.quality.flags().contains(flag) { bit } else { 0 };

    out.extend(b"MS\x03");
    let locked = header.other_flags[1] >> CLOCK_LOCKED_SHIFT & CLOCK_LOCKED;
    out.push(
        locked
            | bit(Flags::CALIBRATION, CALIBRATION)
            | bit(Flags::QUESTIONABLE_TIME, QUESTIONABLE_TIME),
    );
    out.extend(time.nanos.to_le_bytes());
    out.extend([time.year, time.day].map(u16::to_le_bytes).as_flattened());
    out.extend(time.clock);
    out.push(0);
    out.extend(header.rate.to_rate_or_period().to_le_bytes());
    out.extend([0; 8]);
    out.extend([header.publication, identifier.len() as u8]);
    out.extend((extra.len() as u16).to_le_bytes());
    out.extend([0; 4]);
    out.extend(identifier.bytes().chain(extra.bytes()));
    Ok(())
}

pub(crate) fn finish(record: &mut [u8], encoding: Encoding, count: usize) {
    record[15] = encoding as u8;
    record[24..28].copy_from_slice(&(count as u32).to_le_bytes());
    let payload = (record.len() - payload_at(record)) as u32;
    record[36..40].copy_from_slice(&payload.to_le_bytes());
    let crc = crc(record);
    record[28..32].copy_from_slice(&crc.to_le_bytes());
}
