//! Where one channel's records lie. The size of this follows the files and their disorder, and
//! hardly the samples.

use std::collections::BTreeMap;
use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::Spans;

/// Records that are further apart than this lie in different extents and spans.
pub(super) const LONG_GAP: Span = Span::from_seconds(3600);

/// Bytes of a file in which one channel's records, of one quality, follow in order of time.
///
/// Extents sort as their first records are to be taken: by time, and on a tie as given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    pub(super) start: Time,
    pub(super) file: u32,
    pub(super) offset: u64,
    pub(super) end: u64,
    /// The channel's hops that go on from there, first and end.
    pub(super) hops: (u32, u32),
    /// The end of the samples.
    pub(super) until: Time,
    pub(super) samples: u64,
    /// The sum of [`record_digest`] over its records, by which a change of the file shows.
    pub(super) digest: u32,
    /// How often time has gone back in the file before it.
    pub(super) pass: u32,
    /// The publication version, and the letter of any quality code beside it.
    pub(super) publication: (u8, u8),
    pub(super) dating: Dating,
    pub(super) is_one_record: bool,
}

/// How well an extent's time suits its place in its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Dating {
    Fits,
    /// One record, far from those before and after it.
    Alone,
    /// The same, and the file goes back to where it was after it.
    Ahead,
    /// Far from the day that the file is named for.
    OtherDay,
}

impl Extent {
    /// From the first sample to the end of the last.
    pub fn span(&self) -> Range<Time> {
        self.start..self.until
    }

    /// The number of samples.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The place of its file in the list.
    pub fn file(&self) -> usize {
        self.file as usize
    }
}

#[inline]
pub(super) fn record_digest(start: Time, count: usize) -> u32 {
    ((start.unix_nanos() as u64 ^ (count as u64) << 40).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32)
        as u32
}

/// A further stretch of an extent, after so many bytes of other channels. It keeps the index of a
/// widely multiplexed file small.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hop {
    pub(super) skip: u32,
    pub(super) length: u32,
}

/// All that the headers say of one channel.
#[derive(Debug)]
pub struct ChannelIndex {
    pub(super) channel: ChannelId,
    /// When it has data at each nominal rate, without the short gaps.
    pub(super) rates: BTreeMap<Rate, Spans>,
    /// Of the records that are needed.
    pub(super) extents: Vec<Extent>,
    pub(super) hops: Vec<Hop>,
}

impl ChannelIndex {
    /// An index without records.
    pub fn new(channel: ChannelId) -> Self {
        Self { channel, rates: BTreeMap::new(), extents: Vec::new(), hops: Vec::new() }
    }

    /// The channel.
    pub fn channel(&self) -> &ChannelId {
        &self.channel
    }

    /// When it has data at each nominal rate. Gaps of up to an hour do not show.
    pub fn rates(&self) -> &BTreeMap<Rate, Spans> {
        &self.rates
    }

    /// Where its needed records lie, file by file.
    pub fn extents(&self) -> &[Extent] {
        &self.extents
    }

    /// Adds what another file has of the channel.
    pub fn append(&mut self, part: &Self) {
        for (rate, spans) in &part.rates {
            let own = self.rates.entry(*rate).or_default();
            spans.iter().for_each(|span| own.add_joining(span, LONG_GAP));
        }
        let known = self.hops.len() as u32;
        let moved = |extent: &Extent| Extent {
            hops: (known + extent.hops.0, known + extent.hops.1),
            ..*extent
        };
        self.extents.extend(part.extents.iter().map(moved));
        self.hops.extend(&part.hops);
    }

    /// Whether records of different quality overlap, or a doubtful record overlaps others.
    pub fn has_rival_copies(&self) -> bool {
        let mut by_rank: BTreeMap<_, Vec<Range<Time>>> = BTreeMap::new();
        for extent in &self.extents {
            by_rank
                .entry((extent.publication, extent.dating == Dating::Fits))
                .or_default()
                .push(extent.span());
        }
        let mut seen = Spans::default();
        by_rank.into_values().map(Spans::from_iter).any(|spans| {
            let meets = spans.iter().any(|span| seen.meets(&span));
            seen = seen.iter().chain(spans.iter()).collect();
            meets
        })
    }

    /// The extents whose date is most likely wrong.
    pub fn misdated(&self) -> Vec<Extent> {
        let doubtful: Vec<_> =
            self.extents.iter().filter(|it| it.dating >= Dating::Ahead).copied().collect();
        if doubtful.is_empty() {
            return doubtful;
        }
        // In a file whose records are shuffled, a record that is ahead has neighbours elsewhere.
        let others: Spans =
            self.extents.iter().filter(|it| it.dating < Dating::Ahead).map(Extent::span).collect();
        let is_alone = |it: &Extent| !others.meets(&(it.start - LONG_GAP..it.until + LONG_GAP));
        doubtful.into_iter().filter(|it| it.dating == Dating::OtherDay || is_alone(it)).collect()
    }
}
