//! Samples, in the three types that records hold.

use std::ops::Range;

/// Decoded samples.
#[derive(Debug, Clone, PartialEq)]
pub enum Samples {
    /// From any integer encoding.
    Integers(Vec<i32>),
    /// From single-precision floats, or GEOSCOPE's gain ranging.
    Floats(Vec<f32>),
    /// From double-precision floats.
    Doubles(Vec<f64>),
}

/// Borrowed samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SampleSlice<'a> {
    /// Integers.
    Integers(&'a [i32]),
    /// Single-precision floats.
    Floats(&'a [f32]),
    /// Double-precision floats.
    Doubles(&'a [f64]),
}

macro_rules! each_type {
    ($kind:ident, $samples:expr, $name:ident => $body:expr) => {
        match $samples {
            $kind::Integers($name) => $body,
            $kind::Floats($name) => $body,
            $kind::Doubles($name) => $body,
        }
    };
}

macro_rules! sample_type {
    ($type:ty, $variant:ident, $as_vec:ident) => {
        impl<'a> From<&'a [$type]> for SampleSlice<'a> {
            fn from(samples: &'a [$type]) -> Self {
                Self::$variant(samples)
            }
        }

        impl Samples {
            /// The samples, which are first emptied if they have another type.
            #[inline]
            pub(crate) fn $as_vec(&mut self) -> &mut Vec<$type> {
                if !matches!(self, Self::$variant(_)) {
                    *self = Self::$variant(Vec::new());
                }
                match self {
                    Self::$variant(samples) => samples,
                    _ => unreachable!("the samples have just been given this type"),
                }
            }
        }
    };
}

sample_type!(i32, Integers, integers);
sample_type!(f32, Floats, floats);
sample_type!(f64, Doubles, doubles);

impl Default for Samples {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

impl Samples {
    /// All the samples, borrowed.
    #[inline]
    pub fn as_slice(&self) -> SampleSlice<'_> {
        each_type!(Self, self, samples => samples.as_slice().into())
    }

    /// Removes the first `count` samples.
    #[inline]
    pub fn remove_first(&mut self, count: usize) {
        each_type!(Self, self, samples => drop(samples.drain(..count)));
    }

    /// Appends `more`. Samples of another type are dropped first.
    #[inline(always)]
    pub fn append(&mut self, more: SampleSlice<'_>) {
        match more {
            SampleSlice::Integers(more) => self.integers().extend_from_slice(more),
            SampleSlice::Floats(more) => self.floats().extend_from_slice(more),
            SampleSlice::Doubles(more) => self.doubles().extend_from_slice(more),
        }
    }
}

impl<'a> SampleSlice<'a> {
    /// The number of samples.
    #[inline]
    pub fn len(self) -> usize {
        each_type!(Self, self, samples => samples.len())
    }

    /// Whether there is no sample.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The samples in `range`.
    #[must_use]
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        each_type!(Self, self, samples => samples[range].into())
    }

    /// Every sample as an `f64`, which is exact.
    pub fn values(self) -> impl Iterator<Item = f64> + 'a {
        (0..self.len()).map(move |index| match self {
            Self::Integers(samples) => samples[index].into(),
            Self::Floats(samples) => samples[index].into(),
            Self::Doubles(samples) => samples[index],
        })
    }
}
