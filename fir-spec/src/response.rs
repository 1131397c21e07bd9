//! A filter's frequency response, and the figures that sum it up.

use std::f64::consts::TAU;

use crate::{Complex64, Spec};

/// Σ `coefficients[k]` · e^(−2πi · `frequency` · k), with the frequency in cycles per sample.
pub fn polynomial_response(coefficients: &[f64], frequency: f64) -> Complex64 {
    // A fresh phase for each block keeps the error of a million taps near that of 64.
    const BLOCK: usize = 64;
    let turn = |k: usize| Complex64::cis(-TAU * (frequency * k as f64).fract());
    let within: Vec<Complex64> = (0..BLOCK.min(coefficients.len())).map(turn).collect();
    let sum = |block: &[f64]| block.iter().zip(&within).map(|(c, z)| z * c).sum::<Complex64>();
    coefficients.chunks(BLOCK).enumerate().map(|(i, block)| sum(block) * turn(i * BLOCK)).sum()
}

impl Spec {
    /// The response at `frequency`, a fraction of the input rate, with the gain in and the delay
    /// taken out. That of a symmetric filter is real.
    pub fn response(&self, frequency: f64) -> Complex64 {
        let advance = Complex64::cis(TAU * (frequency * self.delay()).fract());
        polynomial_response(self.taps(), frequency) * advance * self.gain()
    }

    /// The largest departure from the digital gain, as a fraction of it, from 0 to `edge`.
    pub fn ripple(&self, edge: f64) -> f64 {
        self.sweep(0.0, edge).map(|size| (size - 1.0).abs()).fold(0.0, f64::max)
    }

    /// The least attenuation below the digital gain, in dB, from `edge` to half the input rate.
    pub fn attenuation(&self, edge: f64) -> f64 {
        -20.0 * self.sweep(edge, 0.5).fold(0.0, f64::max).log10()
    }

    /// Sizes of the response, 16 to a lobe. A band too wide for that is searched so at its ends,
    /// where a low-pass filter is worst, and more coarsely between.
    fn sweep(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        let count = self.taps().len();
        let fine = 1.0 / (16 * count.max(64)) as f64;
        let wanted = ((to - from) / fine).ceil().max(1.0) as usize;
        let steps = wanted.min(((1 << 26) / count).max(128));
        let across = (0..=steps).map(move |i| from + (to - from) * i as f64 / steps as f64);
        let ends = (0..if steps < wanted { 64 } else { 0 })
            .flat_map(move |i| [from + fine * f64::from(i), to - fine * f64::from(i)]);
        across.chain(ends).map(|frequency| polynomial_response(self.taps(), frequency).norm())
    }
}
