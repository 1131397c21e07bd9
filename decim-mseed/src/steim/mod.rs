//! Steim compression: frames of 16 words, each holding a few differences between samples.
//!
//! A frame's first word has a two-bit code for each word. In the first frame, the next two words
//! are the first and the last sample.

mod decode;
mod encode;
#[cfg(target_arch = "x86_64")]
mod frame_x86;

pub(crate) use decode::decode;
pub(crate) use encode::encode;

pub(crate) const FRAME_LENGTH: usize = 64;
const WORDS: usize = FRAME_LENGTH / 4;

/// The most differences in a word.
pub(crate) const DENSEST: usize = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steim {
    One,
    Two,
}

/// One way to fill a word, the first difference highest.
#[derive(Debug, Clone, Copy)]
struct Form {
    count: usize,
    bits: u32,
    code: u32,
    /// The word's own top two bits, where they tell forms of one code apart.
    subcode: Option<u32>,
}

const fn form(count: usize, bits: u32, code: u32, subcode: Option<u32>) -> Form {
    Form { count, bits, code, subcode }
}

impl Steim {
    /// From the fewest differences to the most.
    const fn forms(self) -> &'static [Form] {
        const ONE: [Form; 3] = [form(1, 32, 3, None), form(2, 16, 2, None), form(4, 8, 1, None)];
        const TWO: [Form; 7] = [
            form(1, 30, 2, Some(1)),
            form(2, 15, 2, Some(2)),
            form(3, 10, 2, Some(3)),
            form(4, 8, 1, None),
            form(5, 6, 3, Some(0)),
            form(6, 5, 3, Some(1)),
            form(7, 4, 3, Some(2)),
        ];
        match self {
            Self::One => &ONE,
            Self::Two => &TWO,
        }
    }
}
