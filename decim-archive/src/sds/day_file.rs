//! A day file of an archive, in memory, changed record by record.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Damage, Reader, Record, Samples, Version};
use decim_pipeline::{Error, Segment, SegmentBuf, Spans, half_period};
use flate2::read::MultiGzDecoder;

use super::claims::{Claim, claimed, claims_on};
use crate::classify::{Class, Classifier};
use crate::convert::{segment_of, start_of};
use crate::durable::{self, read_if_present};
use crate::format::Format;
use crate::packer::Packer;
use crate::report::InputReport;
use crate::source::{InputFile, detect_format};

/// The most that a gzipped day file is unpacked to.
const MAX_UNPACKED: u64 = 1 << 30;

/// A record of the file's channel, or any other bytes, which are kept as they are.
#[derive(Debug)]
struct Part {
    bytes: Range<usize>,
    /// The rate of a record of the channel, and the times that it stands for.
    record: Option<(Rate, Range<Time>)>,
    is_ours: bool,
}

/// A sound record of the file, decoded.
#[derive(Debug)]
pub(super) struct Stored {
    /// Where its bytes begin, which tells it from any other.
    pub(super) key: usize,
    pub(super) segment: SegmentBuf,
    pub(super) is_ours: bool,
}

#[derive(Debug)]
pub(super) struct DayFile<'a> {
    channel: &'a ChannelId,
    path: PathBuf,
    /// The file as it was read, up to `original`, and then every new record.
    bytes: Vec<u8>,
    original: usize,
    parts: Vec<Part>,
    /// If records have only been added at the end, where they begin.
    appended_at: Option<usize>,
}

impl<'a> DayFile<'a> {
    /// Reads the file, and unpacks it if its name ends in `.gz`. One that does not exist is empty.
    pub(super) fn read(path: PathBuf, channel: &'a ChannelId) -> Result<Self, Error> {
        let mut bytes = read_if_present(&path)?.unwrap_or_default();
        if is_packed(&path) {
            let packed = std::mem::take(&mut bytes);
            MultiGzDecoder::new(&packed[..])
                .take(MAX_UNPACKED)
                .read_to_end(&mut bytes)
                .map_err(Error::read(&path))?;
        }
        let mut file = Self {
            channel,
            path,
            original: bytes.len(),
            bytes,
            parts: Vec::new(),
            appended_at: None,
        };
        file.parts = file.split(0, false);
        Ok(file)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// The parts of the bytes from `base` on.
    fn split(&self, base: usize, is_ours: bool) -> Vec<Part> {
        let (mut reader, mut classifier) =
            (Reader::new(&self.bytes[base..]), Classifier::default());
        let (mut parts, mut done) = (Vec::new(), base);
        while let Ok(Some((offset, item))) = reader.next_item() {
            let Class::Series(record, rate, _) =
                classifier.classify(&item, |other| other == self.channel)
            else {
                continue;
            };
            let start = base + offset as usize;
            parts.push(Part { bytes: done..start, record: None, is_ours: false });
            done = start + record.bytes().len();
            let first = start_of(record) - half_period(rate);
            let coverage = first..first + rate.span(record.sample_count() as i64);
            parts.push(Part { bytes: start..done, record: Some((rate, coverage)), is_ours });
        }
        parts.push(Part { bytes: done..self.bytes.len(), record: None, is_ours: false });
        parts.retain(|part| !part.bytes.is_empty());
        parts
    }

    /// The version of the first record.
    pub(super) fn version(&self) -> Option<Version> {
        Some(self.record(self.parts.iter().find(|part| part.record.is_some())?)?.version())
    }

    /// Marks the records that `claims` name as ours.
    pub(super) fn apply_claims(&mut self, claims: &[Claim]) {
        let checksums: Vec<u32> = self.checksums().map(|record| record.0).collect();
        let records = self.parts.iter_mut().filter(|part| part.record.is_some());
        records.zip(claimed(&checksums, claims)).for_each(|(part, is_ours)| part.is_ours = is_ours);
    }

    /// Marks the record as ours.
    pub(super) fn adopt(&mut self, stored: &mut Stored) {
        stored.is_ours = true;
        self.parts
            .iter_mut()
            .filter(|part| part.bytes.start == stored.key)
            .for_each(|part| part.is_ours = true);
    }

    /// The claims on our records, as the file now stands.
    pub(super) fn claims(&self) -> Vec<Claim> {
        claims_on(&self.checksums().collect::<Vec<_>>())
    }

    fn checksums(&self) -> impl Iterator<Item = (u32, bool)> {
        let records = self.parts.iter().filter(|part| part.record.is_some());
        records.map(|part| (crc32c::crc32c(&self.bytes[part.bytes.clone()]), part.is_ours))
    }

    fn record(&self, part: &Part) -> Option<Record<'_>> {
        Record::parse(&self.bytes[part.bytes.clone()]).ok()
    }

    /// `None` if the part is no record of the channel, or is damaged.
    fn decode(&self, part: &Part) -> Option<Stored> {
        let (record, mut samples) = (self.record(part)?, Samples::default());
        record.decode(&mut samples).ok()?;
        let segment =
            segment_of(&record, self.channel, part.record.as_ref()?.0, samples.as_slice());
        let style =
            segment.style().with_encoding(record.encoding().unwrap_or(segment.style().encoding()));
        Some(Stored {
            key: part.bytes.start,
            segment: segment.with_style(style).to_buf(),
            is_ours: part.is_ours,
        })
    }

    /// The sound records that reach into `span`.
    pub(super) fn stored(&self, span: Range<Time>) -> impl Iterator<Item = Stored> {
        self.parts.iter().filter(move |part| part.meets(&span)).filter_map(|part| self.decode(part))
    }

    /// Our records that follow on from `time` without a gap.
    pub(super) fn ours_from(&self, mut time: Time) -> Vec<Stored> {
        let follows = |part: &&Part| match &part.record {
            Some((rate, own)) if part.is_ours && rate.count(own.start - time) == 0 => {
                time = own.end;
                true
            }
            _ => false,
        };
        self.parts.iter().filter(follows).filter_map(|part| self.decode(part)).collect()
    }

    /// Whether `segment` gives the very bytes of the record `key`, so that no header of another
    /// writer would be lost if it were written again.
    pub(super) fn is_packed_as(&self, key: usize, segment: Segment<'_>, format: Format) -> bool {
        let (mut packer, mut bytes) = (Packer::new(self.channel, format), Vec::new());
        let is_packed =
            packer.push(segment, &mut bytes).and_then(|()| packer.finish(&mut bytes)).is_ok();
        is_packed && self.bytes[key..].starts_with(&bytes)
    }

    /// Takes out the records with these keys, which are sorted.
    pub(super) fn remove(&mut self, keys: &[usize]) {
        self.parts.retain(|part| keys.binary_search(&part.bytes.start).is_err());
    }

    /// Removes the samples in `spans` from the records of others, and keeps the rest of those in
    /// records of the same kind.
    pub(super) fn cut_foreign(&mut self, spans: &Spans) -> Result<(), Error> {
        for part in std::mem::take(&mut self.parts) {
            let is_touched =
                !part.is_ours && part.record.as_ref().is_some_and(|(_, own)| spans.meets(own));
            let stored =
                is_touched.then(|| self.decode(&part).zip(self.packer_like(&part))).flatten();
            match stored.filter(|(it, _)| spans.select(it.segment.as_segment()).next().is_some()) {
                Some((stored, packer)) => {
                    let parts =
                        self.pack(spans.reject(stored.segment.as_segment()), packer, false)?;
                    self.parts.extend(parts);
                }
                None => self.parts.push(part),
            }
        }
        Ok(())
    }

    fn packer_like(&self, part: &Part) -> Option<Packer> {
        let length = part.bytes.len().next_power_of_two().clamp(512, 1 << 16);
        let (record, length) =
            (self.record(part)?, if part.bytes.len() == 256 { 256 } else { length });
        let mut packer =
            Packer::new(self.channel, Format::new(record.version(), None, length).ok()?);
        packer.keep_flags_of(&record);
        Some(packer)
    }

    /// Adds records of ours for `segments`, which are in order, each at its place in time.
    pub(super) fn insert(&mut self, segments: &[Segment<'_>], format: Format) -> Result<(), Error> {
        let new = self.pack(segments.iter().copied(), Packer::new(self.channel, format), true)?;
        let mut new = new.into_iter().peekable();
        // Whatever trails the last record, such as half of one, stays at the end.
        let end =
            self.parts.iter().rposition(|part| part.record.is_some()).map_or(0, |last| last + 1);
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

    /// Adds records of ours after all others. Only the start of a record whose writing was cut short
    /// is taken from the end.
    pub(super) fn append(&mut self, segments: &[Segment<'_>], format: Format) -> Result<(), Error> {
        let is_cut = |part: &mut Part| {
            part.record.is_none()
                && Record::parse(&self.bytes[part.bytes.clone()]).err() == Some(Damage::Truncated)
        };
        self.parts.pop_if(is_cut);
        self.appended_at =
            Some(self.parts.last().map_or(0, |last| last.bytes.end)).filter(|_| self.original > 0);
        let new = self.pack(segments.iter().copied(), Packer::new(self.channel, format), true)?;
        self.parts.extend(new);
        Ok(())
    }

    fn pack<'s>(
        &mut self,
        mut segments: impl Iterator<Item = Segment<'s>>,
        mut packer: Packer,
        is_ours: bool,
    ) -> Result<Vec<Part>, Error> {
        let base = self.bytes.len();
        segments.try_for_each(|segment| packer.push(segment, &mut self.bytes))?;
        packer.finish(&mut self.bytes)?;
        Ok(self.split(base, is_ours))
    }

    /// Refuses a file of another kind. Zeros are what a power cut may leave, and have no owner.
    pub(super) fn check_kind(&self) -> Result<(), Error> {
        let original = &self.bytes[..self.original];
        match detect_format(original) {
            Ok(Some(kind)) if original.iter().any(|&byte| byte != 0) => {
                Err(Error::NotMiniseed(self.path.clone(), kind))
            }
            _ => Ok(()),
        }
    }

    /// The file's new content, if it has changed.
    pub(super) fn changed_content(&self) -> Option<Vec<u8>> {
        let parts: Vec<&[u8]> =
            self.parts.iter().map(|part| &self.bytes[part.bytes.clone()]).collect();
        Some(parts.concat()).filter(|content| *content != self.bytes[..self.original])
    }

    /// Replaces the file with `content`, or removes it if that is empty.
    pub(super) fn save(&self, content: &[u8]) -> Result<(), Error> {
        match self.appended_at {
            Some(length) => durable::append_locked(&self.path, length as u64, &content[length..]),
            None if content.is_empty() => durable::remove(&self.path),
            None => durable::replace_locked(&self.path, content),
        }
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
        self.record.as_ref().map(|(_, coverage)| coverage.start)
    }

    fn meets(&self, span: &Range<Time>) -> bool {
        self.record.as_ref().is_some_and(|(_, own)| own.start < span.end && span.start < own.end)
    }
}

pub(super) fn is_packed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gz")
}

/// The rate of the channel's first record in a day file. Only the file's start is read.
pub(super) fn first_rate(path: &Path, channel: &ChannelId) -> Result<Option<Rate>, Error> {
    let mut reader = match InputFile::walked(path.into()).open(&mut InputReport::default()) {
        Ok(Some(reader)) => reader,
        Err(Error::NotMiniseed(..)) => {
            return DayFile::read(path.into(), channel)?.check_kind().map(|()| None);
        }
        other => return other.map(|_| None),
    };
    let mut classifier = Classifier::default();
    while let Some((_, item)) = reader.next_item().map_err(Error::read(path))? {
        if let Class::Series(_, rate, _) = classifier.classify(&item, |other| other == channel) {
            return Ok(Some(rate));
        }
    }
    Ok(None)
}
