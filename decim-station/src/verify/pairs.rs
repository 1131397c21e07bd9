//! Comparing many channels at once, where a fault stays with its own.

use std::ops::Range;

use decim_archive::InputReport;
use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::Error;
use rayon::prelude::*;

use super::{Observer, Pair, Verification};
use crate::findings::Findings;

/// The pairs of one source, and the damage that reading them has found.
pub(super) type Compared = (Vec<Pair>, InputReport);

/// Tells `observer` of the streams, of which some may be named twice.
pub(super) fn begin<'a>(
    observer: Option<&dyn Observer>,
    streams: impl Iterator<Item = &'a ChannelId>,
    span: Option<Range<Time>>,
) -> Result<(), Error> {
    let Some((observer, span)) = observer.zip(span) else { return Ok(()) };
    let mut seen = std::collections::HashSet::new();
    observer.begin(&streams.filter(|name| seen.insert(*name)).collect::<Vec<_>>(), span)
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
            Ok((found, mut input)) => {
                // The middle stream of three is read twice.
                let listed = input.damaged.len();
                findings.edit(|it| input.damaged.retain(|new| !it.input.damaged.contains(new)));
                input.damaged_count -= (listed - input.damaged.len()) as u64;
                findings.add_input(input, Vec::new());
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
