//! A payload to samples, by the encoding codes of the SEED manual.

use crate::bytes::Order;
use crate::steim::{self, Steim};
use crate::{Damage, Samples};

pub(crate) fn payload(
    bytes: &[u8],
    encoding: u8,
    order: Order,
    count: usize,
    out: &mut Samples,
) -> Result<(), Damage> {
    let plain = Plain { bytes, order, count };
    let int24 = |[a, b, c]: [u8; 3]| i32::from_be_bytes([a, b, c, 0]) >> 8;
    match encoding {
        // 32 is DWWSSN.
        1 | 32 => plain.read(out.integers(), |bytes| i16::from_be_bytes(bytes).into()),
        2 => plain.read(out.integers(), int24),
        3 => plain.read(out.integers(), i32::from_be_bytes),
        4 => plain.read(out.floats(), f32::from_be_bytes),
        5 => plain.read(out.doubles(), f64::from_be_bytes),
        10 => steim::decode(Steim::One, bytes, order, count, out.integers()),
        11 => steim::decode(Steim::Two, bytes, order, count, out.integers()),
        12 => plain.read(out.floats(), |bytes| int24(bytes) as f32),
        13 => plain.read(out.floats(), |bytes| geoscope(u16::from_be_bytes(bytes) & 0x7FFF)),
        14 => plain.read(out.floats(), |bytes| geoscope(u16::from_be_bytes(bytes))),
        16 => plain.read(out.integers(), |bytes| cdsn(u16::from_be_bytes(bytes))),
        30 => {
            let mut possible = true;
            plain.read(out.integers(), |bytes| {
                sro(u16::from_be_bytes(bytes)).unwrap_or_else(|| {
                    possible = false;
                    0
                })
            })?;
            if possible { Ok(()) } else { Err(Damage::Field("gain range")) }
        }
        unknown => Err(Damage::Encoding(unknown)),
    }
}

/// Samples of a fixed width.
#[derive(Clone, Copy)]
struct Plain<'a> {
    bytes: &'a [u8],
    order: Order,
    count: usize,
}

impl Plain<'_> {
    /// `value` is given a sample's bytes, most significant first.
    fn read<T, const N: usize>(
        self,
        out: &mut Vec<T>,
        mut value: impl FnMut([u8; N]) -> T,
    ) -> Result<(), Damage> {
        let samples = self.bytes.as_chunks::<N>().0.get(..self.count).ok_or(Damage::SampleCount)?;
        out.clear();
        out.extend(samples.iter().map(|sample| value(self.order.field(sample, 0))));
        Ok(())
    }
}

/// A power of two to divide by, over a 12-bit mantissa that is offset by 2048.
fn geoscope(word: u16) -> f32 {
    (f32::from(word & 0xFFF) - 2048.0) / f32::from(1u16 << (word >> 12))
}

/// One of four gains, over a 14-bit mantissa that is offset by 8191.
fn cdsn(word: u16) -> i32 {
    (i32::from(word & 0x3FFF) - 8191) * [1, 4, 16, 128][usize::from(word >> 14)]
}

/// A gain range G from 0 to 10, over a signed 12-bit mantissa that counts in 2^(10−G).
fn sro(word: u16) -> Option<i32> {
    let mantissa = i32::from((word << 4) as i16 >> 4);
    Some(mantissa << 10u16.checked_sub(word >> 12)?)
}
