//! The version, encoding and length of the records that are written.

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Encoder, Encoding, Header, Version};
use decim_pipeline::Error;

use crate::convert::{sample_rate, timestamp};

/// The records to write. The default is miniSEED 2 of 512 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub(crate) version: Version,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) encoder: Encoder,
}

impl Format {
    /// Without an `encoding`, integers get Steim2 and floats keep their type.
    ///
    /// # Errors
    /// The record length is not a power of two from 256 to 65536.
    pub fn new(
        version: Version,
        encoding: Option<Encoding>,
        record_length: usize,
    ) -> Result<Self, Error> {
        Ok(Self {
            version,
            encoding,
            encoder: Encoder::new(version, Encoding::Steim2, record_length)?,
        })
    }

    /// Checks that records of this name can be written at all.
    ///
    /// # Errors
    /// A code is too long for the version.
    pub fn check(&self, channel: &ChannelId) -> Result<(), Error> {
        let header =
            Header::new(channel.clone(), timestamp(Time::GRID_ORIGIN), sample_rate(Rate::ONE_HZ));
        Ok(self.encoder.encode(&header, &[0][..], &mut Vec::new()).map(drop)?)
    }

    /// The encoding, if one was chosen.
    pub fn encoding(&self) -> Option<Encoding> {
        self.encoding
    }
}

impl Default for Format {
    fn default() -> Self {
        Self::new(Version::Two, None, 512).expect("512 is a record length")
    }
}
