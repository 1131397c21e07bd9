//! What a run will do with each channel, as plain data.

mod station;

use std::collections::BTreeMap;

use decim_core::{Chain, Rate, Span};
use decim_mseed::ChannelId;
use serde::Serialize;

use crate::error::Error;
use crate::report::StageReport;
use crate::rule::Rule;
use crate::spans::Spans;
use crate::text::json;
use crate::warning::Warning;

/// A channel at one nominal rate, and when it has data.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    channel: ChannelId,
    rate: Rate,
    spans: Spans,
    is_growing: bool,
}

impl Source {
    /// A source of which all is known. `rate` is what [`Recipe::nominal_rate`] gives.
    ///
    /// [`Recipe::nominal_rate`]: crate::Recipe::nominal_rate
    pub fn new(channel: ChannelId, rate: Rate, spans: Spans) -> Self {
        Self { channel, rate, spans, is_growing: false }
    }

    /// A source in a feed, of which more may come.
    pub fn growing(channel: ChannelId, rate: Rate, spans: Spans) -> Self {
        Self { channel, rate, spans, is_growing: true }
    }
}

/// For each input channel, its chain and outputs, or why it has none. The field names are the keys
/// of its JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// Each selected channel at each of its rates, by name.
    pub inputs: Vec<PlannedInput>,
    /// What planning found.
    pub warnings: Vec<Warning>,
}

/// What becomes of one channel at one rate.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlannedInput {
    /// The channel.
    pub channel: ChannelId,
    /// Its nominal rate.
    #[serde(with = "json")]
    pub rate: Rate,
    /// The place of its rule among the rules, from 0.
    pub rule: usize,
    /// What is done.
    pub action: Action,
    /// Why it has no streams.
    pub reason: Option<String>,
    /// The channel that writes it, or that serves in its place.
    pub by: Option<ChannelId>,
    /// The streams that it gives.
    pub streams: Vec<PlannedStream>,
}

/// What is done with an input. In JSON it is written as `own_output`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Action {
    /// Its streams are derived.
    Derive,
    /// The recipe is not meant for its rate.
    Unfit,
    /// The channel is derived at another rate, and these records are a gap in that.
    Gap,
    /// The plan writes this channel, so it is no source.
    OwnOutput,
    /// Another channel gives the same streams.
    Superseded,
    /// It cannot be derived as asked.
    Fail,
}

/// A stream that is to be derived.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlannedStream {
    /// Its name.
    pub channel: ChannelId,
    /// Its rate.
    #[serde(with = "json")]
    pub rate: Rate,
    /// The filters from the input to this stream.
    pub stages: Vec<StageReport>,
    /// Their delay, which is taken out of the labels.
    #[serde(with = "json")]
    pub delay: Span,
    /// From the oldest input that an output needs to the newest.
    #[serde(with = "json")]
    pub window: Span,
}

impl PlannedStream {
    fn new(channel: ChannelId, chain: &Chain, last: usize) -> Self {
        let stage = &chain.stages()[last];
        let stages = StageReport::up_to(chain, last);
        Self {
            channel,
            rate: stage.output_rate(),
            stages,
            delay: stage.delay(),
            window: stage.window(),
        }
    }
}

impl Plan {
    /// Plans each source by the first rule that selects it. Beside the plan comes the error of each
    /// channel that fails.
    pub fn new(sources: &[Source], rules: &[Rule]) -> (Self, Vec<(ChannelId, Error)>) {
        // A stream keeps its network and station, so only channels of one station can conflict.
        let mut stations: BTreeMap<[String; 2], Vec<&Source>> = BTreeMap::new();
        for source in sources {
            let [network, station, ..] = source.channel.parts();
            stations.entry([network, station]).or_default().push(source);
        }
        let (mut plan, mut failures) = (Self::default(), Vec::new());
        for sources in stations.into_values() {
            station::plan(&sources, rules, &mut plan, &mut failures);
        }
        plan.inputs.sort_by(|a, b| (&a.channel, a.rate).cmp(&(&b.channel, b.rate)));
        (plan, failures)
    }

    /// The inputs of `channel`, one for each of its rates.
    pub fn inputs_of(&self, channel: &ChannelId) -> &[PlannedInput] {
        &self.inputs[self.places_of(channel)]
    }

    /// The channels that are derived, each with its inputs.
    pub fn derived(&self) -> impl Iterator<Item = &[PlannedInput]> {
        let channels = self.inputs.chunk_by(|a, b| a.channel == b.channel);
        channels.filter(|inputs| inputs.iter().any(|input| input.action == Action::Derive))
    }

    /// Makes `channel` fail, for a cause that lies outside the plan.
    pub fn fail(&mut self, channel: &ChannelId, error: &Error) {
        let places = self.places_of(channel);
        self.inputs[places]
            .iter_mut()
            .for_each(|input| input.refuse(Action::Fail, error.to_string()));
    }

    fn places_of(&self, channel: &ChannelId) -> std::ops::Range<usize> {
        let first = self.inputs.partition_point(|input| input.channel < *channel);
        first..self.inputs.partition_point(|input| input.channel <= *channel)
    }
}

impl PlannedInput {
    fn refuse(&mut self, action: Action, reason: String) {
        (self.action, self.reason, self.streams) = (action, Some(reason), Vec::new());
    }
}
