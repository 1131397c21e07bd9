//! One stream's records in memory.

use decim_mseed::ChannelId;
use decim_pipeline::{Error, Segment};

use crate::format::Format;
use crate::packer::Packer;

/// Packs one stream's segments into records.
#[derive(Debug)]
pub struct RecordBuffer {
    packer: Packer,
    bytes: Vec<u8>,
}

impl RecordBuffer {
    /// An empty buffer for `stream`.
    pub fn new(stream: &ChannelId, format: Format) -> Self {
        Self { packer: Packer::new(stream, format), bytes: Vec::new() }
    }

    /// Takes the stream's next segment.
    ///
    /// # Errors
    /// The format cannot hold it.
    pub fn push(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        self.packer.push(segment, &mut self.bytes)
    }

    /// Records of all samples since the last call. The last one may not be full.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn take(&mut self) -> Result<Vec<u8>, Error> {
        self.packer.finish(&mut self.bytes)?;
        Ok(std::mem::take(&mut self.bytes))
    }
}
