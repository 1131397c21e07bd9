//! Where each station of a feed is to go on, and the requests that follow from it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::job::Job;
use crate::{Error, Pattern, state};
use decim_link::seedlink::{Request, Resume};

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
    /// The next input of each channel, as last noted.
    next_inputs: BTreeMap<ChannelId, Time>,
}

pub(super) struct Positions<'a> {
    job: &'a Job<'a>,
    server: &'a str,
    patterns: Vec<Pattern>,
    stations: BTreeMap<Station, Position>,
    /// From when a station is wanted that has not been heard from. `None` is its next packet.
    pub(super) wanted_from: Option<Time>,
}

impl<'a> Positions<'a> {
    /// Locks and checks the selected channels that have state, and finds where each station stands.
    pub(super) fn load(job: &'a Job<'a>, server: &'a str) -> Result<Self, Error> {
        let (settings, mut patterns) = (job.settings, job.settings.selection.0.clone());
        if patterns.is_empty() {
            patterns.push("*".parse()?);
        }
        patterns.sort();
        patterns.dedup();
        let named: Vec<_> =
            patterns.iter().map(station_of).filter(|station| !is_wild(station)).collect();
        let start = settings.needed_input(Rate::ONE_HZ).unwrap_or(settings.span.clone()).start;
        let wanted_from = (start > Time::MIN && settings.span.start > Time::MIN).then_some(start);
        let mut positions = Self { job, server, patterns, stations: BTreeMap::new(), wanted_from };
        named.into_iter().try_for_each(|station| positions.entry(station).map(drop))?;
        let Some(folder) = &job.state else { return Ok(positions) };

        let channels =
            folder.files(".state")?.into_iter().filter_map(|(name, _)| name.parse().ok());
        for channel in channels.filter(|channel| settings.selection.includes(channel)) {
            if let Some(next) =
                job.resume(&channel)?.and_then(|(_, decimator, _)| decimator.next_input())
            {
                positions.note_next_input(&channel, next)?;
            }
        }
        for (name, path) in folder.files(".sequence")? {
            let mut parts = name.split('.').map(String::from);
            let station = [(); 2].map(|()| parts.next().unwrap_or_default());
            if positions.path(&station).as_ref() == Some(&path)
                && let Some(Saved { next_sequence }) = state::load(&path)?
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
        self.entry(station_named(channel))?.next_inputs.insert(channel.clone(), next);
        Ok(())
    }

    pub(super) fn next_input(&self, station: &Station, channel: &ChannelId) -> Option<Time> {
        self.stations.get(station)?.next_inputs.get(channel).copied()
    }

    fn patterns_of(&self, station: &Station) -> impl Iterator<Item = &Pattern> {
        self.patterns.iter().filter(move |pattern| pattern.fits(station))
    }

    /// A sequence number holds only for the channels that were asked for, so they are in the name.
    fn path(&self, station: &Station) -> Option<PathBuf> {
        let channels: Vec<String> =
            self.patterns_of(station).map(|pattern| pattern.0[2..].join(".")).collect();
        let tag = crc32c::crc32c(channels.join(" ").as_bytes());
        Some(
            self.job
                .state
                .as_ref()?
                .folder()
                .join(format!("{}.{tag:08x}.sequence", station.join("."))),
        )
    }

    /// Each station's request: by its sequence number and else by time, or the other way round.
    /// Known stations come first, as a server gives a station to the first request that fits it.
    pub(super) fn requests(&self, by_time: bool) -> Vec<Request> {
        let mut wild: Vec<Station> = self.patterns.iter().map(station_of).filter(is_wild).collect();
        wild.dedup();
        let request = |station: &Station, position: &Position| {
            let unheard = self.wanted_from.filter(|_| position.next_sequence.is_none());
            let time = position.next_inputs.values().copied().min().or(unheard);
            let mut starts = [
                position.next_sequence.map(Resume::Sequence),
                time.map(crate::convert::timestamp).map(Resume::Time),
            ];
            starts.rotate_left(by_time.into());
            // A wildcard may take stations that another fits too, so it asks for the channels of all.
            let shares = |pattern: &&Pattern| {
                pattern.fits(station) || is_wild(station) && is_wild(&station_of(pattern))
            };
            let patterns = self
                .patterns
                .iter()
                .filter(shares)
                .map(|Pattern([_, _, location, channel])| [location.clone(), channel.clone()])
                .collect();
            Request {
                station: station.clone(),
                patterns,
                starts: starts.into_iter().flatten().collect(),
            }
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

    pub(super) fn save(&mut self) -> Result<(), Error> {
        let unsaved = self.stations.par_iter().filter(|(_, position)| position.is_unsaved);
        unsaved.try_for_each(|(station, position)| {
            match self.path(station).zip(position.next_sequence) {
                Some((path, next_sequence)) => state::save(&path, &Saved { next_sequence }),
                None => Ok(()),
            }
        })?;
        self.stations.values_mut().for_each(|position| position.is_unsaved = false);
        Ok(())
    }
}

fn station_of(Pattern([network, station, ..]): &Pattern) -> Station {
    [network.clone(), station.clone()]
}

pub(super) fn station_named(channel: &ChannelId) -> Station {
    let [network, station, ..] = channel.parts();
    [network, station]
}

fn is_wild(station: &Station) -> bool {
    station.iter().any(|code| code.contains(['*', '?']))
}
