//! The EuropaT's removal of DC.

use std::f64::consts::PI;

use fir_spec::Complex64;

use crate::{Error, Rate};

/// A first-order high-pass: y(n) = K·(x(n) − x(n−1)) + F·y(n−1).
///
/// With w = π · corner / rate, K = 1/(1+w) and F = (1−w)/(1+w). It starts from rest with each
/// segment. Being recursive, it is the one stage whose output depends on where the data starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HighPass {
    corner_hz: f64,
    gain: f64,
    feedback: f64,
}

impl HighPass {
    pub(crate) fn new(corner_hz: f64, rate: Rate) -> Result<Self, Error> {
        if !(corner_hz > 0.0 && corner_hz < rate.hz() / 2.0) {
            return Err(Error::Corner(rate));
        }
        let w = PI * corner_hz / rate.hz();
        Ok(Self { corner_hz, gain: 1.0 / (1.0 + w), feedback: (1.0 - w) / (1.0 + w) })
    }

    /// The corner frequency, in hertz.
    pub fn corner_hz(&self) -> f64 {
        self.corner_hz
    }

    /// K, the gain at the Nyquist frequency being 1.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// F, the pole.
    pub fn feedback(&self) -> f64 {
        self.feedback
    }

    /// The response at `frequency`, a fraction of the stream's rate.
    pub fn response(&self, frequency: f64) -> Complex64 {
        let z = Complex64::cis(2.0 * PI * frequency);
        self.gain * (z - 1.0) / (z - self.feedback)
    }

    /// Filters `values` in place. `last` is the previous input and output.
    pub(crate) fn apply(&self, last: &mut [f64; 2], values: &mut [f64]) {
        for value in values {
            *last = [*value, self.gain * (*value - last[0]) + self.feedback * last[1]];
            *value = last[1];
        }
    }
}
