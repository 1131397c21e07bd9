//! What a push has found.

use std::ops::Range;

use crate::Time;

/// What a push found in its input.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Pushed {
    pub(crate) gap: Option<Range<Time>>,
    pub(crate) gap_count: usize,
    pub(crate) filled: usize,
    pub(crate) overlap: usize,
    pub(crate) not_finite: usize,
    pub(crate) unfit: usize,
}

impl Pushed {
    /// The first gap that made the stages start up again: from the first missing sample to the
    /// next real one.
    pub fn gap(&self) -> Option<Range<Time>> {
        self.gap.clone()
    }

    /// The number of such gaps. Only NaN or infinite samples make more than one.
    pub fn gap_count(&self) -> usize {
        self.gap_count
    }

    /// Samples that were made up to bridge short gaps.
    pub fn filled(&self) -> usize {
        self.filled
    }

    /// Samples that were dropped, as earlier pushes had covered their times.
    pub fn overlap(&self) -> usize {
        self.overlap
    }

    /// NaN and infinite samples, which count as missing.
    pub fn not_finite(&self) -> usize {
        self.not_finite
    }

    /// Samples that were left out, as their record's rate is more than 0.1 % from the chain's.
    pub fn unfit(&self) -> usize {
        self.unfit
    }
}
