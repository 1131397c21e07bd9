//! One record, of either version, in the bytes that it came in.

use crate::bytes::Order;
use crate::{
    ChannelId, Damage, Encoding, Quality, SampleRate, Samples, Timestamp, Version, decode, v2, v3,
};

/// The longest record that is read, in bytes. Those of real archives are 256 to 8192.
pub const MAX_RECORD_LENGTH: usize = 1 << 20;

/// Enough bytes to tell whether a record begins.
pub(crate) const SIGNATURE_LENGTH: usize = 40;

/// A record whose header has been checked. Its samples are decoded on request.
#[derive(Debug, Clone, Copy)]
pub struct Record<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) layout: Layout,
}

/// What a header says, apart from the bytes that hold it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) version: Version,
    pub(crate) length: usize,
    pub(crate) start: Timestamp,
    pub(crate) rate: Option<SampleRate>,
    pub(crate) count: usize,
    pub(crate) encoding: u8,
    pub(crate) order: Order,
    pub(crate) payload_at: usize,
    /// miniSEED 2's, from blockette 1001.
    pub(crate) timing: Option<u8>,
}

/// What may follow a record, which is all that tells the length of one without blockette 1000.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sequel {
    /// Records, up to the end of the bytes.
    End,
    /// Records, of which more may come.
    More,
    Anything,
}

/// Whether a header of either version begins `bytes`.
#[inline(always)]
pub(crate) fn has_signature(bytes: &[u8]) -> bool {
    bytes.len() >= SIGNATURE_LENGTH
        && (v2::header_order(bytes).is_some() || v3::has_signature(bytes))
}

impl Layout {
    /// Reads the record that begins `bytes`.
    #[inline(always)]
    pub(crate) fn parse(bytes: &[u8], sequel: Sequel) -> Result<Self, Damage> {
        if bytes.len() < SIGNATURE_LENGTH {
            return Err(Damage::Truncated);
        }
        let layout = match v2::header_order(bytes) {
            Some(order) => v2::parse(bytes, order, sequel)?,
            None if v3::has_signature(bytes) => v3::parse(bytes)?,
            None => return Err(Damage::NotARecord),
        };
        // Text, opaque bytes and empty records are no time series, whatever rate they state.
        let is_series = layout.count > 0 && !matches!(layout.encoding, 0 | 100);
        Ok(Self { rate: layout.rate.filter(|_| is_series), ..layout })
    }
}

impl<'a> Record<'a> {
    /// Reads the record that begins `bytes`.
    ///
    /// # Errors
    /// [`Damage::Truncated`] if more bytes might complete it, or what else is wrong with it.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Damage> {
        Self::new(bytes, Sequel::End)
    }

    /// As [`parse`](Self::parse), where `bytes` may go on with anything: a record without
    /// blockette 1000, which does not state its length, is then [`Damage::Length`].
    ///
    /// # Errors
    /// As for [`parse`](Self::parse).
    pub fn parse_stated(bytes: &'a [u8]) -> Result<Self, Damage> {
        Self::new(bytes, Sequel::Anything)
    }

    fn new(bytes: &'a [u8], sequel: Sequel) -> Result<Self, Damage> {
        let layout = Layout::parse(bytes, sequel)?;
        Ok(Self { bytes: &bytes[..layout.length], layout })
    }

    /// The whole record.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The version of the format.
    pub fn version(&self) -> Version {
        self.layout.version
    }

    /// The bytes that name the channel: equal bytes mean an equal [`channel`](Self::channel),
    /// and are quicker to compare.
    #[inline]
    pub fn channel_bytes(&self) -> &'a [u8] {
        match self.layout.version {
            Version::Two => &self.bytes[7..20],
            Version::Three => v3::identifier(self.bytes),
        }
    }

    /// The channel.
    pub fn channel(&self) -> ChannelId {
        match self.layout.version {
            Version::Two => ChannelId::from_fixed(&self.bytes[8..20]),
            Version::Three => ChannelId::from_identifier(v3::identifier(self.bytes)),
        }
    }

    /// The time of the first sample, with any correction applied exactly once.
    pub fn start(&self) -> Timestamp {
        self.layout.start
    }

    /// The sample rate. `None` for what is no time series: text, opaque and empty records.
    pub fn rate(&self) -> Option<SampleRate> {
        self.layout.rate
    }

    /// The number of samples that the header states.
    pub fn sample_count(&self) -> usize {
        self.layout.count
    }

    /// The encoding, if it is one that can be written.
    pub fn encoding(&self) -> Option<Encoding> {
        Encoding::from_code(self.layout.encoding)
    }

    /// The flags and the timing quality.
    #[inline]
    pub fn quality(&self) -> Quality {
        match self.layout.version {
            Version::Two => Quality::new(v2::flags(self.bytes), self.layout.timing),
            Version::Three => v3::quality(self.bytes),
        }
    }

    /// Whether the header says that a leap second falls in the record, or starts in one.
    #[inline]
    pub fn has_leap_second(&self) -> bool {
        match self.layout.version {
            Version::Two => v2::has_leap_second(self.bytes),
            Version::Three => v3::has_leap_second(self.bytes),
        }
    }

    /// The step, in nanoseconds, in which its header can state a start.
    #[inline]
    pub fn time_step_nanos(&self) -> i64 {
        match (self.layout.version, self.layout.timing) {
            (Version::Two, None) => 100_000,
            (Version::Two, Some(_)) => 1000,
            _ => 1,
        }
    }

    /// The publication version. miniSEED 2's quality codes R, D, Q and M are 1 to 4.
    #[inline]
    pub fn publication(&self) -> u8 {
        match self.layout.version {
            Version::Two => v2::publication(self.bytes),
            Version::Three => self.bytes[32],
        }
    }

    /// The quality code R, D, Q or M that a miniSEED 3 record states beside its publication version.
    #[inline]
    pub fn data_quality(&self) -> Option<char> {
        match self.layout.version {
            Version::Two => None,
            Version::Three => v3::data_quality(self.bytes),
        }
    }

    /// Replaces `samples` with the record's, reusing their memory.
    ///
    /// # Errors
    /// The payload is damaged, or its encoding unknown. `samples` then holds nothing of use.
    #[inline]
    pub fn decode(&self, samples: &mut Samples) -> Result<(), Damage> {
        let Layout { encoding, order, count, payload_at, .. } = self.layout;
        decode::payload(&self.bytes[payload_at..], encoding, order, count, samples)
    }
}
