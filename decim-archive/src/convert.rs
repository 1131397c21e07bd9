//! From the codec's records, times and rates to the pipeline's, and back.

use decim_core::{Rate, Span, Time};
use decim_mseed::{ChannelId, Record, SampleRate, SampleSlice, Timestamp};
use decim_pipeline::Segment;

/// The label of a record's first sample.
#[inline]
pub fn start_of(record: &Record<'_>) -> Time {
    Time::from_unix_nanos(record.start().unix_nanos())
}

/// A record of `channel` at `rate` as a segment, given its decoded `samples`.
#[inline(always)]
pub fn segment_of<'a>(
    record: &Record<'_>,
    channel: &'a ChannelId,
    rate: Rate,
    samples: SampleSlice<'a>,
) -> Segment<'a> {
    Segment::new(channel, start_of(record), rate, samples)
        .with_quality(record.quality())
        .with_publication(record.publication(), record.data_quality())
        .with_leap_second(record.has_leap_second())
        .with_time_step(Span::from_nanos(record.time_step_nanos()))
}

pub(crate) fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_unix_nanos(time.unix_nanos())
}

pub(crate) fn sample_rate(rate: Rate) -> SampleRate {
    let (samples, seconds) = rate.fraction();
    SampleRate::new(samples, seconds).expect("a rate has no zero term")
}
