//! A channel at one rate: records gathered into long pushes, and outputs turned into blocks.

use decim_core::{Chain, Decimator, Output, Pushed, Rate, Time};
use decim_mseed::{ChannelId, Encoding, Flags, Quality, Record, SampleSlice, Samples};

use super::stream::Streams;
use super::{ContinuityLog, QualityLog};
use crate::Error;
use crate::block::{Block, Style, count_before, half_period, natural_encoding};
use crate::convert;
use crate::job::Job;
use crate::state::ChannelState;

/// The samples that are gathered for one push. Long pushes are several times as fast.
const BATCH: usize = 1 << 16;

pub(super) struct RateRun {
    chain: Chain,
    decimator: Decimator,
    /// The stream of each stage that ends one.
    outlets: Vec<Option<usize>>,
    qualities: QualityLog,
    /// Samples that follow the decimator's last exactly, and where the next would.
    batch: Samples,
    batch_start: Time,
    next: Option<Time>,
    kind: Kind,
}

/// What the samples of one push share, and hand on to their outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Kind {
    /// Stands for the samples' type.
    natural: Encoding,
    encoding: Encoding,
    publication: u8,
}

impl RateRun {
    pub(super) fn new(
        chain: Chain,
        decimator: Decimator,
        outlets: Vec<Option<usize>>,
        qualities: QualityLog,
    ) -> Self {
        let next = decimator.next_input();
        let kind = Kind { natural: Encoding::Steim2, encoding: Encoding::Steim2, publication: 0 };
        Self {
            chain,
            decimator,
            outlets,
            qualities,
            batch: Samples::default(),
            batch_start: Time::MIN,
            next,
            kind,
        }
    }

    pub(super) fn rate(&self) -> Rate {
        self.chain.input_rate()
    }

    pub(super) fn next_input(&self) -> Option<Time> {
        self.next
    }

    /// Takes a record's samples. What is returned concerns that record alone.
    #[inline]
    pub(super) fn take(
        &mut self,
        record: &Record<'_>,
        (start, samples): (Time, SampleSlice<'_>),
        job: &Job<'_>,
        streams: &mut Streams<'_>,
        continuity: &mut ContinuityLog,
    ) -> Result<Pushed, Error> {
        let (rate, natural) = (self.rate(), natural_encoding(samples));
        let encoding = job.settings.format.encoding.unwrap_or(natural);
        let kind = Kind { natural, encoding, publication: record.publication() };
        let follows = job.gathers && self.next == Some(start) && kind == self.kind;
        if !follows || self.batch.as_slice().len() >= BATCH {
            self.flush(streams, continuity)?;
            self.kind = kind;
        }
        let (half, end) = (half_period(rate), start + rate.span(samples.len() as i64));
        if self.next.is_none_or(|next| end - half > next) {
            self.qualities
                .note(self.next.map_or(start, |next| next.max(start)) - half, record.quality());
        }
        if !follows {
            return self.push(start, samples, streams, continuity);
        }
        if self.batch.as_slice().is_empty() {
            self.batch_start = start;
        }
        self.batch.append(samples);
        self.next = Some(self.batch_start + rate.span(self.batch.as_slice().len() as i64));
        Ok(Pushed::default())
    }

    pub(super) fn flush(
        &mut self,
        streams: &mut Streams<'_>,
        continuity: &mut ContinuityLog,
    ) -> Result<(), Error> {
        let count = self.batch.as_slice().len();
        if count > 0 {
            let mut batch = std::mem::take(&mut self.batch);
            self.push(self.batch_start, batch.as_slice(), streams, continuity)?;
            batch.remove_first(count);
            self.batch = batch;
        }
        Ok(())
    }

    fn push(
        &mut self,
        start: Time,
        samples: SampleSlice<'_>,
        streams: &mut Streams<'_>,
        continuity: &mut ContinuityLog,
    ) -> Result<Pushed, Error> {
        let Kind { encoding, publication, .. } = self.kind;
        let Self { chain, decimator, outlets, qualities, .. } = self;
        let mut written = Ok(());
        let pushed = convert::push(decimator, start, samples, |out| {
            let style =
                Style { rate: out.rate(), input_rate: chain.input_rate(), encoding, publication };
            if let (Ok(()), Some(outlet)) = (&written, outlets[out.stage()]) {
                let mut blocks = blocks(out, style, chain, qualities);
                written = blocks.try_for_each(|block| streams.write(outlet, out.stage(), block));
            }
        });
        continuity.note_push(&pushed);
        self.next = self.decimator.next_input();
        if let Some((next, last)) = self.next.zip(self.chain.stages().last()) {
            // An output may still come for the input before the newest of the last stage.
            self.qualities.forget_before(next - last.window() - last.output_rate().span(1));
        }
        written.map(|()| pushed)
    }

    pub(super) fn state(&self, channel: &ChannelId, streams: &Streams<'_>) -> ChannelState {
        ChannelState {
            channel: channel.to_string(),
            rate: self.rate(),
            checkpoint: self.decimator.checkpoint(),
            qualities: self.qualities.clone(),
            held: streams.held().to_vec(),
        }
    }
}

/// Cuts an output where the quality of the inputs in its windows changes.
fn blocks(
    out: Output<'_>,
    style: Style,
    chain: &Chain,
    qualities: &QualityLog,
) -> impl Iterator<Item = Block> {
    let (stage, values) = (&chain.stages()[out.stage()], out.values());
    let marks = Flags::CHARGING.when(out.is_charging()) | Flags::PADDED.when(out.is_padded());
    let mut done = 0;
    std::iter::from_fn(move || {
        let first = Some(done).filter(|&first| first < values.len())?;
        let start = out.start() + style.rate.span(first as i64);
        let newest = start + stage.delay();
        let (quality, steady) = qualities.worst(newest - stage.window()..=newest);
        done = count_before(out.start(), style.rate, values.len(), start + steady).max(first + 1);
        let quality = quality.worst(Quality::new(marks, None));
        Some(Block { start, style, quality, values: values[first..done].into() })
    })
}
