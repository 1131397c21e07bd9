//! The streams of one input channel on their way into the destination.

use std::collections::BTreeMap;

use decim_archive::sds::{Batch, SdsStream, SdsWriter, Support, Tally};
use decim_archive::{FileStream, Place, RecordBuffer, StateFolder};
use decim_core::{Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::report::ChannelReport;
use decim_pipeline::text::{counted, iso};
use decim_pipeline::{Error, PlannedInput, Segment, Sink, Warning, WarningKind};
use rayon::prelude::*;

use crate::destination::Store;
use crate::settings::Writing;

#[derive(Debug)]
pub(crate) struct Outputs<'a> {
    store: &'a Store,
    input: ChannelId,
    writing: Writing,
    /// The folder that notes which records are ours, and up to when it may have written others.
    claims: Option<(&'a StateFolder, Time)>,
    /// In a file, the input that stands first among those with the same streams, and this one's start.
    file_order: (ChannelId, Time),
    streams: Vec<(ChannelId, Stream<'a>)>,
    /// The place of the stream that was last written to.
    latest: usize,
    /// Each stream once more, if it is to be sent on.
    copies: Option<BTreeMap<ChannelId, RecordBuffer>>,
}

#[derive(Debug)]
enum Stream<'a> {
    File(Box<FileStream<'a>>),
    Sds(Box<DayFiles<'a>>),
}

#[derive(Debug)]
struct DayFiles<'a> {
    writer: SdsWriter,
    stream: SdsStream<'a>,
    /// The samples written, replaced and withheld, by the rate of the input.
    counts: BTreeMap<Option<Rate>, [u64; 3]>,
    total: Tally,
    /// The end of the latest day that a warning has called unlike.
    warned_until: Time,
}

impl<'a> Outputs<'a> {
    pub(crate) fn new(store: &'a Store, input: &ChannelId, writing: Writing) -> Self {
        let file_order = (input.clone(), Time::MIN);
        Self {
            store,
            input: input.clone(),
            writing,
            claims: None,
            file_order,
            streams: Vec::new(),
            latest: 0,
            copies: None,
        }
    }

    pub(crate) fn with_claims(self, claims: Option<(&'a StateFolder, Time)>) -> Self {
        Self { claims, ..self }
    }

    pub(crate) fn with_copies(self, keeps_copies: bool) -> Self {
        Self { copies: keeps_copies.then(BTreeMap::new), ..self }
    }

    /// Records of all that has been written since the last call.
    pub(crate) fn take_copies(&mut self) -> Result<Vec<u8>, Error> {
        let buffers = self.copies.as_mut().map(std::mem::take).unwrap_or_default();
        Ok(buffers
            .into_values()
            .map(|mut buffer| buffer.take())
            .collect::<Result<Vec<_>, _>>()?
            .concat())
    }

    pub(crate) fn with_file_order(self, first_input: &ChannelId, start: Time) -> Self {
        Self { file_order: (first_input.clone(), start), ..self }
    }

    /// Opens the streams of `inputs`, so that a file has them in that order.
    pub(crate) fn open(&mut self, inputs: &[PlannedInput]) {
        inputs
            .iter()
            .flat_map(|input| &input.streams)
            .for_each(|stream| _ = self.stream(&stream.channel));
    }

    fn stream(&mut self, name: &ChannelId) -> &mut Stream<'a> {
        if self.streams.get(self.latest).is_none_or(|(known, _)| known != name) {
            self.latest = self.streams.iter().position(|it| it.0 == *name).unwrap_or_else(|| {
                self.streams.push((name.clone(), self.new_stream(name)));
                self.streams.len() - 1
            });
            // A name and its clone compare at once.
            self.streams[self.latest].0 = name.clone();
        }
        &mut self.streams[self.latest].1
    }

    fn new_stream(&self, name: &ChannelId) -> Stream<'a> {
        match self.store {
            Store::File(file) => {
                let place = Place::new(
                    &self.file_order.0,
                    self.streams.len(),
                    self.file_order.1,
                    &self.input,
                );
                Stream::File(file.stream(place, name, self.writing.format).into())
            }
            Store::Sds(archive) => {
                let mut stream =
                    SdsStream::new(archive, name, self.writing.format, self.writing.existing())
                        .with_append_only(self.writing.only_appends);
                if let Some((folder, unclaimed_until)) = self.claims {
                    stream = stream.with_claims(folder, unclaimed_until);
                }
                let (writer, counts, total) = Default::default();
                Stream::Sds(
                    DayFiles { writer, stream, counts, total, warned_until: Time::MIN }.into(),
                )
            }
        }
    }

    /// Takes a segment, and leaves the days that it completes for [`merge_gathered`](Self::merge_gathered).
    pub(crate) fn gather(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        match self.stream(segment.channel()) {
            Stream::File(file) => file.write(segment)?,
            Stream::Sds(days) => days.writer.push(segment),
        }
        Ok(())
    }

    /// Merges the complete days into the archive, side by side.
    pub(crate) fn merge_gathered(&mut self) -> Result<(), Error> {
        self.day_files_mut().try_for_each(|(_, days)| {
            let batches = days.writer.take_batches();
            let by_day: Vec<&[Batch]> = batches.chunk_by(|a, b| a.day() == b.day()).collect();
            by_day
                .par_iter()
                .with_max_len(1)
                .try_for_each(|day| day.iter().try_for_each(|batch| days.stream.merge(batch)))
        })
    }

    /// Says which of our samples a redo may take away from each stream.
    pub(crate) fn set_support(&mut self, support: impl Fn(&ChannelId) -> Support) {
        self.day_files_mut().for_each(|(name, days)| days.stream.set_support(support(name)));
    }

    /// From `time` on, what is written is all that the archive should hold of ours.
    pub(crate) fn begin_redo(&mut self, time: Time) {
        self.day_files_mut().for_each(|(_, days)| days.writer.begin_redo(time));
    }

    /// Ends that at `time`.
    pub(crate) fn end_redo(&mut self, time: Time) -> Result<(), Error> {
        self.day_files_mut().try_for_each(|(_, days)| {
            days.writer.end_redo(time);
            days.merge()
        })
    }

    /// What has become of each stream in an archive, up to the last commit.
    pub(crate) fn totals(&self) -> impl Iterator<Item = (&ChannelId, &Tally)> {
        self.day_files().map(|(name, days)| (name, &days.total))
    }

    /// Hands on all that was written: to the disk for an archive, to the file under way otherwise.
    /// Returns a warning for each stream that met days unlike its own.
    pub(crate) fn commit(&mut self) -> Result<Vec<Warning>, Error> {
        let mut warnings = Vec::new();
        for (name, stream) in &mut self.streams {
            match stream {
                Stream::File(file) => file.commit()?,
                Stream::Sds(days) => {
                    days.writer.flush();
                    days.merge()?;
                    for (input_rate, tally) in days.stream.take_tallies() {
                        warnings
                            .extend(days.count(input_rate, &tally).map(|it| it.with_channel(name)));
                    }
                }
            }
        }
        Ok(warnings)
    }

    /// Makes the notes of which records are ours safe from a power cut.
    pub(crate) fn sync_claims(&self) -> Result<(), Error> {
        self.day_files().try_for_each(|(_, days)| days.stream.sync_claims())
    }

    /// Takes back what an output file has been given.
    pub(crate) fn discard(self) {
        if let Store::File(file) = self.store {
            file.discard(&self.input);
        }
    }

    /// Fills in what became of the samples in an archive.
    pub(crate) fn complete(&self, report: &mut ChannelReport) {
        for (name, days) in self.day_files() {
            for stream in report.streams.iter_mut().filter(|stream| stream.channel == *name) {
                let [written, replaced, withheld] =
                    days.counts.get(&Some(stream.input_rate)).copied().unwrap_or_default();
                (stream.written_samples, stream.replaced_samples, stream.withheld_samples) =
                    (written, replaced, withheld);
                stream.existing_samples = stream.samples_out.saturating_sub(written + withheld);
            }
        }
    }

    fn day_files_mut(&mut self) -> impl Iterator<Item = (&ChannelId, &mut DayFiles<'a>)> {
        self.streams.iter_mut().filter_map(|(name, stream)| match stream {
            Stream::Sds(days) => Some((&*name, &mut **days)),
            Stream::File(_) => None,
        })
    }

    fn day_files(&self) -> impl Iterator<Item = (&ChannelId, &DayFiles<'a>)> {
        self.streams.iter().filter_map(|(name, stream)| match stream {
            Stream::Sds(days) => Some((name, &**days)),
            Stream::File(_) => None,
        })
    }
}

impl Sink for Outputs<'_> {
    fn write(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        if let Some(copies) = &mut self.copies {
            if !copies.contains_key(segment.channel()) {
                copies.insert(
                    segment.channel().clone(),
                    RecordBuffer::new(segment.channel(), self.writing.format),
                );
            }
            copies.get_mut(segment.channel()).map_or(Ok(()), |copy| copy.push(segment))?;
        }
        match self.stream(segment.channel()) {
            Stream::File(file) => file.write(segment),
            Stream::Sds(days) => {
                days.writer.push(segment);
                days.merge()
            }
        }
    }
}

impl DayFiles<'_> {
    fn merge(&mut self) -> Result<(), Error> {
        self.writer.take_batches().iter().try_for_each(|batch| self.stream.merge(batch))
    }

    /// A feed meets an unlike day at each flush, and tells of it once.
    fn count(&mut self, input_rate: Option<Rate>, tally: &Tally) -> Option<Warning> {
        self.total.add(tally, Span::ZERO);
        let [written, replaced, withheld] = self.counts.entry(input_rate).or_default();
        *written += tally.added.samples + tally.replaced.samples;
        *replaced += tally.replaced.samples;
        *withheld += tally.withheld.samples;

        let hull = tally.unlike_days.hull().filter(|hull| hull.end > self.warned_until)?;
        self.warned_until = hull.end;
        let days = (tally.unlike_days.length().seconds() / 86_400.0) as u64;
        let cause = format!(
            "on {} from {}, most samples in the archive differ from ours, so no hole there was filled ({} left out)",
            counted(days, "day"),
            &iso(hull.start).to_string()[..10],
            counted(tally.withheld.samples, "sample")
        );
        let remedy = "`decim verify` says how they differ. --mix fills the holes all the same, and --overwrite replaces those samples.";
        Some(Warning::new(WarningKind::TargetDiffers, cause, remedy))
    }
}
