//! Reading a miniSEED 2 header by the one before it.
//!
//! The records of a channel mostly differ only in their number, time, count and timing quality. The
//! rest of such a header needs no second parse.

use crate::bytes::Order;
use crate::record::Layout;
use crate::{Version, v2};

/// The fixed header, blockette 1000 and blockette 1001.
const LENGTH: usize = 64;

/// A big-endian header that has been parsed, with blockette 1000 and at most blockette 1001.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Template {
    words: [u64; LENGTH / 8],
    /// The bits that another header must share.
    mask: [u64; LENGTH / 8],
    layout: Layout,
    /// Where blockette 1001 begins.
    timing_at: Option<usize>,
}

impl Template {
    /// `None` if the header is of another form.
    pub(crate) fn new(record: &[u8], layout: Layout) -> Option<Self> {
        let header = record.first_chunk::<LENGTH>()?;
        // The first blockette's place, and then each blockette's type and the next one's place.
        let timing_at = match [46, 48, 50, 56, 58].map(|at| Order::Big.u16(header, at)) {
            [48, 1000, 0, ..] => None,
            [48, 1000, 56, 1001, 0] => Some(56),
            [48, 1001, 56, 1000, 0] => Some(48),
            _ => return None,
        };
        let mut mask = [u8::MAX; LENGTH];
        let last = timing_at.map_or(56..64, |at| at + 4..at + 8);
        [0..6, 20..32, last].into_iter().for_each(|free| mask[free].fill(0));
        let is_plain = layout.version == Version::Two
            && v2::header_order(header) == Some(Order::Big)
            && layout.count > 0;
        is_plain.then(|| Self { words: words(header), mask: words(&mask), layout, timing_at })
    }

    /// The length of each record of this form.
    pub(crate) fn length(&self) -> usize {
        self.layout.length
    }

    /// Whether `bytes` begin with a sound header of this form.
    #[inline(always)]
    pub(crate) fn fits(&self, bytes: &[u8]) -> bool {
        let Some(header) = bytes.first_chunk::<LENGTH>() else { return false };
        let words = words(header).into_iter().zip(self.words).zip(self.mask);
        words.fold(0, |differing, ((new, old), mask)| differing | (new ^ old) & mask) == 0
            && v2::is_sequence_number(header)
            && v2::time_fields(header, Order::Big).are_possible()
            && Order::Big.u16(header, 30) > 0
    }

    /// What a full parse would make of a header that [fits](Self::fits).
    #[inline(always)]
    pub(crate) fn read(&self, bytes: &[u8]) -> Layout {
        let header = &bytes[..LENGTH];
        let (timing, micros) = match self.timing_at {
            Some(at) => (Some(header[at + 4]), header[at + 5] as i8),
            None => (None, 0),
        };
        let (start, count) =
            (v2::start(header, Order::Big, micros), Order::Big.u16(header, 30).into());
        Layout { start, count, timing, ..self.layout }
    }
}

#[inline(always)]
fn words(bytes: &[u8; LENGTH]) -> [u64; LENGTH / 8] {
    std::array::from_fn(|word| u64::from_ne_bytes(bytes.as_chunks().0[word]))
}
