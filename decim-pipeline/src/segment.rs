//! Evenly spaced samples with a name, whatever they came from.

use std::ops::Range;

use decim_core::{Rate, Span, Time};
use decim_mseed::{ChannelId, Encoding, Quality, SampleSlice, Samples};
use serde::{Deserialize, Serialize};

use crate::error::Error;

/// What samples must share to be stored in one record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub struct Style {
    pub(crate) rate: Rate,
    pub(crate) input_rate: Rate,
    pub(crate) encoding: Encoding,
    pub(crate) publication: u8,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) data_quality: Option<char>,
}

impl Style {
    /// The sample rate.
    pub fn rate(self) -> Rate {
        self.rate
    }

    /// The rate of the channel that the samples come from. It sets how exact their times must be.
    pub fn input_rate(self) -> Rate {
        self.input_rate
    }

    /// How the samples are to be stored. Derived samples are not yet rounded to it.
    pub fn encoding(self) -> Encoding {
        self.encoding
    }

    /// The publication version, and any quality code that is stated beside it.
    pub fn publication(self) -> (u8, Option<char>) {
        (self.publication, self.data_quality)
    }

    /// Sets how the samples are to be stored.
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Sets the rate of the channel that the samples come from.
    pub fn with_input_rate(self, input_rate: Rate) -> Self {
        Self { input_rate, ..self }
    }
}

/// All that a segment says besides its name and samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Header {
    pub(crate) start: Time,
    pub(crate) style: Style,
    pub(crate) quality: Quality,
    pub(crate) has_leap_second: bool,
    pub(crate) is_misplaced: bool,
    pub(crate) origin: Option<u64>,
    time_step: Span,
}

/// Evenly spaced samples of one channel: a record, a trace, or a piece of a derived stream.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Segment<'a> {
    channel: &'a ChannelId,
    pub(crate) header: Header,
    samples: SampleSlice<'a>,
}

impl<'a> Segment<'a> {
    /// Samples from the label `start`, without flags, and of quality code D.
    #[inline]
    pub fn new(
        channel: &'a ChannelId,
        start: Time,
        rate: Rate,
        samples: impl Into<SampleSlice<'a>>,
    ) -> Self {
        let samples = samples.into();
        let encoding = match samples {
            SampleSlice::Integers(_) => Encoding::Steim2,
            SampleSlice::Floats(_) => Encoding::Float32,
            SampleSlice::Doubles(_) => Encoding::Float64,
        };
        let style = Style { rate, input_rate: rate, encoding, publication: 2, data_quality: None };
        let quality = Quality::default();
        let header = Header {
            start,
            style,
            quality,
            has_leap_second: false,
            is_misplaced: false,
            origin: None,
            time_step: Span::from_nanos(1),
        };
        Self { channel, header, samples }
    }

    /// Sets the flags and the timing quality.
    #[inline]
    pub fn with_quality(mut self, quality: Quality) -> Self {
        self.header.quality = quality;
        self
    }

    /// Sets the publication version, where 1 to 4 are R, D, Q and M, and any quality code beside it.
    /// Where segments overlap, the higher one wins.
    #[inline]
    pub fn with_publication(mut self, version: u8, code: Option<char>) -> Self {
        (self.header.style.publication, self.header.style.data_quality) = (version, code);
        self
    }

    /// Sets the rate, the encoding and the publication version at once.
    #[inline]
    pub fn with_style(mut self, style: Style) -> Self {
        self.header.style = style;
        self
    }

    /// Says whether a leap second falls among the samples.
    #[inline]
    pub fn with_leap_second(mut self, has_leap_second: bool) -> Self {
        self.header.has_leap_second = has_leap_second;
        self
    }

    /// Says that the start has been rounded to a multiple of `step`, as a record's is.
    #[inline]
    pub fn with_time_step(mut self, step: Span) -> Self {
        self.header.time_step = step;
        self
    }

    /// With its start on the grid of its own rate, if only rounding has taken it off that.
    pub(crate) fn snapped(mut self) -> Self {
        let offset = self.rate().grid_offset(self.start());
        if offset.abs().nanos() <= self.header.time_step.nanos() / 2 {
            self.header.start = self.start() - offset;
        }
        self
    }

    /// Says which copy of the channel the segment belongs to, so that going on in the same copy is
    /// not taken for a join. A misplaced segment is one whose date is in doubt: it loses overlaps.
    #[inline]
    pub fn with_origin(mut self, copy: u64, is_misplaced: bool) -> Self {
        (self.header.origin, self.header.is_misplaced) = (Some(copy), is_misplaced);
        self
    }

    /// The channel.
    pub fn channel(&self) -> &'a ChannelId {
        self.channel
    }

    /// The label of the first sample.
    #[inline]
    pub fn start(&self) -> Time {
        self.header.start
    }

    /// The sample rate.
    #[inline]
    pub fn rate(&self) -> Rate {
        self.header.style.rate
    }

    /// How the samples are to be stored.
    pub fn style(&self) -> Style {
        self.header.style
    }

    /// The flags and the timing quality.
    pub fn quality(&self) -> Quality {
        self.header.quality
    }

    /// The samples. Derived ones are unrounded doubles.
    #[inline]
    pub fn samples(&self) -> SampleSlice<'a> {
        self.samples
    }

    /// The number of samples.
    #[inline]
    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }

    /// The label of the sample at `index`.
    #[inline]
    pub fn time(&self, index: usize) -> Time {
        self.start() + self.rate().span(index as i64)
    }

    /// The label that the sample after the last would have.
    #[inline]
    pub fn end(&self) -> Time {
        self.time(self.len())
    }

    /// The label of the last sample.
    #[inline]
    pub fn last_time(&self) -> Time {
        self.time(self.len().saturating_sub(1))
    }

    /// The times that the samples stand for: half a period to either side of each.
    pub fn coverage(&self) -> Range<Time> {
        let half = half_period(self.rate());
        self.start() - half..self.end() - half
    }

    /// How many samples lie before `time`.
    pub fn count_before(&self, time: Time) -> usize {
        let nearest = self.rate().count(time - self.start()).clamp(0, self.len() as i64) as usize;
        (nearest + usize::from(self.time(nearest) < time)).min(self.len())
    }

    /// The samples at `indices`.
    #[inline(always)]
    pub fn slice(self, indices: Range<usize>) -> Self {
        let start = if indices.start == 0 { self.start() } else { self.time(indices.start) };
        Self {
            header: Header { start, ..self.header },
            samples: self.samples.slice(indices),
            ..self
        }
    }

    /// The samples whose labels lie in `span`, if there are any.
    pub fn within(self, span: Range<Time>) -> Option<Self> {
        let [first, end] = [span.start, span.end].map(|time| self.count_before(time));
        (first < end).then(|| self.slice(first..end))
    }

    /// A copy that owns its samples.
    pub fn to_buf(&self) -> SegmentBuf {
        let mut samples = Samples::default();
        samples.append(self.samples);
        SegmentBuf { channel: self.channel.clone(), header: self.header, samples }
    }

    /// Of two overlapping segments, the one with the higher rank wins.
    pub(crate) fn rank(&self) -> (bool, u8, u8) {
        let Style { publication, data_quality, .. } = self.header.style;
        let by_code = data_quality.and_then(|code| "RDQM".find(code)).map(|place| place as u8 + 1);
        (!self.header.is_misplaced, by_code.unwrap_or(publication), publication)
    }

    /// How many of the samples differ from those of `other` at the same times.
    pub(crate) fn count_differing(&self, other: &Self) -> usize {
        let offset = self.rate().count(self.start() - other.start());
        let own = self.samples.values().skip(usize::try_from(-offset).unwrap_or(0));
        let others = other.samples.values().skip(usize::try_from(offset).unwrap_or(0));
        own.zip(others).filter(|(own, other)| own != other).count()
    }
}

/// A [`Segment`] that owns its samples.
#[derive(Debug, Clone, PartialEq)]
pub struct SegmentBuf {
    channel: ChannelId,
    header: Header,
    samples: Samples,
}

impl SegmentBuf {
    /// The segment, borrowed.
    #[inline]
    pub fn as_segment(&self) -> Segment<'_> {
        Segment { channel: &self.channel, header: self.header, samples: self.samples.as_slice() }
    }

    /// Becomes a copy of `segment`, which is of the same channel, in the memory that it has.
    #[inline(always)]
    pub(crate) fn assign(&mut self, segment: &Segment<'_>) {
        self.header = segment.header;
        self.samples.remove_first(self.samples.as_slice().len());
        self.samples.append(segment.samples);
    }
}

/// Takes derived segments. Each stream's come in order of time, unless a wrong date is undone.
pub trait Sink {
    /// Takes a segment, which is never empty.
    ///
    /// # Errors
    /// The segment cannot be stored. Its channel then fails.
    fn write(&mut self, segment: Segment<'_>) -> Result<(), Error>;
}

impl Sink for Vec<SegmentBuf> {
    fn write(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        self.push(segment.to_buf());
        Ok(())
    }
}

/// Half the time from one sample to the next. Labels this near each other are of one sample.
#[inline]
pub fn half_period(rate: Rate) -> Span {
    Span::from_nanos(rate.span(1).nanos() / 2)
}
