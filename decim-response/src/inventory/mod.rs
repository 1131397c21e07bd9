//! Adding derived channels to a StationXML file, and leaving all else as it is.

mod channel;

use std::collections::HashMap;
use std::ops::Range;

use decim_core::{Chain, Rate, Time};
use decim_mseed::{ChannelId, SampleRate};
use serde::Serialize;

use crate::Error;
use crate::epoch::Epoch;
use crate::filters::{channel_id, exact_rate, rate_from_hz};
use crate::xml::{Edits, Element};

/// A StationXML document, of version 1.0 to 1.2.
#[derive(Debug)]
pub struct Inventory<'a> {
    root: Element<'a>,
}

/// One epoch of a channel, from which streams may be derived.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    channel: &'a ChannelId,
    rate: Rate,
}

impl Source<'_> {
    /// The channel.
    pub fn channel(&self) -> &ChannelId {
        self.channel
    }

    /// Its sample rate.
    pub fn rate(&self) -> Rate {
        self.rate
    }
}

/// A stream to describe.
#[derive(Debug, Clone)]
pub struct NewStream {
    name: ChannelId,
    chain: Chain,
}

impl NewStream {
    /// The stream `name`, which is the last of `chain`.
    pub fn new(name: ChannelId, chain: Chain) -> Self {
        Self { name, chain }
    }
}

/// What was done about one epoch of a derived channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// It was added.
    Added,
    /// The file had it already, and that was kept.
    Kept,
    /// The file had it already, and ours took its place.
    Replaced,
}

/// One line of the report. The field names are the keys of its JSON.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The derived channel.
    pub channel: ChannelId,
    /// The channel that it comes from.
    pub source: ChannelId,
    /// The start of the epoch, as the file has it.
    pub start: Option<String>,
    /// What was done.
    pub action: Action,
    /// How much larger the file's own response is than ours, as a fraction, at worst in the pass
    /// band. Below −1, its polarity is the other one.
    pub deviation: Option<f64>,
    /// What is lacking in our response, and why.
    pub note: Option<String>,
}

struct Listed<'e, 'a> {
    id: ChannelId,
    element: &'e Element<'a>,
}

impl<'a> Inventory<'a> {
    /// Reads a document.
    ///
    /// # Errors
    /// The text is not well-formed XML, or not StationXML.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        let root = Element::parse(text)?;
        match root.local_name() {
            "FDSNStationXML" => Ok(Self { root }),
            other => Err(root.error(format!(
                "this is not StationXML: its root is {}",
                fir_spec::text::quoted(other)
            ))),
        }
    }

    /// Each epoch of each channel that has a sample rate. One whose dates cannot be read is taken to
    /// last for ever.
    pub fn epochs(&self) -> Vec<(ChannelId, Rate, Range<Time>)> {
        let mut epochs = Vec::new();
        for network in self.root.all("Network") {
            for station in network.all("Station") {
                epochs.extend(station.all("Channel").filter_map(|channel| {
                    let span =
                        Epoch::of(channel).map_or(Time::MIN..Time::MAX, |epoch| epoch.span());
                    Some((channel_id([network, station, channel]), rate_of(channel)?, span))
                }));
            }
        }
        epochs
    }

    /// The document with the channels that `streams` names for each source, and what was done.
    ///
    /// Where the document has such a channel already, it is kept, unless `overwrite` is set. Either
    /// way, only the time that both epochs cover is concerned.
    ///
    /// # Errors
    /// A date of a channel concerned cannot be read, two sources give one channel at the same
    /// time, or `streams` fails.
    pub fn add_channels<E: From<Error>>(
        &self,
        overwrite: bool,
        mut streams: impl FnMut(Source<'_>) -> Result<Vec<NewStream>, E>,
    ) -> Result<(String, Vec<Change>), E> {
        let (mut edits, mut changes) = (Edits::default(), Vec::new());
        for network in self.root.all("Network") {
            for station in network.all("Station") {
                let listed = station
                    .all("Channel")
                    .map(|element| Listed { id: channel_id([network, station, element]), element });
                let listed: Vec<_> = listed.collect();
                let mut wanted = Vec::new();
                for source in &listed {
                    let Some(rate) = rate_of(source.element) else { continue };
                    let found = streams(Source { channel: &source.id, rate })?;
                    wanted.extend(found.into_iter().map(|stream| (source, stream)));
                }
                check_names(&wanted)?;
                let mut update = Update {
                    listed: &listed,
                    overwrite,
                    edits: &mut edits,
                    changes: &mut changes,
                    taken: HashMap::new(),
                    added: 0,
                };
                wanted.iter().try_for_each(|(source, stream)| update.add(source, stream))?;
                update.finish(station)?;
            }
        }
        let text = self.root.source();
        Ok((edits.apply(text, 0..text.len()), changes))
    }
}

/// The rate of a channel. Its ratio is the exact one, if it agrees with the number.
fn rate_of(channel: &Element<'_>) -> Option<Rate> {
    let hz = channel.number_of("SampleRate").ok()?;
    let ratio = channel.child("SampleRateRatio").and_then(|ratio| {
        let term = |name| ratio.number_of(name).ok().map(|term| term as u64);
        SampleRate::new(term("NumberSamples")?, term("NumberSeconds")?)
    });
    let exact = ratio.filter(|ratio| (ratio.hz() / hz - 1.0).abs() < 1e-3);
    exact.map_or_else(|| rate_from_hz(hz), exact_rate)
}

fn has_stages(channel: &Element<'_>) -> bool {
    channel.child("Response").is_some_and(|response| response.child("Stage").is_some())
}

/// Refuses two sources that would give one channel at the same time.
fn check_names(wanted: &[(&Listed<'_, '_>, NewStream)]) -> Result<(), Error> {
    for (place, (source, stream)) in wanted.iter().enumerate() {
        for (other, _) in wanted[..place]
            .iter()
            .filter(|(other, its)| its.name == stream.name && other.id != source.id)
        {
            if Epoch::of(source.element)?.overlaps(&Epoch::of(other.element)?) {
                let cause = format!(
                    "the streams from {} and {} would both be named {}; select one of them",
                    other.id, source.id, stream.name
                );
                return Err(source.element.error(cause));
            }
        }
    }
    Ok(())
}

/// The changes to one station.
struct Update<'u, 'e, 'a> {
    listed: &'u [Listed<'e, 'a>],
    overwrite: bool,
    edits: &'u mut Edits,
    changes: &'u mut Vec<Change>,
    /// The epochs that have been taken from each listed channel.
    taken: HashMap<usize, Vec<Epoch<'a>>>,
    added: i64,
}

impl<'a> Update<'_, '_, 'a> {
    fn add(&mut self, source: &Listed<'_, 'a>, stream: &NewStream) -> Result<(), Error> {
        let (epoch, derived) =
            (Epoch::of(source.element)?, channel::Derived::new(source.element, stream));
        let change = |action, epoch: Epoch<'_>, deviation| Change {
            channel: stream.name.clone(),
            source: source.id.clone(),
            start: epoch.start.text.map(String::from),
            action,
            deviation,
            note: derived.note.clone().filter(|_| action != Action::Kept),
        };
        let mut existing = Vec::new();
        for (place, other) in
            self.listed.iter().enumerate().filter(|(_, other)| other.id == stream.name)
        {
            existing.extend(
                Some((place, other.element, Epoch::of(other.element)?))
                    .filter(|found| found.2.overlaps(&epoch)),
            );
        }
        // A response is never replaced by none.
        let replaces = self.overwrite
            && !existing.is_empty()
            && (has_stages(source.element) || !existing.iter().any(|found| has_stages(found.1)));
        for &(place, element, theirs) in &existing {
            let action = if replaces { Action::Replaced } else { Action::Kept };
            self.changes.push(change(action, theirs, derived.deviation_of(element)));
            if replaces {
                self.taken.entry(place).or_default().push(epoch);
            }
        }
        for part in epoch.without(existing.iter().filter(|_| !replaces).map(|found| found.2)) {
            let last = self.listed.last().map_or(source.element, |last| last.element);
            self.edits.add_after(last, &part.channel_text(source.element, derived.edits.clone()));
            self.added += 1;
            if !replaces {
                self.changes.push(change(Action::Added, part, None));
            }
        }
        Ok(())
    }

    /// Cuts the replaced epochs out, and corrects the station's counts.
    fn finish(mut self, station: &Element<'_>) -> Result<(), Error> {
        for (place, taken) in self.taken {
            let element = self.listed[place].element;
            let rest = Epoch::of(element)?.without(taken);
            self.edits.remove(element);
            rest.iter().for_each(|part| {
                self.edits.add_after(element, &part.channel_text(element, Edits::default()))
            });
            self.added += rest.len() as i64 - 1;
        }
        for count in ["TotalNumberChannels", "SelectedNumberChannels"]
            .into_iter()
            .filter_map(|name| station.child(name))
        {
            if let (Ok(before), true) = (count.text().parse::<i64>(), self.added != 0) {
                self.edits.set_text(count, before.saturating_add(self.added).max(0));
            }
        }
        Ok(())
    }
}
