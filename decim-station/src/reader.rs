//! Reading samples without deriving anything: as stored, or channel by channel in order.

use std::collections::VecDeque;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use decim_archive::source::{
    ChannelIndex, Choice, Extent, Index, Input, InputFile, Listing, Merge, Wanted, detect_format,
};
use decim_archive::{Class, Classifier, Damaged, InputReport, check_not_input, start_of};
use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Encoding, Quality, SampleSlice, Samples};
use decim_pipeline::report::Continuity;
use decim_pipeline::{Arrival, Error, Recipe, Segment, Selection, Sequencer};

use crate::findings::unreadable;
use crate::monitor::Monitor;

/// Some channels at any rate, over one span.
struct Everything<'a> {
    selection: &'a Selection,
    span: Range<Time>,
    stop: &'a AtomicBool,
}

impl Wanted for Everything<'_> {
    fn may_include(&self, parts: &[Option<&str>; 4]) -> bool {
        self.selection.may_include(parts)
    }

    fn span_by_name(&self, _: &ChannelId) -> Range<Time> {
        self.span.clone()
    }

    fn group(&self, channel: &ChannelId) -> Option<usize> {
        self.selection.includes(channel).then_some(0)
    }

    fn nominal_rate(&self, _: usize, stated: Rate) -> Rate {
        Recipe::default().nominal_rate(stated)
    }

    fn span(&self, _: usize, _: Rate) -> Option<Range<Time>> {
        Some(self.span.clone())
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// How the records of `index` come from its files.
pub(crate) fn arrival_of(index: &ChannelIndex) -> Arrival {
    if index.has_rival_copies() { Arrival::MixedQuality } else { Arrival::InOrder }
}

/// Notes in `report` why files of a folder gave nothing. For one of `inputs` itself, that is an error.
fn note_errors(
    errors: impl IntoIterator<Item = Error>,
    inputs: &[Input],
    report: &mut InputReport,
) -> Result<(), Error> {
    for error in errors {
        let is_in_folder = |input: &Input| {
            input
                .as_path()
                .zip(error.path())
                .is_some_and(|(folder, path)| path != folder && path.starts_with(folder))
        };
        if !inputs.iter().any(is_in_folder) {
            return Err(error);
        }
        report.unreadable.push(unreadable(&error));
    }
    Ok(())
}

/// Calls `visit` with the channel, start, rate and samples of each sound record, as stored.
///
/// # Errors
/// A file that is named outright cannot be read or is not miniSEED, or `visit` fails.
pub fn each_record<E: From<Error>>(
    inputs: &[Input],
    selection: &Selection,
    mut visit: impl FnMut(&ChannelId, Time, Rate, SampleSlice<'_>) -> Result<(), E>,
) -> Result<InputReport, E> {
    let (mut report, mut samples) = (InputReport::default(), Samples::default());
    let listing = Listing::new(
        inputs,
        &Everything { selection, span: Time::MIN..Time::MAX, stop: &AtomicBool::new(false) },
    )?;
    note_errors(listing.errors, inputs, &mut report)?;
    for file in listing.files {
        let mut reader = match file.open(&mut report) {
            Ok(Some(reader)) => reader,
            other => {
                note_errors(other.err(), inputs, &mut report)?;
                continue;
            }
        };
        let mut classifier = Classifier::default();
        while let Some((offset, item)) = reader.next_item().map_err(Error::read(file.path()))? {
            match classifier.classify(&item, |channel| selection.includes(channel)) {
                Class::Series(record, rate, slot) => match record.decode(&mut samples) {
                    Ok(()) => {
                        report.records += 1;
                        visit(
                            &classifier.channels()[slot],
                            start_of(record),
                            rate,
                            samples.as_slice(),
                        )?;
                    }
                    Err(damage) => report.add_damage(Damaged::new(file.path(), offset, damage)),
                },
                Class::Damaged(damage) => {
                    report.add_damage(Damaged::new(file.path(), offset, damage))
                }
                Class::Other => report.other_records += 1,
                Class::Unselected => {}
            }
        }
    }
    Ok(report)
}

/// A reader of indexed miniSEED files, whose channels it gives in order of time.
#[derive(Debug)]
pub struct Archive {
    pub(crate) files: Vec<InputFile>,
    /// By name.
    pub(crate) indexed: Vec<ChannelIndex>,
    report: InputReport,
    stop: Arc<AtomicBool>,
}

impl Archive {
    /// Indexes the records of selected channels that reach into `span`.
    ///
    /// # Errors
    /// A file that is named outright cannot be read or is not miniSEED.
    pub fn open(inputs: &[Input], selection: &Selection, span: Range<Time>) -> Result<Self, Error> {
        Self::open_until_stopped(inputs, selection, span, &Monitor::default())
    }

    /// As [`open`](Self::open). Once `monitor` is stopped, this and all reading fail.
    pub(crate) fn open_until_stopped(
        inputs: &[Input],
        selection: &Selection,
        span: Range<Time>,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let stop = monitor.stop_flag();
        Self::open_wanted(inputs, &Everything { selection, span, stop: &stop }, monitor)
    }

    pub(crate) fn open_wanted(
        inputs: &[Input],
        wanted: &dyn Wanted,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let Listing { files, errors, .. } = Listing::new(inputs, wanted)?;
        let mut index = Index::build(&files, wanted, &|| {})?;
        note_errors(errors.into_iter().chain(index.errors), inputs, &mut index.report)?;
        Ok(Self { files, indexed: index.channels, report: index.report, stop: monitor.stop_flag() })
    }

    /// What indexing found. Damage inside a record's payload shows only when it is read.
    pub fn report(&self) -> InputReport {
        self.report.clone()
    }

    /// Whether the file at `path` is one of the miniSEED files, under any name.
    pub fn includes(&self, path: &Path) -> bool {
        check_not_input(path, self.files.iter().map(InputFile::path)).is_err()
            && File::open(path)
                .and_then(detect_format)
                .is_ok_and(|kind| matches!(kind, None | Some("gzip")))
    }

    /// From the first sample of any indexed record to the end of the last. `None` without any.
    pub fn span(&self) -> Option<Range<Time>> {
        let spans = self.indexed.iter().flat_map(ChannelIndex::extents).map(|extent| extent.span());
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// A reader for each channel, in order of name.
    pub fn channels(&self) -> impl Iterator<Item = Pieces<'_>> {
        self.indexed.iter().map(|index| self.read(index))
    }

    pub(crate) fn index_of(&self, channel: &ChannelId) -> Option<&ChannelIndex> {
        let place = self.indexed.binary_search_by(|index| index.channel().cmp(channel)).ok()?;
        Some(&self.indexed[place])
    }

    pub(crate) fn extents_of(&self, channel: &ChannelId) -> &[Extent] {
        self.index_of(channel).map_or(&[], ChannelIndex::extents)
    }

    /// A reader of `channel`, which gives nothing if that has no records.
    pub(crate) fn read_named<'a>(&'a self, channel: &'a ChannelId) -> Pieces<'a> {
        static EMPTY: LazyLock<ChannelIndex> =
            LazyLock::new(|| ChannelIndex::new(ChannelId::new("", "", "", "")));
        Pieces { channel, ..self.read(self.index_of(channel).unwrap_or(&EMPTY)) }
    }

    pub(crate) fn read<'a>(&'a self, index: &'a ChannelIndex) -> Pieces<'a> {
        Pieces {
            channel: index.channel(),
            merge: Merge::new(&self.files, index, index.extents().iter().copied()),
            sequencer: Sequencer::new(arrival_of(index)),
            ready: VecDeque::new(),
            stop: &self.stop,
        }
    }
}

/// Evenly spaced, finite samples from one record.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub(crate) channel: ChannelId,
    pub(crate) start: Time,
    pub(crate) rate: Rate,
    pub(crate) values: Vec<f64>,
    pub(crate) quality: Quality,
    pub(crate) begins_segment: bool,
    pub(crate) is_integer: bool,
}

impl Piece {
    fn new(segment: &Segment<'_>, begins_segment: bool) -> Self {
        Self {
            channel: segment.channel().clone(),
            start: segment.start(),
            rate: segment.rate(),
            values: segment.samples().values().collect(),
            quality: segment.quality(),
            begins_segment,
            is_integer: !matches!(
                segment.style().encoding(),
                Encoding::Float32 | Encoding::Float64
            ),
        }
    }

    /// The label of the first sample.
    pub fn start(&self) -> Time {
        self.start
    }

    /// The label that the sample after the last would have.
    pub fn end(&self) -> Time {
        self.start + self.rate.span(self.values.len() as i64)
    }

    /// The sample rate.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The samples, at least one.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each sample with its label.
    pub fn samples(&self) -> impl Iterator<Item = (Time, f64)> {
        (0..).map(|index| self.start + self.rate.span(index)).zip(self.values.iter().copied())
    }

    /// The part whose labels lie in `span`, if there is any.
    pub fn within(self, span: Range<Time>) -> Option<Self> {
        let part =
            Segment::new(&self.channel, self.start, self.rate, &self.values[..]).within(span)?;
        let (start, values) = (part.start(), part.samples().values().collect());
        Some(Self { start, values, ..self })
    }

    /// The record's flags and timing quality.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// Whether this is the first piece, or follows a gap or another nominal rate.
    pub fn begins_segment(&self) -> bool {
        self.begins_segment
    }
}

/// One channel's samples in order of time, without overlaps, just as a run would take them.
#[derive(Debug)]
pub struct Pieces<'a> {
    channel: &'a ChannelId,
    merge: Merge<'a>,
    sequencer: Sequencer,
    ready: VecDeque<Piece>,
    stop: &'a AtomicBool,
}

impl<'a> Pieces<'a> {
    /// The channel.
    pub fn channel(&self) -> &'a ChannelId {
        self.channel
    }

    /// Adds the damage that reading has found to `report`, and returns the gaps and overlaps.
    pub fn finish(mut self, report: &mut InputReport) -> Continuity {
        report.add(self.merge.take_report());
        self.sequencer.into_continuity()
    }
}

impl Iterator for Pieces<'_> {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Self { merge, sequencer, ready, stop, .. } = self;
        if stop.load(Ordering::Relaxed) {
            return Some(Err(Error::Stopped));
        }
        if ready.is_empty() {
            let choose = |ready: &mut VecDeque<Piece>, _, _| {
                if ready.is_empty() { Choice::Take } else { Choice::Stop }
            };
            let read = merge.read(ready, choose, |ready, segment| {
                sequencer.push(segment, |new, begins| ready.push_back(Piece::new(new, begins)));
                Ok(())
            });
            if let Err(error) = read {
                return Some(Err(error));
            }
        }
        if ready.is_empty() {
            sequencer.flush(|new, begins| ready.push_back(Piece::new(new, begins)));
        }
        ready.pop_front().map(Ok)
    }
}
