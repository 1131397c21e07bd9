//! Many channels on one clock, each through a decimator of its own, into arrays of one length.
//!
//! Between pushes a channel is only its checkpoint, so thousands of them take little memory. A
//! missing sample is a gap to its decimator, and each output that is left out for it stays NaN.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use decim_core::{Checkpoint, Decimator, Error, Output, RecordTime, Time};
use decim_mseed::SampleSlice;
use serde::{Deserialize, Serialize};

use crate::channels::{Channels, GROUP};
use crate::design::Design;

/// The samples of a channel that are pushed at once: if they must be copied, and if not.
const COPIED: usize = 12_800;
const DIRECT: usize = 1 << 20;
/// A row of copies is a cache line longer, so that the rows do not all fall on one set of the cache.
const STRIDE: usize = COPIED + 8;

/// `f32` or `f64`.
pub(crate) trait Float: numpy::Element + Copy + Send {
    fn of(value: f64) -> Self;
}

impl Float for f32 {
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Float for f64 {
    fn of(value: f64) -> Self {
        value
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Bank {
    /// Empty before the first push.
    pub(crate) channels: Vec<Checkpoint>,
    /// A channel without missing samples, which says what outputs there are, once the first has had any.
    pilot: Option<Checkpoint>,
}

/// One stream's outputs of a push: the first label, and channel after channel.
pub(crate) struct Outputs<F> {
    pub(crate) start: Option<Time>,
    pub(crate) length: usize,
    pub(crate) values: Vec<F>,
}

/// Why a push has not been made.
pub(crate) enum Failure {
    Core(Error),
    NoMemory,
    Stopped,
}

pub(crate) struct Push<'a> {
    pub(crate) design: &'a Design,
    pub(crate) start: Time,
    pub(crate) threads: usize,
    pub(crate) stop: &'a AtomicBool,
}

/// Some channels, their first one's number, and for each stream their part of the outputs.
type Task<'a, F> = (Box<dyn Channels + 'a>, usize, Vec<&'a mut [F]>);

impl Bank {
    /// The bank after the push, and its outputs.
    pub(crate) fn after<F: Float>(
        &self,
        push: &Push<'_>,
        planes: &[Box<dyn Channels + '_>],
    ) -> Result<(Self, Vec<Outputs<F>>), Failure> {
        let (count, first) =
            (planes.iter().map(|plane| plane.count()).sum::<usize>(), planes[0].part(0..1));
        let mut lead = push.decimator(self.channels.first())?;
        let mut outputs = push.reserve(first.length(), count)?;
        let is_whole = self.pilot.is_none()
            && push.feed(&*first, std::slice::from_mut(&mut lead), &mut |_, out| {
                push.append(&mut outputs, out)
            })?;
        let mut next = Self { channels: vec![lead.checkpoint()], pilot: None };
        if !is_whole {
            outputs.iter_mut().for_each(|it| (it.start, it.length) = (None, 0));
            outputs.iter_mut().for_each(|it| it.values.clear());
            let mut pilot = push.decimator(self.pilot.as_ref().or(self.channels.first()))?;
            for done in (0..first.length()).step_by(COPIED) {
                let zeros = &[0; COPIED][..COPIED.min(first.length() - done)];
                push.one(&mut pilot, done, zeros.into(), &mut |out| {
                    push.append(&mut outputs, out)
                })?;
            }
            outputs.iter_mut().for_each(|it| it.values.clear());
            next = Self { channels: Vec::new(), pilot: Some(pilot.checkpoint()) };
        }

        let (starts, skipped): (Vec<_>, _) =
            (outputs.iter().map(|it| (it.start, it.length)).collect(), next.channels.len());
        outputs.iter_mut().for_each(|it| it.values.resize(count * it.length, F::of(f64::NAN)));
        let mut rests: Vec<&mut [F]> =
            outputs.iter_mut().map(|it| &mut it.values[skipped * it.length..]).collect();
        let (mut tasks, mut number): (Vec<Task<'_, F>>, _) = (Vec::new(), skipped);
        for (place, plane) in planes.iter().enumerate() {
            let size =
                if plane.direct(0).is_some() { 1 } else { GROUP.min(count.div_ceil(push.threads)) };
            for from in (if place == 0 { skipped } else { 0 }..plane.count()).step_by(size) {
                let part = plane.part(from..plane.count().min(from + size));
                let own = rests.iter_mut().zip(&starts).map(|(rest, (_, length))| {
                    rest.split_off_mut(..part.count() * length).unwrap_or_default()
                });
                let (own, first) = (own.collect(), number);
                number += part.count();
                tasks.push((part, first, own));
            }
        }
        next.channels.extend(self.run_all(push, tasks, &starts)?);
        Ok((next, outputs))
    }

    fn run_all<F: Float>(
        &self,
        push: &Push<'_>,
        tasks: Vec<Task<'_, F>>,
        starts: &[(Option<Time>, usize)],
    ) -> Result<Vec<Checkpoint>, Failure> {
        let (threads, tasks) = (push.threads.min(tasks.len()), Mutex::new(tasks.into_iter()));
        let work = || {
            let tasks = std::iter::from_fn(|| tasks.lock().ok()?.next());
            tasks
                .map(|task| Ok((task.1, self.run(push, task, starts)?)))
                .collect::<Result<Vec<_>, Failure>>()
        };
        let mut done = std::thread::scope(|scope| {
            let helpers: Vec<_> = (1..threads)
                .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let own = work();
            let others = helpers.into_iter().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            others.chain([own]).collect::<Result<Vec<_>, _>>()
        })?
        .concat();
        done.sort_by_key(|(first, _)| *first);
        Ok(done.into_iter().flat_map(|(_, checkpoints)| checkpoints).collect())
    }

    fn run<F: Float>(
        &self,
        push: &Push<'_>,
        (channels, first, mut own): Task<'_, F>,
        starts: &[(Option<Time>, usize)],
    ) -> Result<Vec<Checkpoint>, Failure> {
        let decimators = (first..first + channels.count())
            .map(|number| push.decimator(self.channels.get(number)));
        let mut decimators = decimators.collect::<Result<Vec<_>, _>>()?;
        push.feed(&*channels, &mut decimators, &mut |channel, out| {
            let stream = push.stream_of(&out);
            let (Some(start), length) = starts[stream] else { return };
            let place = out.rate().count(out.start() - start);
            let (row, values) = (&mut own[stream][channel * length..][..length], out.values());
            let (row, values) = (
                row.iter_mut().skip(place.max(0) as usize),
                values.iter().skip((-place).max(0) as usize),
            );
            row.zip(values).for_each(|(to, &value)| *to = F::of(value));
        })?;
        Ok(decimators.iter().map(Decimator::checkpoint).collect())
    }
}

impl Push<'_> {
    fn decimator(&self, saved: Option<&Checkpoint>) -> Result<Decimator, Failure> {
        let Design { chain, options, .. } = self.design;
        saved
            .map_or_else(
                || Decimator::new(chain, *options),
                |saved| Decimator::resume(chain, *options, saved),
            )
            .map_err(Failure::Core)
    }

    fn stream_of(&self, out: &Output<'_>) -> usize {
        self.design.chain.stages()[..out.stage()].iter().filter(|stage| stage.is_output()).count()
    }

    fn reserve<F>(&self, length: usize, channels: usize) -> Result<Vec<Outputs<F>>, Failure> {
        let streams = self.design.chain.stages().iter().filter(|stage| stage.is_output());
        let reserved = streams.map(|stage| {
            let (mut values, each) = (
                Vec::new(),
                (length + 2) as f64 * stage.output_rate().hz() / self.design.rate.hz() + 2.0,
            );
            values
                .try_reserve_exact((each as usize).saturating_mul(channels))
                .map_err(|_| Failure::NoMemory)?;
            Ok(Outputs { start: None, length: 0, values })
        });
        reserved.collect()
    }

    fn append<F: Float>(&self, outputs: &mut [Outputs<F>], out: Output<'_>) {
        let own = &mut outputs[self.stream_of(&out)];
        own.start.get_or_insert(out.start());
        own.length += out.values().len();
        own.values.extend(out.values().iter().map(|&value| F::of(value)));
    }

    /// Pushes all of each channel through its decimator. Says whether no sample was missing.
    fn feed(
        &self,
        channels: &dyn Channels,
        decimators: &mut [Decimator],
        emit: &mut dyn FnMut(usize, Output<'_>),
    ) -> Result<bool, Failure> {
        let (length, mut is_whole) = (channels.length(), true);
        if let (Some(samples), [decimator]) = (channels.direct(0), &mut *decimators) {
            for done in (0..length).step_by(DIRECT) {
                is_whole &= self.one(
                    decimator,
                    done,
                    samples.slice(done..length.min(done + DIRECT)),
                    &mut |out| emit(0, out),
                )?;
            }
            return Ok(is_whole);
        }
        let stride = STRIDE.min(length + 8);
        let mut rows = vec![0.0; decimators.len() * stride];
        for done in (0..length).step_by(COPIED) {
            let count = COPIED.min(length - done);
            channels.read(done..done + count, &mut rows, stride);
            for (channel, (decimator, row)) in
                decimators.iter_mut().zip(rows.chunks(stride)).enumerate()
            {
                is_whole &=
                    self.one(decimator, done, row[..count].into(), &mut |out| emit(channel, out))?;
            }
        }
        Ok(is_whole)
    }

    /// Pushes the samples that come `done` after the first. Says whether none was missing.
    fn one(
        &self,
        decimator: &mut Decimator,
        done: usize,
        samples: SampleSlice<'_>,
        emit: &mut dyn FnMut(Output<'_>),
    ) -> Result<bool, Failure> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Failure::Stopped);
        }
        let rate = self.design.rate;
        let record = [RecordTime::new(rate.count_on(self.start, done as i64), rate, samples.len())];
        let pushed = match samples {
            SampleSlice::Integers(samples) => decimator.push_records(&record, samples, emit),
            SampleSlice::Floats(samples) => decimator.push_records(&record, samples, emit),
            SampleSlice::Doubles(samples) => decimator.push_records(&record, samples, emit),
        };
        Ok(pushed.not_finite() == 0)
    }
}
