//! A filter's figures as the loops see them: constants if generated, values if loaded.

use std::marker::PhantomData;

use super::Kernel;

/// A filter known at compile time, whose kernel is specialised to its length and factor.
///
/// `fir-codegen` writes the implementations.
pub trait Generated: 'static {
    /// The filter's name.
    const NAME: &'static str;
    /// The number of taps, unfolded.
    const LENGTH: usize;
    /// Inputs for each output.
    const FACTOR: usize;
    /// The digital gain.
    const GAIN: f64;
    /// The delay, in input samples.
    const DELAY: f64;
    /// Whether the taps mirror exactly.
    const SYMMETRIC: bool;
    /// The taps as [`Spec::folded_taps`](crate::Spec::folded_taps) gives them.
    const FOLDED_TAPS: &'static [f64];
}

pub(super) trait Shape: Copy {
    const SYMMETRIC: bool;
    fn length(self) -> usize;
    fn factor(self) -> usize;
    fn gain(self) -> f64;
    fn taps(&self) -> &[f64];
}

pub(super) struct Fixed<G>(PhantomData<G>);

impl<G> Fixed<G> {
    pub(super) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<G: Generated> Shape for &Fixed<G> {
    const SYMMETRIC: bool = G::SYMMETRIC;

    fn length(self) -> usize {
        G::LENGTH
    }

    fn factor(self) -> usize {
        G::FACTOR
    }

    fn gain(self) -> f64 {
        G::GAIN
    }

    fn taps(&self) -> &[f64] {
        G::FOLDED_TAPS
    }
}

#[derive(Clone, Copy)]
pub(super) struct Loaded<'a, const SYMMETRIC: bool>(pub(super) &'a Kernel);

impl<const SYMMETRIC: bool> Shape for Loaded<'_, SYMMETRIC> {
    const SYMMETRIC: bool = SYMMETRIC;

    fn length(self) -> usize {
        self.0.length
    }

    fn factor(self) -> usize {
        self.0.factor
    }

    fn gain(self) -> f64 {
        self.0.gain
    }

    fn taps(&self) -> &[f64] {
        &self.0.folded_taps
    }
}
