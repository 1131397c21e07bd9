//! Adding derived channels to a StationXML file, and leaving all else as it is.

mod channel;
mod update;

use std::collections::HashMap;
use std::ops::Range;

use decim_core::{Chain, Rate, Time};
use decim_mseed::{ChannelId, SampleRate};
use serde::Serialize;

use self::update::Update;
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
    /// It could not be added, for the cause in the note.
    Failed,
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
    /// Both figures, if the source's stated sensitivity is not what its stages give. Ours follows
    /// the stages.
    pub contradiction: Option<String>,
}

struct Listed<'e, 'a> {
    id: ChannelId,
    element: &'e Element<'a>,
    station: &'e Element<'a>,
}

impl<'a> Inventory<'a> {
    /// Reads a document.
    ///
    /// # Errors
    /// The text is not well-formed XML, or not StationXML.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        if !text.trim_start_matches('\u{FEFF}').trim_start().starts_with('<') {
            return Err(Error::new(
                1,
                "this is not StationXML; convert RESP or dataless SEED to that first",
            ));
        }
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
        let epoch = |Listed { id, element, .. }| {
            let span = Epoch::of(element).map_or(Time::MIN..Time::MAX, |epoch| epoch.span());
            Some((id, rate_of(element)?, span))
        };
        self.stations().into_iter().flatten().filter_map(epoch).collect()
    }

    /// The channels of each station. A merged file may list one station in several elements.
    fn stations(&self) -> Vec<Vec<Listed<'_, 'a>>> {
        let (mut stations, mut places) = (Vec::<Vec<_>>::new(), HashMap::new());
        for network in self.root.all("Network") {
            for station in network.all("Station") {
                let codes = [network, station].map(|element| element.attribute("code"));
                let place = *places.entry(codes).or_insert(stations.len());
                stations.resize_with(places.len(), Vec::new);
                stations[place].extend(station.all("Channel").map(|element| Listed {
                    id: channel_id([network, station, element]),
                    element,
                    station,
                }));
            }
        }
        stations
    }

    /// The document with the channels that `streams` names for each source, and what was done.
    ///
    /// Where the document has such a channel already, it is kept, unless `overwrite` is set. Either
    /// way, only the time that both epochs cover is concerned.
    ///
    /// # Errors
    /// Two sources give one channel at the same time, or `streams` fails.
    pub fn add_channels<E: From<Error>>(
        &self,
        overwrite: bool,
        mut streams: impl FnMut(Source<'_>) -> Result<Vec<NewStream>, E>,
    ) -> Result<(String, Vec<Change>), E> {
        let (mut edits, mut changes) = (Edits::default(), Vec::new());
        for listed in self.stations() {
            let mut update = Update::new(&listed, overwrite, &mut edits, &mut changes);
            for source in &listed {
                let Some(rate) = rate_of(source.element) else { continue };
                for stream in streams(Source { channel: &source.id, rate })? {
                    update.add(source, &stream)?;
                }
            }
            update.finish();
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
