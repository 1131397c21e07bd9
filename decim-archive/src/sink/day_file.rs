//! A day file of an archive, in memory, changed record by record.

use std::ops::Range;
use std::path::PathBuf;

use decim_core::Time;
use decim_mseed::{ChannelId, Item, Reader, Record, Samples};

use super::Packer;
use crate::block::{Block, Style, coverage, natural_encoding};
use crate::convert::{Rates, start_of};
use crate::durable::{self, read_if_present};
use crate::source::{Slots, detect_format};
use crate::{Error, Format};

/// A record of the file's channel, or any other bytes, which are kept as they are.
#[derive(Debug)]
struct Part {
    bytes: Range<usize>,
    /// The times that a record of the channel stands for.
    coverage: Option<Range<Time>>,
}

#[derive(Debug)]
pub(super) struct DayFile<'a> {
    channel: &'a ChannelId,
    path: PathBuf,
    /// The file as it was read, up to `original`, and then every new record.
    bytes: Vec<u8>,
    original: usize,
    parts: Vec<Part>,
}

impl<'a> DayFile<'a> {
    /// Reads the file. One that does not exist is empty.
    pub(super) fn read(path: PathBuf, channel: &'a ChannelId) -> Result<Self, Error> {
        let bytes = read_if_present(&path)?.unwrap_or_default();
        let mut file = Self { channel, path, original: bytes.len(), bytes, parts: Vec::new() };
        file.parts = file.split(0);
        Ok(file)
    }

    /// The parts of the bytes from `base` on.
    fn split(&self, base: usize) -> Vec<Part> {
        let (mut reader, mut rates, mut slots) =
            (Reader::new(&self.bytes[base..]), Rates::default(), Slots::default());
        let (mut parts, mut done) = (Vec::new(), base);
        while let Ok(Some((offset, item))) = reader.next_item() {
            let Item::Record(record) = item else { continue };
            let ours = slots.slot(&record, |id| (id == *self.channel).then_some(0));
            let (Some(_), Ok(Some(rate))) = (ours, rates.of(&record)) else { continue };
            let start = base + offset as usize;
            parts.push(Part { bytes: done..start, coverage: None });
            done = start + record.bytes().len();
            let coverage = Some(coverage(start_of(&record), rate, record.sample_count()));
            parts.push(Part { bytes: start..done, coverage });
        }
        parts.push(Part { bytes: done..self.bytes.len(), coverage: None });
        parts.retain(|part| !part.bytes.is_empty());
        parts
    }

    /// A part's record, whose samples are put in `samples`. `None` if it is damaged.
    fn record(&self, part: &Part, samples: &mut Samples) -> Option<Record<'_>> {
        let record = Record::parse(&self.bytes[part.bytes.clone()]).ok()?;
        record.decode(samples).is_ok().then_some(record)
    }

    /// The samples of a record, and a packer to write them again as they are. `None` if it is damaged.
    fn decode(&self, part: &Part) -> Option<(Block, Packer)> {
        let mut samples = Samples::default();
        let record = self.record(part, &mut samples)?;
        let rate = Rates::default().of(&record).ok()??;
        let encoding = record.encoding().unwrap_or(natural_encoding(samples.as_slice()));
        let style = Style { rate, input_rate: rate, encoding, publication: record.publication() };
        let values = samples.as_slice().values().collect();
        let length = part.bytes.len().next_power_of_two().clamp(512, 1 << 16);
        let length = if part.bytes.len() == 256 { 256 } else { length };
        let mut packer =
            Packer::new(self.channel, Format::new(record.version(), None, length).ok()?);
        packer.keep_flags_of(&record);
        Some((Block { start: start_of(&record), style, quality: record.quality(), values }, packer))
    }

    /// The times that sound records stand for, of those that reach into `span`.
    pub(super) fn covered(&self, span: &Range<Time>) -> impl Iterator<Item = Range<Time>> {
        let mut samples = Samples::default();
        let near = self.parts.iter().filter(|part| part.meets(span));
        let sound = near.filter(move |part| self.record(part, &mut samples).is_some());
        sound.filter_map(|part| part.coverage.clone())
    }

    /// Removes the samples in `spans`, which are sorted and apart.
    pub(super) fn remove(&mut self, spans: &[Range<Time>]) -> Result<(), Error> {
        for part in std::mem::take(&mut self.parts) {
            let touched =
                spans.iter().any(|span| part.meets(span)).then(|| self.decode(&part)).flatten();
            let Some((block, packer)) = touched else {
                self.parts.push(part);
                continue;
            };
            let kept = outside(&block, spans);
            if kept == [block] {
                self.parts.push(part);
            } else {
                let parts = self.pack(&kept, packer)?;
                self.parts.extend(parts);
            }
        }
        Ok(())
    }

    /// Adds records for `blocks`, each at its place in time.
    pub(super) fn insert(&mut self, mut blocks: Vec<Block>, format: Format) -> Result<(), Error> {
        self.reopen_previous(&mut blocks, format)?;
        let mut new = self.pack(&blocks, Packer::new(self.channel, format))?.into_iter().peekable();
        // Whatever trails the last record, such as half of one, stays at the end.
        let end =
            self.parts.iter().rposition(|part| part.coverage.is_some()).map_or(0, |last| last + 1);
        let trailer = self.parts.split_off(end);
        for old in std::mem::take(&mut self.parts) {
            while let Some(earlier) = new.next_if(|new| new.start() < old.start()) {
                self.parts.push(earlier);
            }
            self.parts.push(old);
        }
        self.parts.extend(new.chain(trailer));
        Ok(())
    }

    /// Moves the record before `blocks` back among them, to be filled up. That is done only if
    /// packing it again gives its very bytes, so no other writer's header is lost.
    fn reopen_previous(&mut self, blocks: &mut Vec<Block>, format: Format) -> Result<(), Error> {
        let Some(first) = blocks.first() else { return Ok(()) };
        let joint = first.start - first.style.rate.span(1);
        let place = self
            .parts
            .iter()
            .rposition(|part| part.coverage.as_ref().is_some_and(|c| c.contains(&joint)));
        let Some((place, (previous, _))) =
            place.and_then(|place| Some((place, self.decode(&self.parts[place])?)))
        else {
            return Ok(());
        };
        let previous = [Block { style: first.style, ..previous }];
        let mark = self.bytes.len();
        self.pack(&previous, Packer::new(self.channel, format))?;
        if self.bytes[mark..] == self.bytes[self.parts[place].bytes.clone()] {
            self.parts.remove(place);
            blocks.splice(..0, previous);
        }
        Ok(())
    }

    fn pack(&mut self, blocks: &[Block], mut packer: Packer) -> Result<Vec<Part>, Error> {
        let base = self.bytes.len();
        blocks.iter().try_for_each(|block| packer.push(block, &mut self.bytes))?;
        packer.finish(&mut self.bytes)?;
        Ok(self.split(base))
    }

    /// Replaces the file if it has changed, and says whether it had.
    pub(super) fn save(&self) -> Result<bool, Error> {
        let parts: Vec<&[u8]> =
            self.parts.iter().map(|part| &self.bytes[part.bytes.clone()]).collect();
        let content = parts.concat();
        let changed = content != self.bytes[..self.original];
        if changed {
            // Zeros are what a power cut may leave. Anything else that is not miniSEED has its owner.
            let original = &self.bytes[..self.original];
            if let (Ok(Some(kind)), true) =
                (detect_format(original), original.iter().any(|&byte| byte != 0))
            {
                return Err(Error::NotMiniseed(self.path.clone(), kind));
            }
            durable::replace_locked(&self.path, &content)?;
        }
        Ok(changed)
    }

    /// Makes sure of a file that a killed run may have put in place and not yet made durable.
    pub(super) fn sync(&self) -> Result<(), Error> {
        if self.original > 0 {
            durable::sync_folder(durable::folder_of(&self.path))
        } else {
            Ok(())
        }
    }
}

impl Part {
    fn start(&self) -> Option<Time> {
        self.coverage.as_ref().map(|coverage| coverage.start)
    }

    fn meets(&self, span: &Range<Time>) -> bool {
        self.coverage.as_ref().is_some_and(|own| own.start < span.end && span.start < own.end)
    }
}

/// The samples of `block` that lie in none of `spans`, which are sorted and apart.
pub(super) fn outside(block: &Block, spans: &[Range<Time>]) -> Vec<Block> {
    let first = spans.partition_point(|span| span.end <= block.start);
    let spans =
        &spans[first..spans.partition_point(|span| span.start <= block.last_time()).max(first)];
    let starts = [Time::MIN].into_iter().chain(spans.iter().map(|span| span.end));
    let ends = spans.iter().map(|span| span.start).chain([Time::MAX]);
    starts.zip(ends).filter_map(|(start, end)| block.within(start..end)).collect()
}
