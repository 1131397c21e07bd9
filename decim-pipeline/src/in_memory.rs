//! Planning and deriving in one call, for segments that are all at hand.

use std::collections::BTreeMap;

use decim_core::Rate;
use decim_mseed::ChannelId;

use crate::deriver::{Arrival, Deriver};
use crate::error::Error;
use crate::plan::{Plan, Source};
use crate::report::ChannelReport;
use crate::rule::Rule;
use crate::segment::{Segment, Sink};
use crate::spans::Spans;
use crate::warning::{Warning, WarningKind};

/// The samples that are pushed at once.
const PIECE: usize = 1 << 16;

/// What [`derive()`] did.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Derivation {
    /// What became of each channel.
    pub plan: Plan,
    /// The channels that were derived.
    pub channels: Vec<ChannelReport>,
    /// What planning and deriving found.
    pub warnings: Vec<Warning>,
}

/// Derives the streams of `segments`, which may be of any channels and in any order. Of two that
/// begin at the same time, the first given counts.
///
/// A channel that cannot be derived as asked is a warning, as long as another one can.
///
/// # Errors
/// Channels fail and none is derived, or `sink` fails.
pub fn derive(
    segments: &[Segment<'_>],
    rule: &Rule,
    sink: &mut dyn Sink,
) -> Result<Derivation, Error> {
    let mut segments: Vec<_> =
        (0..).zip(segments).map(|(copy, it)| it.with_origin(copy, false)).collect();
    segments.retain(|segment| !segment.is_empty());
    segments.sort_by_key(|segment| (segment.channel(), segment.start()));
    let mut spans: BTreeMap<(&ChannelId, Rate), Spans> = BTreeMap::new();
    for segment in &segments {
        let key = (segment.channel(), rule.recipe.nominal_rate(segment.rate()));
        spans.entry(key).or_default().add(segment.start()..segment.end());
    }
    let source = |((channel, rate), spans): ((&ChannelId, Rate), Spans)| {
        Source::new(channel.clone(), rate, spans)
    };
    let sources: Vec<Source> = spans.into_iter().map(source).collect();
    let (plan, mut failures) = Plan::new(&sources, std::slice::from_ref(rule));
    if plan.derived().next().is_none() && !failures.is_empty() {
        return Err(failures.swap_remove(0).1);
    }

    let failed = |(channel, error): &(ChannelId, Error)| {
        Warning::from_error(WarningKind::ChannelFailed, error).with_channel(channel)
    };
    let mut warnings: Vec<Warning> =
        failures.iter().map(failed).chain(plan.warnings.iter().cloned()).collect();
    let mut channels = Vec::new();
    for own in segments.chunk_by(|a, b| a.channel() == b.channel()) {
        let mut deriver = Deriver::new(rule, own[0].channel());
        if !deriver.follow_plan(plan.inputs_of(own[0].channel())) {
            continue;
        }
        let is_mixed = own.iter().any(|segment| segment.rank() != own[0].rank());
        deriver.set_arrival(if is_mixed { Arrival::MixedQuality } else { Arrival::InOrder });
        // A deriver keeps a copy of its latest segment, to compare it with any that overlap.
        let overlaps = own.windows(2).any(|pair| pair[1].start() < pair[0].coverage().end);
        for segment in own {
            let length = if overlaps { segment.len() } else { PIECE };
            for first in (0..segment.len()).step_by(length) {
                let mut piece = segment.slice(first..segment.len().min(first + length));
                if rule.is_exact(rule.recipe.nominal_rate(segment.rate())) {
                    piece.header.start = segment.rate().count_on(segment.start(), first as i64);
                }
                deriver.push(&piece, sink)?;
            }
        }
        deriver.flush(sink)?;
        let (report, found) = deriver.finish();
        channels.push(report);
        warnings.extend(found);
    }
    Ok(Derivation { plan, channels, warnings })
}
