//! The types of sample that can be pushed.

use std::ops::Range;

/// `i32`, `f32` or `f64`.
pub trait Sample: Copy + Into<f64> + sealed::Sealed {}

pub(crate) use sealed::Samples;

mod sealed {
    /// Samples of any type. Code that takes these is compiled once, here, and not in the caller.
    #[derive(Debug, Clone, Copy)]
    pub enum Samples<'a> {
        I32(&'a [i32]),
        F32(&'a [f32]),
        F64(&'a [f64]),
    }

    pub trait Sealed: Sized {
        fn wrap(samples: &[Self]) -> Samples<'_>;
    }
}

macro_rules! sample {
    ($type:ty, $variant:ident) => {
        impl Sample for $type {}

        impl sealed::Sealed for $type {
            #[inline]
            fn wrap(samples: &[Self]) -> Samples<'_> {
                Samples::$variant(samples)
            }
        }
    };
}

sample!(i32, I32);
sample!(f32, F32);
sample!(f64, F64);

/// Evaluates `$body` with `$slice` bound to the samples, whichever type they have.
macro_rules! with_slice {
    ($samples:expr, $slice:ident => $body:expr) => {
        match $samples {
            Samples::I32($slice) => $body,
            Samples::F32($slice) => $body,
            Samples::F64($slice) => $body,
        }
    };
}

impl Samples<'_> {
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        with_slice!(self, slice => slice.len())
    }

    #[inline(always)]
    pub(crate) fn slice(self, range: Range<usize>) -> Self {
        with_slice!(self, slice => sealed::Sealed::wrap(&slice[range]))
    }

    #[inline(always)]
    pub(crate) fn skip(self, count: usize) -> Self {
        self.slice(count..self.len())
    }

    #[inline(always)]
    pub(crate) fn value(self, index: usize) -> f64 {
        with_slice!(self, slice => widen(slice[index]))
    }

    /// As [`copy_to`](Self::copy_to), and faster for many doubles.
    pub(crate) fn copy_many_to(self, target: &mut [f64]) {
        match self {
            Self::F64(doubles) => target[..doubles.len()].copy_from_slice(doubles),
            _ => self.copy_to(target),
        }
    }

    #[inline(always)]
    pub(crate) fn copy_to(self, target: &mut [f64]) {
        with_slice!(self, slice => target.iter_mut().zip(slice).for_each(|(to, &x)| *to = widen(x)));
    }

    /// How many samples at the front are `finite`, or are not.
    #[inline(always)]
    pub(crate) fn run_of(self, finite: bool) -> usize {
        match self {
            Self::I32(slice) if finite => slice.len(),
            _ => with_slice!(self, slice => run_of(slice, finite)),
        }
    }
}

#[inline(always)]
fn widen(sample: impl Sample) -> f64 {
    sample.into()
}

fn run_of(samples: &[impl Sample], finite: bool) -> usize {
    let fits = |&sample: &_| widen(sample).is_finite() == finite;
    // Without an early exit inside it, the test of a block is vectorised.
    let whole = |block: &&[_; 32]| block.iter().fold(true, |all, sample| all & fits(sample));
    let sure = 32 * samples.as_chunks().0.iter().take_while(whole).count();
    sure + samples[sure..].iter().take_while(|sample| fits(sample)).count()
}
