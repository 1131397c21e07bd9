//! Writing a filter as text. Every number reads back to the same bits.

use std::fmt;

use crate::{Spec, Symmetry};

/// Quanterra's format, with all N taps, oldest sample first.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A name that ends in M would declare a symmetric filter to be minimum phase.
        let misleading = self.symmetry() != Symmetry::None && self.name().ends_with('M');
        writeln!(f, "{}{} name of filter", self.name(), if misleading { "_" } else { "" })?;
        writeln!(f, "{} number of points in this filter", self.taps().len())?;
        writeln!(f, "{:?} digital gain", self.gain())?;
        writeln!(f, "{} decimation factor DELAY={}", self.factor(), self.delay())?;
        for row in self.taps().rchunks(4) {
            row.iter().rev().try_for_each(|tap| write!(f, " {tap:>23E}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Spec {
    /// The impulse response, gain included, one number to a line.
    pub fn to_list(&self) -> String {
        self.taps().iter().map(|tap| format!("{:e}\n", tap * self.gain())).collect()
    }
}
