//! A check without a recipe: Quanterra's filters, between streams that are paired by name.

use std::collections::VecDeque;
use std::ops::Range;

use decim_archive::source::Input;
use decim_core::{Chain, Decimator, Filter, Options, Rate, Span, Stage, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Error, Selection, half_period, is_same_rate, with_band_for};

use super::excerpt::Excerpt;
use super::pairs::{self, Compared};
use super::streams::{Beyond, Stream, meets};
use super::tally::{Rigour, Tally};
use super::{Curve, Observer, Verification, cause};
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::reader::{Archive, Piece, Pieces};

pub(super) struct Check<'a> {
    /// Where to look for samples beyond the span.
    pub(super) inputs: &'a [Input],
    /// Holds the [`needed_input`] of the span.
    pub(super) archive: &'a Archive,
    pub(super) selection: &'a Selection,
    pub(super) span: Range<Time>,
    /// The filters to try where a stream differs.
    pub(super) others: &'a [Filter],
    pub(super) observer: Option<&'a dyn Observer>,
    pub(super) monitor: &'a Monitor,
}

pub(super) fn needed_input(span: &Range<Time>) -> Range<Time> {
    let window = Chain::q330().stages().last().map_or(Span::ZERO, Stage::window);
    span.start - window..span.end + window
}

impl Check<'_> {
    pub(super) fn verify(&self) -> Result<Verification, Error> {
        let q330 = Chain::q330();
        // Both stages are needed only where the stream between them is missing.
        let chains = [0..1, 1..2, 0..2].into_iter().flat_map(|stages| {
            let filters = q330.stages()[stages.clone()].iter().map(|stage| stage.filter().clone());
            Chain::new(q330.stages()[stages.start].input_rate()).stream(filters)
        });
        let chains: Vec<Chain> = chains.collect();
        let mut candidates = self.candidates(&chains);
        let streams: Vec<Stream> = candidates.iter().map(|(_, it)| it.stream.clone()).collect();
        let beyond = Beyond::find(self.inputs, &streams, self.archive, self.monitor)?;
        candidates.retain(|(_, Candidate { stream, .. })| {
            self.has(&stream.name, stream.rate) && meets(self.archive, &stream.name, &self.span)
                || beyond.of(&stream.name) == [true; 2]
        });
        if candidates.is_empty() {
            let cause = "there is no pair such as LHZ and VHZ, or VHZ and UHZ. Both must be selected, \
                and have data in the span. For other channels, give the options that derived them";
            return Err(Error::NoChannel(cause.into()));
        }
        let names = candidates.iter().map(|(_, it)| &it.stream.name);
        pairs::begin(self.observer, names, self.archive.span())?;
        let findings = Findings::new(self.monitor);
        findings.add_input(self.archive.report(), Vec::new());
        pairs::compare_all(&candidates, findings, |it| self.compare(it, beyond.of(&it.stream.name)))
    }

    fn has(&self, name: &ChannelId, rate: Rate) -> bool {
        self.archive.index_of(name).is_some_and(|index| index.rates().contains_key(&rate))
    }

    /// Each stream that a channel could give. Of several sources for one name, the first of `chains` serves.
    fn candidates<'c>(&'c self, chains: &'c [Chain]) -> Vec<(&'c ChannelId, Candidate<'c>)> {
        let mut found: Vec<Candidate<'c>> = Vec::new();
        for chain in chains {
            let (from, rate) = (chain.input_rate(), chain.output_rate());
            for channel in self.archive.indexed.iter().map(|index| index.channel()) {
                // A stream that is there may have any band code. One that is not would have the usual one.
                let is_stream = self.has(channel, rate);
                let name =
                    if is_stream { channel.clone() } else { with_band_for(channel.clone(), rate) };
                let source = self.archive.index_of(&with_band_for(channel.clone(), from));
                let source = source.map(|index| index.channel()).filter(|it| self.has(it, from));
                if let Some(source) =
                    source.filter(|it| **it != name && self.selection.includes(&name))
                {
                    let stream = Stream { name, rate, span: self.span.clone() };
                    found.push(Candidate { source, stream, chain });
                }
            }
        }
        found.sort_by(|a, b| a.stream.name.cmp(&b.stream.name));
        found.dedup_by(|later, first| later.stream.name == first.stream.name);
        found.sort_by_key(|candidate| (candidate.source, std::cmp::Reverse(candidate.stream.rate)));
        found.into_iter().map(|candidate| (candidate.source, candidate)).collect()
    }

    fn compare(&self, candidate: &Candidate<'_>, beyond: [bool; 2]) -> Result<Compared, Error> {
        let (Candidate { source, stream, chain }, span) = (candidate, &self.span);
        let mut tally =
            Tally::new([source, &stream.name], chain, Rigour::SourceMayBeRounded, self.observer);
        tally.set_beyond(beyond);
        let preview = self.observer.and_then(|_| Decimator::new(chain, Options::default()).ok());
        let mut source = Source {
            pieces: self.archive.read_named(source),
            chain,
            span,
            segment_start: None,
            preview,
        };
        let mut slower = self.archive.read_named(&stream.name);
        // Wide enough for a shift by a whole window, and for a longer filter.
        let margin = tally.window() + tally.window();
        let (mut near, mut worst) = (VecDeque::<Piece>::new(), None::<(u64, Excerpt)>);
        for piece in slower.by_ref() {
            let theirs = piece?.within(span.clone());
            let Some(theirs) = theirs.filter(|it| is_same_rate(it.rate, stream.rate)) else {
                continue;
            };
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
        let mut compared = Compared::default();
        source.pieces.finish(&mut compared.input);
        compared.add(tally.finish(|| cause::explain(&worst?.1, chain, self.others)), slower);
        Ok(compared)
    }
}

struct Candidate<'a> {
    source: &'a ChannelId,
    stream: Stream,
    chain: &'a Chain,
}

/// The faster stream, as it is read.
struct Source<'a> {
    pieces: Pieces<'a>,
    chain: &'a Chain,
    span: &'a Range<Time>,
    segment_start: Option<Time>,
    /// Derives all that the source supports, on the grid, for an observer to see.
    preview: Option<Decimator>,
}

impl Source<'_> {
    /// The next piece at the chain's rate. `tally` learns which labels it supports.
    fn next(&mut self, tally: &mut Tally<'_>) -> Result<Option<Piece>, Error> {
        let (rate, output_rate) = (self.chain.input_rate(), self.chain.output_rate());
        let is_fit = |piece: &Result<Piece, _>| {
            piece.as_ref().map_or(true, |it| is_same_rate(it.rate, rate))
        };
        let Some(piece) = self.pieces.find(is_fit).transpose()? else { return Ok(None) };
        let start = self.segment_start.filter(|_| !piece.begins_segment).unwrap_or(piece.start);
        self.segment_start = Some(start);

        let delay = self.chain.stages().last().map_or(Span::ZERO, |stage| stage.delay());
        let (first, last) = (start + tally.window() - delay, piece.end() - rate.span(1) - delay);
        let (first, last) = (first.max(self.span.start), last.min(self.span.end - rate.span(1)));
        if first <= last {
            tally.add_supported(first - half_period(output_rate)..last + half_period(output_rate));
        }
        if let Some(preview) = &mut self.preview {
            preview.push(piece.start, &piece.values, |out| tally.show(Curve::Ours, out.samples()));
        }
        Ok(Some(piece))
    }
}
