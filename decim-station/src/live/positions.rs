//! Where each station of a feed is to go on, and the requests that follow from it.
//!
//! Most servers number each station's packets by themselves. Ringserver has one sequence for all, and
//! one read position for a connection. There every station has the same number, and if one must be
//! asked for by time, all are.

use std::collections::{BTreeMap, HashSet};

use decim_archive::{StateFolder, parse_printed};
use decim_core::{Rate, Span, Time};
use decim_link::seedlink::{Handshake, Request, Resume};
use decim_mseed::{ChannelId, Timestamp};
use decim_pipeline::{Error, Pattern, Rule};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::feed::{Context, Feed, station_of};
use crate::saved::STATE_SUFFIX;

/// The most stations of one feed.
const MAX_STATIONS: usize = 10_000;
/// A channel that is further behind the rest of its feed is not asked for, until it sends again.
const SILENT: Span = Span::from_seconds(1800);
/// Before any packet that a server has.
const EVER: Time = Time::GRID_ORIGIN;

/// Network and station. With wildcards, it stands for those that have not been heard from.
pub(super) type Station = [String; 2];

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Saved {
    next_sequence: Option<u64>,
    /// For a station that has been asked for and has sent nothing: from when it is wanted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wanted_from: Option<Time>,
}

#[derive(Default)]
struct Position {
    place: Saved,
    saved: Saved,
    /// Whether the saved number must stay, as a channel of the station could not be written.
    is_held_back: bool,
    /// The next input of each channel, as last noted.
    next_inputs: BTreeMap<ChannelId, Time>,
    /// From when this connection has asked for it, if that was by time.
    asked_from: Option<Time>,
}

pub(super) struct Positions<'a> {
    folder: Option<&'a StateFolder>,
    server: &'a str,
    patterns: Vec<Pattern>,
    stations: BTreeMap<Station, Position>,
    /// From when a station is wanted that has never been asked for. `None` is its next packet.
    start: Option<Time>,
    has_one_position: bool,
    /// With one position, the number after this connection's latest packet.
    common_sequence: Option<u64>,
    /// Channels that have sent again, however far behind they are.
    awake: HashSet<ChannelId>,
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
        let named: Vec<_> = patterns.iter().map(station_pattern).collect();
        let start = |rule: &Rule| needed_input(rule).start.max(EVER);
        let start = rules.iter().filter(|rule| rule.span().start > Time::MIN).map(start).min();
        let (folder, (stations, awake)) =
            (context.states.map(|states| states.folder()), Default::default());
        let mut positions = Self {
            folder,
            server,
            patterns,
            stations,
            start,
            has_one_position: false,
            common_sequence: None,
            awake,
        };
        named.into_iter().try_for_each(|station| positions.entry(station).map(drop))?;
        let Some(folder) = folder else { return Ok(positions) };

        let channels = folder.names(STATE_SUFFIX)?.into_iter().map(|name| parse_printed(&name));
        for channel in channels.filter(|channel| Rule::find(rules, channel).is_some()) {
            if let Some(next) = feed.recall(&channel)? {
                positions.note_next_input(&channel, next)?;
            }
        }
        for name in folder.names(".sequence")? {
            let mut parts =
                name.split('.').map(|code| code.replace("%2A", "*").replace("%3F", "?"));
            let (station, name) =
                ([(); 2].map(|()| parts.next().unwrap_or_default()), format!("{name}.sequence"));
            let is_ours = !is_wild(&station) || positions.stations.contains_key(&station);
            if is_ours
                && positions.file_name(&station) == name
                && let Some(saved) = folder.load(&name)?
            {
                let position = positions.entry(station)?;
                (position.place, position.saved) = (saved, saved);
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
        // A station that fits a wildcard has been asked for since that was.
        let is_new = !is_wild(&station) && !self.stations.contains_key(&station);
        let wild = self
            .patterns_of(&station)
            .filter(|_| is_new)
            .filter_map(|it| self.stations.get(&station_pattern(it)));
        let wanted_from = wild.filter_map(|it| it.place.wanted_from).min();
        let place = Saved { next_sequence: None, wanted_from };
        Ok(self
            .stations
            .entry(station)
            .or_insert_with(|| Position { place, ..Position::default() }))
    }

    pub(super) fn note_next_input(&mut self, channel: &ChannelId, next: Time) -> Result<(), Error> {
        self.entry(station_of(channel))?.next_inputs.insert(channel.clone(), next);
        Ok(())
    }

    /// Where `channel` stood when this connection began, unless that has asked for it from there.
    pub(super) fn unasked_input(&self, station: &Station, channel: &ChannelId) -> Option<Time> {
        let position = self.stations.get(station)?;
        position
            .next_inputs
            .get(channel)
            .copied()
            .filter(|&next| position.asked_from.is_none_or(|asked| next < asked))
    }

    /// Makes the next request by time reach back to `channel`.
    pub(super) fn wake(&mut self, channel: &ChannelId) {
        self.awake.insert(channel.clone());
    }

    fn patterns_of(&self, station: &Station) -> impl Iterator<Item = &Pattern> {
        self.patterns.iter().filter(move |pattern| match is_wild(station) {
            true => station_pattern(pattern) == *station,
            false => fits(pattern, station),
        })
    }

    /// A sequence number holds only for the channels that were asked for, so they are in the name.
    fn file_name(&self, station: &Station) -> String {
        let channels: Vec<String> =
            self.patterns_of(station).map(|it| it.wildcard_parts()[2..].join(".")).collect();
        let name = station.join(".").replace('*', "%2A").replace('?', "%3F");
        format!("{name}.{:08x}.sequence", crc32c::crc32c(channels.join(" ").as_bytes()))
    }

    /// The stations and wildcards of the selection that fit nothing that the server lists.
    pub(super) fn unknown_to(&self, handshake: &Handshake<'_>) -> Vec<Station> {
        let Some(listed) = handshake.stations() else { return Vec::new() };
        let is_listed = |pattern: &&Pattern| match station_pattern(pattern) {
            station if is_wild(&station) => listed.iter().any(|it| fits(pattern, it)),
            station => listed.contains(&station),
        };
        let mut unknown: Vec<Station> =
            self.patterns.iter().filter(|it| !is_listed(it)).map(station_pattern).collect();
        unknown.dedup();
        unknown
    }

    /// Each station's request: by its sequence number and else by time, or the other way round.
    pub(super) fn requests(
        &mut self,
        handshake: &Handshake<'_>,
        by_time: bool,
    ) -> Result<Vec<Request>, Error> {
        (self.has_one_position, self.common_sequence) = (handshake.has_one_position(), None);
        let listed = handshake.stations().filter(|_| !handshake.takes_wildcards());
        for station in listed.into_iter().flatten() {
            if self.patterns_of(station).next().is_some() {
                self.entry(station.clone())?;
            }
        }
        let followed =
            self.stations.values().filter(|position| position.place.next_sequence.is_some());
        let newest = followed
            .flat_map(|position| position.next_inputs.values())
            .copied()
            .max()
            .map(|it| it.min(crate::dates::now()));
        let mut starts: Vec<_> = self
            .stations
            .values()
            .map(|position| (position.place.next_sequence, self.time_of(position, newest)))
            .collect();
        if self.has_one_position {
            let needs_time = starts.iter().any(|start| start.0.is_none() && start.1.is_some());
            let time = starts.iter().filter_map(|start| start.1).min();
            let sequence = starts
                .iter()
                .filter_map(|start| start.0)
                .min()
                .filter(|_| !(needs_time || by_time && time.is_some()));
            starts.fill((sequence, time));
        }
        for (position, (sequence, time)) in self.stations.values_mut().zip(&starts) {
            position.asked_from = time.filter(|_| by_time || sequence.is_none());
        }

        let request = |(station, (sequence, time)): (&Station, (Option<u64>, Option<Time>))| {
            let mut starts = [
                sequence.map(Resume::Sequence),
                time.map(|it| Resume::Time(Timestamp::from_unix_nanos(it.unix_nanos()))),
            ];
            starts.rotate_left(by_time.into());
            // A wildcard may take stations that another fits too, so it asks for the channels of all.
            let shares = |pattern: &&Pattern| {
                fits(pattern, station) || is_wild(station) && is_wild(&station_pattern(pattern))
            };
            let patterns = self.patterns.iter().filter(shares).map(channel_pattern).collect();
            Request::new(station.clone(), patterns, starts.into_iter().flatten().collect())
        };
        let mut asked: Vec<_> = self
            .stations
            .keys()
            .zip(starts)
            .filter(|it| listed.is_none_or(|all| all.contains(it.0)))
            .collect();
        // A server gives a station to the first request that fits it.
        asked.sort_by_key(|(station, _)| is_wild(station));
        Ok(asked.into_iter().map(request).collect())
    }

    /// From when a station is asked for, if that is by time. `newest` is the feed's newest input.
    fn time_of(&self, position: &Position, newest: Option<Time>) -> Option<Time> {
        let Some(newest) = newest.filter(|_| position.place.next_sequence.is_some()) else {
            let unheard = position
                .place
                .wanted_from
                .max(self.start)
                .filter(|_| position.place.next_sequence.is_none());
            return position.next_inputs.values().copied().min().or(unheard);
        };
        let inputs = position.next_inputs.iter();
        let awake = inputs
            .filter(|(channel, next)| newest - **next <= SILENT || self.awake.contains(channel));
        Some(awake.map(|(_, next)| *next).min().unwrap_or(newest - SILENT))
    }

    /// Notes that the server has taken the requests. Whatever a station sends from now on is wanted,
    /// even if that is while nobody listens.
    pub(super) fn note_asked(&mut self) {
        self.awake.clear();
        let unheard =
            self.stations.values_mut().filter(|position| position.place.next_sequence.is_none());
        unheard.for_each(|position| {
            _ = position.place.wanted_from.get_or_insert(self.start.unwrap_or(EVER))
        });
    }

    /// Notes that `station` goes on at the packet `next`, and says whether that has moved it.
    pub(super) fn advance(&mut self, station: &Station, next: u64) -> Result<bool, Error> {
        if !self.stations.contains_key(station) && self.patterns_of(station).next().is_some() {
            self.entry(station.clone())?;
        }
        if self.has_one_position {
            return Ok(self.common_sequence.replace(next) != Some(next));
        }
        let place = Saved { next_sequence: Some(next), wanted_from: None };
        Ok(self
            .stations
            .get_mut(station)
            .is_some_and(|it| std::mem::replace(&mut it.place, place) != place))
    }

    /// Keeps the station's saved number where it is, so that the next run asks for its packets again.
    pub(super) fn hold_back(&mut self, station: &Station) {
        self.stations
            .get_mut(station)
            .into_iter()
            .for_each(|position| position.is_held_back = true);
    }

    /// Saves each station's place, but none beyond a packet that is `held` in memory.
    pub(super) fn save<'h>(
        &mut self,
        held: impl Iterator<Item = (&'h ChannelId, u64)>,
    ) -> Result<(), Error> {
        let mut first_held: BTreeMap<Option<Station>, u64> = BTreeMap::new();
        for (channel, sequence) in held {
            let first = first_held
                .entry((!self.has_one_position).then(|| station_of(channel)))
                .or_insert(sequence);
            *first = sequence.min(*first);
        }
        if let Some(next) = self.common_sequence {
            let place = Saved { next_sequence: Some(next), wanted_from: None };
            self.stations.values_mut().for_each(|position| position.place = place);
        }
        let to_save = |(station, position): (&Station, &Position)| {
            let held =
                first_held.get(&None).or_else(|| first_held.get(&Some(station.clone()))).copied();
            let place = Saved {
                next_sequence: position.place.next_sequence.map(|next| held.unwrap_or(next)),
                ..position.place
            };
            (place != position.saved && !position.is_held_back).then(|| (station.clone(), place))
        };
        let changed: Vec<(Station, Saved)> = self.stations.iter().filter_map(to_save).collect();
        if let Some(folder) = self.folder {
            changed
                .par_iter()
                .try_for_each(|(station, place)| folder.save(&self.file_name(station), place))?;
        }
        for (station, place) in changed {
            self.stations.entry(station).or_default().saved = place;
        }
        Ok(())
    }

    /// Whether every station of the selection is known, and has sent something.
    pub(super) fn has_heard_all(&self, heard: &HashSet<Station>) -> bool {
        self.stations.keys().all(|station| heard.contains(station))
    }
}

/// The input that the rule's span needs, at about any rate that a feed has.
pub(super) fn needed_input(rule: &Rule) -> std::ops::Range<Time> {
    let by_name = || {
        Some(rule.needed_input_by_name(&ChannelId::new("", "", "", "")))
            .filter(|it| *it != (Time::MIN..Time::MAX))
    };
    rule.needed_input(Rate::ONE_HZ).or_else(by_name).unwrap_or(rule.span())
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
