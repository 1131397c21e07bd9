//! A check with a recipe: what a run would write, against what is stored.

use std::collections::{HashMap, HashSet};

use decim_archive::InputReport;
use decim_archive::source::{Choice, Extent, Input, Merge};
use decim_core::{Alignment, Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{
    Deriver, Error, Plan, PlannedInput, PlannedStream, Rule, Segment, Sink, Source, Spans, Warning,
    WarningKind,
};

use super::pairs::{self, Compared};
use super::stored::StoredStream;
use super::streams::{self, Beyond, Stream};
use super::tally::{Rigour, Tally};
use super::{Observer, Verification};
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::reader::{Archive, arrival_of};
use crate::scope::Scope;

pub(super) fn verify(
    inputs: &[Input],
    rules: &[Rule],
    observer: Option<&dyn Observer>,
    monitor: &Monitor,
) -> Result<Verification, Error> {
    if !streams::can_be_read_again(inputs) {
        let cause = "with a recipe, verify reads its input twice; save the pipe as a file first";
        return Err(Error::Invalid(cause.into()));
    }
    let (scope, findings) = (Scope::new(rules, monitor), Findings::new(monitor));
    let sources = Archive::open_wanted(inputs, &scope, monitor)?;
    findings.add_input(sources.report(), Vec::new());
    findings.warn(scope.unmatched());
    let plan = plan(&sources, rules, &findings);
    if plan.derived().next().is_none() {
        return Err(findings.why_nothing(rules));
    }

    let (mut wanted, mut givers) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for input in plan.derived().flatten() {
        for PlannedStream { channel, rate, .. } in &input.streams {
            if !givers.contains_key(channel) {
                wanted.push(Stream {
                    name: channel.clone(),
                    rate: *rate,
                    span: rules[input.rule].span(),
                });
            }
            givers.entry(channel).or_default().push(&input.channel);
        }
    }
    let stored = streams::index(inputs, &wanted, monitor)?;
    let mut unseen = stored.report();
    findings.edit(|report| {
        unseen.damaged.retain(|it| !report.input.damaged.contains(it));
        unseen.unreadable.retain(|it| !report.input.unreadable.contains(it));
    });
    findings.add_input(faults_of(unseen), Vec::new());

    let beyond = Beyond::find(inputs, &wanted, &stored, monitor)?;
    let check = Check {
        sources: &sources,
        stored: &stored,
        beyond: &beyond,
        givers: &givers,
        rules,
        observer,
        monitor,
    };
    let (present, absent): (Vec<_>, Vec<_>) =
        wanted.iter().partition(|it| check.is_stored(&it.name));
    let span = [&sources, &stored].into_iter().filter_map(Archive::span).collect::<Spans>().hull();
    pairs::begin(observer, present.iter().map(|stream| &stream.name), span)?;
    findings.warn(absent.iter().map(|stream| no_stream(&stream.name, stream.rate)));
    let work: Vec<_> = plan.derived().map(|inputs| (&inputs[0].channel, inputs)).collect();
    pairs::compare_all(&work, findings, |inputs| check.compare(inputs))
}

/// The files and records of the sources are counted, and those of the streams may be the same.
fn faults_of(report: InputReport) -> InputReport {
    let mut faults = InputReport::default();
    faults.damaged_count = report.damaged.len() as u64;
    (faults.damaged, faults.unreadable) = (report.damaged, report.unreadable);
    faults
}

fn no_stream(name: &ChannelId, rate: Rate) -> Warning {
    let cause = format!("the input does not hold this stream at {rate} Hz, so it is not checked");
    let remedy = "Name the file or folder that holds it too, or derive it.";
    Warning::new(WarningKind::NoStream, cause, remedy).with_channel(name)
}

/// The plan of a run. A stream that has kept its source's name is told from that by its rate.
fn plan(archive: &Archive, rules: &[Rule], findings: &Findings<'_>) -> Plan {
    let plan_without = |streams: &HashSet<(ChannelId, Rate)>| {
        let sources = archive.indexed.iter().flat_map(|index| {
            let name = || index.channel().clone();
            let rates = index.rates().iter().filter(move |it| !streams.contains(&(name(), *it.0)));
            rates.map(move |(rate, spans)| Source::new(name(), *rate, spans.clone()))
        });
        Plan::new(&sources.collect::<Vec<_>>(), rules)
    };
    let namesakes = |plan: &Plan, is_slower: bool| -> HashSet<(ChannelId, Rate)> {
        let of_input = |input: &PlannedInput| {
            let stream = input.streams.iter().find(|it| it.channel == input.channel)?;
            ((stream.rate < input.rate) == is_slower).then(|| (input.channel.clone(), stream.rate))
        };
        plan.inputs.iter().filter_map(of_input).collect()
    };
    let (mut plan, mut failures) = plan_without(&namesakes(&plan_without(&HashSet::new()).0, true));
    for (channel, rate) in namesakes(&plan, false) {
        let error = Error::SameName(channel.clone().into(), rate);
        plan.fail(&channel, &error);
        failures.push((channel, error));
    }
    failures.into_iter().for_each(|(channel, error)| findings.fail(&channel, error));
    findings.warn(plan.warnings.iter().cloned());
    findings.edit(|report| report.add_passed_over(&plan.inputs));
    plan
}

#[derive(Clone, Copy)]
struct Check<'a> {
    sources: &'a Archive,
    stored: &'a Archive,
    beyond: &'a Beyond,
    /// The sources of each stream.
    givers: &'a HashMap<&'a ChannelId, Vec<&'a ChannelId>>,
    rules: &'a [Rule],
    observer: Option<&'a dyn Observer>,
    monitor: &'a Monitor,
}

impl<'a> Check<'a> {
    /// Whether the stream has samples in its span, or on both sides of it.
    fn is_stored(self, name: &ChannelId) -> bool {
        !self.stored.extents_of(name).is_empty() || self.beyond.of(name) == [true; 2]
    }

    fn compare(self, inputs: &'a [PlannedInput]) -> Result<Compared, Error> {
        let (source, rule) = (&inputs[0].channel, &self.rules[inputs[0].rule]);
        let mut streams = self.open_streams(inputs, rule)?;
        let Some(index) = self.sources.index_of(source).filter(|_| !streams.0.is_empty()) else {
            return Ok(Compared::default());
        };
        let mut deriver = Deriver::new(rule, source);
        deriver.follow_plan(inputs);
        deriver.set_arrival(arrival_of(index));
        let mut merge = Merge::new(&self.sources.files, index, index.extents().iter().copied());
        let choose =
            |_: &mut _, _, _| if self.monitor.is_stopped() { Choice::Stop } else { Choice::Take };
        merge.read(&mut streams, choose, |streams, it| deriver.push(it, streams).map(drop))?;
        if self.monitor.is_stopped() {
            return Err(Error::Stopped);
        }
        deriver.flush(&mut streams)?;
        let mut compared = Compared { input: merge.take_report(), ..Compared::default() };
        streams.0.into_iter().try_for_each(|stream| stream.finish(&mut compared))?;
        Ok(compared)
    }

    fn open_streams(self, inputs: &'a [PlannedInput], rule: &Rule) -> Result<Stored<'a>, Error> {
        let mut streams: Vec<StoredStream<'a>> = Vec::new();
        for input in inputs.iter().filter(|input| !input.streams.is_empty()) {
            let refused = |error| Error::Chain(input.channel.clone().into(), error);
            let Some(chain) = rule.chain(input.rate).map_err(refused)? else { continue };
            for stream in &input.streams {
                let is_new = streams.iter().all(|open| *open.name() != stream.channel);
                if !is_new || !self.is_stored(&stream.channel) {
                    continue;
                }
                let chain = chain.up_to(stream.stages.len() - 1);
                // On a drifting clock, a run that began earlier may have kept another phase.
                let is_phase_open = rule.span().start > Time::MIN
                    && rule.options().alignment() == Alignment::Grid
                    && !chain.is_exact();
                let rigour = if is_phase_open { Rigour::ExactInOurPhase } else { Rigour::Exact };
                let mut tally =
                    Tally::new([&input.channel, &stream.channel], &chain, rigour, self.observer);
                tally.set_beyond(self.beyond.of(&stream.channel));
                tally.leave_out(self.served_by_others(&input.channel, stream));
                streams.push(StoredStream::new(
                    self.stored.read_named(&stream.channel),
                    rule.span(),
                    tally,
                ));
            }
        }
        Ok(Stored(streams))
    }

    /// The times of `stream` that other sources answer for, as after a sensor swap.
    fn served_by_others(self, source: &ChannelId, stream: &PlannedStream) -> Spans {
        let spans_of = |channel| self.sources.extents_of(channel).iter().map(Extent::span);
        let others = self.givers[&stream.channel].iter().filter(|other| **other != source);
        let spans: Spans = others.flat_map(|other| spans_of(other)).collect();
        // Outputs that are charging begin before their input.
        let mut spans = spans.widened(stream.window, Span::ZERO);
        spans_of(source).for_each(|own| spans.remove(&own));
        spans
    }
}

/// The stored streams of one source.
struct Stored<'a>(Vec<StoredStream<'a>>);

impl Sink for Stored<'_> {
    fn write(&mut self, ours: Segment<'_>) -> Result<(), Error> {
        let stream = self.0.iter_mut().find(|stream| stream.name() == ours.channel());
        stream.map_or(Ok(()), |stream| stream.compare(&ours))
    }
}
