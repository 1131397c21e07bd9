//! Comparing many channels at once, where a fault stays with its own.

use std::ops::Range;

use decim_archive::InputReport;
use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::text::counted;
use decim_pipeline::{Error, Warning, WarningKind};
use rayon::prelude::*;

use super::{Observer, Pair, Verification};
use crate::findings::Findings;
use crate::reader::Pieces;

/// The pairs of one source, and what reading them has found.
#[derive(Debug, Default)]
pub(super) struct Compared {
    pub(super) pairs: Vec<Pair>,
    pub(super) input: InputReport,
    pub(super) warnings: Vec<Warning>,
}

impl Compared {
    /// `stored` has read the pair's slower stream to its end.
    pub(super) fn add(&mut self, pair: Pair, stored: Pieces<'_>) {
        let mut warn = |kind, cause: String, remedy| {
            self.warnings.push(Warning::new(kind, cause, remedy).with_channel(&pair.derived));
        };
        let differing = stored.finish(&mut self.input).differing_samples;
        if differing > 0 {
            let cause = format!(
                "overlapping records differ in {}, and only one copy was checked",
                counted(differing, "sample")
            );
            warn(
                WarningKind::OverlapDiffers,
                cause,
                "`decim info` lists the overlaps. Remove the wrong copy.",
            );
        }
        if pair.compared == 0 && pair.finding.is_none() {
            let cause = format!("none of its samples could be compared with {}", pair.source);
            warn(
                WarningKind::NoStream,
                cause,
                "Check that the input holds the source for the same time.",
            );
        }
        self.pairs.push(pair);
    }
}

/// Tells `observer` of the streams.
pub(super) fn begin<'a>(
    observer: Option<&dyn Observer>,
    streams: impl Iterator<Item = &'a ChannelId>,
    span: Option<Range<Time>>,
) -> Result<(), Error> {
    let Some((observer, span)) = observer.zip(span) else { return Ok(()) };
    observer.begin(&streams.collect::<Vec<_>>(), span)
}

/// Does `compare` for each of `work`, whose first part names its source.
pub(super) fn compare_all<T: Sync>(
    work: &[(&ChannelId, T)],
    findings: Findings<'_>,
    compare: impl Fn(&T) -> Result<Compared, Error> + Sync,
) -> Result<Verification, Error> {
    let outcomes: Vec<_> = work.par_iter().with_max_len(1).map(|(_, it)| compare(it)).collect();
    let mut pairs = Vec::new();
    for ((source, _), outcome) in work.iter().zip(outcomes) {
        match outcome {
            Ok(Compared { pairs: found, mut input, warnings }) => {
                // The middle stream of three is read twice.
                let listed = input.damaged.len();
                findings.edit(|it| input.damaged.retain(|new| !it.input.damaged.contains(new)));
                input.damaged_count -= (listed - input.damaged.len()) as u64;
                findings.add_input(input, Vec::new());
                findings.warn(warnings);
                pairs.extend(found);
            }
            Err(Error::Stopped) => return Err(Error::Stopped),
            Err(error) => findings.fail(source, error),
        }
    }
    if pairs.is_empty() {
        findings.take_error().map_or(Ok(()), Err)?;
    }
    let report = findings.into_report();
    Ok(Verification { input: report.input, pairs, warnings: report.warnings })
}
