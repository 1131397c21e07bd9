//! One channel's records, from any number of files, in order of time.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::io::{Read, Take};
use std::ops::Range;

use decim_core::Time;
use decim_mseed::{Reader, Samples};
use decim_pipeline::{Error, Segment};

use super::extent::{ChannelIndex, Dating, Extent, record_digest};
use super::file::{InputFile, Records};
use crate::classify::{Class, Classifier};
use crate::convert::{segment_of, start_of};
use crate::report::{Damaged, InputReport};

/// Extents that stay open while others take their turn, as copies of one file do.
const OPEN_EXTENTS: usize = 8;

/// What to do with the next record, given its header.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    /// Decode it.
    Take,
    /// Go on to the one after it.
    Skip,
    /// Leave it for the next call.
    Stop,
}

#[derive(Debug)]
struct Cursor {
    /// What is left of the extent.
    extent: Extent,
    /// The offset at which the reader began.
    base: u64,
    reader: Reader<Take<Records>>,
}

/// Reads some extents of one channel in order of their records' starts.
#[derive(Debug)]
pub struct Merge<'a> {
    files: &'a [InputFile],
    index: &'a ChannelIndex,
    waiting: BinaryHeap<Reverse<Extent>>,
    current: Option<Cursor>,
    parked: VecDeque<Cursor>,
    classifier: Classifier,
    samples: Samples,
    report: InputReport,
}

impl<'a> Merge<'a> {
    /// A reader of `extents`, which are of `index`.
    pub fn new(
        files: &'a [InputFile],
        index: &'a ChannelIndex,
        extents: impl IntoIterator<Item = Extent>,
    ) -> Self {
        Self {
            files,
            index,
            waiting: extents.into_iter().map(Reverse).collect(),
            current: None,
            parked: VecDeque::new(),
            classifier: Classifier::default(),
            samples: Samples::default(),
            report: InputReport::default(),
        }
    }

    /// The damage that decoding has found since the last call.
    pub fn take_report(&mut self) -> InputReport {
        std::mem::take(&mut self.report)
    }

    /// Gives each sound record to `take` as a segment, until the end or a [`Choice::Stop`]. `choose`
    /// is first asked with the record's span and its number of samples. Both get `context`.
    ///
    /// # Errors
    /// A file cannot be read or has changed since it was indexed, or `take` fails.
    #[inline]
    pub fn read<C>(
        &mut self,
        context: &mut C,
        mut choose: impl FnMut(&mut C, Range<Time>, usize) -> Choice,
        mut take: impl FnMut(&mut C, &Segment<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let channel = &self.index.channel;
        loop {
            let Some(cursor) = &mut self.current else {
                let Some(Reverse(extent)) = self.waiting.pop() else { return Ok(()) };
                self.current = Some(self.open(extent)?);
                continue;
            };
            let path = self.files[cursor.extent.file()].path();
            let Some((offset, item)) = cursor.reader.next_item().map_err(Error::read(path))? else {
                self.close()?;
                continue;
            };
            let offset = cursor.base + offset;
            // No extent held any damage when it was indexed, so the digest tells of that too.
            let Class::Series(record, rate, _) =
                self.classifier.classify(&item, |other| other == channel)
            else {
                continue;
            };
            let (start, count) = (start_of(record), record.sample_count());
            if let Some(Reverse(other)) =
                self.waiting.peek().filter(|Reverse(other)| other.start <= start)
                && let rest = (Extent { start, offset, ..cursor.extent })
                && *other < rest
            {
                self.park(rest);
                continue;
            }
            let choice = choose(context, start..start + rate.span(count as i64), count);
            if choice == Choice::Stop {
                cursor.reader.put_back();
                return Ok(());
            }
            let extent = &mut cursor.extent;
            extent.digest = extent.digest.wrapping_sub(record_digest(start, count));
            if choice == Choice::Skip {
                continue;
            }
            match record.decode(&mut self.samples) {
                Ok(()) => {
                    let copy = u64::from(extent.file) << 32 | u64::from(extent.pass);
                    let segment = segment_of(record, channel, rate, self.samples.as_slice());
                    take(context, &segment.with_origin(copy, extent.dating != Dating::Fits))?;
                }
                Err(damage) => self.report.add_damage(Damaged::new(path, offset, damage)),
            }
        }
    }

    fn open(&mut self, extent: Extent) -> Result<Cursor, Error> {
        let parked = self.parked.iter().position(|cursor| cursor.extent == extent);
        if let Some(cursor) = parked.and_then(|place| self.parked.remove(place)) {
            return Ok(cursor);
        }
        let file = &self.files[extent.file()];
        let bytes = file.read_from(extent.offset).map_err(Error::read(file.path()))?;
        Ok(Cursor {
            extent,
            base: extent.offset,
            reader: Reader::new(bytes.take(extent.end - extent.offset)),
        })
    }

    /// Lets another extent go first. `rest` begins at the record that was just read.
    fn park(&mut self, rest: Extent) {
        let Some(mut cursor) = self.current.take() else { return };
        cursor.extent = rest;
        cursor.reader.put_back();
        self.waiting.push(Reverse(rest));
        self.parked.truncate(OPEN_EXTENTS - 1);
        self.parked.push_front(cursor);
    }

    /// Goes on to the current extent's next hop, or checks that all its records were there.
    fn close(&mut self) -> Result<(), Error> {
        let Some(Cursor { extent, .. }) = self.current.take() else { return Ok(()) };
        let (next, last) = extent.hops;
        match self.index.hops[next as usize..last as usize].first() {
            Some(hop) => {
                // The old start stands in for the next record's, which is no earlier.
                let offset = extent.end + u64::from(hop.skip);
                let end = offset + u64::from(hop.length);
                self.waiting.push(Reverse(Extent {
                    offset,
                    end,
                    hops: (next + 1, last),
                    ..extent
                }));
            }
            None if extent.digest != 0 => {
                return Err(Error::Changed(self.files[extent.file()].path().into()));
            }
            None => {}
        }
        Ok(())
    }
}
