//! The inner loop: one phase of taps over several consecutive outputs.

use fearless_simd::prelude::*;

use super::shape::Shape;

/// Where a layout finds the vectors for a tap or a sample.
pub(super) trait Source<V>: Copy {
    /// The source cut down to `count` samples from `first`, which spares the loop its checks.
    fn narrow(self, first: usize, count: usize) -> Self;
    fn tap(self, index: usize) -> V;
    /// The sample `index` places after the first output's oldest.
    fn forward(self, index: usize) -> V;
    /// The same, as the mirrored half of a window needs it.
    fn mirrored(self, index: usize) -> V;
}

/// Adds the taps of `phase` to `sums`, which belong to `R` consecutive outputs.
///
/// The sample that one output needs for a tap is the one that its neighbour needs for the next.
/// So both halves of the window slide through registers, and two loads feed `R` adds and FMAs.
#[inline(always)]
pub(super) fn add_phase<S: Simd, V: SimdFloat<S>, F: Shape, const R: usize>(
    shape: F,
    source: impl Source<V>,
    phase: usize,
    mut sums: [V; R],
) -> [V; R] {
    let (factor, count) = (shape.factor(), shape.taps().len());
    // The last output's oldest and newest samples.
    let (oldest, newest) = ((R - 1) * factor, (R - 1) * factor + shape.length() - 1);
    let (mut forward, mut mirrored) = (sums, sums);
    for slot in 0..R - 1 {
        forward[slot] = source.forward(phase + slot * factor);
        if F::SYMMETRIC {
            mirrored[slot] = source.mirrored(newest - phase - slot * factor);
        }
    }
    let older = source.narrow(oldest, count);
    let newer = source.narrow(shape.length() - count, count);
    let mut tap = phase;
    // The windows are rings. They stay in registers only if each turn of the ring is written out.
    macro_rules! turns {
        ($($turn:literal)*) => {$(
            if $turn < R {
                if tap >= count {
                    return sums;
                }
                forward[($turn + R - 1) % R] = older.forward(tap);
                if F::SYMMETRIC {
                    mirrored[($turn + R - 1) % R] = newer.mirrored(count - 1 - tap);
                }
                let weight = source.tap(tap);
                for output in 0..R {
                    let mut samples = forward[($turn + output) % R];
                    if F::SYMMETRIC {
                        samples += mirrored[($turn + R - 1 - output) % R];
                    }
                    sums[output] = weight.mul_add_precise(samples, sums[output]);
                }
                tap += factor;
            }
        )*};
    }
    const { assert!(R <= 10) };
    loop {
        turns!(0 1 2 3 4 5 6 7 8 9);
    }
}
