//! Reading samples without deriving anything: as stored, or channel by channel in order.

use std::collections::VecDeque;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use decim_core::{Alignment, Chain, Decimator, Options, Rate, Spec, Time};
use decim_mseed::{ChannelId, Item, Quality, Reader, Record, SampleSlice, Samples};

use crate::block::indices_within;
use crate::convert::{self, Rates, start_of};
use crate::derive::ContinuityLog;
use crate::report::{Continuity, Damaged, InputReport};
use crate::source::{ChannelIndex, Files, Index, Merge, Wanted, detect_format, open_records};
use crate::{Error, Input, Monitor, Selection};

/// Calls `visit` with the channel, start, rate and samples of each sound record, as stored.
///
/// # Errors
/// A file cannot be read or is not miniSEED, or `visit` fails.
pub fn each_record<E: From<Error>>(
    inputs: &[Input],
    selection: &Selection,
    mut visit: impl FnMut(&ChannelId, Time, Rate, SampleSlice<'_>) -> Result<(), E>,
) -> Result<InputReport, E> {
    let (mut report, mut rates, mut samples) =
        (InputReport::default(), Rates::default(), Samples::default());
    for file in Files::list(inputs, &Monitor::default())?.0 {
        let Some(mut reader) = open_records(&file, &mut report)?.map(Reader::new) else { continue };
        while let Some((offset, item)) = reader.next_item().map_err(Error::read(&file.name))? {
            let found = match item {
                Item::Record(record) => {
                    let channel = record.channel();
                    if !selection.includes(&channel) {
                        continue;
                    }
                    let decode = |rate| {
                        record.decode(&mut samples).map(|()| (channel, start_of(&record), rate))
                    };
                    rates.of(&record).and_then(|rate| rate.map(decode).transpose())
                }
                Item::Damaged(damage) => Err(damage),
            };
            match found {
                Ok(Some((channel, start, rate))) => {
                    report.records += 1;
                    visit(&channel, start, rate, samples.as_slice())?;
                }
                Ok(None) => report.other_records += 1,
                Err(damage) => report.add_damage(Damaged::new(&file.name, offset, damage)),
            }
        }
    }
    Ok(report)
}

/// Indexed miniSEED files, whose channels can be read in order of time.
#[derive(Debug)]
pub struct Archive {
    files: Files,
    index: Index,
}

impl Archive {
    /// Indexes the records of selected channels that reach into `span`.
    ///
    /// # Errors
    /// A file cannot be read, or is named outright and is not miniSEED.
    pub fn open(inputs: &[Input], selection: &Selection, span: Range<Time>) -> Result<Self, Error> {
        let monitor = Monitor::default();
        let files = Files::list(inputs, &monitor)?;
        let index =
            Index::build(&files, Wanted { selection, span: &|_| Some(span.clone()) }, &monitor)?;
        Ok(Self { files, index })
    }

    /// What indexing found. Damage inside a record's payload shows only when it is read.
    pub fn report(&self) -> InputReport {
        self.index.report.clone()
    }

    /// Whether the file at `path` is one of the miniSEED files, under any name.
    pub fn includes(&self, path: &Path) -> bool {
        self.files.include(path)
            && File::open(path).and_then(detect_format).is_ok_and(|kind| kind.is_none())
    }

    /// From the first sample of any indexed record to the end of the last. `None` without any.
    pub fn span(&self) -> Option<Range<Time>> {
        let extents = || self.index.channels.iter().flat_map(|channel| &channel.extents);
        Some(
            extents().map(|extent| extent.start).min()?
                ..extents().map(|extent| extent.until).max()?,
        )
    }

    /// A reader for each channel, in order of name.
    pub fn channels(&self) -> impl Iterator<Item = Pieces<'_>> {
        self.index.channels.iter().map(|channel| self.read(channel))
    }

    pub(crate) fn indexed(&self) -> &[ChannelIndex] {
        &self.index.channels
    }

    pub(crate) fn read<'a>(&'a self, channel: &'a ChannelIndex) -> Pieces<'a> {
        let merge = Merge::new(&self.files, channel, channel.extents.iter().copied());
        Pieces { channel: &channel.id, merge, cleaner: Cleaner::default() }
    }
}

/// Evenly spaced, finite samples from one record.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub(crate) start: Time,
    pub(crate) rate: Rate,
    pub(crate) values: Vec<f64>,
    pub(crate) quality: Quality,
    pub(crate) begins_segment: bool,
    pub(crate) is_integer: bool,
}

impl Piece {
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
    pub fn within(mut self, span: Range<Time>) -> Option<Self> {
        let part = indices_within(self.start, self.rate, self.values.len(), span)?;
        self.values.truncate(part.end);
        self.values.drain(..part.start);
        Some(Self { start: self.start + self.rate.span(part.start as i64), ..self })
    }

    /// The record's flags and timing quality.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// Whether this is the first piece, or follows a gap or another rate.
    pub fn begins_segment(&self) -> bool {
        self.begins_segment
    }
}

/// One channel's samples in order of time, without overlaps, just as a run would take them.
#[derive(Debug)]
pub struct Pieces<'a> {
    channel: &'a ChannelId,
    merge: Merge<'a>,
    cleaner: Cleaner,
}

impl<'a> Pieces<'a> {
    /// The channel.
    pub fn channel(&self) -> &'a ChannelId {
        self.channel
    }

    /// Adds the damage that reading has found to `report`, and returns the gaps and overlaps.
    pub fn finish(self, report: &mut InputReport) -> Continuity {
        report.add(self.merge.report);
        self.cleaner.continuity.into_report()
    }
}

impl Iterator for Pieces<'_> {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.cleaner.ready.is_empty() {
            let taken = self.merge.next(|record, rate| {
                record.decode(&mut self.cleaner.samples).map(|()| self.cleaner.take(record, rate))
            });
            if let Err(error) = taken.transpose()? {
                return Some(Err(error));
            }
        }
        self.cleaner.ready.pop_front().map(Ok)
    }
}

/// Passes records through a filter of one tap, so that the decimator's rules judge continuity.
#[derive(Debug, Default)]
struct Cleaner {
    line: Option<(Rate, Decimator)>,
    samples: Samples,
    continuity: ContinuityLog,
    ready: VecDeque<Piece>,
}

impl Cleaner {
    fn take(&mut self, record: &Record<'_>, rate: Rate) {
        if self.line.take_if(|(known, _)| *known != rate).is_some() {
            self.continuity.note_rate_change();
        }
        let (_, decimator) = self.line.get_or_insert_with(|| (rate, unchanging(rate)));
        let (mut expected, samples) = (decimator.next_input(), self.samples.as_slice());
        let (is_integer, quality) = (matches!(samples, SampleSlice::Integers(_)), record.quality());
        let pushed = convert::push(decimator, start_of(record), samples, |out| {
            let start = out.start();
            let begins_segment = expected.is_none_or(|expected| rate.count(expected - start) < 0);
            let piece = Piece {
                start,
                rate,
                values: out.values().into(),
                quality,
                begins_segment,
                is_integer,
            };
            expected = Some(piece.end());
            self.ready.push_back(piece);
        });
        self.continuity.note_push(&pushed);
        self.continuity.note_record(record, rate, pushed.overlap(), &mut self.samples);
    }
}

fn unchanging(rate: Rate) -> Decimator {
    let options = Options::default().with_alignment(Alignment::None);
    let chain = Spec::new("ONE", vec![1.0], 1)
        .map_err(Into::into)
        .and_then(|one| Chain::new(rate).stream([one.into()]));
    chain.and_then(|chain| Decimator::new(&chain, options)).expect("one tap of 1 fits every rate")
}
