//! Cutting a stream into records.

use std::collections::VecDeque;

use decim_core::{Rate, Span, Time, to_count};
use decim_mseed::{
    ChannelId, Encoding, Flags, Header, Quality, Record, SampleSlice, Samples, Version,
};
use decim_pipeline::{Error, Segment, Style};
use fearless_simd::{Level, dispatch};

use crate::convert::{sample_rate, timestamp};
use crate::format::Format;

/// The waiting samples of one segment.
#[derive(Debug, Clone, Copy)]
struct Run {
    start: Time,
    quality: Quality,
    /// Those that records have taken, and all.
    taken: usize,
    count: usize,
}

/// Fills records, whose bytes do not depend on how the samples were cut into segments.
///
/// A record ends where it is full, where a label is too far from the time that a reader would work
/// out, and where a flag other than clipping begins or ends. It gets the worst quality of its samples.
#[derive(Debug)]
pub(crate) struct Packer {
    header: Header,
    format: Format,
    /// That of the waiting samples, with its [`limits`](Self::limits).
    style: Option<(Style, (Span, usize))>,
    samples: Samples,
    runs: VecDeque<Run>,
}

impl Packer {
    pub(crate) fn new(channel: &ChannelId, format: Format) -> Self {
        Self {
            header: Header::new(
                channel.clone(),
                timestamp(Time::GRID_ORIGIN),
                sample_rate(Rate::ONE_HZ),
            ),
            format,
            style: None,
            samples: Samples::default(),
            runs: VecDeque::new(),
        }
    }

    /// Gives every record the flags of `record` that a segment's quality does not hold.
    pub(crate) fn keep_flags_of(&mut self, record: &Record<'_>) {
        self.header.keep_flags_of(record);
    }

    /// Takes a segment, and appends the records that are then complete.
    pub(crate) fn push(&mut self, segment: Segment<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        let style = segment.style();
        if self.style.as_ref().is_none_or(|(known, _)| *known != style) {
            self.finish(out)?;
            self.style = Some((style, self.limits(style)));
            self.header.set_rate(sample_rate(style.rate()));
            self.header.set_publication(style.publication().0);
            self.header.set_data_quality(style.publication().1);
        }
        match segment.samples() {
            SampleSlice::Doubles(values) => self.append(values, style),
            other => self.append(&other.values().collect::<Vec<_>>(), style),
        }
        self.runs.push_back(Run {
            start: segment.start(),
            quality: segment.quality(),
            taken: 0,
            count: segment.len(),
        });
        let capacity = self.format.encoder.capacity();
        if self.samples.as_slice().len() >= capacity { self.drain(capacity, out) } else { Ok(()) }
    }

    fn append(&mut self, values: &[f64], style: Style) {
        match style.encoding() {
            Encoding::Float64 => self.samples.append(values.into()),
            Encoding::Float32 => self
                .samples
                .append(values.iter().map(|&value| value as f32).collect::<Vec<_>>()[..].into()),
            _ => {
                let mut counts = match std::mem::take(&mut self.samples) {
                    Samples::Integers(counts) => counts,
                    _ => Vec::new(),
                };
                dispatch!(Level::new(), _simd => append_counts(values, &mut counts));
                self.samples = Samples::Integers(counts);
            }
        }
    }

    /// Appends records for all samples that are left.
    pub(crate) fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.drain(1, out)
    }

    /// Writes records while at least `least` samples wait.
    fn drain(&mut self, least: usize, out: &mut Vec<u8>) -> Result<(), Error> {
        let total = self.samples.as_slice().len();
        let Some((style, (tolerance, most))) = self.style else { return Ok(()) };
        let encoder = self.format.encoder.with_encoding(style.encoding());
        let mut done = 0;
        while total - done >= least {
            let start = self.runs[0].start + style.rate().span(self.runs[0].taken as i64);
            let start = self.on_grid(start, style.rate());
            self.header.set_start(timestamp(start));
            let (mut count, mark) =
                (self.joinable(start, style.rate(), tolerance, most), out.len());
            // The header's size depends on the quality, and that on how many samples fit.
            loop {
                let quality = self.quality(count);
                self.header.set_quality(quality);
                count = encoder.encode(
                    &self.header,
                    self.samples.as_slice().slice(done..done + count),
                    out,
                )?;
                if self.quality(count) == quality {
                    break;
                }
                out.truncate(mark);
            }
            self.take(count);
            done += count;
        }
        self.samples.remove_first(done);
        Ok(())
    }

    /// The step in which a header states a start.
    fn precision(&self) -> Span {
        Span::from_nanos(if self.format.version == Version::Two { 1000 } else { 1 })
    }

    /// Where a period is no whole number of those steps, labels are rounded more than once on their
    /// way here. This undoes that for a stream that is on its grid.
    fn on_grid(&self, start: Time, rate: Rate) -> Time {
        let ((samples, seconds), step) = (rate.fraction(), self.precision().nanos());
        if (u128::from(seconds) * 1_000_000_000).is_multiple_of(u128::from(samples) * step as u128)
        {
            return start;
        }
        let offset = rate.grid_offset(start);
        if offset.abs().nanos() <= step / 2 + 3 { start - offset } else { start }
    }

    /// How far a label may be from its place in a record, and the most samples in one.
    ///
    /// Of the 1 % of an input period that a time may be off, most goes to the labels' own jitter,
    /// and a twentieth to a rate that the header cannot hold exactly.
    fn limits(&self, style: Style) -> (Span, usize) {
        let (encoder, period) = (self.format.encoder, style.input_rate().span(1));
        let slip = (1.0 / encoder.stored_rate(sample_rate(style.rate())).hz()
            - 1.0 / style.rate().hz())
        .abs();
        let most = (period.seconds() / 2000.0 / slip) as usize;
        (
            Span::from_nanos(period.nanos() / 125).max(self.precision()),
            most.clamp(1, encoder.capacity()),
        )
    }

    /// How many of the waiting samples may share a record.
    fn joinable(&self, start: Time, rate: Rate, tolerance: Span, most: usize) -> usize {
        let marks = |run: &Run| run.quality.flags() | Flags::CLIPPED;
        let mut count = self.runs[0].count - self.runs[0].taken;
        for run in self.runs.iter().skip(1) {
            let apart = run.start - (start + rate.span(count as i64));
            if count >= most || apart.abs() > tolerance || marks(run) != marks(&self.runs[0]) {
                break;
            }
            count += run.count;
        }
        count.min(most)
    }

    /// The worst quality of the first `count` waiting samples.
    fn quality(&self, mut count: usize) -> Quality {
        let runs = self.runs.iter().take_while(|run| {
            let needed = count > 0;
            count = count.saturating_sub(run.count - run.taken);
            needed
        });
        runs.fold(Quality::default(), |worst, run| worst.worst(run.quality))
    }

    fn take(&mut self, mut count: usize) {
        while let Some(run) = self.runs.front_mut() {
            if run.taken + count < run.count {
                run.taken += count;
                return;
            }
            count -= run.count - run.taken;
            self.runs.pop_front();
        }
    }
}

/// Appends what [`to_count`] makes of each value, faster than it does.
#[inline(always)]
fn append_counts(values: &[f64], counts: &mut Vec<i32>) {
    // Adding this leaves the nearest whole number in the low bits. Unlike a cast, it is vectorised.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let (known, mut doubts) = (counts.len(), 0);
    counts.resize(known + values.len(), 0);
    for (count, value) in counts[known..].iter_mut().zip(values) {
        let sum = value + ROUNDER;
        // The sign is set by a value that is halfway, which goes to the even number, or very large.
        let below =
            |size: f64, limit: f64| (limit.to_bits() - 1).wrapping_sub(size.abs().to_bits());
        doubts |= below(value - (sum - ROUNDER), 0.5) | below(*value, i32::MAX.into());
        *count = sum.to_bits() as i32;
    }
    if doubts >> 63 == 1 {
        counts[known..].iter_mut().zip(values).for_each(|(count, value)| *count = to_count(*value));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn counts_are_the_rounded_values() {
        let wholes = [0.0, 1.0, 2.0, 1e6, 2_147_483_646.0, 2_147_483_647.0, 2_147_483_648.0, 1e30];
        for near in
            wholes.into_iter().flat_map(|whole| [0.0, 0.3, 0.5, 0.7].map(|part: f64| whole + part))
        {
            for value in
                [near.next_down(), near, near.next_up()].into_iter().flat_map(|it| [it, -it])
            {
                let mut counts = vec![7];
                super::append_counts(&[value, 1.2], &mut counts);
                assert_eq!(counts, [7, value.round() as i32, 1], "{value}");
            }
        }
    }
}
