//! Writing counts as miniSEED, without deriving anything.

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Encoding};
use decim_pipeline::{Error, Segment};

use crate::format::Format;
use crate::packer::Packer;

/// Writes one channel of counts as miniSEED, such as a simulator's.
#[derive(Debug)]
pub struct RecordWriter {
    packer: Packer,
    channel: ChannelId,
    rate: Rate,
    encoding: Encoding,
}

impl RecordWriter {
    /// A writer of `channel` at `rate`.
    pub fn new(channel: &ChannelId, rate: Rate, format: Format) -> Self {
        let encoding = format.encoding.unwrap_or(Encoding::Steim2);
        Self { packer: Packer::new(channel, format), channel: channel.clone(), rate, encoding }
    }

    /// Takes `counts` from the label `start`, and appends the records that are complete to `out`.
    ///
    /// # Errors
    /// The channel's codes do not fit the format.
    pub fn push(&mut self, start: Time, counts: &[i32], out: &mut Vec<u8>) -> Result<(), Error> {
        let segment = Segment::new(&self.channel, start, self.rate, counts);
        let segment = segment.with_style(segment.style().with_encoding(self.encoding));
        if counts.is_empty() { Ok(()) } else { self.packer.push(segment, out) }
    }

    /// Appends records for the samples that are left.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn finish(mut self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.packer.finish(out)
    }
}
