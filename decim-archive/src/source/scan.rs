//! Reading one file's headers, to learn where each channel's records lie.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_mseed::{Item, Reader, Record};

use super::files::InputFile;
use super::index::{ChannelIndex, Extent, Hop, MAX_CHANNELS};
use super::{Needed, Slots, detect_format};
use crate::convert::{Rates, start_of};
use crate::report::{Damaged, InputReport};
use crate::sink::Day;
use crate::{Error, Monitor, Selection};

/// Up to this many bytes of other channels are read through, and more are hopped over.
const LONGEST_SKIP: u32 = 8192;
/// Keeps a hop's two lengths within 32 bits.
const LONGEST_HOP: u64 = 1 << 31;

/// Which records are needed.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub selection: &'a Selection,
    /// The span that is needed of input at a rate: `None` if no such input is.
    pub span: &'a (dyn Fn(Rate) -> Option<Range<Time>> + Sync),
}

/// Opens a file for its records. `None` if it was found in a folder and is something else.
pub fn open_records(file: &InputFile, report: &mut InputReport) -> Result<Option<File>, Error> {
    let mut opened = match file.open() {
        // It has gone since the folder was walked.
        Err(Error::Read(_, error)) if file.walked && error.kind() == io::ErrorKind::NotFound => {
            return Ok(None);
        }
        other => other?,
    };
    match detect_format(&opened).map_err(Error::read(&file.name))? {
        None => report.files += 1,
        Some(_) if file.walked => {
            report.other_files += 1;
            return Ok(None);
        }
        Some(kind) => return Err(Error::NotMiniseed(file.name.clone(), kind)),
    }
    opened.rewind().map_err(Error::read(&file.name))?;
    Ok(Some(opened))
}

/// One channel while its file is scanned.
struct Track {
    index: ChannelIndex,
    needed: Needed,
    /// The last record of the last extent, while that can grow.
    open: Option<Last>,
}

#[derive(Clone, Copy)]
struct Last {
    start: Time,
    end: u64,
    /// The damage that had been seen by then. No extent holds any.
    damage: u64,
}

pub(super) fn scan(
    number: usize,
    file: &InputFile,
    wanted: Wanted<'_>,
    monitor: &Monitor,
) -> Result<(Vec<ChannelIndex>, InputReport), Error> {
    let mut report = InputReport::default();
    let Some(opened) = open_records(file, &mut report)? else { return Ok((Vec::new(), report)) };
    let (mut reader, mut rates) = (Reader::new(opened), Rates::default());
    let (mut tracks, mut slots) = (Vec::<Track>::new(), Slots::default());
    let mut is_first = true;
    while let Some((offset, item)) = reader.next_item().map_err(Error::read(&file.name))? {
        let found = match item {
            Item::Record(record) => rates.of(&record).map(|rate| (record, rate)),
            Item::Damaged(damage) => Err(damage),
        };
        let (record, rate) = match found {
            Ok(found) => found,
            Err(damage) => {
                report.add_damage(Damaged::new(&file.name, offset, damage));
                continue;
            }
        };
        let slot = slots.slot(&record, |id| {
            wanted.selection.includes(&id).then(|| {
                tracks.push(Track {
                    index: ChannelIndex::new(id),
                    needed: Needed::default(),
                    open: None,
                });
                tracks.len() - 1
            })
        });
        match (slot, rate) {
            (Some(MAX_CHANNELS..), _) => return Err(Error::TooManyChannels(file.name.clone())),
            (Some(slot), Some(rate)) => {
                report.records += 1;
                tracks[slot].add(&record, rate, (number, offset), report.damaged_count, wanted);
            }
            (Some(_), None) => report.other_records += 1,
            (None, _) => {}
        }
        if monitor.is_stopped() {
            return Err(Error::Stopped);
        }
        if std::mem::take(&mut is_first) && is_needless_day_file(file, &record, rate, wanted) {
            break;
        }
    }
    Ok((tracks.into_iter().map(|track| track.index).collect(), report))
}

impl Track {
    #[inline]
    fn add(
        &mut self,
        record: &Record<'_>,
        rate: Rate,
        place: (usize, u64),
        damage: u64,
        wanted: Wanted<'_>,
    ) {
        if self.needed.update(rate, wanted.span) {
            self.index.add_rate(rate);
        }
        let ((file, offset), start) = (place, start_of(record));
        let (end, until) =
            (offset + record.bytes().len() as u64, start + rate.span(record.sample_count() as i64));
        let was_open = self.open.take();
        if !self.needed.meets(start..until) {
            return;
        }
        self.open = Some(Last { start, end, damage });
        let (ChannelIndex { extents, hops, .. }, samples) =
            (&mut self.index, record.sample_count() as u64);
        let last = was_open.filter(|last| {
            last.start <= start && last.damage == damage && end - last.end < LONGEST_HOP
        });
        let Some((last, extent)) = last.zip(extents.last_mut()) else {
            return extents.push(Extent {
                start,
                file,
                offset,
                end,
                hops: (hops.len(), hops.len()),
                until,
                samples,
            });
        };
        (extent.until, extent.samples) = (extent.until.max(until), extent.samples + samples);
        let (skip, growth) = ((offset - last.end) as u32, (end - last.end) as u32);
        match hops[extent.hops.0..].last_mut() {
            None if skip <= LONGEST_SKIP => extent.end = end,
            Some(hop) if skip <= LONGEST_SKIP && u64::from(hop.length) < LONGEST_HOP => {
                hop.length += growth
            }
            _ => {
                hops.push(Hop { skip, length: growth - skip });
                extent.hops.1 += 1;
            }
        }
    }
}

/// Whether the file is named as an archive's day file, its first and last records bear the name
/// out, and that channel, rate or day is not needed.
fn is_needless_day_file(
    file: &InputFile,
    first: &Record<'_>,
    rate: Option<Rate>,
    wanted: Wanted<'_>,
) -> bool {
    let (channel, day) = (first.channel(), Day::of(start_of(first)));
    let is_named =
        |day: &Day| file.name.file_name().is_some_and(|name| *name == *day.file_name(&channel));
    // The first record may have begun before midnight.
    let Some(day) = [day, day.plus(1)].into_iter().find(is_named) else { return false };
    let (is_selected, span) = (wanted.selection.includes(&channel), rate.and_then(wanted.span));
    let is_needless = |held: Range<Time>| match &span {
        _ if !is_selected => true,
        Some(span) => held.end <= span.start || span.end <= held.start,
        // An odd rate may be a measured one, which later records state otherwise.
        None => rate.is_some_and(|rate| matches!(rate.fraction(), (1, _) | (_, 1))),
    };
    let earliest = start_of(first).min(day.span().start);
    let belongs = |record: &Record<'_>| {
        let end = start_of(record)
            + rate.map_or(Span::ZERO, |rate| rate.span(record.sample_count() as i64));
        record.channel_bytes() == first.channel_bytes()
            && record.rate().is_none_or(|_| record.rate() == first.rate())
            && (earliest..day.span().end).contains(&start_of(record))
            && is_needless(earliest..end)
    };
    is_needless(earliest..day.span().end) && ends_with_only(file, belongs).unwrap_or(false)
}

/// Whether the file's last bytes hold records, and only expected ones. `None` if they cannot be read.
fn ends_with_only(file: &InputFile, is_expected: impl Fn(&Record<'_>) -> bool) -> Option<bool> {
    const TAIL: u64 = 8192;
    let mut opened = file.open().ok()?;
    opened.seek(SeekFrom::Start(opened.metadata().ok()?.len().saturating_sub(TAIL))).ok()?;
    let (mut reader, mut verdict) = (Reader::new(opened), None);
    while let Some((_, item)) = reader.next_item().ok()? {
        if let Item::Record(record) = item {
            *verdict.get_or_insert(true) &= is_expected(&record);
        }
    }
    verdict
}
