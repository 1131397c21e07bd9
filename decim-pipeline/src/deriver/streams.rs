//! A channel's derived streams: the span that is wanted, clipping, and the tally.

use std::ops::{Range, RangeInclusive};

use decim_core::Time;
use decim_mseed::{ChannelId, Encoding, Flags, Quality, SampleSlice};
use fearless_simd::{Level, dispatch};

use super::state::HeldOutputs;
use crate::error::Error;
use crate::report::{StageReport, StreamReport, larger_offset};
use crate::rule::{Route, Rule};
use crate::segment::{Segment, Sink};

#[derive(Debug, Clone)]
pub(super) struct Streams {
    pub(super) span: Range<Time>,
    pub(super) encoding: Option<Encoding>,
    pub(super) reports: Vec<StreamReport>,
    /// Outputs beyond the span, by stage, if saved state is to keep them for the next run.
    pub(super) held: Option<Vec<(usize, HeldOutputs)>>,
    /// Whether the filters have given anything, within the span or not.
    pub(super) has_output: bool,
}

impl Streams {
    pub(super) fn new(rule: &Rule) -> Self {
        Self {
            span: rule.span(),
            encoding: rule.encoding,
            reports: Vec::new(),
            held: None,
            has_output: false,
        }
    }

    /// Opens the streams of `route` that are not open yet, and returns each stage's.
    pub(super) fn open(&mut self, route: &Route) -> Vec<Option<usize>> {
        let mut streams = vec![None; route.chain.stages().len()];
        for (stage, name) in &route.names {
            let is_it = |report: &StreamReport| {
                report.channel == *name && report.input_rate == route.chain.input_rate()
            };
            streams[*stage] = self.reports.iter().position(is_it).or_else(|| {
                self.reports.push(empty_report(name, route, *stage));
                Some(self.reports.len() - 1)
            });
        }
        streams
    }

    /// Adds the streams of the stretch that follows.
    pub(super) fn add(&mut self, later: Self) {
        self.has_output |= later.has_output;
        if let Some((own, later)) = self.held.as_mut().zip(later.held) {
            own.extend(later);
        }
        for report in later.reports {
            let is_it = |own: &&mut StreamReport| {
                own.channel == report.channel && own.input_rate == report.input_rate
            };
            match self.reports.iter_mut().find(is_it) {
                Some(own) => own.add(&report),
                None => self.reports.push(report),
            }
        }
    }

    #[inline]
    pub(super) fn write(
        &mut self,
        stream: usize,
        segment: &Segment<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        self.has_output = true;
        let style = segment.style();
        let segment =
            segment.with_style(style.with_encoding(self.encoding.unwrap_or(style.encoding)));
        let report = &mut self.reports[stream];
        if self.span.start <= segment.start() && segment.last_time() < self.span.end {
            return write(segment, report, sink);
        }
        if let Some((held, beyond)) =
            self.held.as_mut().zip(segment.within(self.span.end..Time::MAX))
        {
            let (start, style, quality) = (beyond.start(), beyond.style(), beyond.quality());
            let values = beyond.samples().values().collect();
            held.push((report.stages.len() - 1, HeldOutputs { start, style, quality, values }));
        }
        segment.within(self.span.clone()).map_or(Ok(()), |segment| write(segment, report, sink))
    }
}

/// Counts the samples, and hands them on with any that the encoding cannot hold clipped.
#[inline]
fn write(
    segment: Segment<'_>,
    report: &mut StreamReport,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    let count = segment.len() as u64;
    let marked = |flag| if segment.quality().flags().contains(flag) { count } else { 0 };
    report.samples_out += count;
    report.written_samples += count;
    report.charging_samples += marked(Flags::CHARGING);
    report.padded_samples += marked(Flags::PADDED);
    report.questionable_samples += marked(Flags::QUESTIONABLE_TIME);
    report.first = Some(report.first.map_or(segment.start(), |first| first.min(segment.start())));
    report.last = report.last.max(Some(segment.last_time()));
    report.grid_offset =
        larger_offset(report.grid_offset, segment.rate().grid_offset(segment.start()));

    let (least, most) = match segment.style().encoding {
        Encoding::Float64 => (f64::MIN, f64::MAX),
        Encoding::Float32 => (f32::MIN.into(), f32::MAX.into()),
        _ => ((f64::from(i32::MIN) - 0.5).next_up(), (f64::from(i32::MAX) + 0.5).next_down()),
    };
    match segment.samples() {
        SampleSlice::Doubles(values) if has_size_above(most, values) => {
            clip(segment, values, least..=most, report, sink)
        }
        _ => sink.write(segment),
    }
}

#[inline]
fn has_size_above(most: f64, values: &[f64]) -> bool {
    // Bits of sizes compare as the sizes do, and a difference shows that in its sign, without a branch.
    let excess = |value: &f64| most.to_bits().wrapping_sub(value.abs().to_bits());
    dispatch!(Level::new(), _simd => values.iter().fold(0, |any, it| any | excess(it)) >> 63 == 1)
}

#[cold]
fn clip(
    segment: Segment<'_>,
    values: &[f64],
    range: RangeInclusive<f64>,
    report: &mut StreamReport,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    let mut done = 0;
    for run in values.chunk_by(|a, b| range.contains(a) == range.contains(b)) {
        let is_clipped = !range.contains(&run[0]);
        report.clipped_samples += if is_clipped { run.len() as u64 } else { 0 };
        let quality = segment.quality().worst(Quality::new(Flags::CLIPPED.when(is_clipped), None));
        let clamped: Vec<f64> =
            run.iter().map(|it| it.clamp(*range.start(), *range.end())).collect();
        let part =
            Segment::new(segment.channel(), segment.time(done), segment.rate(), &clamped[..]);
        sink.write(part.with_style(segment.style()).with_quality(quality))?;
        done += run.len();
    }
    Ok(())
}

fn empty_report(channel: &ChannelId, Route { chain, .. }: &Route, last: usize) -> StreamReport {
    let stage = &chain.stages()[last];
    StreamReport {
        channel: channel.clone(),
        input_rate: chain.input_rate(),
        rate: stage.output_rate(),
        stages: StageReport::up_to(chain, last),
        remove_dc: stage.high_pass().map(|filter| filter.corner_hz()),
        delay: stage.delay(),
        samples_out: 0,
        written_samples: 0,
        existing_samples: 0,
        replaced_samples: 0,
        withheld_samples: 0,
        first: None,
        last: None,
        grid_offset: None,
        charging_samples: 0,
        padded_samples: 0,
        clipped_samples: 0,
        questionable_samples: 0,
    }
}
