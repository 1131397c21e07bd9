//! Comparing a station's own derived streams with ours.

mod cause;
mod excerpt;

use std::collections::{HashSet, VecDeque};

use decim_archive::InputReport;
use decim_archive::source::ChannelIndex;
use decim_core::{Chain, Filter, Rate, Span, Time};
use decim_mseed::{ChannelId, Flags};
use decim_pipeline::report::larger_offset;
use decim_pipeline::text::json;
use decim_pipeline::{Error, Plan, Rule, Source, with_band_for};
use rayon::prelude::*;
use serde::Serialize;

pub use self::cause::Cause;
use self::excerpt::Excerpt;
use crate::reader::{Archive, Piece};
use crate::settings::Settings;

/// The outcome of [`verify`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The files and records.
    pub input: InputReport,
    /// Each pair that was found.
    pub pairs: Vec<Pair>,
}

/// A slower stream, compared with what Quanterra's filters make of a faster one.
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
    /// The largest offset of the slower stream from the grid, with its sign.
    #[serde(with = "json")]
    pub grid_offset: Option<Span>,
    /// Why the streams differ, if they do.
    pub finding: Option<Cause>,
}

/// Finds streams at 1 Hz, 0.1 Hz and 0.01 Hz whose names differ only in the band code, and derives
/// each from the next faster one. `others` are filters to try where the result differs.
///
/// # Errors
/// There is no such pair, or a file cannot be read.
pub fn verify(archive: &Archive, others: &[Filter]) -> Result<Verification, Error> {
    let q330 = Chain::q330();
    // Both stages are needed only where the stream between them is missing.
    let chains = [0..1, 1..2, 0..2].into_iter().flat_map(|stages| {
        let stages = &q330.stages()[stages];
        Chain::new(stages[0].input_rate()).stream(stages.iter().map(|stage| stage.filter().clone()))
    });
    let chains: Vec<Chain> = chains.collect();
    let sibling = |channel: &ChannelIndex, rate: Rate| {
        let name = with_band_for(channel.channel().clone(), rate);
        let found = archive.indexed.binary_search_by(|other| other.channel().cmp(&name)).ok()?;
        Some(&archive.indexed[found]).filter(|other| {
            other.rates().contains_key(&rate) && other.channel() != channel.channel()
        })
    };
    let pairs = archive.indexed.iter().filter_map(|slower| {
        let mut chains =
            chains.iter().filter(|chain| slower.rates().contains_key(&chain.output_rate()));
        chains.find_map(|chain| Some((sibling(slower, chain.input_rate())?, slower, chain)))
    });
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_by(|a, b| a.0.channel().cmp(b.0.channel()));
    if pairs.is_empty() {
        return Err(Error::NoChannel(
            "there is no pair such as LHZ and VHZ, or VHZ and UHZ".into(),
        ));
    }
    let results = pairs
        .par_iter()
        .map(|(faster, slower, chain)| compare(archive, [faster, slower], chain, others));
    let mut verification = Verification { input: archive.report(), pairs: Vec::new() };
    for (pair, mut input) in results.collect::<Result<Vec<_>, _>>()? {
        // The middle stream of three is read twice.
        let listed = input.damaged.len();
        input.damaged.retain(|damaged| !verification.input.damaged.contains(damaged));
        input.damaged_count -= (listed - input.damaged.len()) as u64;
        verification.input.add(input);
        verification.pairs.push(pair);
    }
    Ok(verification)
}

/// Leaves in `archive` only the channels that `settings` derive from, and those that they write.
/// Returns the filters that they do it with.
pub fn narrow(archive: &mut Archive, settings: &Settings) -> Vec<Filter> {
    let sources = archive.indexed.iter().flat_map(|index| {
        let rule = Rule::find(&settings.rules, index.channel());
        index.rates().iter().filter_map(move |(rate, spans)| {
            Some(Source::new(
                index.channel().clone(),
                rule?.1.recipe().nominal_rate(*rate),
                spans.clone(),
            ))
        })
    });
    let (plan, _) = Plan::new(&sources.collect::<Vec<_>>(), &settings.rules);
    let (mut kept, mut filters) = (HashSet::new(), Vec::<Filter>::new());
    for input in plan.derived().flatten() {
        kept.extend(input.streams.iter().map(|stream| &stream.channel).chain([&input.channel]));
        let chain = settings.rules[input.rule].chain(input.rate).ok().flatten();
        for stage in chain.iter().flat_map(Chain::stages) {
            if !filters.iter().any(|known| known.spec() == stage.filter().spec()) {
                filters.push(stage.filter().clone());
            }
        }
    }
    archive.indexed.retain(|index| kept.contains(index.channel()));
    filters
}

fn compare(
    archive: &Archive,
    channels: [&ChannelIndex; 2],
    chain: &Chain,
    others: &[Filter],
) -> Result<(Pair, InputReport), Error> {
    let [mut faster, mut slower] = channels.map(|channel| archive.read(channel));
    let window = chain.stages().last().map_or(Span::ZERO, |stage| stage.window());
    // Wide enough for a shift by a whole window, and for a longer filter.
    let margin = window + window;
    let mut tally = Tally::new(channels, chain);
    let (mut near, mut charged_at) = (VecDeque::<Piece>::new(), Time::MIN);
    for piece in slower.by_ref() {
        let theirs = piece?;
        if theirs.rate != chain.output_rate() {
            continue;
        }
        if theirs.begins_segment {
            charged_at = theirs.start + window + theirs.rate.span(1);
        }
        let is_past = |piece: &Piece| piece.end() < theirs.start - margin;
        near.retain(|piece| !is_past(piece));
        while near.back().is_none_or(|last| last.end() < theirs.end() + margin) {
            let Some(piece) = faster.next().transpose()? else { break };
            near.extend(
                Some(piece).filter(|piece| piece.rate == chain.input_rate() && !is_past(piece)),
            );
        }
        tally.add(&Excerpt { source: near.iter().cloned().collect(), theirs }, chain, charged_at);
    }
    let mut input = InputReport::default();
    [faster, slower].into_iter().for_each(|pieces| drop(pieces.finish(&mut input)));
    Ok((tally.finish(chain, others), input))
}

struct Tally {
    pair: Pair,
    /// Differing samples that are flagged as charging, or are among the first of their segment.
    early: u64,
    /// The first compared sample, and the least that any label of theirs is later than ours.
    lag: Option<(Time, Span)>,
    /// The excerpt with the most differing samples, and their number.
    worst: Option<(u64, Excerpt)>,
}

impl Tally {
    fn new([faster, slower]: [&ChannelIndex; 2], chain: &Chain) -> Self {
        let pair = Pair {
            source: faster.channel().clone(),
            derived: slower.channel().clone(),
            filters: chain
                .stages()
                .iter()
                .map(|stage| stage.filter().spec().name().into())
                .collect(),
            compared: 0,
            equal: 0,
            differing: 0,
            largest_difference: 0.0,
            first_difference: None,
            grid_offset: None,
            finding: None,
        };
        Self { pair, early: 0, lag: None, worst: None }
    }

    fn add(&mut self, excerpt: &Excerpt, chain: &Chain, charged_at: Time) {
        let (pair, theirs, mut differing) = (&mut self.pair, &excerpt.theirs, 0);
        pair.grid_offset = larger_offset(pair.grid_offset, theirs.rate.grid_offset(theirs.start));
        let (precision, allowance) = (excerpt.precision(), excerpt.allowance(chain));
        for sample in excerpt.against(&excerpt.derive(chain, Span::ZERO), Span::ZERO) {
            let difference = (sample.theirs - excerpt.recorded(sample.ours)).abs();
            let (_, lag) = self.lag.get_or_insert((sample.time, sample.lag));
            *lag = std::cmp::min_by_key(*lag, sample.lag, |lag| lag.abs());
            pair.compared += 1;
            pair.equal += u64::from(difference <= precision);
            pair.largest_difference = pair.largest_difference.max(difference);
            if difference > allowance {
                differing += 1;
                pair.first_difference.get_or_insert(sample.time);
                self.early += u64::from(
                    sample.time < charged_at || theirs.quality.flags().contains(Flags::CHARGING),
                );
            }
        }
        pair.differing += differing;
        if differing > self.worst.as_ref().map_or(0, |worst| worst.0) {
            self.worst = Some((differing, excerpt.clone()));
        }
    }

    fn finish(self, chain: &Chain, others: &[Filter]) -> Pair {
        let Pair { compared, differing, .. } = self.pair;
        let Some((_, excerpt)) = self.worst else {
            // Equal values, under labels that are all a good part of a period off.
            let is_shifted =
                |(_, lag): &(Time, Span)| lag.abs().seconds() * chain.input_rate().hz() > 0.05;
            let Some((first, lag)) = self.lag.filter(is_shifted) else { return self.pair };
            let finding = Some(Cause::Shift { shift: cause::rounded(lag) });
            return Pair {
                equal: 0,
                differing: compared,
                first_difference: Some(first),
                finding,
                ..self.pair
            };
        };
        let is_few = differing <= (compared / 100).max(3) && differing < compared / 2;
        let cause =
            match if is_few { Cause::Isolated } else { cause::explain(&excerpt, chain, others) } {
                Cause::Isolated | Cause::Unknown
                    if self.early == differing && (4..compared).contains(&differing) =>
                {
                    Cause::Charging
                }
                cause => cause,
            };
        Pair { finding: Some(cause), ..self.pair }
    }
}
