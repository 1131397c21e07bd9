//! Why a record cannot be read, or written.

use crate::MAX_RECORD_LENGTH;

/// What is wrong with bytes that should be a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// No record header begins here.
    #[error("no record begins here")]
    NotARecord,
    /// The bytes end, or another record begins, before the record is complete.
    #[error("the record is cut short")]
    Truncated,
    /// The stated length is out of range, or none can be found.
    #[error("the record's length is missing, too short, or above {MAX_RECORD_LENGTH} bytes")]
    Length,
    /// A header field, named here, holds what it cannot.
    #[error("the record's {0} is impossible")]
    Field(&'static str),
    /// A miniSEED 3 record fails its CRC.
    #[error("the record fails its CRC")]
    Crc,
    /// The encoding, by its code, is not one that this crate reads.
    #[error("the record's encoding, {0}, is not known")]
    Encoding(u8),
    /// The payload holds fewer samples than the header states.
    #[error("the record holds fewer samples than it states")]
    SampleCount,
    /// Steim differences do not add up to the stated last sample.
    #[error("the record fails Steim's last-sample check")]
    LastSample,
}

/// Why a name cannot be parsed or a record written.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a channel's name.
    #[error("{0:?} is not a channel name such as IU.ANMO.00.LHZ")]
    Name(String),
    /// A code of this channel is too long for miniSEED 2.
    #[error("{0} has a code that is too long for miniSEED 2")]
    CodeTooLong(String),
    /// This channel's codes cannot form a miniSEED 3 source identifier.
    #[error("the codes of {0} cannot form a source identifier")]
    Identifier(String),
    /// The record length is out of range.
    #[error("a record length is a power of two from 256 to 65536 bytes, not {0}")]
    RecordLength(usize),
    /// The header leaves no room for samples.
    #[error("the header fills the whole record; use longer records")]
    NoRoom,
    /// The samples are not of the encoding's type.
    #[error("the samples are not of the encoding's type")]
    SampleType,
}
