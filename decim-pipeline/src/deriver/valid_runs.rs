//! Cutting a segment at its missing samples.

use std::ops::Range;

use decim_mseed::SampleSlice;

/// The next run of samples, from the place `from` on, that are finite and not `missing`.
#[inline]
pub(super) fn next_valid_run(
    samples: SampleSlice<'_>,
    from: usize,
    missing: Option<f64>,
) -> Option<Range<usize>> {
    let run = match (samples, missing) {
        (SampleSlice::Integers(all), None) => from..all.len(),
        (SampleSlice::Integers(all), Some(missing)) => {
            next_run(all, from, |x| f64::from(x) != missing)
        }
        (SampleSlice::Floats(all), _) => {
            let missing = missing.unwrap_or(f64::NAN) as f32;
            next_run(all, from, |x| x.is_finite() & (x != missing))
        }
        (SampleSlice::Doubles(all), _) => {
            let missing = missing.unwrap_or(f64::NAN);
            next_run(all, from, |x| x.is_finite() & (x != missing))
        }
    };
    (!run.is_empty()).then_some(run)
}

fn next_run<T: Copy>(all: &[T], from: usize, is_valid: impl Fn(T) -> bool) -> Range<usize> {
    let start = from + all[from..].iter().take_while(|&&x| !is_valid(x)).count();
    // Without an early exit inside it, the test of a block is vectorised.
    let is_whole = |block: &&[T; 32]| block.iter().fold(true, |whole, &x| whole & is_valid(x));
    let sure = start + 32 * all[start..].as_chunks().0.iter().take_while(is_whole).count();
    start..sure + all[sure..].iter().take_while(|&&x| is_valid(x)).count()
}
