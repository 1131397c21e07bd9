//! A channel at one nominal rate: segments gathered into long pushes, and outputs with their quality.

use decim_core::{Decimator, Output, Pushed, Rate, RecordTime, Span, Time};
use decim_mseed::{ChannelId, Flags, Quality, SampleSlice, Samples};

use super::outlet::{Outlet, Stream, write};
use super::quality::QualityLog;
use super::state::RunState;
use super::streams::Streams;
use crate::error::Error;
use crate::rule::Route;
use crate::segment::{Header, Segment, Style, half_period};

/// The samples that are gathered for one push. Long pushes are several times as fast.
const BATCH: usize = 1 << 16;

/// Samples at a measured rate are pushed in pieces, within which they drift this much of a period.
const DRIFT_IN_A_PUSH: f64 = 1e-3;

const DAY: i64 = Span::from_seconds(86_400).nanos();

#[derive(Debug, Clone)]
pub(super) struct RateRun {
    route: Route,
    decimator: Decimator,
    /// The stream of each stage that ends one.
    streams: Vec<Option<Stream>>,
    qualities: QualityLog,
    /// Samples that go on from the decimator's last, and their records.
    batch: Samples,
    records: Vec<RecordTime>,
    /// The start and the samples of the batch's last records, which follow each other exactly and
    /// are not yet in `records`.
    tail: (Time, usize),
    /// The header and the length of the plain segment that ends the batch, until it is asked for.
    last_gathered: Option<(Header, usize)>,
    next: Option<Time>,
    /// That of the latest input.
    style: Option<Style>,
}

impl RateRun {
    pub(super) fn new(
        route: Route,
        decimator: Decimator,
        qualities: QualityLog,
        streams: &mut Streams,
    ) -> Self {
        let (next, streams) = (decimator.next_input(), Stream::open_all(&route, streams));
        Self {
            route,
            decimator,
            streams,
            qualities,
            batch: Samples::default(),
            tail: (Time::MIN, 0),
            last_gathered: None,
            records: Vec::new(),
            next,
            style: None,
        }
    }

    /// The nominal rate.
    #[inline]
    pub(super) fn rate(&self) -> Rate {
        self.route.chain.input_rate()
    }

    #[inline]
    pub(super) fn next_input(&self) -> Option<Time> {
        self.next
    }

    /// Takes finite samples that begin no more than half a period before the next input is due.
    /// What is returned concerns them alone.
    #[inline]
    pub(super) fn take(
        &mut self,
        segment: &Segment<'_>,
        is_doubtful_join: bool,
        gathers: bool,
        outlet: &mut Outlet<'_>,
    ) -> Result<Pushed, Error> {
        if self.route.chain.is_exact() {
            return self.take_record(segment, is_doubtful_join, gathers, outlet);
        }
        let follows = gathers && self.is_followed_by(segment);
        if !follows || self.batch.as_slice().len() >= BATCH {
            self.flush(outlet)?;
            self.style = Some(segment.style());
        }
        self.note_quality(segment, is_doubtful_join);
        if !follows || segment.len() >= BATCH {
            self.flush(outlet)?;
            return self.push_in_pieces(segment, outlet);
        }
        self.add_to_batch(segment);
        Ok(Pushed::default())
    }

    /// Takes `segment` if all that it needs is a place in the batch, and says whether it has.
    #[inline(always)]
    pub(super) fn gather_plain(&mut self, segment: &Segment<'_>) -> bool {
        let is_plain = !self.route.chain.is_exact()
            && self.batch.as_slice().len() + segment.len() <= BATCH
            && self.is_followed_by(segment)
            && self.keeps_quality(segment, false);
        if is_plain {
            self.add_to_batch(segment);
            self.last_gathered = Some((segment.header, segment.len()));
        }
        is_plain
    }

    /// The last segment that [`gather_plain`](Self::gather_plain) took, once. It must be asked for
    /// before anything else changes the batch.
    pub(super) fn take_last_gathered<'s>(
        &'s mut self,
        channel: &'s ChannelId,
    ) -> Option<Segment<'s>> {
        let ((header, count), batch) = (self.last_gathered.take()?, self.batch.as_slice());
        let samples = batch.slice(batch.len() - count..batch.len());
        let mut segment = Segment::new(channel, header.start, self.rate(), samples);
        segment.header = header;
        Some(segment)
    }

    /// Whether `segment` is like the input so far, and begins when it is due, or nearly.
    #[inline(always)]
    fn is_followed_by(&self, segment: &Segment<'_>) -> bool {
        let (start, rate) = (segment.start(), self.rate());
        let is_near =
            |next: Time| next == start || (start - next).abs().nanos() < rate.span(1).nanos() / 4;
        self.style.as_ref() == Some(&segment.header.style)
            && is_same_type(segment.samples(), self.batch.as_slice())
            && segment.rate() == rate
            && self.next.is_some_and(is_near)
    }

    #[inline(always)]
    fn add_to_batch(&mut self, segment: &Segment<'_>) {
        if self.next != Some(segment.start()) || self.tail.1 == 0 {
            self.end_tail();
            self.tail.0 = segment.start();
        }
        self.batch.append(segment.samples());
        self.tail.1 += segment.len();
        self.next = Some(self.tail.0 + self.rate().span(self.tail.1 as i64));
    }

    #[inline]
    fn end_tail(&mut self) {
        let count = std::mem::take(&mut self.tail.1);
        if count > 0 {
            self.records.push(RecordTime::new(self.tail.0, self.rate(), count));
        }
    }

    /// As [`take`](Self::take), for an exact chain.
    fn take_record(
        &mut self,
        segment: &Segment<'_>,
        is_doubtful_join: bool,
        gathers: bool,
        outlet: &mut Outlet<'_>,
    ) -> Result<Pushed, Error> {
        let (style, samples) = (Style { rate: self.rate(), ..segment.style() }, segment.samples());
        let is_continuous =
            self.next.is_some_and(|next| (segment.start() - next).abs() < half_period(style.rate));
        let is_alike = self.style == Some(style) && is_same_type(samples, self.batch.as_slice());
        // An output may be due before its whole window has come, and must not learn of later flags.
        let is_plain = self.keeps_quality(segment, is_doubtful_join);
        let waits = gathers && is_continuous && samples.len() < BATCH;
        if !(waits && is_alike && is_plain) || self.batch.as_slice().len() >= BATCH {
            self.flush(outlet)?;
            self.style = Some(style);
        }
        self.note_quality(segment, is_doubtful_join);
        self.records.push(RecordTime::new(segment.start(), segment.rate(), segment.len()));
        if !waits {
            return self.push(samples, outlet);
        }
        self.batch.append(samples);
        self.next = Some(segment.end());
        Ok(Pushed::default())
    }

    #[inline]
    fn keeps_quality(&self, segment: &Segment<'_>, is_doubtful_join: bool) -> bool {
        !is_doubtful_join
            && !segment.header.has_leap_second
            && self.qualities.ends_with(segment.quality())
    }

    #[inline]
    fn note_quality(&mut self, segment: &Segment<'_>, is_doubtful_join: bool) {
        if self.keeps_quality(segment, is_doubtful_join) {
            return;
        }
        let (quality, has_leap_second) = (segment.quality(), segment.header.has_leap_second);
        let (start, half) = (segment.start(), half_period(self.rate()));
        let doubtful = quality.worst(Quality::new(Flags::QUESTIONABLE_TIME, None));
        let mut from = self.next.map_or(start, |next| next.max(start)) - half;
        if is_doubtful_join {
            self.qualities.note(from, doubtful);
            from = from + half + half;
        }
        self.qualities.note(from, quality);
        if has_leap_second {
            // Labels count no leap second, so they are a second off from there to the segment's end.
            let midnight = Time::from_unix_nanos(segment.end().unix_nanos().div_euclid(DAY) * DAY);
            self.qualities.note(from.max(midnight - Span::from_seconds(1) - half), doubtful);
        }
    }

    /// The decimator counts at the nominal rate, so it is told the time often enough for any other.
    fn push_in_pieces(
        &mut self,
        segment: &Segment<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Pushed, Error> {
        let length =
            ((DRIFT_IN_A_PUSH / self.period_excess().abs()) as usize).clamp(1, segment.len());
        let mut first = None;
        for done in (0..segment.len()).step_by(length) {
            let piece = segment.slice(done..segment.len().min(done + length));
            self.records.push(RecordTime::new(piece.start(), self.rate(), piece.len()));
            first.get_or_insert(self.push(piece.samples(), outlet)?);
        }
        Ok(first.unwrap_or_default())
    }

    /// How much longer the latest input's period is than the nominal one, as a fraction of that.
    fn period_excess(&self) -> f64 {
        self.style.map_or(0.0, |style| self.rate().hz() / style.rate.hz() - 1.0)
    }

    pub(super) fn flush(&mut self, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let count = self.batch.as_slice().len();
        if count > 0 {
            let mut batch = std::mem::take(&mut self.batch);
            self.end_tail();
            self.push(batch.as_slice(), outlet)?;
            batch.remove_first(count);
            self.batch = batch;
        }
        Ok(())
    }

    /// Filters the samples of `records`.
    fn push(&mut self, samples: SampleSlice<'_>, outlet: &mut Outlet<'_>) -> Result<Pushed, Error> {
        let (Some(input), excess) = (self.style, self.period_excess()) else {
            return Ok(Pushed::default());
        };
        let Self { route, decimator, streams, qualities, records, .. } = self;
        let (mut written, style) =
            (Ok(()), Style { input_rate: route.chain.input_rate(), ..input });
        let emit = |out: Output<'_>| {
            if let (Ok(()), Some(stream)) = (&written, &streams[out.stage()]) {
                written = write(out, stream, (style, excess), qualities, outlet);
            }
        };
        let pushed = match samples {
            SampleSlice::Integers(samples) => decimator.push_records(records, samples, emit),
            SampleSlice::Floats(samples) => decimator.push_records(records, samples, emit),
            SampleSlice::Doubles(samples) => decimator.push_records(records, samples, emit),
        };
        records.clear();
        outlet.continuity.note_push(&pushed);
        self.next = self.decimator.next_input();
        if let Some((next, last)) = self.next.zip(self.route.chain.stages().last()) {
            // An output may still come for the input before the newest of the last stage.
            self.qualities.forget_before(next - last.window() - last.output_rate().span(1));
        }
        written.map(|()| pushed)
    }

    pub(super) fn decimator(&self) -> &Decimator {
        &self.decimator
    }

    /// Writes to `streams` from now on.
    pub(super) fn reopen(&mut self, streams: &mut Streams) {
        self.streams = Stream::open_all(&self.route, streams);
    }

    /// Whether `other` gives the same outputs from here on. Both have been flushed.
    pub(super) fn continues_like(&self, other: &Self) -> bool {
        let Some((next, last)) = self.next.zip(self.route.chain.stages().last()) else {
            return false;
        };
        let oldest = next - last.window() - last.output_rate().span(1);
        self.decimator.continues_like(&other.decimator)
            && self.qualities.since(oldest).eq(other.qualities.since(oldest))
    }

    /// The state after a [`flush`](Self::flush).
    pub(super) fn state(&self) -> RunState {
        RunState {
            rate: self.rate(),
            checkpoint: self.decimator.checkpoint(),
            qualities: self.qualities.clone(),
        }
    }
}

/// An empty batch takes any type.
#[inline]
fn is_same_type(samples: SampleSlice<'_>, batch: SampleSlice<'_>) -> bool {
    std::mem::discriminant(&samples) == std::mem::discriminant(&batch) || batch.is_empty()
}
