//! Planning one station: each source's streams, and then the conflicts among them.

use std::cmp::Reverse;
use std::collections::HashMap;

use decim_core::{Rate, Span};
use decim_mseed::ChannelId;

use super::{Action, Plan, PlannedInput, PlannedStream, Source};
use crate::error::Error;
use crate::naming::has_standard_code;
use crate::recipe::is_same_rate;
use crate::rule::Rule;
use crate::spans::Spans;
use crate::text::{between, iso};
use crate::warning::{Warning, WarningKind};

/// The rates of one channel for which a chain is designed. Hostile input may have any number.
const MAX_RATES: usize = 64;

/// Two rates of one channel that differ by less than this fraction are not both real.
const STRAY: f64 = 0.1;

/// A superseded channel that has this much data to itself gets a warning.
const NOTABLE: Span = Span::from_seconds(2 * 86_400);

struct Candidate<'a> {
    source: &'a Source,
    input: PlannedInput,
    /// The window of its chain.
    window: Span,
    error: Option<Error>,
}

pub(super) fn plan(
    sources: &[&Source],
    rules: &[Rule],
    plan: &mut Plan,
    failures: &mut Vec<(ChannelId, Error)>,
) {
    let mut sources = sources.to_vec();
    sources.sort_by_key(|source| (&source.channel, Reverse(source.spans.length())));
    let ranked =
        sources.chunk_by(|a, b| a.channel == b.channel).flat_map(|rates| rates.iter().enumerate());
    let mut candidates: Vec<Candidate<'_>> = ranked
        .filter_map(|(place, source)| Candidate::new(source, rules, place < MAX_RATES))
        .collect();

    candidates
        .chunk_by_mut(|a, b| a.source.channel == b.source.channel)
        .for_each(|rates| mark_strays(rates, rules));
    mark_own_outputs(&mut candidates, &mut plan.warnings);
    candidates.sort_by(|a, b| a.source.channel.cmp(&b.source.channel));
    let mut channels: Vec<_> =
        candidates.chunk_by_mut(|a, b| a.source.channel == b.source.channel).collect();
    resolve_shared_names(&mut channels, &mut plan.warnings);
    for channel in channels {
        if derived(channel).next().is_some() {
            plan.warnings.extend(mark_gaps(channel));
        } else if let Some(error) = channel.iter_mut().find_map(|candidate| candidate.error.take())
        {
            failures.push((channel[0].source.channel.clone(), error));
        }
    }
    plan.inputs.extend(candidates.into_iter().map(|candidate| candidate.input));
}

impl<'a> Candidate<'a> {
    fn new(source: &'a Source, rules: &[Rule], may_fit: bool) -> Option<Self> {
        let Source { channel, rate, .. } = source;
        let (number, rule) = Rule::find(rules, channel)?;
        let input = PlannedInput {
            channel: channel.clone(),
            rate: *rate,
            rule: number,
            action: Action::Derive,
            reason: None,
            by: None,
            streams: Vec::new(),
        };
        let mut candidate = Self { source, input, window: Span::ZERO, error: None };
        match if may_fit { rule.route(channel, *rate) } else { Ok(None) } {
            Ok(Some(route)) => {
                candidate.window = route.chain.stages().last()?.window();
                let stream = |(last, name)| PlannedStream::new(name, &route.chain, last);
                candidate.input.streams = route.names.iter().cloned().map(stream).collect();
            }
            Ok(None) => candidate.input.refuse(Action::Unfit, rule.recipe.describe_input()),
            Err(error) => candidate.fail(error),
        }
        Some(candidate)
    }

    fn fail(&mut self, error: Error) {
        let reason = match &error {
            Error::Chain(_, cause) => cause.to_string(),
            other => other.to_string(),
        };
        self.input.refuse(Action::Fail, reason);
        self.error = Some(error);
    }
}

fn derived<'c, 'a>(channel: &'c [Candidate<'a>]) -> impl Iterator<Item = &'c Candidate<'a>> {
    channel.iter().filter(|candidate| candidate.input.action == Action::Derive)
}

/// Any rate can be resampled, even that of a record with a wrong header. Such a rate is near the
/// channel's main one, which comes first, or has too little data for any output.
fn mark_strays(channel: &mut [Candidate<'_>], rules: &[Rule]) {
    let Some(main) = derived(channel).next().map(|it| it.source.rate) else { return };
    for Candidate { source, input, window, .. } in
        channel.iter_mut().filter(|it| it.input.action == Action::Derive)
    {
        let is_near = (source.rate.hz() / main.hz() - 1.0).abs() < STRAY;
        let is_short = !source.is_growing && source.spans.length() < *window;
        if source.rate != main
            && rules[input.rule].recipe.needs_resampling(source.rate)
            && (is_near || is_short)
        {
            input.refuse(Action::Unfit, format!("the channel's rate is {main} Hz"));
        }
    }
}

/// A stream is never faster than its source, so the fastest sources are settled first.
fn mark_own_outputs(candidates: &mut [Candidate<'_>], warnings: &mut Vec<Warning>) {
    candidates.sort_by_key(|it| (Reverse(it.source.rate), it.input.action != Action::Derive));
    let mut written: HashMap<ChannelId, Vec<(Rate, ChannelId, usize)>> = HashMap::new();
    for Candidate { input, error, .. } in candidates {
        let mut writers = written.get(&input.channel).into_iter().flatten();
        let writer =
            writers.find(|(rate, by, _)| is_same_rate(*rate, input.rate) && *by != input.channel);
        let Some((_, by, rule)) = writer.cloned() else {
            for stream in &input.streams {
                let writer = (stream.rate, input.channel.clone(), input.rule);
                written.entry(stream.channel.clone()).or_default().push(writer);
            }
            continue;
        };
        if input.action == Action::Derive && rule != input.rule {
            let cause = format!("its own rule is not used, as it is itself derived from {by}");
            let remedy = "Make all the streams in one rule, with both a rate and a chain.";
            warnings.push(
                Warning::new(WarningKind::NoEffect, cause, remedy).with_channel(&input.channel),
            );
        }
        input.refuse(Action::OwnOutput, format!("it is derived from {by}"));
        (input.by, *error) = (Some(by), None);
    }
}

/// A channel that has been given a name to write.
#[derive(Clone)]
struct Claim {
    channel: ChannelId,
    spans: Spans,
    is_growing: bool,
}

/// Of channels that would give one name at one time, the slowest serves, and then the first by name.
fn resolve_shared_names(channels: &mut [&mut [Candidate<'_>]], warnings: &mut Vec<Warning>) {
    channels.sort_by_key(|channel| derived(channel).map(|it| it.source.rate).min());
    let mut claims: HashMap<ChannelId, Vec<Claim>> = HashMap::new();
    for channel in channels {
        let Some(window) = derived(channel).map(|it| it.window).min() else { continue };
        let spans = derived(channel).flat_map(|it| it.source.spans.iter()).collect();
        let Source { channel: id, is_growing, .. } = channel[0].source;
        let own = Claim { channel: id.clone(), spans, is_growing: *is_growing };
        let names: Vec<ChannelId> = derived(channel)
            .flat_map(|it| &it.input.streams)
            .map(|it| it.channel.clone())
            .collect();
        let rivals = || {
            names.iter().flat_map(|name| {
                claims.get(name).into_iter().flatten().map(move |rival| (name, rival))
            })
        };

        if let Some((name, rival)) = rivals().find(|(_, rival)| own.would_collapse_into(rival)) {
            let [first, second] =
                [rival, &own].map(|claim| format!("the stream from {}", claim.channel));
            let clash = || Error::NameClash(name.clone().into(), first.clone(), second.clone());
            channel.iter_mut().for_each(|candidate| candidate.fail(clash()));
        } else if let Some((name, rival)) = rivals().find(|(_, rival)| own.overlaps(rival, window))
        {
            warnings.extend(own.warn_if_much_is_unused(name, rival));
            for Candidate { input, error, .. } in channel.iter_mut() {
                input.refuse(Action::Superseded, format!("{name} comes from {}", rival.channel));
                (input.by, *error) = (Some(rival.channel.clone()), None);
            }
        } else {
            names.into_iter().for_each(|name| claims.entry(name).or_default().push(own.clone()));
        }
    }
}

impl Claim {
    /// Whether the two share a name only because a letter that is no band code was taken for one.
    fn would_collapse_into(&self, other: &Self) -> bool {
        self.channel.channel_codes() != other.channel.channel_codes()
            && !(has_standard_code(&self.channel) && has_standard_code(&other.channel))
    }

    /// An overlap that is shorter than the filters' window gives no output twice. It is the last
    /// record of one sensor reaching into the next one's time.
    fn overlaps(&self, other: &Self, window: Span) -> bool {
        let shared = self.spans.intersection(&other.spans);
        let (own, others) = (self.spans.length(), other.spans.length());
        // In a feed, the shorter may have only just begun.
        let whole = if self.is_growing { own.max(others) } else { own.min(others) };
        shared.length() > window.min(Span::from_nanos(whole.nanos() / 2))
    }

    fn warn_if_much_is_unused(&self, name: &ChannelId, winner: &Self) -> Option<Warning> {
        let served: Spans = winner.spans.hull().into_iter().collect();
        let unused: Spans = self.spans.iter().flat_map(|span| served.outside(span)).collect();
        let hull = unused.hull().filter(|_| unused.length() > NOTABLE)?;
        let cause = format!(
            "it is not used, as {name} comes from {}, though only this channel has data in parts of {}",
            winner.channel,
            between(hull.start, hull.end)
        );
        let remedy = "Leave one of the two out with --exclude.";
        Some(Warning::new(WarningKind::Superseded, cause, remedy).with_channel(&self.channel))
    }
}

/// In a channel that is derived, the records at any rate that does not fit are a gap.
fn mark_gaps(channel: &mut [Candidate<'_>]) -> Option<Warning> {
    let mut odd: Vec<_> = channel
        .iter_mut()
        .filter(|it| matches!(it.input.action, Action::Unfit | Action::Fail))
        .collect();
    odd.iter_mut().for_each(|candidate| candidate.input.action = Action::Gap);
    let Candidate { source, input, .. } = odd.first()?;
    let others = if odd.len() > 1 {
        format!(", and those at {} other rates,", odd.len() - 1)
    } else {
        String::new()
    };
    let cause = format!(
        "its records at {} Hz from {}{others} are left as a gap: {}",
        source.rate,
        iso(source.spans.hull()?.start),
        input.reason.as_deref()?
    );
    let remedy = "Correct their rate, or derive their span in a run of its own.";
    Some(Warning::new(WarningKind::OddRate, cause, remedy).with_channel(&source.channel))
}
