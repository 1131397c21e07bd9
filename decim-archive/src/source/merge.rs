//! One channel's records, from any number of files, in order of time.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Take};

use decim_core::Rate;
use decim_mseed::{Damage, Item, Reader, Record};

use super::index::{ChannelIndex, Extent};
use super::{Files, Slots};
use crate::Error;
use crate::convert::{Rates, start_of};
use crate::report::{Damaged, InputReport};

/// Extents that stay open while others take their turn, as copies of one file do.
const OPEN_EXTENTS: usize = 8;

#[derive(Debug)]
struct Cursor {
    /// What is left of the extent.
    extent: Extent,
    /// The offset at which the reader began.
    base: u64,
    reader: Reader<Take<File>>,
}

#[derive(Debug)]
pub struct Merge<'a> {
    files: &'a Files,
    channel: &'a ChannelIndex,
    waiting: BinaryHeap<Reverse<Extent>>,
    current: Option<Cursor>,
    parked: VecDeque<Cursor>,
    slots: Slots,
    rates: Rates,
    /// The damage that decoding has found.
    pub report: InputReport,
}

impl<'a> Merge<'a> {
    pub fn new(
        files: &'a Files,
        channel: &'a ChannelIndex,
        extents: impl Iterator<Item = Extent>,
    ) -> Self {
        Self {
            files,
            channel,
            waiting: extents.map(Reverse).collect(),
            current: None,
            parked: VecDeque::new(),
            slots: Slots::default(),
            rates: Rates::default(),
            report: InputReport::default(),
        }
    }

    /// Gives the next record to `take`, and returns its answer, or `None` at the end. A record
    /// that `take` finds damaged is noted, and the one after it given.
    #[inline]
    pub fn next<T>(
        &mut self,
        mut take: impl FnMut(&Record<'_>, Rate) -> Result<T, Damage>,
    ) -> Result<Option<T>, Error> {
        loop {
            let Some(cursor) = &mut self.current else {
                let Some(Reverse(extent)) = self.waiting.pop() else { return Ok(None) };
                self.current = Some(self.open(extent)?);
                continue;
            };
            let name = &self.files.0[cursor.extent.file].name;
            let Some((offset, item)) = cursor.reader.next_item().map_err(Error::read(name))? else {
                // The old start stands in for the next record's, which is no earlier.
                let (done, (next, last)) = (cursor.extent, cursor.extent.hops);
                self.waiting.extend(self.channel.hops[next..last].first().map(|hop| {
                    let offset = done.end + u64::from(hop.skip);
                    Reverse(Extent {
                        offset,
                        end: offset + u64::from(hop.length),
                        hops: (next + 1, last),
                        ..done
                    })
                }));
                self.current = None;
                continue;
            };
            let offset = cursor.base + offset;
            let outcome = match item {
                Item::Damaged(damage) => Err(damage),
                Item::Record(record) => {
                    let ours = self.slots.slot(&record, |id| (id == self.channel.id).then_some(0));
                    let (Some(_), Ok(Some(rate))) = (ours, self.rates.of(&record)) else {
                        continue;
                    };
                    let rest = Extent { start: start_of(&record), offset, ..cursor.extent };
                    if self.waiting.peek().is_some_and(|Reverse(other)| *other < rest) {
                        cursor.extent = rest;
                        cursor.reader.put_back();
                        self.waiting.push(Reverse(rest));
                        self.parked.truncate(OPEN_EXTENTS - 1);
                        self.current
                            .take()
                            .into_iter()
                            .for_each(|cursor| self.parked.push_front(cursor));
                        continue;
                    }
                    take(&record, rate)
                }
            };
            match outcome {
                Ok(answer) => return Ok(Some(answer)),
                Err(damage) => self.report.add_damage(Damaged::new(name, offset, damage)),
            }
        }
    }

    fn open(&mut self, extent: Extent) -> Result<Cursor, Error> {
        let parked = self.parked.iter().position(|cursor| cursor.extent == extent);
        if let Some(cursor) = parked.and_then(|place| self.parked.remove(place)) {
            return Ok(cursor);
        }
        let input = &self.files.0[extent.file];
        let mut file = input.open()?;
        file.seek(SeekFrom::Start(extent.offset)).map_err(Error::read(&input.name))?;
        Ok(Cursor {
            extent,
            base: extent.offset,
            reader: Reader::new(file.take(extent.end - extent.offset)),
        })
    }
}
