//! The version, encoding and length of the records that are written.

use decim_mseed::{Encoder, Encoding, Version};
use decim_pipeline::Error;

/// The records to write. The default is miniSEED 2 of 512 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub(crate) version: Version,
    pub encoding: Option<Encoding>,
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
}

impl Default for Format {
    fn default() -> Self {
        Self::new(Version::Two, None, 512).expect("512 is a record length")
    }
}
