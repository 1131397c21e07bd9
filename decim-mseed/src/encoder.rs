//! Writing records, one at a time.

use crate::bytes::Order;
use crate::steim::{self, Steim};
use crate::{Encoding, Error, Header, SampleRate, SampleSlice, Version, v2, v3};

/// Writes records of one version, encoding and length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoder {
    version: Version,
    encoding: Encoding,
    length: usize,
}

impl Encoder {
    /// An encoder of records of `length` bytes. In miniSEED 3 that is the most.
    ///
    /// # Errors
    /// The length is not a power of two from 256 to 65536.
    pub fn new(version: Version, encoding: Encoding, length: usize) -> Result<Self, Error> {
        if !length.is_power_of_two() || !(256..=1 << 16).contains(&length) {
            return Err(Error::RecordLength(length));
        }
        Ok(Self { version, encoding, length })
    }

    /// The same encoder for another encoding.
    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// No record holds more samples than this.
    pub fn capacity(&self) -> usize {
        (self.length / 4 * steim::DENSEST).min(u16::MAX.into())
    }

    /// The rate that a reader gets back. Only an unusual one differs, and only slightly.
    pub fn stored_rate(&self, rate: SampleRate) -> SampleRate {
        match self.version {
            Version::Two => v2::stored_rate(rate),
            Version::Three => {
                SampleRate::from_rate_or_period(rate.to_rate_or_period()).unwrap_or(rate)
            }
        }
    }

    /// Appends one record to `out`, with as many of `samples` as fit, and returns that count.
    ///
    /// Integers that the encoding cannot hold make the record fall back to 32-bit integers.
    /// miniSEED 2 keeps the start to the microsecond.
    ///
    /// # Errors
    /// The channel's codes do not fit the version, or the samples are not of the encoding's type.
    pub fn encode<'a>(
        &self,
        header: &Header,
        samples: impl Into<SampleSlice<'a>>,
        out: &mut Vec<u8>,
    ) -> Result<usize, Error> {
        let start = out.len();
        self.append(header, samples.into(), out).inspect_err(|_| out.truncate(start))
    }

    fn append(
        &self,
        header: &Header,
        samples: SampleSlice<'_>,
        out: &mut Vec<u8>,
    ) -> Result<usize, Error> {
        let start = out.len();
        match self.version {
            Version::Two => v2::begin(header, self.length, out)?,
            Version::Three => v3::begin(header, out)?,
        }
        let payload_at = out.len();
        let room = (start + self.length).checked_sub(payload_at);
        let room = room.filter(|&room| room >= steim::FRAME_LENGTH).ok_or(Error::NoRoom)?;
        let samples = samples.slice(0..samples.len().min(self.capacity()));
        let mut encoding = self.encoding;
        let count = loop {
            match self.payload(encoding, samples, room, out)? {
                Some(count) => break count,
                None => {
                    out.truncate(payload_at);
                    encoding = Encoding::Int32;
                }
            }
        };
        match self.version {
            Version::Two => {
                out.resize(start + self.length, 0);
                v2::finish(&mut out[start..], encoding, count);
            }
            Version::Three => v3::finish(&mut out[start..], encoding, count),
        }
        Ok(count)
    }

    /// `None` if the encoding cannot hold the values.
    fn payload(
        &self,
        encoding: Encoding,
        samples: SampleSlice<'_>,
        room: usize,
        out: &mut Vec<u8>,
    ) -> Result<Option<usize>, Error> {
        use SampleSlice::{Doubles, Floats, Integers};
        let order = if self.version == Version::Two { Order::Big } else { Order::Little };
        let frames = room / steim::FRAME_LENGTH;
        Ok(match (encoding, samples) {
            (Encoding::Steim1, Integers(x)) => steim::encode(Steim::One, x, frames, out),
            (Encoding::Steim2, Integers(x)) => steim::encode(Steim::Two, x, frames, out),
            (Encoding::Int16, Integers(x)) => {
                plain(x, room, order, out, |x| Some(i16::try_from(x).ok()?.to_be_bytes()))
            }
            (Encoding::Int32, Integers(x)) => plain(x, room, order, out, |x| Some(x.to_be_bytes())),
            (Encoding::Float32, Floats(x)) => plain(x, room, order, out, |x| Some(x.to_be_bytes())),
            (Encoding::Float64, Doubles(x)) => {
                plain(x, room, order, out, |x| Some(x.to_be_bytes()))
            }
            _ => return Err(Error::SampleType),
        })
    }
}

fn plain<T: Copy, const N: usize>(
    samples: &[T],
    room: usize,
    order: Order,
    out: &mut Vec<u8>,
    big_endian: impl Fn(T) -> Option<[u8; N]>,
) -> Option<usize> {
    let count = samples.len().min(room / N);
    for &sample in &samples[..count] {
        out.extend(order.field::<N>(&big_endian(sample)?, 0));
    }
    Some(count)
}
