//! Encoding: each word takes as many differences as will fit.

use super::{DENSEST, Steim, WORDS};

/// Appends up to `frames` big-endian frames, and returns how many of the samples they hold.
/// `None`, with junk appended, if a step among those is too large for a word.
pub(crate) fn encode(
    steim: Steim,
    samples: &[i32],
    frames: usize,
    out: &mut Vec<u8>,
) -> Option<usize> {
    match steim {
        Steim::One => pack(Steim::One, samples, frames, out),
        Steim::Two => pack(Steim::Two, samples, frames, out),
    }
}

#[inline(always)]
fn pack(steim: Steim, samples: &[i32], frames: usize, out: &mut Vec<u8>) -> Option<usize> {
    let (start, mut done) = (out.len(), 0);
    for frame in 0..frames {
        let mut words = [0; WORDS];
        for place in if frame == 0 { 3 } else { 1 }..WORDS {
            if done == samples.len() {
                break;
            }
            let (word, code, count) = next_word(steim, samples, done)?;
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
    let held = Some(&samples[..done]).filter(|held| !held.contains(&i32::MIN))?;
    let ends = [*held.first()?, *held.last()?].map(i32::to_be_bytes);
    out[start + 4..start + 12].copy_from_slice(ends.as_flattened());
    Some(done)
}

/// The word that begins with the difference of sample `at`, its code, and its count.
#[inline(always)]
fn next_word(steim: Steim, samples: &[i32], at: usize) -> Option<(u32, u32, usize)> {
    let forms = steim.forms();
    let mut differences = [0; DENSEST];
    let (mut previous, mut sizes, mut seen) = (samples[at.saturating_sub(1)], 0, 0);
    let mut best = None;
    for form in forms {
        let Some(more) = samples.get(at + seen..at + form.count) else { break };
        for &sample in more {
            let difference = i64::from(sample) - i64::from(previous);
            sizes |= difference.abs();
            (differences[seen], previous) = (difference as u32, sample);
            seen += 1;
        }
        // Each form's one most negative difference goes unused, which keeps its range even.
        if sizes >> (form.bits - 1) != 0 {
            break;
        }
        best = Some(form);
    }
    let form = best?;
    let mask = u32::MAX >> (32 - form.bits);
    let place = |word: u64, difference: &u32| word << form.bits | u64::from(difference & mask);
    let word = differences[..form.count].iter().fold(0, place) as u32;
    Some((word | form.subcode.unwrap_or(0) << 30, form.code, form.count))
}
