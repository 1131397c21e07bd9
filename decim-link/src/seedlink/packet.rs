//! Where a packet ends, in either version.

use decim_mseed::{Damage, Record};

use super::options::Protocol;
use crate::connection::excerpt;
use crate::observer::Failure;

/// `SL` and six hexadecimal digits.
const V3_HEADER: usize = 8;
/// The length of version 3's payload, unless its record says otherwise.
const V3_PAYLOAD: usize = 512;
/// Version 3 states no length, so a damaged record's own is trusted only this far.
const V3_MAX_PAYLOAD: usize = 8192;
/// `SE`, the format and subformat, the payload's length, the sequence number, and the length of
/// the station's name.
const V4_HEADER: usize = 17;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Frame {
    /// `None` for what is not miniSEED data, such as the answer to a keep-alive.
    pub(super) sequence: Option<u64>,
    pub(super) payload_at: usize,
    pub(super) length: usize,
}

/// The packet that begins `bytes`, or `None` until all of it is there. Its payload has at most
/// `longest` bytes.
pub(super) fn frame(
    bytes: &[u8],
    protocol: Protocol,
    longest: usize,
) -> Result<Option<Frame>, Failure> {
    let frame = match (protocol, bytes) {
        (_, [] | [b'S']) => None,
        (Protocol::V3, [b'S', b'L', ..]) => frame_v3(bytes)?,
        (Protocol::V4, [b'S', b'E', ..]) => frame_v4(bytes, longest)?,
        // A short record may be padded to the usual length.
        (Protocol::V3, [0, ..]) => Some(Frame { sequence: None, payload_at: 1, length: 1 }),
        _ => return Err(garbage(bytes)),
    };
    Ok(frame.filter(|frame| frame.length <= bytes.len()))
}

fn garbage(bytes: &[u8]) -> Failure {
    Failure::Link(format!("the server sent {} where a packet should begin", excerpt(bytes)))
}

fn frame_v3(bytes: &[u8]) -> Result<Option<Frame>, Failure> {
    let Some((header, payload)) = bytes.split_at_checked(V3_HEADER) else { return Ok(None) };
    let digits = str::from_utf8(&header[2..]).ok();
    let sequence = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
    if sequence.is_none() && !header.starts_with(b"SLINFO") {
        return Err(garbage(bytes));
    }
    let length = match Record::parse_stated(payload) {
        Ok(record) => record.bytes().len(),
        Err(Damage::Truncated) if payload.len() < V3_MAX_PAYLOAD => return Ok(None),
        _ => V3_PAYLOAD,
    };
    Ok(Some(Frame { sequence, payload_at: V3_HEADER, length: V3_HEADER + length }))
}

fn frame_v4(bytes: &[u8], longest: usize) -> Result<Option<Frame>, Failure> {
    let Some(header) = bytes.first_chunk::<V4_HEADER>() else { return Ok(None) };
    let [_, _, format, subformat, a, b, c, d, sequence @ .., name_length] = *header;
    if !format.is_ascii_alphanumeric() || !subformat.is_ascii_alphanumeric() {
        return Err(garbage(bytes));
    }
    let length = u32::from_le_bytes([a, b, c, d]) as usize;
    if length > longest {
        return Err(Failure::Link(format!(
            "the server announced a packet of {length} bytes; the limit is {longest}"
        )));
    }
    let sequence = matches!(format, b'2' | b'3').then_some(u64::from_le_bytes(sequence));
    let payload_at = V4_HEADER + usize::from(name_length);
    Ok(Some(Frame { sequence, payload_at, length: payload_at + length }))
}
