//! What a record says about its samples.

use std::ops::BitOr;

use serde::{Deserialize, Serialize};

use crate::{ChannelId, Record, SampleRate, Timestamp, v2, v3};

/// The version of the format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Version {
    /// miniSEED 2.4.
    Two,
    /// miniSEED 3.
    Three,
}

/// An encoding that can be written. More can be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// 16-bit integers.
    Int16 = 1,
    /// 32-bit integers.
    Int32 = 3,
    /// Single-precision floats.
    Float32 = 4,
    /// Double-precision floats.
    Float64 = 5,
    /// Steim's first compression of integers.
    Steim1 = 10,
    /// Steim's second compression of integers.
    Steim2 = 11,
}

impl Encoding {
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        let all =
            [Self::Steim2, Self::Steim1, Self::Int16, Self::Int32, Self::Float32, Self::Float64];
        all.into_iter().find(|&encoding| encoding as u8 == code)
    }
}

/// The flags that bear on filtering. The bits are miniSEED 2's data quality flags, with the
/// calibration in place of the telemetry error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Flags(pub(crate) u8);

impl Flags {
    /// No flag.
    pub const NONE: Self = Self(0);
    /// The amplifier was saturated.
    pub const SATURATED: Self = Self(1);
    /// A sample was too large, and was clipped.
    pub const CLIPPED: Self = Self(1 << 1);
    /// Spikes were detected.
    pub const SPIKES: Self = Self(1 << 2);
    /// Glitches were detected.
    pub const GLITCHES: Self = Self(1 << 3);
    /// Missing data was padded.
    pub const PADDED: Self = Self(1 << 4);
    /// A calibration signal is present.
    pub const CALIBRATION: Self = Self(1 << 5);
    /// A digital filter may be charging.
    pub const CHARGING: Self = Self(1 << 6);
    /// The time is questionable.
    pub const QUESTIONABLE_TIME: Self = Self(1 << 7);

    /// Whether every flag of `other` is set.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// These flags if `condition` holds, and else none.
    #[must_use]
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// How good a record's samples are. The default says nothing against them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub struct Quality {
    flags: Flags,
    timing: Option<u8>,
}

impl Quality {
    /// Flags, and the clock's quality in percent where it is known.
    pub fn new(flags: Flags, timing: Option<u8>) -> Self {
        Self { flags, timing }
    }

    /// The flags.
    pub fn flags(self) -> Flags {
        self.flags
    }

    /// The clock's quality in percent.
    pub fn timing(self) -> Option<u8> {
        self.timing
    }

    /// Every flag of either, and the lower timing quality.
    #[inline]
    pub fn worst(self, other: Self) -> Self {
        let lower = self.timing.zip(other.timing).map(|(own, others)| own.min(others));
        Self::new(self.flags | other.flags, lower.or(self.timing).or(other.timing))
    }
}

/// All that is written about a record besides its samples.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Header {
    pub(crate) channel: ChannelId,
    pub(crate) start: Timestamp,
    pub(crate) rate: SampleRate,
    pub(crate) quality: Quality,
    pub(crate) publication: u8,
    pub(crate) data_quality: Option<char>,
    /// miniSEED 2's three bytes of flags, less those of `quality`.
    pub(crate) other_flags: [u8; 3],
}

impl Header {
    /// A header without flags, of publication version 2, which is quality code `D`.
    pub fn new(channel: ChannelId, start: Timestamp, rate: SampleRate) -> Self {
        Self {
            channel,
            start,
            rate,
            quality: Quality::default(),
            publication: 2,
            data_quality: None,
            other_flags: [0; 3],
        }
    }

    /// Sets the time of the first sample.
    pub fn set_start(&mut self, start: Timestamp) {
        self.start = start;
    }

    /// Sets the sample rate.
    pub fn set_rate(&mut self, rate: SampleRate) {
        self.rate = rate;
    }

    /// Takes over the flags of `record` that are no part of its quality, such as an event or a
    /// locked clock. This is for writing some of its samples again.
    pub fn keep_flags_of(&mut self, record: &Record<'_>) {
        self.other_flags = match record.version() {
            Version::Two => v2::other_flags(record.bytes()),
            Version::Three => v3::other_flags(record.bytes()),
        };
    }

    /// Sets the flags and the timing quality.
    pub fn set_quality(&mut self, quality: Quality) {
        self.quality = quality;
    }

    /// Sets the publication version. In miniSEED 2, 1 to 4 are the quality codes R, D, Q and M,
    /// and any other is D.
    pub fn set_publication(&mut self, publication: u8) {
        self.publication = publication;
    }

    /// Sets the quality code R, D, Q or M apart from the publication version. miniSEED 2 stores it
    /// in place of the version, and miniSEED 3 as the extra header `FDSN.DataQuality`.
    pub fn set_data_quality(&mut self, code: Option<char>) {
        self.data_quality = code.filter(|&code| v2::is_quality_code(code));
    }
}
