//! One stream into the day files of an archive.

use std::ops::Range;
use std::path::Path;

use decim_core::{Span, Time};
use decim_mseed::ChannelId;

use super::day_file::{DayFile, outside};
use super::{Day, Sink};
use crate::block::{Block, half_period};
use crate::{Error, Format};

/// A day with more samples than this is merged in several goes, to bound the memory.
const MOST_WAITING: usize = 1 << 20;

/// A record is filed under its first sample's day, and others' may run on for this many samples.
const LONGEST_RECORD: i64 = 1 << 14;
const LONGEST_OVERHANG: Span = Span::from_seconds(31 * 86_400);

#[derive(Debug)]
pub(super) struct SdsStream<'a> {
    root: &'a Path,
    channel: ChannelId,
    format: Format,
    overwrite: bool,
    /// All of one day.
    waiting: Vec<Block>,
    waiting_samples: usize,
    existing: u64,
}

impl<'a> SdsStream<'a> {
    pub(super) fn new(
        root: &'a Path,
        channel: &ChannelId,
        format: Format,
        overwrite: bool,
    ) -> Self {
        Self {
            root,
            channel: channel.clone(),
            format,
            overwrite,
            waiting: Vec::new(),
            waiting_samples: 0,
            existing: 0,
        }
    }

    fn read(&self, day: Day) -> Result<DayFile<'_>, Error> {
        DayFile::read(day.path(self.root, &self.channel), &self.channel)
    }

    /// Merges the waiting blocks into their day, and returns how many samples that wrote.
    fn merge(&self, first: &Block, last: &Block) -> Result<usize, Error> {
        let (day, rate) = (Day::of(first.start), first.style.rate);
        let span = first.coverage().start..last.coverage().end;
        let overhang = rate.span(LONGEST_RECORD).min(LONGEST_OVERHANG);
        let near = Day::of(span.start - overhang)..=Day::of(span.end + overhang);
        let days = (-32..=1)
            .map(|step| day.plus(step))
            .filter(|other| *other != day && near.contains(other));
        let mut neighbours = days.map(|day| self.read(day)).collect::<Result<Vec<_>, _>>()?;
        let mut own = self.read(day)?;

        let blocks = if self.overwrite {
            let spans =
                joined(self.waiting.iter().map(Block::coverage).collect(), half_period(rate));
            neighbours.iter_mut().chain([&mut own]).try_for_each(|file| file.remove(&spans))?;
            self.waiting.clone()
        } else {
            let covered = neighbours.iter().chain([&own]).flat_map(|file| file.covered(&span));
            let covered = joined(covered.collect(), half_period(rate));
            self.waiting.iter().flat_map(|block| outside(block, &covered)).collect()
        };
        let count = blocks.iter().map(|block| block.values.len()).sum();
        own.insert(blocks, self.format)?;
        // The new samples are safe before any old one goes.
        let changed = own.save()?;
        if !changed {
            own.sync()?;
        }
        if self.overwrite {
            neighbours.iter().try_for_each(|file| file.save().map(drop))?;
        }
        Ok(if changed { count } else { 0 })
    }
}

impl Sink for SdsStream<'_> {
    fn write(&mut self, block: Block) -> Result<(), Error> {
        let mut rest = Some(block);
        while let Some(block) = rest {
            let day = Day::of(block.start);
            let follows =
                |last: &Block| Day::of(last.start) == day && last.last_time() < block.start;
            if !self.waiting.last().is_none_or(follows) || self.waiting_samples >= MOST_WAITING {
                self.commit()?;
            }
            let today = block.within(day.span());
            self.waiting_samples += today.as_ref().map_or(0, |today| today.values.len());
            self.waiting.extend(today);
            rest = block.within(day.span().end..Time::MAX);
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Error> {
        if let Some((first, last)) = self.waiting.first().zip(self.waiting.last()) {
            self.existing += (self.waiting_samples - self.merge(first, last)?) as u64;
            (self.waiting, self.waiting_samples) = (Vec::new(), 0);
        }
        Ok(())
    }

    fn existing(&self) -> u64 {
        self.existing
    }
}

/// `spans` sorted, with those joined that are less than `slack` apart.
fn joined(mut spans: Vec<Range<Time>>, slack: Span) -> Vec<Range<Time>> {
    spans.sort_unstable_by_key(|span| span.start);
    spans.dedup_by(|next, kept| {
        let joins = next.start < kept.end + slack;
        if joins {
            kept.end = kept.end.max(next.end);
        }
        joins
    });
    spans
}
