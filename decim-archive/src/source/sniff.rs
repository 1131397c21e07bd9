//! Telling miniSEED from what people mistake for it.

use std::io::{self, Read};

use decim_mseed::{Damage, Item, MAX_RECORD_LENGTH, Reader, Record};

pub(super) const GZIP: &str = "gzip";
const SAC_VERSION_AT: usize = 304;

/// What a file seems to be, or `None` for miniSEED: a file that is empty or has a record's header
/// in its first 2 MiB. `source` is read no further than it takes to tell.
///
/// # Errors
/// The source's own.
pub fn detect_format(mut source: impl Read) -> io::Result<Option<&'static str>> {
    let mut start = Vec::with_capacity(1024);
    source.by_ref().take(1024).read_to_end(&mut start)?;
    let begins_well = match Record::parse(&start) {
        Err(Damage::NotARecord) => false,
        Err(Damage::Truncated) => start.is_empty() || start.len() >= 40,
        _ => true,
    };
    if begins_well {
        return Ok(None);
    }
    if let Some(kind) = by_signature(&start) {
        return Ok(Some(kind));
    }
    let mut reader = Reader::new(start.chain(source.take(2 * MAX_RECORD_LENGTH as u64)));
    while let Some((_, item)) = reader.next_item()? {
        if let Item::Record(_) = item {
            return Ok(None);
        }
    }
    let first = start.iter().find(|byte| byte.is_ascii_graphic());
    let is_text = start.iter().all(|byte| matches!(byte, b'\t'..=b'\r' | b' '..));
    Ok(Some(match (is_text, first) {
        (true, Some(b'<')) => "XML",
        (true, _) if start.starts_with(b"000001V") => "a SEED volume without data",
        (true, _) => "text",
        _ if start.iter().all(|&byte| byte == 0) => "zeros",
        (false, _) => "binary data of another kind",
    }))
}

fn by_signature(start: &[u8]) -> Option<&'static str> {
    let signatures: [(usize, &[u8], &str); 10] = [
        (0, b"\x1f\x8b", GZIP),
        (0, b"BZh", "bzip2"),
        (0, b"\xfd7zXZ", "xz"),
        (0, b"\x28\xb5\x2f\xfd", "zstd"),
        (0, b"PK\x03\x04", "a zip archive"),
        (257, b"ustar", "a tar archive"),
        (SAC_VERSION_AT, b"\x06\0\0\0", "SAC"),
        (SAC_VERSION_AT, b"\0\0\0\x06", "SAC"),
        (SAC_VERSION_AT, b"\x07\0\0\0", "SAC"),
        (SAC_VERSION_AT, b"\0\0\0\x07", "SAC"),
    ];
    let has =
        |at: usize, signature| start.get(at..).is_some_and(|rest| rest.starts_with(signature));
    // A damaged record of small integers could pass for SAC, whose unset fields are text here.
    let plausible = |kind| kind != "SAC" || start.windows(6).any(|field| field == b"-12345");
    signatures
        .into_iter()
        .find(|&(at, signature, kind)| has(at, signature) && plausible(kind))
        .map(|found| found.2)
}
