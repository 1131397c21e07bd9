//! The layout for few outputs, or a large factor: the lanes are four neighbouring phases.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use super::shape::Shape;
use super::slide::{Source, add_phase};
use super::{MARGIN, SUMS};

/// The most outputs that any path sums at once.
pub(super) const MOST_AT_ONCE: usize = 10;

#[derive(Clone, Copy)]
struct Phases<'a, S> {
    simd: S,
    taps: &'a [f64],
    /// The first window, after the margin.
    input: &'a [f64],
}

impl<S: Simd> Source<f64x4<S>> for Phases<'_, S> {
    #[inline(always)]
    fn narrow(self, first: usize, count: usize) -> Self {
        Self { input: &self.input[first..][..count + 2 * MARGIN], ..self }
    }

    #[inline(always)]
    fn tap(self, index: usize) -> f64x4<S> {
        match self.taps.get(index..index + SUMS) {
            Some(taps) => f64x4::from_slice(self.simd, taps),
            None => f64x4::from_fn(self.simd, |lane| *self.taps.get(index + lane).unwrap_or(&0.0)),
        }
    }

    #[inline(always)]
    fn forward(self, index: usize) -> f64x4<S> {
        f64x4::from_slice(self.simd, &self.input[MARGIN + index..MARGIN + index + SUMS])
    }

    #[inline(always)]
    fn mirrored(self, index: usize) -> f64x4<S> {
        f64x4::from_slice(self.simd, &self.input[index..index + SUMS]).reverse()
    }
}

#[inline(always)]
pub(super) fn convolve<S: Simd, const R: usize>(
    simd: S,
    shape: impl Shape,
    input: &[f64],
    out: &mut [f64],
) {
    const { assert!(R <= MOST_AT_ONCE) };
    for (group, out) in out.chunks_mut(R).enumerate() {
        let input = &input[group * R * shape.factor()..];
        let source = Phases { simd, taps: shape.taps(), input };
        // An FMA's latency sets the pace, so a few outputs too many cost next to nothing.
        match out {
            [only] => [*only] = outputs(shape, source),
            _ => out.iter_mut().zip(outputs::<S, R>(shape, source)).for_each(|(to, y)| *to = y),
        }
    }
}

#[inline(always)]
fn outputs<S: Simd, const R: usize>(shape: impl Shape, source: Phases<'_, S>) -> [f64; R] {
    let phases = shape.factor().min(shape.taps().len());
    let mut sums = [f64x4::splat(source.simd, 0.0); R];
    for phase in (0..phases).step_by(SUMS) {
        let added = add_phase(shape, source, phase, sums);
        // Lanes beyond the last phase have met taps that belong to others.
        let lanes = f64x4::from_fn(source.simd, |lane| lane as f64);
        let real = lanes.simd_lt((phases - phase) as f64);
        for (sum, added) in sums.iter_mut().zip(added) {
            *sum = real.select(added, *sum);
        }
    }
    let mut outputs = [0.0; R];
    for (output, sum) in outputs.iter_mut().zip(sums) {
        // Adding zero turns −0, whose sign depends on the layout, into 0.
        *output = ((sum[0] + sum[2]) + (sum[1] + sum[3])) * shape.gain() + 0.0;
    }
    outputs
}
