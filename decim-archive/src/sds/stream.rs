//! Merging a stream's batches into the day files of an archive.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use decim_core::{Rate, Span, Time};
use decim_mseed::{ChannelId, Encoding, Version};
use decim_pipeline::{Error, Segment, SegmentBuf, Spans, Style, half_period, is_same_rate};

use super::archive::SdsArchive;
use super::claims::DayClaims;
use super::compare::Comparison;
use super::day_file::{DayFile, Stored, is_packed};
use super::support::Support;
use super::surroundings::Surroundings;
use super::tally::Tally;
use super::writer::Batch;
use crate::day::{Day, Kind, overhang};
use crate::format::Format;
use crate::state::StateFolder;
use crate::threads::lock;

/// What becomes of samples that others have put in the archive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// They stay. A day's holes are filled only if the samples around them are like ours.
    #[default]
    Keep,
    /// They stay, and their holes are filled in any case.
    Mix,
    /// Ours take their place.
    Overwrite,
}

/// One derived stream of an archive. Several threads and processes may merge into it at once.
#[derive(Debug)]
pub struct SdsStream<'a> {
    archive: &'a SdsArchive,
    channel: ChannelId,
    format: Format,
    existing: Existing,
    /// The folder that knows which records are ours, and up to when it may have written others.
    state: Option<(&'a StateFolder, Time)>,
    support: Support,
    only_appends: bool,
    progress: Mutex<Progress>,
}

#[derive(Debug, Default)]
struct Progress {
    /// By the rate of the input.
    tallies: BTreeMap<Option<Rate>, Tally>,
    /// For the latest days, the samples that others share with ours, and those that are unlike.
    agreement: BTreeMap<Day, (u64, u64)>,
    /// A day of each year whose claims are not yet durable.
    unsynced: BTreeMap<u16, Day>,
}

impl<'a> SdsStream<'a> {
    /// The stream `channel` of `archive`.
    pub fn new(
        archive: &'a SdsArchive,
        channel: &ChannelId,
        format: Format,
        existing: Existing,
    ) -> Self {
        Self {
            archive,
            channel: channel.clone(),
            format,
            existing,
            state: None,
            support: Support::default(),
            only_appends: false,
            progress: Mutex::default(),
        }
    }

    /// Notes in `state` which records are ours, and replaces those where new samples differ.
    ///
    /// Before `unclaimed_until`, that folder was used by a release that kept no such notes. A record
    /// there is taken for ours if it has the very bytes that we would write.
    #[must_use]
    pub fn with_claims(self, state: &'a StateFolder, unclaimed_until: Time) -> Self {
        Self { state: Some((state, unclaimed_until)), ..self }
    }

    /// Whether new records are only ever added at the end of a day file, and no old one is touched.
    #[must_use]
    pub fn with_append_only(self, only_appends: bool) -> Self {
        Self { only_appends, ..self }
    }

    /// Says which of our samples may go where the stream is redone. By default, none may.
    pub fn set_support(&mut self, support: Support) {
        self.support = support;
    }

    /// Merges a batch into its day, durably.
    ///
    /// # Errors
    /// A file cannot be read or written, is not miniSEED, or holds samples at another rate.
    pub fn merge(&self, batch: &Batch) -> Result<(), Error> {
        let new: Vec<Segment<'_>> = batch.segments.iter().map(SegmentBuf::as_segment).collect();
        if new.is_empty() && self.files_of(batch.day).next().is_none() {
            return Ok(());
        }
        let guard = self.archive.lock_day(&self.channel, batch.day)?;
        let mut own = self.read_target(batch.day)?;
        let claims = self.state.map(|(state, _)| DayClaims::new(state, &self.channel, batch.day));
        let claimed = claims.as_ref().map(DayClaims::read).transpose()?.unwrap_or_default();
        if !claimed.is_empty() {
            own.apply_claims(&claimed);
        }
        let around = self.survey(&mut own, &new, batch)?;
        let claimed_before = claims.as_ref().map(|_| own.claims());
        let (tally, replaced_foreign) = self.edit(&mut own, &new, batch, &around)?;
        let content = own.changed_content();

        let mut has_changed = content.is_some();
        if !self.archive.is_preview() {
            if let Some((claims, mut both)) = claims.zip(claimed_before) {
                let after = own.claims();
                if after.iter().any(|claim| !claimed.contains(claim)) {
                    both.retain(|claim| !after.contains(claim));
                    claims.write(&[after, both].concat())?;
                    lock(&self.progress).unsynced.insert(batch.day.year_and_day().0, batch.day);
                }
            }
            content.map_or_else(|| own.sync(), |content| own.save(&content))?;
        }
        drop(guard);
        // The new samples are safe before any old one goes.
        for (day, path) in around.others.iter().filter(|_| !replaced_foreign.is_empty()) {
            has_changed |= self.cut_other(*day, path.clone(), &replaced_foreign)?;
        }
        self.count(new.first().map(|first| first.style().input_rate()), tally, has_changed);
        Ok(())
    }

    /// Makes the notes of which records are ours as durable as the records are.
    ///
    /// # Errors
    /// They cannot be written.
    pub fn sync_claims(&self) -> Result<(), Error> {
        let days = std::mem::take(&mut lock(&self.progress).unsynced).into_values();
        let mut claims =
            days.filter_map(|day| Some(DayClaims::new(self.state?.0, &self.channel, day)));
        claims.try_for_each(|claims| claims.sync())
    }

    /// What has been merged since the last call, by the rate of the input. Removals without any new
    /// sample on their day have no such rate.
    pub fn take_tallies(&self) -> BTreeMap<Option<Rate>, Tally> {
        std::mem::take(&mut lock(&self.progress).tallies)
    }

    /// The files that exist for `day`.
    fn files_of(&self, day: Day) -> impl Iterator<Item = PathBuf> {
        let plain = Kind::ALL.map(|kind| day.path(self.archive.root(), &self.channel, kind));
        let both = plain.into_iter().flat_map(|path| {
            let mut packed = path.clone().into_os_string();
            packed.push(".gz");
            [path, packed.into()]
        });
        both.filter(|path| path.exists())
    }

    /// miniSEED 3 goes under type 3, unless the archive keeps it under type D.
    fn read_target(&self, day: Day) -> Result<DayFile<'_>, Error> {
        let read = |day: Day, kind| {
            DayFile::read(day.path(self.archive.root(), &self.channel, kind), &self.channel)
        };
        let keeps_three_as_data =
            |day| read(day, Kind::Data).is_ok_and(|file| file.version() == Some(Version::Three));
        let is_three = self.format.version == Version::Three
            && ![day, day.plus(-1)].into_iter().any(keeps_three_as_data);
        read(day, if is_three { Kind::Three } else { Kind::Data })
    }

    /// Reads what the archive has for the times of the batch.
    fn survey(
        &self,
        own: &mut DayFile<'_>,
        new: &[Segment<'_>],
        batch: &Batch,
    ) -> Result<Surroundings, Error> {
        let mut around = Surroundings::default();
        let Some((first, last)) = new.first().zip(new.last()) else {
            around.ours = batch
                .redone
                .iter()
                .flat_map(|span| own.stored(span.clone()))
                .filter(|it| it.is_ours)
                .collect();
            return Ok(around);
        };
        own.check_kind()?;
        let (rate, span) = (first.rate(), first.coverage().start..last.coverage().end);
        let redone = batch.redone.clone().unwrap_or(span.clone());
        // The record before the first sample may be filled up.
        let reach = (span.start - rate.span(1)).min(redone.start)..span.end.max(redone.end);
        for mut stored in own.stored(reach).collect::<Vec<_>>() {
            if self.may_adopt(own, &stored, new) {
                own.adopt(&mut stored);
            }
            match stored.is_ours {
                true => around.ours.push(stored),
                false => around.add_foreign(&stored, own, new)?,
            }
        }
        for (day, path) in
            self.files_around(batch.day, &span, rate).into_iter().filter(|it| it.1 != own.path())
        {
            let mut other = DayFile::read(path, &self.channel)?;
            // A step of the phase can take a sample across midnight. Its old self goes with its day.
            if let Some((state, _)) = self.state.filter(|_| batch.redone.is_some())
                && other.stored(span.clone()).next().is_some()
            {
                other.apply_claims(&DayClaims::new(state, &self.channel, day).read()?);
            }
            for stored in other.stored(span.clone()).filter(|stored| !stored.is_ours) {
                around.add_foreign(&stored, &other, new)?;
                match is_packed(other.path()) {
                    true => around.fixed.add(stored.segment.as_segment().coverage()),
                    false => around.others.push((day, other.path().into())),
                }
            }
        }
        around.others.dedup();
        Ok(around)
    }

    /// The files of `day`, and of the nearest days whose records could reach into `span`.
    fn files_around(&self, day: Day, span: &Range<Time>, rate: Rate) -> Vec<(Day, PathBuf)> {
        let files = |day: Day| self.files_of(day).map(|path| (day, path)).collect::<Vec<_>>();
        let earliest = Day::of(span.start - overhang(rate));
        let earlier = (1..).map(|back| day.plus(-back)).take_while(|&other| other >= earliest);
        let before = earlier.map(files).find(|found| !found.is_empty());
        let after = (Day::of(span.end + overhang(rate)) > day).then(|| files(day.plus(1)));
        [before, Some(files(day)), after].into_iter().flatten().flatten().collect()
    }

    fn may_adopt(&self, own: &DayFile<'_>, stored: &Stored, new: &[Segment<'_>]) -> bool {
        let segment = stored.segment.as_segment();
        if stored.is_ours
            || self.state.is_none_or(|(_, unclaimed_until)| segment.start() >= unclaimed_until)
        {
            return false;
        }
        let mut comparison = Comparison::default();
        comparison.add(segment, new);
        comparison.shared > 0
            && comparison.differing == 0
            && own.is_packed_as(stored.key, restyled(segment, new[0].style()), self.format)
    }

    /// Makes the changes in memory. Returns what they come to, and the times to cut from other files.
    fn edit(
        &self,
        own: &mut DayFile<'_>,
        new: &[Segment<'_>],
        batch: &Batch,
        around: &Surroundings,
    ) -> Result<(Tally, Spans), Error> {
        let mut tally = Tally::default();
        let old: Vec<Segment<'_>> = around.ours.iter().map(|it| it.segment.as_segment()).collect();
        let Some(slack) = new.iter().chain(&old).next().map(|it| half_period(it.rate())) else {
            return Ok((tally, Spans::default()));
        };
        let ours = coverage(&old);

        let overwrites = self.existing == Existing::Overwrite && !self.only_appends;
        let kept = if overwrites { &around.fixed } else { &around.foreign };
        let mut written: Vec<Segment<'_>> =
            new.iter().flat_map(|segment| kept.reject(*segment)).collect();
        if self.is_unlike(batch.day, &around.against_foreign) {
            tally.unlike_days.add(batch.day.span());
            count_into(
                &mut tally.withheld,
                written.iter().flat_map(|segment| ours.reject(*segment)),
                slack,
            );
            written = written.iter().flat_map(|segment| ours.select(*segment)).collect();
        }
        if self.only_appends {
            written = written.iter().flat_map(|segment| ours.reject(*segment)).collect();
        }
        let fresh = coverage(&written);
        let judged = batch
            .redone
            .iter()
            .flat_map(|span| old.iter().flat_map(|segment| self.support.judged(segment, span)));
        let cleared: Spans = fresh.iter().chain(judged).collect();

        let mut against_ours = Comparison::default();
        old.iter().for_each(|segment| against_ours.add(*segment, &written));
        tally.replaced.add(against_ours.differing, against_ours.differing_spans.iter(), slack);
        let not_ours = || written.iter().flat_map(|segment| ours.reject(*segment));
        count_into(
            &mut tally.replaced,
            not_ours().flat_map(|part| around.foreign.select(part)),
            slack,
        );
        count_into(
            &mut tally.added,
            not_ours().flat_map(|part| around.foreign.reject(part)),
            slack,
        );
        let gone = old
            .iter()
            .flat_map(|segment| cleared.select(*segment))
            .flat_map(|part| fresh.reject(part));
        count_into(&mut tally.removed, gone, slack);

        if overwrites {
            own.cut_foreign(&fresh)?;
        }
        if self.only_appends && !written.is_empty() {
            own.append(&written, self.format)?;
        } else if !written.is_empty() || tally.removed.samples > 0 {
            self.repack(own, written, &around.ours, &cleared)?;
        }
        Ok((tally, if overwrites { fresh } else { Spans::default() }))
    }

    /// Puts `written` in place of our samples in `cleared`. The records before and after are packed
    /// again with them, so that the bytes are those of one unbroken run.
    fn repack(
        &self,
        own: &mut DayFile<'_>,
        written: Vec<Segment<'_>>,
        ours: &[Stored],
        cleared: &Spans,
    ) -> Result<(), Error> {
        let style = written.first().map(Segment::style);
        let end = ours
            .iter()
            .map(|it| it.segment.as_segment().coverage().end)
            .chain(written.last().map(|it| it.coverage().end))
            .max();
        let later =
            end.filter(|_| style.is_some()).map(|end| own.ours_from(end)).unwrap_or_default();
        let before = written.first().filter(|_| self.state.is_none()).and_then(|first| {
            let joint = first.start() - first.rate().span(1);
            let stored = own.stored(joint..joint + Span::from_nanos(1)).last()?;
            own.is_packed_as(
                stored.key,
                restyled(stored.segment.as_segment(), first.style()),
                self.format,
            )
            .then_some(stored)
        });

        let reopened = || ours.iter().chain(&later).chain(&before);
        let rests = reopened().flat_map(|stored| cleared.reject(stored.segment.as_segment()));
        let mut all: Vec<Segment<'_>> =
            rests.map(|rest| style.map_or(rest, |style| restyled(rest, style))).collect();
        all.extend(written);
        all.sort_by_key(Segment::start);
        let mut keys: Vec<usize> = reopened().map(|stored| stored.key).collect();
        keys.sort_unstable();
        own.remove(&keys);
        own.insert(&all, self.format)
    }

    /// Whether the day's holes must stay, as most samples that it shares with ours are unlike them.
    fn is_unlike(&self, day: Day, comparison: &Comparison) -> bool {
        const REMEMBERED_DAYS: usize = 4;
        let agreement = &mut lock(&self.progress).agreement;
        let (shared, unlike) = agreement.remove(&day).unwrap_or_default();
        let (shared, unlike) = (shared + comparison.shared, unlike + comparison.unlike);
        if shared > 0 {
            if agreement.len() == REMEMBERED_DAYS {
                agreement.pop_first();
            }
            agreement.insert(day, (shared, unlike));
        }
        self.existing == Existing::Keep && 2 * unlike > shared
    }

    fn cut_other(&self, day: Day, path: PathBuf, spans: &Spans) -> Result<bool, Error> {
        let _guard = self.archive.lock_day(&self.channel, day)?;
        let mut file = DayFile::read(path, &self.channel)?;
        file.cut_foreign(spans)?;
        let Some(content) = file.changed_content() else { return Ok(false) };
        if self.archive.is_preview() { Ok(true) } else { file.save(&content).map(|()| true) }
    }

    /// Samples that took the place of their equals, byte for byte, count as kept.
    fn count(&self, input_rate: Option<Rate>, mut batch: Tally, has_changed: bool) {
        if !has_changed {
            (batch.added, batch.replaced, batch.removed) = Default::default();
        }
        let slack = input_rate.map_or(Span::ZERO, |rate| rate.span(2));
        lock(&self.progress).tallies.entry(input_rate).or_default().add(&batch, slack);
    }
}

/// The times that `segments` stand for, without the slivers that jitter leaves between them.
fn coverage(segments: &[Segment<'_>]) -> Spans {
    let mut spans = Spans::default();
    segments
        .iter()
        .for_each(|segment| spans.add_joining(segment.coverage(), half_period(segment.rate())));
    spans
}

fn count_into<'s>(
    counted: &mut super::tally::Counted,
    parts: impl Iterator<Item = Segment<'s>>,
    slack: Span,
) {
    parts.for_each(|part| counted.add(part.len() as u64, [part.start()..part.end()], slack));
}

/// A stored segment in the style of new ones, so that they can share a record.
fn restyled(stored: Segment<'_>, style: Style) -> Segment<'_> {
    let is_integer =
        |style: Style| !matches!(style.encoding(), Encoding::Float32 | Encoding::Float64);
    let (version, code) = stored.style().publication();
    match is_same_rate(stored.rate(), style.rate())
        && is_integer(stored.style())
        && is_integer(style)
    {
        true => stored.with_style(style).with_publication(version, code),
        false => stored.with_style(stored.style().with_input_rate(style.input_rate())),
    }
}
