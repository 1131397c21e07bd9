//! The changes to one station: which epochs are added, kept and replaced.

use std::collections::BTreeMap;

use decim_core::Span;
use decim_mseed::ChannelId;

use super::channel::Derived;
use super::{Action, Change, Listed, NewStream, rate_of};
use crate::Error;
use crate::epoch::Epoch;
use crate::xml::{Edits, Element};

pub(super) struct Update<'u, 'e, 'a> {
    listed: &'u [Listed<'e, 'a>],
    overwrite: bool,
    edits: &'u mut Edits,
    changes: &'u mut Vec<Change>,
    served: Vec<Served<'a>>,
    /// The listed channels that are replaced, by their place: the whole epoch, and what is taken.
    taken: BTreeMap<usize, (Epoch<'a>, Vec<Epoch<'a>>)>,
    /// The station elements by their place in the text, and how many channels each has gained.
    gained: BTreeMap<usize, (&'e Element<'a>, i64)>,
}

/// An epoch in which `source` gives the stream `name`.
struct Served<'a> {
    name: ChannelId,
    source: ChannelId,
    epoch: Epoch<'a>,
    window: Span,
}

/// A listed channel that has a stream's name, by its place.
type Existing<'a> = (usize, Epoch<'a>);

impl<'u, 'e, 'a> Update<'u, 'e, 'a> {
    pub(super) fn new(
        listed: &'u [Listed<'e, 'a>],
        overwrite: bool,
        edits: &'u mut Edits,
        changes: &'u mut Vec<Change>,
    ) -> Self {
        let (served, taken, gained) = Default::default();
        Self { listed, overwrite, edits, changes, served, taken, gained }
    }

    pub(super) fn add(&mut self, source: &Listed<'e, 'a>, stream: &NewStream) -> Result<(), Error> {
        let derived = Derived::new(source.element, stream);
        let change = |action, start: Option<&str>, deviation| Change {
            channel: stream.name.clone(),
            source: source.id.clone(),
            start: start.map(String::from),
            action,
            deviation,
            note: derived.note.clone().filter(|_| action != Action::Kept),
            contradiction: derived.contradiction.clone().filter(|_| action != Action::Kept),
        };
        let (epoch, existing) = match self.epochs(source, stream) {
            Ok(epochs) => epochs,
            Err(error) => {
                let failed = change(Action::Failed, source.element.attribute("startDate"), None);
                self.changes.push(Change {
                    note: Some(error.to_string()),
                    contradiction: None,
                    ..failed
                });
                return Ok(());
            }
        };
        let served_by_others = self.claim(source, stream, epoch)?;
        // A response is never replaced by none.
        let would_lose_stages = !has_stages(source.element)
            && existing.iter().any(|&(place, _)| has_stages(self.listed[place].element));
        let replaces = self.overwrite && !existing.is_empty() && !would_lose_stages;
        for &(place, theirs) in &existing {
            let action = if replaces { Action::Replaced } else { Action::Kept };
            let deviation = derived.deviation_of(self.listed[place].element);
            self.changes.push(change(action, theirs.start.text, deviation));
            if replaces {
                self.taken.entry(place).or_insert((theirs, Vec::new())).1.push(epoch);
            }
        }
        let kept = existing.iter().filter(|_| !replaces).map(|&(_, theirs)| theirs);
        for part in epoch.without(kept.chain(served_by_others)) {
            let last = source.station.all("Channel").next_back().unwrap_or(source.element);
            self.edits.add_after(last, &part.channel_text(source.element, derived.edits.clone()));
            self.count(source.station, 1);
            if !replaces {
                self.changes.push(change(Action::Added, part.start.text, None));
            }
        }
        Ok(())
    }

    /// The epoch of `source`, and the listed channels with the name of `stream` that overlap it.
    /// They must have its rate, unless one is the source itself, and is to be replaced.
    fn epochs(
        &self,
        source: &Listed<'e, 'a>,
        stream: &NewStream,
    ) -> Result<(Epoch<'a>, Vec<Existing<'a>>), Error> {
        let (epoch, mut existing) = (Epoch::of(source.element)?, Vec::new());
        for (place, other) in self.listed.iter().enumerate().filter(|(_, it)| it.id == stream.name)
        {
            existing.push((place, Epoch::of(other.element)?));
        }
        existing.retain(|(_, theirs)| theirs.overlaps(&epoch));
        let (name, rate) = (&stream.name, stream.chain.output_rate());
        let may_differ = self.overwrite && *name == source.id;
        for other in existing.iter().filter(|_| !may_differ).map(|it| self.listed[it.0].element) {
            if let Some(theirs) =
                rate_of(other).filter(|it| (it.hz() / rate.hz() - 1.0).abs() > 1e-3)
            {
                return Err(other.error(format!(
                    "{name} is there at {theirs} Hz, and the stream has {rate} Hz"
                )));
            }
        }
        Ok((epoch, existing))
    }

    /// Notes that `source` gives `stream`, and returns the epochs in which other sources do. Two
    /// may overlap by the filters' window, as one sensor's epoch may reach into the next one's.
    fn claim(
        &mut self,
        source: &Listed<'e, 'a>,
        stream: &NewStream,
        epoch: Epoch<'a>,
    ) -> Result<Vec<Epoch<'a>>, Error> {
        let window = stream.chain.stages().last().map_or(Span::ZERO, |stage| stage.window());
        let others =
            || self.served.iter().filter(|it| it.name == stream.name && it.source != source.id);
        if let Some(other) = others().find(|it| it.epoch.shared(&epoch) > window.max(it.window)) {
            return Err(source.element.error(format!(
                "the streams from {} and {} would both be named {}; select one of them",
                other.source, source.id, stream.name
            )));
        }
        let epochs = others().map(|it| it.epoch).collect();
        let (name, source) = (stream.name.clone(), source.id.clone());
        self.served.push(Served { name, source, epoch, window });
        Ok(epochs)
    }

    fn count(&mut self, station: &'e Element<'a>, gained: i64) {
        self.gained.entry(station.outer.start).or_insert((station, 0)).1 += gained;
    }

    /// Cuts the replaced epochs out, and corrects the counts of channels.
    pub(super) fn finish(mut self) {
        for (place, (whole, taken)) in std::mem::take(&mut self.taken) {
            let (Listed { element, station, .. }, rest) =
                (&self.listed[place], whole.without(taken));
            self.edits.remove(element);
            for part in &rest {
                self.edits.add_after(element, &part.channel_text(element, Edits::default()));
            }
            self.count(station, rest.len() as i64 - 1);
        }
        for (station, gained) in self.gained.into_values().filter(|(_, gained)| *gained != 0) {
            let names = ["TotalNumberChannels", "SelectedNumberChannels"];
            for count in names.into_iter().filter_map(|name| station.child(name)) {
                if let Ok(before) = count.text().parse::<i64>() {
                    self.edits.set_text(count, before.saturating_add(gained).max(0));
                }
            }
        }
    }
}

fn has_stages(channel: &Element<'_>) -> bool {
    channel.child("Response").is_some_and(|response| response.child("Stage").is_some())
}
