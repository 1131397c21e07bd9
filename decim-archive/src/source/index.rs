//! Where each channel's records lie. Its size follows the files and their disorder, not the samples.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::atomic::{AtomicU64, Ordering};

use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use rayon::prelude::*;

use super::scan::scan;
use super::{Files, Wanted};
use crate::report::InputReport;
use crate::{Error, Event, Monitor};

pub use decim_pipeline::error::MAX_CHANNELS;

/// The rates of one channel that are looked at before the run. Any more are met on the way.
const MAX_RATES: usize = 64;

/// Bytes of a file in which one channel's records follow in order of time.
///
/// Extents sort as their first records are to be taken: by time, and on a tie as given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    pub start: Time,
    pub file: usize,
    pub offset: u64,
    pub end: u64,
    /// The channel's hops that go on from there, first and end.
    pub hops: (usize, usize),
    /// The end of the samples.
    pub until: Time,
    pub samples: u64,
}

/// A further stretch of an extent, after so many bytes of other channels. It keeps the index of a
/// widely multiplexed file small.
#[derive(Debug, Clone, Copy)]
pub struct Hop {
    pub skip: u32,
    pub length: u32,
}

#[derive(Debug)]
pub struct ChannelIndex {
    pub id: ChannelId,
    pub rates: Vec<Rate>,
    pub extents: Vec<Extent>,
    pub hops: Vec<Hop>,
}

impl ChannelIndex {
    pub(super) fn new(id: ChannelId) -> Self {
        Self { id, rates: Vec::new(), extents: Vec::new(), hops: Vec::new() }
    }

    /// Adds what a later file has of the channel.
    fn append(&mut self, part: Self) {
        part.rates.into_iter().for_each(|rate| self.add_rate(rate));
        let moved =
            |Extent { hops: (first, end), .. }| (self.hops.len() + first, self.hops.len() + end);
        self.extents.extend(
            part.extents.into_iter().map(|extent| Extent { hops: moved(extent), ..extent }),
        );
        self.hops.extend(part.hops);
    }

    pub(super) fn add_rate(&mut self, rate: Rate) {
        if self.rates.len() < MAX_RATES && !self.rates.contains(&rate) {
            self.rates.push(rate);
        }
    }
}

#[derive(Debug)]
pub struct Index {
    /// Those with a time series, by name.
    pub channels: Vec<ChannelIndex>,
    pub report: InputReport,
}

impl Index {
    /// Reads the headers of all files, on the current thread pool.
    pub fn build(files: &Files, wanted: Wanted<'_>, monitor: &Monitor) -> Result<Self, Error> {
        const AT_ONCE: usize = 1024;
        let (mut channels, mut report) = (BTreeMap::new(), InputReport::default());
        let done = AtomicU64::new(0);
        for (batch, some) in files.0.chunks(AT_ONCE).enumerate() {
            let scans = some.par_iter().enumerate().map(|(number, file)| {
                let found = scan(batch * AT_ONCE + number, file, wanted, monitor);
                monitor.emit(Event::Indexed(
                    done.fetch_add(1, Ordering::Relaxed) + 1,
                    files.0.len() as u64,
                ));
                found
            });
            for (found, file) in scans.collect::<Vec<_>>().into_iter().zip(some) {
                let (found, file_report) = found?;
                report.add(file_report);
                for part in found.into_iter().filter(|part| !part.rates.is_empty()) {
                    match channels.entry(part.id.clone()) {
                        Entry::Occupied(whole) => ChannelIndex::append(whole.into_mut(), part),
                        Entry::Vacant(place) => _ = place.insert(part),
                    }
                }
                if channels.len() > MAX_CHANNELS {
                    return Err(Error::TooManyChannels(file.name.clone()));
                }
            }
        }
        Ok(Self { channels: channels.into_values().collect(), report })
    }
}
