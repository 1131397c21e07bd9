//! Encoding: each word takes as many differences as will fit.

use fearless_simd::{Level, dispatch};

use super::{DENSEST, Form, Steim, WORDS};

/// The samples whose words are chosen at once.
const BLOCK: usize = 64;

/// Appends up to `frames` big-endian frames, and returns how many of the samples they hold.
/// `None`, with junk appended, if a step among those is too large for a word.
pub(crate) fn encode(
    steim: Steim,
    samples: &[i32],
    frames: usize,
    out: &mut Vec<u8>,
) -> Option<usize> {
    dispatch!(Level::new(), _simd => match steim {
        Steim::One => pack(Steim::One, samples, frames, out),
        Steim::Two => pack(Steim::Two, samples, frames, out),
    })
}

#[inline(always)]
fn pack(steim: Steim, samples: &[i32], frames: usize, out: &mut Vec<u8>) -> Option<usize> {
    let (start, mut done) = (out.len(), 0);
    let (mut block, mut block_end) = (Block { words: [0; BLOCK], kinds: [0; BLOCK] }, 0);
    for frame in 0..frames {
        let mut words = [0; WORDS];
        for place in if frame == 0 { 3 } else { 1 }..WORDS {
            if done == samples.len() {
                break;
            }
            if done >= block_end {
                block.fill(steim, samples, done);
                block_end = done + BLOCK;
            }
            let (word, code, count) = block.word(done + BLOCK - block_end)?;
            words[place] = word;
            words[0] |= code << (30 - 2 * place);
            done += count;
        }
        out.extend(words.map(u32::to_be_bytes).as_flattened());
        if done == samples.len() {
            break;
        }
    }
    // Some readers take the least integer for a marker.
    let least = samples[..done].iter().fold(0, |least, &sample| sample.min(least));
    let held = (least != i32::MIN).then_some(&samples[..done])?;
    let ends = [*held.first()?, *held.last()?].map(i32::to_be_bytes);
    out[start + 4..start + 12].copy_from_slice(ends.as_flattened());
    Some(done)
}

impl Form {
    /// Whether a difference of this size fits. The most negative one goes unused, which keeps the
    /// range even.
    #[inline(always)]
    fn holds(self, size: u32) -> bool {
        size >> (self.bits - 1) == 0
    }
}

/// For each of some samples, the word that would begin with its difference. Most are never used, but
/// vectors make them all faster than branches can pick the few.
struct Block {
    words: [u32; BLOCK],
    /// The word's code, and above its two bits the number of differences. 0 if no word can hold one.
    kinds: [u32; BLOCK],
}

impl Block {
    #[inline(always)]
    fn fill(&mut self, steim: Steim, samples: &[i32], first: usize) {
        // Beyond the last sample, a size that no form holds.
        let (mut differences, mut sizes) =
            ([0; BLOCK + DENSEST + 1], [u32::MAX; BLOCK + DENSEST + 1]);
        let skipped = usize::from(first == 0);
        sizes[..skipped].fill(0);
        let pairs =
            samples[first + skipped..].iter().zip(&samples[(first + skipped).saturating_sub(1)..]);
        let places = differences[skipped..].iter_mut().zip(&mut sizes[skipped..]);
        for ((difference, size), (sample, previous)) in places.zip(pairs) {
            (*difference, *size) =
                (sample.wrapping_sub(*previous) as u32, sample.abs_diff(*previous));
        }

        self.kinds = [0; BLOCK];
        // The sizes of each place's first differences, taken together, and how many those are.
        let mut joined = ([0; BLOCK], 0);
        // A form is never used if a denser one fits everywhere.
        let all_sizes = sizes.iter().fold(0, |all, size| all | size);
        let is_outdone = |number: usize| {
            steim.forms().get(number + 1).is_some_and(|denser| denser.holds(all_sizes))
        };
        // Written out, so that each form's figures are constants.
        macro_rules! forms {
            ($($number:literal)*) => {$(
                // Where a form fits nowhere, no denser one does.
                if !is_outdone($number) && !steim.forms().get($number).is_some_and(#[inline(always)] |&form| self.prefer(form, &differences, &sizes, &mut joined)) {
                    return;
                }
            )*};
        }
        forms!(0 1 2 3 4 5 6);
    }

    /// Takes `form` wherever the differences fit it, and says whether they do anywhere.
    #[inline(always)]
    fn prefer(
        &mut self,
        form: Form,
        differences: &[u32],
        sizes: &[u32],
        (joined, count): &mut ([u32; BLOCK], usize),
    ) -> bool {
        for later in std::mem::replace(count, form.count)..form.count {
            joined.iter_mut().zip(&sizes[later..]).for_each(|(all, size)| *all |= size);
        }
        if !form.holds(joined.iter().fold(u32::MAX, |least, &size| least.min(size))) {
            return false;
        }
        let mask = u32::MAX >> (32 - form.bits);
        for at in 0..BLOCK {
            let mut word = form.subcode.unwrap_or(0) << 30;
            for later in 0..form.count {
                word |= (differences[at + later] & mask)
                    << (form.bits * (form.count - 1 - later) as u32);
            }
            let (kind, chosen) = (
                (form.count as u32) << 2 | form.code,
                u32::from(form.holds(joined[at])).wrapping_neg(),
            );
            self.words[at] ^= (self.words[at] ^ word) & chosen;
            self.kinds[at] ^= (self.kinds[at] ^ kind) & chosen;
        }
        true
    }

    /// The word at `place`, its code, and its count.
    #[inline(always)]
    fn word(&self, place: usize) -> Option<(u32, u32, usize)> {
        let kind = self.kinds[place % BLOCK];
        (kind != 0).then_some((self.words[place % BLOCK], kind & 3, kind as usize >> 2))
    }
}
