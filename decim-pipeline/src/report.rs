//! What was found and done in a channel, as plain data. The field names are the keys of the JSON.
//!
//! Counts are complete. Lists hold the first 1000 entries, so that memory stays flat.

use std::ops::Range;

use decim_core::{Chain, Rate, Span, Stage, Time};
use decim_mseed::ChannelId;
use serde::Serialize;

use crate::text::json;

const LISTED: usize = 1000;

/// Adds `entry` to a list of a report, unless that is full.
pub fn push_capped<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() < LISTED {
        entries.push(entry);
    }
}

/// A stretch of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The first sample that it concerns.
    #[serde(with = "json")]
    pub start: Time,
    /// The first sample after it.
    #[serde(with = "json")]
    pub end: Time,
}

impl From<Range<Time>> for Interval {
    fn from(Range { start, end }: Range<Time>) -> Self {
        Self { start, end }
    }
}

/// Where a channel's records do not follow on from each other.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Continuity {
    /// Gaps after which the filters started up again.
    pub gap_count: u64,
    /// The first of those.
    pub gaps: Vec<Interval>,
    /// Stretches that came more than once.
    pub overlap_count: u64,
    /// The first of those.
    pub overlaps: Vec<Interval>,
    /// The samples dropped there.
    pub overlap_samples: u64,
    /// Those of them that differ from the samples kept.
    pub differing_samples: u64,
    /// Samples made up to bridge short gaps.
    pub filled_samples: u64,
    /// NaN and infinite samples, and those of the value that stands for "no data".
    pub not_finite_samples: u64,
    /// Records of a feed that came after later ones, and were skipped.
    pub late_records: u64,
    /// Records that say that they hold a leap second.
    pub leap_seconds: u64,
    /// Changes of the sample rate, each of which is a new start.
    pub rate_changes: u64,
}

impl Continuity {
    pub(crate) fn add(&mut self, later: &Self) {
        later.gaps.iter().for_each(|gap| push_capped(&mut self.gaps, *gap));
        later.overlaps.iter().for_each(|overlap| push_capped(&mut self.overlaps, *overlap));
        self.gap_count += later.gap_count;
        self.overlap_count += later.overlap_count;
        self.overlap_samples += later.overlap_samples;
        self.differing_samples += later.differing_samples;
        self.filled_samples += later.filled_samples;
        self.not_finite_samples += later.not_finite_samples;
        self.late_records += later.late_records;
        self.leap_seconds += later.leap_seconds;
        self.rate_changes += later.rate_changes;
    }
}

/// One input channel.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChannelReport {
    /// The channel.
    pub channel: ChannelId,
    /// Samples that were read.
    pub samples_in: u64,
    /// Those of them that the saved state had passed, which were skipped.
    pub passed_samples: u64,
    /// Where the saved state expected the input to go on.
    #[serde(with = "json")]
    pub resumed_at: Option<Time>,
    /// Gaps and overlaps.
    #[serde(flatten)]
    pub continuity: Continuity,
    /// The streams derived from it.
    pub streams: Vec<StreamReport>,
}

/// One derived stream.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StreamReport {
    /// Its name.
    pub channel: ChannelId,
    /// The rate of the input channel.
    #[serde(with = "json")]
    pub input_rate: Rate,
    /// Its own rate.
    #[serde(with = "json")]
    pub rate: Rate,
    /// The filters from the input to this stream.
    pub stages: Vec<StageReport>,
    /// The corner of the high-pass after them, in hertz.
    pub remove_dc: Option<f64>,
    /// Their delay, which is taken out of the labels.
    #[serde(with = "json")]
    pub delay: Span,
    /// Samples that were derived.
    pub samples_out: u64,
    /// Those of them that were written.
    pub written_samples: u64,
    /// Those of them that were not written, as the archive has samples for their times.
    pub existing_samples: u64,
    /// Those of the written ones that took the place of others.
    pub replaced_samples: u64,
    /// Those that were not written into a day's holes, as the rest of that day is not like them.
    pub withheld_samples: u64,
    /// The label of the first sample.
    #[serde(with = "json")]
    pub first: Option<Time>,
    /// The label of the last.
    #[serde(with = "json")]
    pub last: Option<Time>,
    /// The largest offset of a label from the grid, with its sign.
    #[serde(with = "json")]
    pub grid_offset: Option<Span>,
    /// Samples marked as charging.
    pub charging_samples: u64,
    /// Samples marked as padded.
    pub padded_samples: u64,
    /// Samples too large for the encoding, which saturate.
    pub clipped_samples: u64,
    /// Samples whose time is marked as questionable.
    pub questionable_samples: u64,
}

impl StreamReport {
    /// Adds what a deriver has counted of a later stretch.
    pub(crate) fn add(&mut self, later: &Self) {
        self.samples_out += later.samples_out;
        self.written_samples += later.written_samples;
        self.charging_samples += later.charging_samples;
        self.padded_samples += later.padded_samples;
        self.clipped_samples += later.clipped_samples;
        self.questionable_samples += later.questionable_samples;
        (self.first, self.last) = (self.first.or(later.first), self.last.max(later.last));
        if let Some(offset) = later.grid_offset {
            self.grid_offset = larger_offset(self.grid_offset, offset);
        }
    }
}

/// One filter of a stream.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StageReport {
    /// The filter's name.
    pub filter: String,
    /// Its length.
    pub taps: usize,
    /// Its decimation factor.
    pub factor: u32,
    /// How its input is first taken to an exact grid, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interpolation: Option<InterpolationReport>,
}

/// An interpolation to an exact grid.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct InterpolationReport {
    /// The inputs that one output weighs.
    pub taps: usize,
    /// The rate of the grid.
    #[serde(with = "json")]
    pub rate: Rate,
}

impl StageReport {
    /// The stages of `chain` as far as the one of this number.
    pub(crate) fn up_to(chain: &Chain, last: usize) -> Vec<Self> {
        let report = |stage: &Stage| {
            let spec = stage.filter().spec();
            let interpolation = stage.interpolator().map(|it| InterpolationReport {
                taps: it.design().tap_count(),
                rate: it.output_rate(),
            });
            Self {
                filter: spec.name().into(),
                taps: spec.taps().len(),
                factor: spec.factor(),
                interpolation,
            }
        };
        chain.stages()[..=last].iter().map(report).collect()
    }
}

/// The one of two offsets that is further from zero.
pub fn larger_offset(known: Option<Span>, offset: Span) -> Option<Span> {
    known.filter(|known| known.abs() >= offset.abs()).or(Some(offset))
}
