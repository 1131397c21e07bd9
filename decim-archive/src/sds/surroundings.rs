//! What an archive has already for the times of a batch.

use std::path::PathBuf;

use decim_pipeline::{Error, Segment, Spans, half_period, is_same_rate};

use super::compare::Comparison;
use super::day_file::{DayFile, Stored};
use crate::day::Day;

/// The samples that the archive has around a batch.
#[derive(Default)]
pub(super) struct Surroundings {
    /// Our records in the day's own file.
    pub(super) ours: Vec<Stored>,
    /// The times that all other records cover.
    pub(super) foreign: Spans,
    /// Of those, the times in files that are never rewritten.
    pub(super) fixed: Spans,
    pub(super) against_foreign: Comparison,
    /// The other files that hold any.
    pub(super) others: Vec<(Day, PathBuf)>,
}

impl Surroundings {
    pub(super) fn add_foreign(
        &mut self,
        stored: &Stored,
        file: &DayFile<'_>,
        new: &[Segment<'_>],
    ) -> Result<(), Error> {
        let segment = stored.segment.as_segment();
        let shared = self.against_foreign.shared;
        self.against_foreign.add(segment, new);
        if !is_same_rate(segment.rate(), new[0].rate()) && self.against_foreign.shared > shared {
            return Err(Error::TargetRate(file.path().into(), segment.rate(), new[0].rate()));
        }
        self.foreign.add_joining(segment.coverage(), half_period(segment.rate()));
        Ok(())
    }
}
