//! Where each station of a feed is to go on, and the requests that follow from it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use decim_mseed::ChannelId;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::job::Job;
use crate::seedlink::{Packet, Request, Resume};
use crate::{Error, Pattern, state};

/// The most stations of one feed.
const MAX_STATIONS: usize = 10_000;

/// Network and station.
type Station = [String; 2];

#[derive(Serialize, Deserialize)]
struct Saved {
    next_sequence: u64,
}

pub(super) struct Positions<'a> {
    job: &'a Job<'a>,
    server: &'a str,
    patterns: Vec<Pattern>,
    /// Each station's start, and whether that is yet to be saved.
    stations: BTreeMap<Station, (Resume, bool)>,
}

impl<'a> Positions<'a> {
    /// Locks and checks the selected channels that have state, and finds where each station stands.
    pub(super) fn load(job: &'a Job<'a>, server: &'a str) -> Result<Self, Error> {
        let mut patterns = job.settings.selection.0.clone();
        if patterns.is_empty() {
            patterns.push("*".parse()?);
        }
        patterns.sort();
        patterns.dedup();
        let mut positions = Self { job, server, patterns, stations: BTreeMap::new() };
        let named = positions.patterns.iter().map(station_of).filter(|station| !is_wild(station));
        named
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|station| positions.entry(station).map(drop))?;
        let Some(folder) = &job.state else { return Ok(positions) };

        // State from `run`, or from another selection, has a time but no sequence number.
        for (name, _) in folder.files(".state")? {
            let Some(channel) =
                name.parse::<ChannelId>().ok().filter(|id| job.settings.selection.includes(id))
            else {
                continue;
            };
            if let Some(next) =
                job.resume(&channel)?.and_then(|(_, decimator, _)| decimator.next_input())
            {
                let (resume, _) = positions.entry(station_named(&channel))?;
                *resume = Resume::Time(if let Resume::Time(other) = *resume {
                    other.min(next)
                } else {
                    next
                });
            }
        }
        for (name, path) in folder.files(".sequence")? {
            let mut parts = name.split('.').map(String::from);
            let station = [(); 2].map(|()| parts.next().unwrap_or_default());
            if positions.path(&station).as_ref() == Some(&path)
                && let Some(Saved { next_sequence }) = state::load(&path)?
            {
                positions.entry(station)?.0 = Resume::Sequence(next_sequence);
            }
        }
        Ok(positions)
    }

    fn entry(&mut self, station: Station) -> Result<&mut (Resume, bool), Error> {
        if self.stations.len() >= MAX_STATIONS && !self.stations.contains_key(&station) {
            return Err(Error::Server(
                self.server.into(),
                format!("a feed has at most {MAX_STATIONS} stations"),
            ));
        }
        Ok(self.stations.entry(station).or_insert((Resume::Now, false)))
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

    /// Known stations come first, as a server gives a station to the first request that fits it.
    pub(super) fn requests(&self) -> Vec<Request> {
        let known = self.stations.iter().map(|(station, &(resume, _))| (station.clone(), resume));
        let mut wild: Vec<Station> = self.patterns.iter().map(station_of).filter(is_wild).collect();
        wild.dedup();
        let requests = known.chain(wild.into_iter().map(|station| (station, Resume::Now))).map(
            |(station, resume)| {
                // A wildcard may take stations that another fits too, so it asks for the channels of all.
                let shares = |pattern: &&Pattern| {
                    pattern.fits(&station) || is_wild(&station) && is_wild(&station_of(pattern))
                };
                Request {
                    patterns: self.patterns.iter().filter(shares).cloned().collect(),
                    station,
                    resume,
                }
            },
        );
        requests.collect()
    }

    /// Makes sure that the packet's station would be sent it again, also after a kill.
    pub(super) fn pin(
        &mut self,
        packet: &Packet<'_>,
    ) -> Result<Option<&mut (Resume, bool)>, Error> {
        let Ok(station) = packet.record.map(|record| station_named(&record.channel())) else {
            return Ok(None);
        };
        let known = self.stations.get(&station).map(|(resume, _)| *resume);
        if known.is_none() && self.patterns_of(&station).next().is_none() {
            return Ok(None);
        }
        if known.is_none_or(|resume| resume == Resume::Now) {
            self.entry(station.clone())?.0 = Resume::Sequence(packet.sequence);
            self.write(&station, packet.sequence)?;
        }
        Ok(self.stations.get_mut(&station))
    }

    /// Notes that `packet` has been taken, and says whether that moved its station.
    pub(super) fn advance(&mut self, packet: &Packet<'_>) -> Result<bool, Error> {
        let next = Resume::Sequence(packet.sequence.wrapping_add(1));
        Ok(self
            .pin(packet)?
            .is_some_and(|position| std::mem::replace(position, (next, true)).0 != next))
    }

    pub(super) fn save(&mut self) -> Result<(), Error> {
        self.stations.par_iter().try_for_each(|(station, position)| match position {
            (Resume::Sequence(next), true) => self.write(station, *next),
            _ => Ok(()),
        })?;
        self.stations.values_mut().for_each(|(_, unsaved)| *unsaved = false);
        Ok(())
    }

    fn write(&self, station: &Station, next_sequence: u64) -> Result<(), Error> {
        self.path(station).map_or(Ok(()), |path| state::save(&path, &Saved { next_sequence }))
    }
}

fn station_of(Pattern([network, station, ..]): &Pattern) -> Station {
    [network.clone(), station.clone()]
}

fn station_named(channel: &ChannelId) -> Station {
    let [network, station, ..] = channel.parts();
    [network, station]
}

fn is_wild(station: &Station) -> bool {
    station.iter().any(|code| code.contains(['*', '?']))
}
