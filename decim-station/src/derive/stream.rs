//! A channel's derived streams: the span that is wanted, clipping, and the tally.

use std::ops::Range;

use decim_core::{Chain, Time};
use decim_mseed::{ChannelId, Encoding, Flags, Quality};

use crate::Error;
use crate::block::Block;
use crate::job::Job;
use crate::report::{StageReport, StreamReport, larger_offset};
use crate::sink::Sink;

pub(super) struct Streams<'a> {
    job: &'a Job<'a>,
    streams: Vec<Stream<'a>>,
    /// Outputs beyond the span, by stage, which saved state keeps for the next run.
    held: Vec<(usize, Block)>,
}

struct Stream<'a> {
    sink: Box<dyn Sink + 'a>,
    report: StreamReport,
}

impl<'a> Streams<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        Self { job, streams: Vec::new(), held: Vec::new() }
    }

    /// Opens the streams of `chain` that are not open yet, and returns each stage's.
    pub(super) fn open(
        &mut self,
        input: &ChannelId,
        chain: &Chain,
    ) -> Result<Vec<Option<usize>>, Error> {
        // One name can come from several rates, whose samples must reach the sink in order.
        self.commit()?;
        let (job, mut outlets) = (self.job, vec![None; chain.stages().len()]);
        for (stage, name) in job.settings.recipe.names(input, chain)? {
            let same = |stream: &Stream<'_>| {
                stream.report.channel == name && stream.report.input_rate == chain.input_rate()
            };
            outlets[stage] = self.streams.iter().position(same).or_else(|| {
                let order = self.streams.iter().position(|stream| stream.report.channel == name);
                let sink = job.store.sink(
                    (input, order.unwrap_or(self.streams.len())),
                    &name,
                    (job.settings.format, job.settings.overwrite),
                );
                self.streams.push(Stream { sink, report: empty_report(name, chain, stage) });
                Some(self.streams.len() - 1)
            });
        }
        Ok(outlets)
    }

    pub(super) fn write(&mut self, outlet: usize, stage: usize, block: Block) -> Result<(), Error> {
        let Job { settings, state, .. } = self.job;
        let Range { start, end } = settings.span;
        if start <= block.start && block.last_time() < end {
            return self.streams[outlet].write(block);
        }
        if state.is_some() {
            self.held.extend(block.within(end..Time::MAX).map(|beyond| (stage, beyond)));
        }
        block.within(start..end).map_or(Ok(()), |block| self.streams[outlet].write(block))
    }

    /// Writes the outputs that an earlier run held back, of whichever input rate.
    pub(super) fn release(
        &mut self,
        input: &ChannelId,
        held: Vec<(usize, Block)>,
    ) -> Result<(), Error> {
        for blocks in held.chunk_by(|a, b| a.1.style.input_rate == b.1.style.input_rate) {
            let Some((chain, _)) = self.job.admit(input, blocks[0].1.style.input_rate)? else {
                continue;
            };
            let outlets = self.open(input, &chain)?;
            for (stage, block) in blocks {
                if let Some(&Some(outlet)) = outlets.get(*stage) {
                    self.write(outlet, *stage, block.clone())?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn held(&self) -> &[(usize, Block)] {
        &self.held
    }

    pub(super) fn commit(&mut self) -> Result<(), Error> {
        self.streams.iter_mut().try_for_each(|stream| stream.sink.commit())
    }

    pub(super) fn into_reports(self) -> Vec<StreamReport> {
        let report =
            |Stream { sink, report }| StreamReport { existing_samples: sink.existing(), ..report };
        self.streams.into_iter().map(report).collect()
    }
}

impl Stream<'_> {
    fn write(&mut self, block: Block) -> Result<(), Error> {
        let (report, count) = (&mut self.report, block.values.len() as u64);
        let marked = |flag| if block.quality.flags().contains(flag) { count } else { 0 };
        report.samples_out += count;
        report.charging_samples += marked(Flags::CHARGING);
        report.padded_samples += marked(Flags::PADDED);
        report.first.get_or_insert(block.start);
        report.last = Some(block.last_time());
        report.grid_offset =
            larger_offset(report.grid_offset, block.style.rate.grid_offset(block.start));

        let (least, most) = match block.style.encoding {
            Encoding::Float64 => (f64::MIN, f64::MAX),
            Encoding::Float32 => (f32::MIN.into(), f32::MAX.into()),
            _ => ((f64::from(i32::MIN) - 0.5).next_up(), (f64::from(i32::MAX) + 0.5).next_down()),
        };
        let fits = |value: &f64| (least <= *value) & (*value <= most);
        if block.values.iter().fold(true, |all, value| all & fits(value)) {
            return self.sink.write(block);
        }
        let mut done = 0;
        for run in block.values.chunk_by(|a, b| fits(a) == fits(b)) {
            let clipped = !fits(&run[0]);
            report.clipped_samples += if clipped { run.len() as u64 } else { 0 };
            let quality = block.quality.worst(Quality::new(Flags::CLIPPED.when(clipped), None));
            let values = run.iter().map(|value| value.clamp(least, most)).collect();
            self.sink.write(Block {
                start: block.time(done),
                style: block.style,
                quality,
                values,
            })?;
            done += run.len();
        }
        Ok(())
    }
}

fn empty_report(channel: ChannelId, chain: &Chain, last: usize) -> StreamReport {
    let stages = chain.stages()[..=last].iter().map(|stage| {
        let spec = stage.filter().spec();
        StageReport { filter: spec.name().into(), taps: spec.taps().len(), factor: spec.factor() }
    });
    StreamReport {
        channel,
        input_rate: chain.input_rate(),
        rate: chain.stages()[last].output_rate(),
        stages: stages.collect(),
        remove_dc: chain.stages()[last].high_pass().map(|filter| filter.corner_hz()),
        delay: chain.stages()[last].delay(),
        samples_out: 0,
        existing_samples: 0,
        first: None,
        last: None,
        grid_offset: None,
        charging_samples: 0,
        padded_samples: 0,
        clipped_samples: 0,
    }
}
