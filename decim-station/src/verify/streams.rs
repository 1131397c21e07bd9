//! The streams of a plan, as what to list and index.

use std::collections::HashMap;
use std::ops::Range;

use decim_archive::source::Wanted;
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Plan, Rule, Spans, is_same_rate};

use crate::monitor::Monitor;

pub(super) struct Streams<'a> {
    /// Each stream's place in `wanted`.
    places: HashMap<&'a ChannelId, usize>,
    wanted: Vec<(Rate, Range<Time>)>,
    /// Includes the span of each.
    whole: Range<Time>,
    /// The parts of their names, for each network and station.
    by_station: HashMap<[String; 2], Vec<[String; 4]>>,
    monitor: &'a Monitor,
}

impl<'a> Streams<'a> {
    pub(super) fn new(plan: &'a Plan, rules: &[Rule], monitor: &'a Monitor) -> Self {
        let (places, wanted, by_station) = Default::default();
        let whole =
            rules.iter().map(Rule::span).collect::<Spans>().hull().unwrap_or(Time::MIN..Time::MAX);
        let mut streams = Self { places, wanted, whole, by_station, monitor };
        for input in plan.derived().flatten() {
            for stream in &input.streams {
                streams.places.insert(&stream.channel, streams.wanted.len());
                streams.wanted.push((stream.rate, rules[input.rule].span()));
                let parts = stream.channel.parts();
                streams
                    .by_station
                    .entry([0, 1].map(|it| parts[it].clone()))
                    .or_default()
                    .push(parts);
            }
        }
        streams
    }
}

impl Wanted for Streams<'_> {
    fn may_include(&self, parts: &[Option<&str>; 4]) -> bool {
        let [Some(network), Some(station), ..] = parts else { return true };
        let names = self.by_station.get(&[network, station].map(|code| code.to_string()));
        let fits = |name: &[String; 4]| {
            parts.iter().zip(name).all(|(part, own)| part.is_none_or(|part| part == own))
        };
        names.into_iter().flatten().any(fits)
    }

    fn span_by_name(&self, _: &ChannelId) -> Range<Time> {
        self.whole.clone()
    }

    fn group(&self, channel: &ChannelId) -> Option<usize> {
        self.places.get(channel).copied()
    }

    fn nominal_rate(&self, _: usize, stated: Rate) -> Rate {
        stated
    }

    fn span(&self, group: usize, rate: Rate) -> Option<Range<Time>> {
        let (wanted, span) = &self.wanted[group];
        is_same_rate(rate, *wanted).then(|| span.clone())
    }

    fn is_stopped(&self) -> bool {
        self.monitor.is_stopped()
    }
}
