//! Holding back the packets that come after a gap, in case the missing ones follow.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use decim_core::Time;
use decim_mseed::ChannelId;

/// The most packets that one channel holds, and the most bytes that all do.
const MOST_PACKETS: usize = 64;
const MOST_BYTES: usize = 16 << 20;

pub(super) struct Held {
    pub(super) start: Time,
    pub(super) sequence: u64,
    pub(super) bytes: Vec<u8>,
    since: Instant,
}

pub(super) struct Reorder {
    longest: Duration,
    /// For each channel that has any: latest start first.
    held: HashMap<ChannelId, Vec<Held>>,
    bytes: usize,
    /// No packet has waited too long before this.
    due: Option<Instant>,
}

impl Reorder {
    pub(super) fn new(longest: Duration) -> Self {
        Self { longest, held: HashMap::new(), bytes: 0, due: None }
    }

    pub(super) fn hold(&mut self, channel: &ChannelId, start: Time, sequence: u64, bytes: &[u8]) {
        let (held, since) = (self.held.entry(channel.clone()).or_default(), Instant::now());
        held.insert(
            held.partition_point(|it| it.start > start),
            Held { start, sequence, bytes: bytes.into(), since },
        );
        self.bytes += bytes.len();
        self.due = self.due.or(since.checked_add(self.longest));
    }

    /// The earliest packet of `channel`, if it `fits` now or can wait no longer.
    pub(super) fn release(
        &mut self,
        channel: &ChannelId,
        fits: impl FnOnce(&Held) -> bool,
    ) -> Option<Held> {
        let held = self.held.get_mut(channel)?;
        let must_go = held.len() > MOST_PACKETS
            || self.bytes > MOST_BYTES
            || held.iter().any(|it| it.since.elapsed() >= self.longest);
        let first = held.pop_if(|first| must_go || fits(first))?;
        if held.is_empty() {
            self.held.remove(channel);
        }
        self.bytes -= first.bytes.len();
        Some(first)
    }

    /// The channels with a packet that has waited too long. With `is_final`, all have.
    pub(super) fn overdue(&mut self, is_final: bool) -> Vec<ChannelId> {
        if is_final {
            self.longest = Duration::ZERO;
        } else if self.due.is_none_or(|due| Instant::now() < due) {
            return Vec::new();
        }
        let is_overdue = |held: &Held| held.since.elapsed() >= self.longest;
        self.due = self
            .held
            .values()
            .flatten()
            .filter(|it| !is_overdue(it))
            .filter_map(|it| it.since.checked_add(self.longest))
            .min();
        let overdue = self.held.iter().filter(|(_, held)| held.iter().any(is_overdue));
        overdue.map(|(channel, _)| channel.clone()).collect()
    }

    /// For each channel that holds any, the number of the packet that came first.
    pub(super) fn first_sequences(&self) -> impl Iterator<Item = (&ChannelId, u64)> {
        self.held.iter().filter_map(|(channel, held)| {
            Some((channel, held.iter().min_by_key(|it| it.since)?.sequence))
        })
    }

    pub(super) fn count(&self) -> usize {
        self.held.values().map(Vec::len).sum()
    }
}
