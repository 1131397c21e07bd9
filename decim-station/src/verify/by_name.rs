//! A check without a recipe: Quanterra's filters, between streams that are paired by name.

use std::collections::VecDeque;

use decim_archive::InputReport;
use decim_archive::source::ChannelIndex;
use decim_core::{Chain, Decimator, Filter, Options, Rate, Span, Time};
use decim_pipeline::{Error, half_period, with_band_for};

use super::excerpt::Excerpt;
use super::pairs::{self, Compared};
use super::tally::{Rigour, Tally};
use super::{Curve, Observer, Verification, cause};
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::reader::{Archive, Piece, Pieces};

pub(super) fn verify(
    archive: &Archive,
    others: &[Filter],
    observer: Option<&dyn Observer>,
    monitor: &Monitor,
) -> Result<Verification, Error> {
    let q330 = Chain::q330();
    // Both stages are needed only where the stream between them is missing.
    let chains = [0..1, 1..2, 0..2].into_iter().flat_map(|stages| {
        let stages = &q330.stages()[stages];
        Chain::new(stages[0].input_rate()).stream(stages.iter().map(|stage| stage.filter().clone()))
    });
    let chains: Vec<Chain> = chains.collect();
    let sibling = |channel: &ChannelIndex, rate: Rate| {
        let name = with_band_for(channel.channel().clone(), rate);
        archive.index_of(&name).filter(|other| {
            other.rates().contains_key(&rate) && other.channel() != channel.channel()
        })
    };
    let found = archive.indexed.iter().filter_map(|slower| {
        let mut chains =
            chains.iter().filter(|chain| slower.rates().contains_key(&chain.output_rate()));
        chains.find_map(|chain| Some((sibling(slower, chain.input_rate())?, slower, chain)))
    });
    let mut found: Vec<_> = found.collect();
    found.sort_by(|a, b| a.0.channel().cmp(b.0.channel()));
    if found.is_empty() {
        return Err(Error::NoChannel(
            "there is no pair such as LHZ and VHZ, or VHZ and UHZ. For other streams, give the \
             options that derived them, such as --rate 1"
                .into(),
        ));
    }
    pairs::begin(observer, found.iter().map(|pair| pair.1.channel()), archive.span())?;
    let findings = Findings::new(monitor);
    findings.add_input(archive.report(), Vec::new());
    let work: Vec<_> = found.into_iter().map(|pair| (pair.0.channel(), pair)).collect();
    pairs::compare_all(&work, findings, |&(faster, slower, chain)| {
        compare(archive, [faster, slower], chain, others, observer)
    })
}

fn compare(
    archive: &Archive,
    [faster, slower]: [&ChannelIndex; 2],
    chain: &Chain,
    others: &[Filter],
    observer: Option<&dyn Observer>,
) -> Result<Compared, Error> {
    let names = [faster, slower].map(ChannelIndex::channel);
    let mut tally = Tally::new(names, chain, Rigour::SourceMayBeRounded, observer);
    let preview = observer.and_then(|_| Decimator::new(chain, Options::default()).ok());
    let mut source = Source { pieces: archive.read(faster), chain, segment_start: None, preview };
    let mut slower = archive.read(slower);
    // Wide enough for a shift by a whole window, and for a longer filter.
    let margin = tally.window() + tally.window();
    let (mut near, mut worst) = (VecDeque::<Piece>::new(), None::<(u64, Excerpt)>);
    for piece in slower.by_ref() {
        let theirs = piece?;
        if theirs.rate != chain.output_rate() {
            continue;
        }
        let is_past = |piece: &Piece| piece.end() < theirs.start - margin;
        near.retain(|piece| !is_past(piece));
        while near.back().is_none_or(|last| last.end() < theirs.end() + margin) {
            let Some(piece) = source.next(&mut tally)? else { break };
            near.extend(Some(piece).filter(|piece| !is_past(piece)));
        }
        let excerpt = Excerpt { source: near.iter().cloned().collect(), theirs };
        let matches = excerpt.against(&excerpt.derive(chain, Span::ZERO), Span::ZERO);
        let unequal = tally.add(&excerpt.theirs, &matches, excerpt.tolerance());
        if unequal > worst.as_ref().map_or(0, |worst| worst.0) {
            worst = Some((unequal, excerpt));
        }
    }
    while source.next(&mut tally)?.is_some() {}
    let mut input = InputReport::default();
    [source.pieces, slower].into_iter().for_each(|pieces| drop(pieces.finish(&mut input)));
    let pair = tally.finish(|| cause::explain(&worst?.1, chain, others));
    Ok((vec![pair], input))
}

/// The faster stream, as it is read.
struct Source<'a> {
    pieces: Pieces<'a>,
    chain: &'a Chain,
    segment_start: Option<Time>,
    /// Derives all that the source supports, on the grid, for an observer to see.
    preview: Option<Decimator>,
}

impl Source<'_> {
    /// The next piece at the chain's rate. `tally` learns which labels it supports.
    fn next(&mut self, tally: &mut Tally<'_>) -> Result<Option<Piece>, Error> {
        let (rate, output_rate) = (self.chain.input_rate(), self.chain.output_rate());
        let is_fit = |piece: &Result<Piece, _>| piece.as_ref().map_or(true, |it| it.rate == rate);
        let Some(piece) = self.pieces.find(is_fit).transpose()? else { return Ok(None) };
        let start = self.segment_start.filter(|_| !piece.begins_segment).unwrap_or(piece.start);
        self.segment_start = Some(start);

        let delay = self.chain.stages().last().map_or(Span::ZERO, |stage| stage.delay());
        let (first, last) = (start + tally.window() - delay, piece.end() - rate.span(1) - delay);
        if first <= last {
            tally.add_supported(first - half_period(output_rate)..last + half_period(output_rate));
        }
        if let Some(preview) = &mut self.preview {
            preview.push(piece.start, &piece.values, |out| tally.show(Curve::Ours, out.samples()));
        }
        Ok(Some(piece))
    }
}
