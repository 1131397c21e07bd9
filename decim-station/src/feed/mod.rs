//! Deriving streams from records as they arrive, all channels at once.

mod channel;
mod stdin;

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use decim_archive::source::Wanted;
use decim_archive::{Class, Classifier, Damaged, start_of};
use decim_core::Time;
use decim_mseed::{ChannelId, Damage, Item, Samples};
use decim_pipeline::{Action, Error, MAX_CHANNELS, Plan, PlannedInput, Rule};
use rayon::prelude::*;

use self::channel::Channel;
pub(crate) use self::channel::{Context, Health};
pub(crate) use self::stdin::from_stdin;
use crate::dates::{is_far_in_the_future, now};
use crate::destination::Store;
use crate::monitor::Event;
use crate::scope::Scope;

/// A feed that is catching up is committed after this many input samples, to bound the memory.
const MOST_WAITING: usize = 1 << 25;
/// What a record costs besides its samples, in the same measure.
const RECORD_WEIGHT: usize = 200;

pub(crate) struct Feed<'a> {
    context: Context<'a>,
    scope: Scope<'a>,
    /// The file or server, and what its offsets count, for messages.
    source: (&'a Path, &'static str),
    classifier: Classifier,
    /// The channel of each of the classifier's slots.
    slots: Vec<usize>,
    channels: Vec<Channel<'a>>,
    /// The channels of each station.
    stations: HashMap<[String; 2], Vec<usize>>,
    samples: Samples,
    /// Records with and without a time series.
    records: (u64, u64),
    /// When the oldest record came that is not yet committed.
    waiting_since: Option<Instant>,
    waiting_samples: usize,
    /// How long the last commit took.
    commit_time: Duration,
}

impl<'a> Feed<'a> {
    pub(crate) fn new(context: Context<'a>, source: &'a Path, unit: &'static str) -> Self {
        Self {
            context,
            scope: Scope::new(&context.settings.rules, context.monitor),
            source: (source, unit),
            classifier: Classifier::default(),
            slots: Vec::new(),
            channels: Vec::new(),
            stations: HashMap::new(),
            samples: Samples::default(),
            records: (0, 0),
            waiting_since: None,
            waiting_samples: 0,
            commit_time: Duration::ZERO,
        }
    }

    /// Takes any item, and returns its damage if it has any. An error ends the run.
    pub(crate) fn take(&mut self, item: Item<'_>) -> Result<Option<Damage>, Error> {
        self.waiting_since.get_or_insert_with(Instant::now);
        let (record, rate, slot) =
            match self.classifier.classify(&item, |id| self.scope.group(id).is_some()) {
                Class::Series(record, rate, slot) => (record, rate, slot),
                Class::Damaged(damage) => return Ok(Some(damage)),
                other => {
                    self.records.1 += u64::from(matches!(other, Class::Other));
                    return Ok(None);
                }
            };
        while self.slots.len() <= slot {
            let id = self.classifier.channels()[self.slots.len()].clone();
            let place = self.place_of(&id)?;
            self.slots.push(place);
        }
        self.records.0 += 1;
        self.waiting_samples += record.sample_count() + RECORD_WEIGHT;

        let (place, start) = (self.slots[slot], start_of(record));
        let span = start..start + rate.span(record.sample_count() as i64);
        if self.channels[place].note_source(rate, span.clone()) {
            self.replan(place);
        }
        let channel = &mut self.channels[place];
        if !channel.needs(&span) {
            return Ok(None);
        }
        if channel.next_input().is_some_and(|next| is_far_in_the_future(start, next)) {
            return Ok(Some(Damage::Field("date, far in the future,")));
        }
        if let Err(damage) = record.decode(&mut self.samples) {
            return Ok(Some(damage));
        }
        channel.push(record, rate, self.samples.as_slice())?;
        Ok(None)
    }

    /// Takes up a channel that has saved state before any of its records has come, so that the plan
    /// knows of it. Returns where it goes on.
    pub(crate) fn recall(&mut self, id: &ChannelId) -> Result<Option<Time>, Error> {
        let place = self.place_of(id)?;
        if self.channels[place].recall() {
            self.replan(place);
        }
        Ok(self.channels[place].next_input())
    }

    fn place_of(&mut self, id: &ChannelId) -> Result<usize, Error> {
        let places = self.stations.entry(station_of(id)).or_default();
        if let Some(&place) = places.iter().find(|&&place| self.channels[place].id() == id) {
            return Ok(place);
        }
        if self.channels.len() == MAX_CHANNELS {
            return Err(Error::TooManyChannels(self.source.0.into()));
        }
        let rule = Rule::find(&self.context.settings.rules, id).map_or(0, |(number, _)| number);
        places.push(self.channels.len());
        self.channels.push(Channel::new(self.context, id, rule));
        Ok(self.channels.len() - 1)
    }

    /// Plans the station of the channel at `place` anew, from all that has come of it so far.
    fn replan(&mut self, place: usize) {
        let places = &self.stations[&station_of(self.channels[place].id())];
        let sources: Vec<_> =
            places.iter().flat_map(|&place| self.channels[place].sources()).collect();
        let (plan, mut failures) = Plan::new(&sources, &self.context.settings.rules);
        let is_contested = |input: &PlannedInput| {
            let names = |it: &PlannedInput| it.streams.first().map(|stream| stream.channel.clone());
            input.action == Action::Superseded
                || plan.inputs.iter().any(|other| {
                    other.channel != input.channel
                        && names(other).is_some()
                        && names(other) == names(input)
                })
        };
        for &place in places {
            let channel = &mut self.channels[place];
            let inputs = plan.inputs_of(channel.id());
            let failure = failures
                .iter()
                .position(|(id, _)| id == channel.id())
                .map(|it| failures.swap_remove(it).1);
            channel.warn_once(plan.warnings.iter());
            channel.follow(inputs, inputs.iter().any(is_contested), failure);
        }
    }

    pub(crate) fn note_damage(&mut self, offset: u64, damage: Damage) {
        let damaged = Damaged::new(self.source.0, offset, damage);
        self.context.monitor.emit(Event::Damaged(&damaged));
        self.context.findings.warn([damaged.warning(self.source.1)]);
        self.context.findings.edit(|report| report.input.add_damage(damaged));
    }

    /// Whether a commit must begin now, to end before the oldest sample has waited too long.
    pub(crate) fn is_due(&self) -> bool {
        let limit = self.context.settings.flush;
        let patience = limit.mul_f64(0.9).saturating_sub(2 * self.commit_time).max(limit / 2);
        let is_late = self.waiting_since.is_some_and(|since| since.elapsed() >= patience);
        matches!(self.context.store, Store::Sds(_))
            && (is_late || self.waiting_samples >= MOST_WAITING)
    }

    /// Commits every channel's output, gives any copy of that to `keep`, and then saves the states.
    pub(crate) fn commit(
        &mut self,
        keep: impl FnOnce(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let began = Instant::now();
        let copies = self
            .channels
            .par_iter_mut()
            .map(Channel::commit_output)
            .collect::<Result<Vec<_>, _>>()?;
        keep(&copies.concat())?;
        self.channels.par_iter_mut().try_for_each(Channel::save_state)?;
        (self.waiting_since, self.waiting_samples, self.commit_time) = (None, 0, began.elapsed());
        Ok(())
    }

    /// The channels that could not be written, and so must be asked for again by a later run.
    pub(crate) fn unwritten(&self) -> impl Iterator<Item = &ChannelId> {
        self.channels.iter().filter(|channel| channel.is_unwritten()).map(Channel::id)
    }

    /// Whether any channel is being derived.
    pub(crate) fn is_working(&self) -> bool {
        self.next_inputs().next().is_some()
    }

    pub(crate) fn emit_latencies(&self) {
        let now = now();
        self.next_inputs().for_each(|(channel, next)| {
            self.context.monitor.emit(Event::Latency(channel, now - next))
        });
    }

    /// Each channel that is derived, or has failed.
    pub(crate) fn health(&self) -> impl Iterator<Item = (&ChannelId, Health)> {
        self.channels.iter().filter_map(|channel| Some((channel.id(), channel.health()?)))
    }

    /// How the channel `id` of `station` is doing, if it is derived.
    pub(crate) fn health_of(&self, station: &[String; 2], id: &ChannelId) -> Option<Health> {
        self.stations
            .get(station)?
            .iter()
            .map(|&place| &self.channels[place])
            .find(|it| it.id() == id)?
            .health()
    }

    /// The label that each channel's next input should have.
    pub(crate) fn next_inputs(&self) -> impl Iterator<Item = (&ChannelId, Time)> {
        self.channels.iter().filter_map(|channel| Some((channel.id(), channel.next_input()?)))
    }

    /// Puts all that is known into the findings, after the last commit.
    pub(crate) fn finish(self) -> Result<(), Error> {
        let findings = self.context.findings;
        findings.edit(|report| (report.input.records, report.input.other_records) = self.records);
        if !self.context.monitor.is_stopped() {
            findings.warn(self.scope.unmatched());
        }
        self.channels.into_iter().try_for_each(Channel::finish)
    }
}

pub(crate) fn station_of(channel: &ChannelId) -> [String; 2] {
    let [network, station, ..] = channel.parts();
    [network, station]
}
