//! The filter itself, and the checks that every filter passes.

use crate::Error;

/// The most taps that a filter may have. One designed stage of factor 10,000 has a million.
pub const MAX_TAPS: usize = 1 << 21;

/// The largest decimation factor of one filter.
pub const MAX_FACTOR: u32 = 100_000;

/// How a filter's taps mirror, bit for bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symmetry {
    /// Symmetric about a centre tap.
    Odd,
    /// Symmetric about a point between two taps.
    Even,
    /// Not symmetric.
    None,
}

/// A checked FIR filter with its decimation factor, digital gain and delay.
#[derive(Debug, Clone, PartialEq)]
pub struct Spec {
    name: String,
    taps: Vec<f64>,
    symmetry: Symmetry,
    factor: u32,
    gain: f64,
    delay: f64,
}

impl Spec {
    /// A filter from its impulse response: the first tap multiplies the newest sample.
    ///
    /// The gain is 1. The delay is (N−1)/2 if the taps are symmetric, or within a millionth of
    /// the largest tap of being so, and 0 otherwise. Characters that cannot stand in a one-word
    /// name become `_`.
    ///
    /// # Errors
    /// No taps or too many, a tap that is not finite, all taps zero, or a factor out of range.
    pub fn new(name: &str, taps: Vec<f64>, factor: u32) -> Result<Self, Error> {
        let count = taps.len();
        if !(1..=MAX_TAPS).contains(&count) {
            return Err(Error::new(format!("a filter has 1 to {MAX_TAPS} taps, not {count}")));
        }
        if !(1..=MAX_FACTOR).contains(&factor) {
            return Err(Error::new(format!("a factor is 1 to {MAX_FACTOR}, not {factor}")));
        }
        if let Some(index) = taps.iter().position(|tap| !tap.is_finite()) {
            return Err(Error::new(format!("tap {index} is not a finite number")));
        }
        let largest = largest(&taps);
        if largest == 0.0 {
            return Err(Error::new("every tap is zero"));
        }
        let mismatch = mismatch(&taps);
        let symmetry = match (mismatch == 0.0, count % 2) {
            (true, 1) => Symmetry::Odd,
            (true, _) => Symmetry::Even,
            (false, _) => Symmetry::None,
        };
        let delay = if mismatch <= 1e-6 * largest { (count - 1) as f64 / 2.0 } else { 0.0 };
        Ok(Self { name: one_word(name), taps, symmetry, factor, gain: 1.0, delay })
    }

    /// A symmetric filter of `count` taps from the first ⌈`count`/2⌉, edge to centre.
    ///
    /// # Errors
    /// `half` has another length, or as for [`Spec::new`].
    pub fn from_half(name: &str, half: &[f64], count: usize, factor: u32) -> Result<Self, Error> {
        if half.len() != count.div_ceil(2) {
            return Err(Error::new(format!("{} taps are not half of {count}", half.len())));
        }
        let taps = half.iter().chain(half[..count / 2].iter().rev());
        Self::new(name, taps.copied().collect(), factor)
    }

    /// Sets the digital gain, which multiplies the sum.
    ///
    /// # Errors
    /// The gain is zero or not finite.
    pub fn with_gain(self, gain: f64) -> Result<Self, Error> {
        if !gain.is_normal() {
            return Err(Error::new(format!("a gain is finite and not zero, unlike {gain}")));
        }
        Ok(Self { gain, ..self })
    }

    /// Sets the delay, in input samples.
    ///
    /// # Errors
    /// The delay contradicts a symmetric filter, or lies outside the taps.
    pub fn with_delay(self, delay: f64) -> Result<Self, Error> {
        let count = self.taps.len();
        if self.symmetry != Symmetry::None && delay != self.delay {
            return Err(Error::new(format!(
                "a delay of {delay} contradicts the taps: {count} symmetric taps delay by {}",
                self.delay
            )));
        }
        if !(0.0..=(count - 1) as f64).contains(&delay) {
            return Err(Error::new(format!("a delay of {delay} lies outside the {count} taps")));
        }
        Ok(Self { delay, ..self })
    }

    /// The filter's name, one word.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The impulse response, without the gain: the first tap multiplies the newest sample.
    pub fn taps(&self) -> &[f64] {
        &self.taps
    }

    /// The taps as a kernel uses them, oldest sample first.
    ///
    /// A symmetric filter gives one for each pair of samples. An odd filter's centre sample pairs
    /// with itself, so its tap is halved.
    pub fn folded_taps(&self) -> Vec<f64> {
        let mut folded: Vec<f64> = self.taps.iter().rev().copied().collect();
        if self.symmetry != Symmetry::None {
            folded.truncate(self.taps.len().div_ceil(2));
        }
        if self.symmetry == Symmetry::Odd {
            folded[self.taps.len() / 2] /= 2.0;
        }
        folded
    }

    /// The exact symmetry of the taps.
    pub fn symmetry(&self) -> Symmetry {
        self.symmetry
    }

    /// The delay of the middle of the taps, if they mirror to within 1 % of the largest. Taps that
    /// were printed with few digits, or with a misprint, are still those of a linear-phase filter.
    pub fn linear_phase_delay(&self) -> Option<f64> {
        let is_linear = mismatch(&self.taps) <= 0.01 * largest(&self.taps);
        is_linear.then(|| (self.taps.len() - 1) as f64 / 2.0)
    }

    /// Inputs for each output.
    pub fn factor(&self) -> u32 {
        self.factor
    }

    /// The digital gain.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The delay, in input samples.
    pub fn delay(&self) -> f64 {
        self.delay
    }
}

fn largest(taps: &[f64]) -> f64 {
    taps.iter().fold(0.0, |most, tap| tap.abs().max(most))
}

/// The largest difference between a tap and its mirror image.
fn mismatch(taps: &[f64]) -> f64 {
    taps.iter().zip(taps.iter().rev()).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

fn one_word(name: &str) -> String {
    let keep = |c: char| if c.is_alphanumeric() || "._-:".contains(c) { c } else { '_' };
    let word: String = name.trim().chars().take(80).map(keep).collect();
    if word.is_empty() || crate::text::number(&word).is_some() {
        format!("FIR{word}")
    } else {
        word
    }
}
