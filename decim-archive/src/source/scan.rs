//! Reading one file's headers, to learn where each channel's records lie.

use std::io;
use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_mseed::{ChannelId, Reader, Record};
use decim_pipeline::{Error, MAX_CHANNELS, Spans};

use super::extent::{ChannelIndex, Dating, Extent, Hop, LONG_GAP, record_digest};
use super::file::InputFile;
use super::wanted::Wanted;
use crate::classify::{Class, Classifier};
use crate::convert::start_of;
use crate::report::{Damaged, InputReport};

/// Up to this many bytes of other channels are read through, and more are hopped over.
const LONGEST_SKIP: u32 = 8192;
/// Keeps a hop's two lengths within 32 bits.
const LONGEST_HOP: u64 = 1 << 31;
/// An extent ends after this many samples, so that reading can begin in the middle of a long file.
const LONGEST_EXTENT: u64 = 1 << 19;
/// A gzipped file with more extents and hops than this is unpacked.
const MOST_PACKED_PARTS: usize = 8;

/// Fills `channels` and `report`. After an error they hold what can be trusted.
pub(super) fn scan(
    number: u32,
    file: &InputFile,
    wanted: &dyn Wanted,
    channels: &mut Vec<ChannelIndex>,
    report: &mut InputReport,
) -> Result<(), Error> {
    let Some(mut reader) = file.open(report)? else { return Ok(()) };
    let (mut tracks, mut classifier, mut group) =
        (Vec::<Track>::new(), Classifier::default(), None);
    let mut place = Place { file: number, offset: 0, damage: 0, is_packed: file.is_packed() };
    let failure = loop {
        let (offset, item) = match reader.next_item() {
            Ok(Some(found)) => found,
            other => break other.err(),
        };
        let is_selected = |channel: &ChannelId| {
            group = wanted.group(channel);
            tracks.extend(group.map(|group| Track::new(channel, group)));
            group.is_some()
        };
        match classifier.classify(&item, is_selected) {
            Class::Series(_, _, MAX_CHANNELS..) => {
                return Err(Error::TooManyChannels(file.path().into()));
            }
            Class::Series(record, rate, slot) => {
                report.records += 1;
                (place.offset, place.damage) = (offset, report.damaged_count);
                tracks[slot].add(record, rate, place, wanted);
                if report.records == 1 && tracks[slot].skips_day_file(file, wanted) {
                    break None;
                }
            }
            Class::Other => report.other_records += 1,
            Class::Unselected => {}
            Class::Damaged(damage) => report.add_damage(Damaged::new(file.path(), offset, damage)),
        }
        if report.records.is_multiple_of(64) && wanted.is_stopped() {
            return Err(Error::Stopped);
        }
    };
    let day = file.day_name().map(|name| name.day().span());
    // Gzip's checksum is for the whole file, so nothing before a mismatch can be trusted.
    if failure
        .as_ref()
        .is_none_or(|error| !place.is_packed || error.kind() == io::ErrorKind::UnexpectedEof)
    {
        channels.extend(tracks.into_iter().filter_map(|track| track.finish(day.clone())));
    }
    let parts: usize = channels.iter().map(|index| index.extents.len() + index.hops.len()).sum();
    if place.is_packed && parts > MOST_PACKED_PARTS {
        file.unpack()?;
    }
    failure.map_or(Ok(()), |error| Err(Error::Read(file.path().into(), error)))
}

/// Where a record lies.
#[derive(Clone, Copy)]
struct Place {
    file: u32,
    offset: u64,
    /// The damage that has been seen before it. No extent holds any.
    damage: u64,
    is_packed: bool,
}

/// One channel while its file is scanned.
struct Track {
    index: ChannelIndex,
    group: usize,
    /// What follows from the latest record's rate.
    current: Option<AtRate>,
    /// The start of the latest record that was needed, and how often that has gone back.
    latest_start: Time,
    pass: u32,
    /// The end of the last extent's bytes and the damage seen by then, while that extent can grow.
    open: Option<(u64, u64)>,
}

struct AtRate {
    stated: Rate,
    nominal: Rate,
    needed: Option<Range<Time>>,
    /// The times that count as covered, which for a rate that is not needed are those of the run.
    counted: Range<Time>,
    spans: Spans,
}

impl Track {
    fn new(channel: &ChannelId, group: usize) -> Self {
        let index = ChannelIndex::new(channel.clone());
        Self { index, group, current: None, latest_start: Time::MIN, pass: 0, open: None }
    }

    #[inline]
    fn add(&mut self, record: &Record<'_>, rate: Rate, place: Place, wanted: &dyn Wanted) {
        if self.current.as_ref().is_none_or(|current| current.stated != rate) {
            self.change_rate(rate, wanted);
        }
        let Some(current) = &mut self.current else { return };
        let (start, count) = (start_of(record), record.sample_count());
        let until = start + rate.span(count as i64);
        let meets = |span: &Range<Time>| start < span.end && span.start < until;
        if meets(&current.counted) {
            current.spans.add_joining(start..until, LONG_GAP);
        }
        let was_open = self.open.take();
        if !current.needed.as_ref().is_some_and(meets) {
            return;
        }
        let goes_back = start <= std::mem::replace(&mut self.latest_start, start);
        self.pass += u32::from(goes_back);
        let (offset, end) = (place.offset, place.offset + record.bytes().len() as u64);
        self.open = Some((end, place.damage));

        let publication =
            (record.publication(), record.data_quality().map_or(0, |code| code as u8));
        let (ChannelIndex { extents, hops, .. }, digest) =
            (&mut self.index, record_digest(start, count));
        let goes_on = |((last_end, damage), extent): &((u64, u64), &mut Extent)| {
            !goes_back
                && *damage == place.damage
                && end - last_end < LONGEST_HOP
                && start - extent.until <= LONG_GAP
                && extent.publication == publication
                && (extent.samples < LONGEST_EXTENT || place.is_packed)
        };
        let Some(((last_end, _), extent)) = was_open.zip(extents.last_mut()).filter(goes_on) else {
            let (file, samples, hops) =
                (place.file, count as u64, (hops.len() as u32, hops.len() as u32));
            let (pass, dating, is_one_record) = (self.pass, Dating::Fits, true);
            return extents.push(Extent {
                start,
                file,
                offset,
                end,
                hops,
                until,
                samples,
                digest,
                pass,
                publication,
                dating,
                is_one_record,
            });
        };
        (extent.until, extent.samples) = (extent.until.max(until), extent.samples + count as u64);
        (extent.digest, extent.is_one_record) = (extent.digest.wrapping_add(digest), false);
        let (skip, growth) = ((offset - last_end) as u32, (end - last_end) as u32);
        match hops[extent.hops.0 as usize..].last_mut() {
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

    fn change_rate(&mut self, stated: Rate, wanted: &dyn Wanted) {
        let nominal = wanted.nominal_rate(self.group, stated);
        if let Some(current) = self.current.as_mut().filter(|current| current.nominal == nominal) {
            current.stated = stated;
            return;
        }
        self.put_rate_away();
        let needed = wanted.span(self.group, nominal);
        let counted = if needed.is_some() {
            Time::MIN..Time::MAX
        } else {
            wanted.span_by_name(&self.index.channel)
        };
        let spans = self.index.rates.remove(&nominal).unwrap_or_default();
        self.current = Some(AtRate { stated, nominal, needed, counted, spans });
    }

    fn put_rate_away(&mut self) {
        self.index
            .rates
            .extend(self.current.take().map(|current| (current.nominal, current.spans)));
    }

    /// Whether the file's name and its first and last records agree on a channel whose rate is not
    /// needed. If so, the rest is not read.
    fn skips_day_file(&mut self, file: &InputFile, wanted: &dyn Wanted) -> bool {
        const TAIL: u64 = 8192;
        let channel = &self.index.channel;
        let Some(current) = self.current.as_mut().filter(|current| current.needed.is_none()) else {
            return false;
        };
        if file.day_name().is_none_or(|name| name.channel() != *channel) {
            return false;
        }
        if file.is_packed() {
            return false;
        }
        let Ok(tail) = file.length().and_then(|length| file.read_from(length.saturating_sub(TAIL)))
        else {
            return false;
        };
        let (mut reader, mut classifier, mut end) =
            (Reader::new(tail), Classifier::default(), None);
        while let Ok(Some((_, item))) = reader.next_item() {
            match classifier.classify(&item, |other| other == channel) {
                Class::Series(record, rate, _)
                    if wanted.nominal_rate(self.group, rate) == current.nominal =>
                {
                    end = Some(start_of(record) + rate.span(record.sample_count() as i64));
                }
                Class::Series(..) | Class::Unselected => return false,
                Class::Other | Class::Damaged(_) => {}
            }
        }
        current.spans.extend(current.spans.hull().zip(end).map(|(first, end)| first.start..end));
        end.is_some()
    }

    /// `day` is the one that the file is named for.
    fn finish(mut self, day: Option<Range<Time>>) -> Option<ChannelIndex> {
        self.put_rate_away();
        judge_dates(&mut self.index.extents, day);
        self.index.extents.shrink_to_fit();
        (!self.index.rates.is_empty()).then_some(self.index)
    }
}

/// Marks the extents of one file whose times do not suit their places.
fn judge_dates(extents: &mut [Extent], day: Option<Range<Time>>) {
    let are_near =
        |a: &Extent, b: &Extent| a.start - b.until <= LONG_GAP && b.start - a.until <= LONG_GAP;
    for place in 0..extents.len() {
        let own = extents[place];
        let neighbours =
            [place.checked_sub(1), Some(place + 1)].map(|other| extents.get(other?).copied());
        if own.is_one_record
            && extents.len() > 1
            && !neighbours.iter().flatten().any(|it| are_near(it, &own))
        {
            extents[place].dating = match neighbours {
                [Some(before), Some(after)]
                    if are_near(&before, &after) && after.start < own.start =>
                {
                    Dating::Ahead
                }
                _ => Dating::Alone,
            };
        }
    }
    let Some(day) = day else { return };
    let margin = Span::from_seconds(86_400);
    let is_far =
        |extent: &Extent| extent.until <= day.start - margin || day.end + margin <= extent.start;
    // If all are far, it is the name that is wrong.
    if !extents.iter().all(is_far) {
        extents
            .iter_mut()
            .filter(|extent| is_far(extent))
            .for_each(|extent| extent.dating = Dating::OtherDay);
    }
}
