//! Where each station of a feed is to go on, and the requests that follow from it.

use std::collections::BTreeMap;

use decim_archive::{StateFolder, parse_printed};
use decim_core::{Rate, Time};
use decim_link::seedlink::{Request, Resume};
use decim_mseed::{ChannelId, Timestamp};
use decim_pipeline::{Error, Pattern, Rule};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::feed::{Context, Feed, station_of};
use crate::saved::STATE_SUFFIX;

/// The most stations of one feed.
const MAX_STATIONS: usize = 10_000;

/// Network and station.
pub(super) type Station = [String; 2];

#[derive(Serialize, Deserialize)]
struct Saved {
    next_sequence: u64,
}

#[derive(Default)]
struct Position {
    next_sequence: Option<u64>,
    is_unsaved: bool,
    /// Whether the saved number must stay, as a channel of the station could not be written.
    is_held_back: bool,
    /// The next input of each channel, as last noted.
    next_inputs: BTreeMap<ChannelId, Time>,
}

pub(super) struct Positions<'a> {
    folder: Option<&'a StateFolder>,
    server: &'a str,
    patterns: Vec<Pattern>,
    stations: BTreeMap<Station, Position>,
    /// From when a station is wanted that has not been heard from. `None` is its next packet.
    pub(super) wanted_from: Option<Time>,
}

impl<'a> Positions<'a> {
    /// Takes up the selected channels that have state, and finds where each station stands.
    pub(super) fn load(
        context: Context<'a>,
        feed: &mut Feed<'a>,
        server: &'a str,
    ) -> Result<Self, Error> {
        let rules = &context.settings.rules;
        let mut patterns: Vec<Pattern> =
            rules.iter().flat_map(|rule| rule.selection().patterns()).cloned().collect();
        if rules.iter().any(|rule| rule.selection().patterns().is_empty()) {
            patterns = vec!["*".parse()?];
        }
        patterns.sort();
        patterns.dedup();
        let named: Vec<_> =
            patterns.iter().map(station_pattern).filter(|station| !is_wild(station)).collect();
        let start = |rule: &Rule| rule.needed_input(Rate::ONE_HZ).unwrap_or(rule.span()).start;
        let wanted_from =
            rules.iter().filter(|rule| rule.span().start > Time::MIN).map(start).min();
        let wanted_from = wanted_from.filter(|&start| start > Time::MIN);
        let folder = context.states.map(|states| states.folder());
        let mut positions =
            Self { folder, server, patterns, stations: BTreeMap::new(), wanted_from };
        named.into_iter().try_for_each(|station| positions.entry(station).map(drop))?;
        let Some(folder) = folder else { return Ok(positions) };

        let channels = folder.names(STATE_SUFFIX)?.into_iter().map(|name| parse_printed(&name));
        for channel in channels.filter(|channel| Rule::find(rules, channel).is_some()) {
            if let Some(next) = feed.recall(&channel)? {
                positions.note_next_input(&channel, next)?;
            }
        }
        for name in folder.names(".sequence")? {
            let mut parts = name.split('.').map(String::from);
            let station = [(); 2].map(|()| parts.next().unwrap_or_default());
            let name = format!("{name}.sequence");
            if positions.file_name(&station) == name
                && let Some(Saved { next_sequence }) = folder.load(&name)?
            {
                positions.entry(station)?.next_sequence = Some(next_sequence);
            }
        }
        Ok(positions)
    }

    fn entry(&mut self, station: Station) -> Result<&mut Position, Error> {
        if self.stations.len() >= MAX_STATIONS && !self.stations.contains_key(&station) {
            return Err(Error::Server(
                self.server.into(),
                format!("a feed has at most {MAX_STATIONS} stations"),
            ));
        }
        Ok(self.stations.entry(station).or_default())
    }

    pub(super) fn note_next_input(&mut self, channel: &ChannelId, next: Time) -> Result<(), Error> {
        self.entry(station_of(channel))?.next_inputs.insert(channel.clone(), next);
        Ok(())
    }

    pub(super) fn next_input(&self, station: &Station, channel: &ChannelId) -> Option<Time> {
        self.stations.get(station)?.next_inputs.get(channel).copied()
    }

    fn patterns_of(&self, station: &Station) -> impl Iterator<Item = &Pattern> {
        self.patterns.iter().filter(move |pattern| fits(pattern, station))
    }

    /// A sequence number holds only for the channels that were asked for, so they are in the name.
    fn file_name(&self, station: &Station) -> String {
        let channels: Vec<String> = self
            .patterns_of(station)
            .map(|pattern| pattern.wildcard_parts()[2..].join("."))
            .collect();
        format!(
            "{}.{:08x}.sequence",
            station.join("."),
            crc32c::crc32c(channels.join(" ").as_bytes())
        )
    }

    /// Each station's request: by its sequence number and else by time, or the other way round.
    /// Known stations come first, as a server gives a station to the first request that fits it.
    pub(super) fn requests(&self, by_time: bool) -> Vec<Request> {
        let mut wild: Vec<Station> =
            self.patterns.iter().map(station_pattern).filter(is_wild).collect();
        wild.dedup();
        let request = |station: &Station, position: &Position| {
            let unheard = self.wanted_from.filter(|_| position.next_sequence.is_none());
            let time = position.next_inputs.values().copied().min().or(unheard);
            let mut starts = [
                position.next_sequence.map(Resume::Sequence),
                time.map(|time| Timestamp::from_unix_nanos(time.unix_nanos())).map(Resume::Time),
            ];
            starts.rotate_left(by_time.into());
            // A wildcard may take stations that another fits too, so it asks for the channels of all.
            let shares = |pattern: &&Pattern| {
                fits(pattern, station) || is_wild(station) && is_wild(&station_pattern(pattern))
            };
            let patterns = self.patterns.iter().filter(shares).map(channel_pattern).collect();
            Request::new(station.clone(), patterns, starts.into_iter().flatten().collect())
        };
        let known = self.stations.iter().map(|(station, position)| request(station, position));
        known.chain(wild.iter().map(|station| request(station, &Position::default()))).collect()
    }

    /// Whether the station is wanted, and nothing says yet where it would go on after a kill.
    pub(super) fn is_unplaced(&self, station: &Station) -> bool {
        match self.stations.get(station) {
            Some(position) => position.next_sequence.is_none(),
            None => self.patterns_of(station).next().is_some(),
        }
    }

    /// Sets the station's first sequence number.
    pub(super) fn place(&mut self, station: &Station, next: u64) -> Result<(), Error> {
        self.entry(station.clone())?;
        self.advance(station, next);
        Ok(())
    }

    /// Sets a known station's next sequence number, and says whether that moved it.
    pub(super) fn advance(&mut self, station: &Station, next: u64) -> bool {
        self.stations.get_mut(station).is_some_and(|position| {
            position.is_unsaved = true;
            position.next_sequence.replace(next) != Some(next)
        })
    }

    /// Keeps the station's saved number where it is, so that the next run asks for its packets again.
    pub(super) fn hold_back(&mut self, station: &Station) {
        self.stations
            .get_mut(station)
            .into_iter()
            .for_each(|position| position.is_held_back = true);
    }

    pub(super) fn save(&mut self) -> Result<(), Error> {
        let unsaved = self.stations.par_iter().filter(|(_, position)| position.is_unsaved);
        unsaved.try_for_each(|(station, position)| {
            match self.folder.zip(position.next_sequence).filter(|_| !position.is_held_back) {
                Some((folder, next_sequence)) => {
                    folder.save(&self.file_name(station), &Saved { next_sequence })
                }
                None => Ok(()),
            }
        })?;
        self.stations.values_mut().for_each(|position| position.is_unsaved = false);
        Ok(())
    }
}

fn station_pattern(pattern: &Pattern) -> Station {
    let [network, station, ..] = pattern.wildcard_parts();
    [network, station]
}

fn channel_pattern(pattern: &Pattern) -> [String; 2] {
    let [.., location, channel] = pattern.wildcard_parts();
    [location, channel]
}

fn fits(pattern: &Pattern, [network, station]: &Station) -> bool {
    pattern.may_match(&[Some(network), Some(station), None, None])
}

fn is_wild(station: &Station) -> bool {
    station.iter().any(|code| code.contains(['*', '?']))
}
