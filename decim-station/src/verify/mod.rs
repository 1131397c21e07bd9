//! Checking derived streams against their sources.

mod by_name;
mod by_recipe;
mod cause;
mod coverage;
mod excerpt;
mod pairs;
mod rounding;
mod stored;
mod streams;
mod tally;
mod verifier;

use std::ops::Range;

use decim_archive::InputReport;
use decim_core::{Filter, Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::text::json;
use decim_pipeline::{Error, Selection, Warning};
use serde::Serialize;

pub use self::cause::Cause;
pub use self::verifier::Verifier;
use crate::monitor::Monitor;
use crate::reader::Archive;

/// The outcome of a check. The field names are the keys of its JSON.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The files and records.
    pub input: InputReport,
    /// Each pair that was found.
    pub pairs: Vec<Pair>,
    /// What the user should know besides.
    pub warnings: Vec<Warning>,
}

impl Verification {
    /// Refuses a check that says nothing about any sample.
    ///
    /// # Errors
    /// No sample was compared, and none is missing.
    pub fn require_samples(&self) -> Result<(), Error> {
        let cause = match &self.pairs[..] {
            [] => "the input holds no stream of this recipe",
            pairs if pairs.iter().any(|pair| pair.compared + pair.missing > 0) => return Ok(()),
            _ => "no slower sample has its whole window in the faster stream",
        };
        Err(Error::Invalid(format!("nothing could be compared: {cause}")))
    }
}

/// A stored stream, compared with what we derive from its source.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pair {
    /// The faster stream.
    pub source: ChannelId,
    /// The slower stream.
    pub derived: ChannelId,
    /// The filters between them.
    pub filters: Vec<String>,
    /// Samples of the slower stream whose whole window the faster one has.
    pub compared: u64,
    /// Those that equal ours.
    pub equal: u64,
    /// Those that differ by more than the rounding of the faster stream explains.
    pub differing: u64,
    /// The largest difference, in counts.
    pub largest_difference: f64,
    /// The label of the first sample that differs.
    #[serde(with = "json")]
    pub first_difference: Option<Time>,
    /// The first stretches in which samples differ.
    pub differing_spans: Vec<Stretch>,
    /// Samples that the source supports, but that are missing between the stream's first and last.
    pub missing: u64,
    /// The first stretches in which they are missing.
    pub missing_spans: Vec<Stretch>,
    /// Samples that the source supports before the stream's first. They are no finding.
    pub missing_before: u64,
    /// The same, after its last.
    pub missing_after: u64,
    /// Samples that could not be compared, as the source lacks some of their window.
    pub unsupported: u64,
    /// Samples that could not be compared, as a drifting clock allows two phases at the start of the
    /// span, and theirs is the other one.
    pub other_phase: u64,
    /// The largest offset of the slower stream from the grid, with its sign.
    #[serde(with = "json")]
    pub grid_offset: Option<Span>,
    /// Why the streams differ, if they do.
    pub finding: Option<Cause>,
}

/// Some samples of a stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The label of the first.
    #[serde(with = "json")]
    pub first: Time,
    /// The label of the last.
    #[serde(with = "json")]
    pub last: Time,
}

/// One of the three series of a comparison.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    /// What we derive from the source.
    Ours,
    /// What is stored.
    Theirs,
    /// Theirs less ours, where both exist.
    Difference,
}

/// Is shown every sample of a check, for example to draw it.
pub trait Observer: Sync {
    /// Learns the streams that will be compared, and a span that holds their samples.
    ///
    /// # Errors
    /// Any error ends the check before it begins.
    fn begin(&self, streams: &[&ChannelId], span: Range<Time>) -> Result<(), Error>;

    /// Takes labelled samples of `stream`, which has this `rate`. Several threads call at once.
    fn add(&self, stream: &ChannelId, curve: Curve, rate: Rate, samples: &[(Time, f64)]);
}

/// Finds streams at 1 Hz, 0.1 Hz and 0.01 Hz whose names differ only in the band code, and derives
/// each from the next faster one. `others` are filters to try where the result differs.
///
/// [`Verifier`] does this too, and checks the streams of any other recipe.
///
/// # Errors
/// There is no such pair, or no pair can be read.
pub fn verify(archive: &Archive, others: &[Filter]) -> Result<Verification, Error> {
    let (selection, span, monitor) =
        (Selection::default(), Time::MIN..Time::MAX, Monitor::default());
    by_name::Check {
        inputs: &[],
        archive,
        selection: &selection,
        span,
        others,
        observer: None,
        monitor: &monitor,
    }
    .verify()
}
