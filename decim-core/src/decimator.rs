//! One channel through one chain: continuity at the input, then the stages.

use std::ops::Range;

use crate::checkpoint::{self, Checkpoint, Version2};
use crate::clutch::Context;
use crate::kernel::Workspace;
use crate::output::Marks;
use crate::rate::nearest;
use crate::sample::Samples;
use crate::stage::{self, Block, RunningStage};
use crate::timeline::Timeline;
use crate::{Alignment, Chain, Error, Options, Output, Phase, Rate, Sample, Tag, Time};

/// Derives a chain's streams from one channel. See the [crate's example](crate).
#[derive(Debug, Clone)]
pub struct Decimator {
    options: Options,
    rate: Rate,
    chain_fingerprint: u64,
    /// `None` before the first sample.
    timeline: Option<Timeline>,
    stages: Vec<RunningStage>,
    workspace: Workspace,
}

/// What a push found in its input.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Pushed {
    gap: Option<Range<Time>>,
    gap_count: usize,
    filled: usize,
    overlap: usize,
    not_finite: usize,
}

impl Pushed {
    /// The first gap that made the stages start up again: from the first missing sample to the
    /// next real one.
    pub fn gap(&self) -> Option<Range<Time>> {
        self.gap.clone()
    }

    /// The number of such gaps. Only NaN or infinite samples make more than one.
    pub fn gap_count(&self) -> usize {
        self.gap_count
    }

    /// Samples that were made up to bridge short gaps.
    pub fn filled(&self) -> usize {
        self.filled
    }

    /// Samples that were dropped, as earlier pushes had covered their times.
    pub fn overlap(&self) -> usize {
        self.overlap
    }

    /// NaN and infinite samples, which count as missing.
    pub fn not_finite(&self) -> usize {
        self.not_finite
    }
}

impl Decimator {
    /// A decimator that has seen no sample.
    ///
    /// # Errors
    /// The chain is empty, Socorro's clutch is asked for at another rate than 1 Hz, or the
    /// processor lacks the chosen kernel path.
    pub fn new(chain: &Chain, options: Options) -> Result<Self, Error> {
        Self::check(chain, options)?;
        let rate = chain.input_rate();
        let stages = chain.stages().iter().enumerate();
        Ok(Self {
            options,
            rate,
            chain_fingerprint: checkpoint::chain_fingerprint(chain),
            timeline: None,
            stages: stages.map(|(number, stage)| RunningStage::new(number, stage)).collect(),
            workspace: Workspace::new(options.kernel_path)?,
        })
    }

    /// Checks that `chain` and `options` go together, without the memory of a decimator.
    ///
    /// # Errors
    /// The chain is empty, or does not allow the alignment.
    pub fn check(chain: &Chain, options: Options) -> Result<(), Error> {
        if chain.stages().is_empty() {
            return Err(Error::EmptyChain);
        }
        if options.alignment == Alignment::Socorro && chain.input_rate() != Rate::ONE_HZ {
            return Err(Error::NoClutch(chain.input_rate()));
        }
        Ok(())
    }

    /// A decimator that goes on from `checkpoint`, as if it had never stopped.
    ///
    /// # Errors
    /// The checkpoint is of another chain or other options, or is damaged.
    pub fn resume(chain: &Chain, options: Options, checkpoint: &Checkpoint) -> Result<Self, Error> {
        let mut decimator = Self::new(chain, options)?;
        if !checkpoint.has_known_version() {
            return Err(Error::Checkpoint);
        }
        if checkpoint.chain != decimator.chain_fingerprint {
            return Err(Error::OtherChain);
        }
        if checkpoint.options != checkpoint::options_fingerprint(&options) {
            return Err(Error::OtherOptions);
        }
        decimator.timeline = checkpoint.timeline;
        let sound = checkpoint.stages.len() == decimator.stages.len()
            && checkpoint.timeline.is_none_or(|timeline| timeline.is_sound());
        let mut stages = decimator.stages.iter_mut().zip(&checkpoint.stages).enumerate();
        let restored = sound
            && stages.all(|(number, (stage, saved))| {
                stage.restore(saved, checkpoint.stepped(number)).is_some()
            });
        if restored { Ok(decimator) } else { Err(Error::Checkpoint) }
    }

    /// The state, to [`resume`](Self::resume) from.
    pub fn checkpoint(&self) -> Checkpoint {
        let stepped: Vec<i64> = self.stages.iter().map(RunningStage::stepped).collect();
        let later = stepped.iter().any(|&left| left >= 0).then_some(Version2 { stepped });
        Checkpoint {
            version: if later.is_some() { 2 } else { 1 },
            chain: self.chain_fingerprint,
            options: checkpoint::options_fingerprint(&self.options),
            timeline: self.timeline,
            stages: self.stages.iter().map(RunningStage::save).collect(),
            version_2: later,
        }
    }

    /// Where it stands, without its samples. `None` before the first input, and with
    /// [`Alignment::None`], which counts from the start of the segment.
    pub fn phase(&self) -> Option<Phase> {
        let timeline = self.timeline.filter(|_| self.options.alignment != Alignment::None)?;
        Some(Phase(
            timeline.phase(self.rate),
            self.stages.iter().map(RunningStage::phase).collect(),
        ))
    }

    /// A decimator that goes on from `phase`, which must be of the same chain and options.
    ///
    /// It takes all earlier input for zeros. So the caller must drop each output whose
    /// [window](crate::Stage::window) reaches back before [`next_input`](Self::next_input).
    ///
    /// # Errors
    /// As for [`new`](Self::new), or the phase does not fit the chain.
    pub fn from_phase(chain: &Chain, options: Options, phase: &Phase) -> Result<Self, Error> {
        let (mut decimator, timeline) = (Self::new(chain, options)?, Timeline::from_phase(phase.0));
        decimator.timeline = Some(timeline);
        let is_sound = timeline.is_sound() && phase.1.len() == decimator.stages.len();
        let mut stages = decimator.stages.iter_mut().zip(&phase.1);
        let restored =
            is_sound && stages.all(|(stage, saved)| stage.restore_phase(*saved).is_some());
        if restored { Ok(decimator) } else { Err(Error::Checkpoint) }
    }

    /// Whether `other` is sure to give the same outputs for the same further input, wherever each
    /// of the two began.
    pub fn continues_like(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|it| Checkpoint { timeline: None, ..it.checkpoint() });
        own == others && self.phase().is_some_and(|phase| Some(phase) == other.phase())
    }

    /// The label that the next input should have. `None` before the first.
    pub fn next_input(&self) -> Option<Time> {
        self.timeline.map(|timeline| timeline.expected(self.rate))
    }

    /// Filters `samples`, the first of which has the label `start`, and hands every finished
    /// output to `emit`. Each stream's outputs come in order of time. Nothing is allocated.
    ///
    /// Input within half a period of [`next_input`](Self::next_input) is continuous. Later input
    /// is a gap; of earlier input, the samples already covered are dropped.
    #[inline]
    pub fn push<T: Sample>(
        &mut self,
        start: Time,
        samples: &[T],
        mut emit: impl FnMut(Output<'_>),
    ) -> Pushed {
        let samples = T::wrap(samples);
        // Most very short pushes get no output, and are spared all but a copy.
        if let Some(timeline) = &mut self.timeline
            && self.stages[0].is_idle_for(samples.len())
            && timeline.expected(self.rate) == start
            && samples.run_of(true) == samples.len()
        {
            timeline.next_index += samples.len() as i64;
            self.stages[0].idle(samples);
            return Pushed::default();
        }
        self.push_samples(start, samples, &mut emit)
    }

    /// As [`push`](Self::push), from a Q330's raw tag and the options' source delay.
    pub fn push_tagged<T: Sample>(
        &mut self,
        tag: Tag,
        samples: &[T],
        emit: impl FnMut(Output<'_>),
    ) -> Pushed {
        self.push(tag.label(self.options.source_delay), samples, emit)
    }

    fn push_samples(
        &mut self,
        start: Time,
        samples: Samples<'_>,
        emit: &mut dyn FnMut(Output<'_>),
    ) -> Pushed {
        let mut pushed = Pushed::default();
        let mut at = 0;
        while at < samples.len() {
            let run = samples.slice(at..at + samples.skip(at).run_of(true));
            if run.len() == 0 {
                let missing = samples.skip(at).run_of(false);
                pushed.not_finite += missing;
                at += missing;
                continue;
            }
            let start = if at == 0 { start } else { start + self.rate.span(at as i64) };
            at += run.len();
            let run = match self.next_input() {
                Some(expected) if expected == start => run,
                expected => self.join(expected, start, run, &mut pushed, emit),
            };
            self.feed(run, Marks::default(), emit);
        }
        pushed
    }

    /// Prepares for finite samples that do not begin when expected, and returns the new ones.
    fn join<'a>(
        &mut self,
        expected: Option<Time>,
        start: Time,
        samples: Samples<'a>,
        pushed: &mut Pushed,
        emit: &mut dyn FnMut(Output<'_>),
    ) -> Samples<'a> {
        let Some(expected) = expected else {
            self.timeline = Some(Timeline::new(start));
            return samples;
        };
        // Whole periods off, where exactly half a period still counts as none.
        let periods = -nearest(-self.rate.ticks((start - expected).abs()), self.rate.period());
        if start < expected {
            let covered = samples.len().min(usize::try_from(periods).unwrap_or(usize::MAX));
            pushed.overlap += covered;
            if covered < samples.len() {
                self.relabel(start + self.rate.span(periods));
            }
            return samples.skip(covered);
        }
        if self.rate.span(periods) <= self.options.fill_gaps {
            self.bridge(periods as usize, samples.value(0), emit);
            pushed.filled += periods as usize;
            self.relabel(start);
        } else {
            pushed.gap.get_or_insert(expected..start);
            pushed.gap_count += 1;
            self.timeline = Some(Timeline::new(start));
            self.stages.iter_mut().for_each(RunningStage::restart);
        }
        samples
    }

    /// Feeds `missing` samples on a straight line from the newest input to `next`.
    fn bridge(&mut self, missing: usize, next: f64, emit: &mut dyn FnMut(Output<'_>)) {
        const AT_ONCE: usize = 256;
        let last = self.stages[0].newest();
        for done in (0..missing).step_by(AT_ONCE) {
            let line: [f64; AT_ONCE] = std::array::from_fn(|i| {
                last + (next - last) * (done + i + 1) as f64 / (missing + 1) as f64
            });
            let samples = Samples::F64(&line[..AT_ONCE.min(missing - done)]);
            self.feed(samples, Marks { padded: true, ..Marks::default() }, emit);
        }
    }

    fn relabel(&mut self, start: Time) {
        if let Some(timeline) = &mut self.timeline {
            timeline.relabel(start);
            self.stages.iter_mut().for_each(RunningStage::relabel);
        }
    }

    fn feed(&mut self, samples: Samples<'_>, marks: Marks, emit: &mut dyn FnMut(Output<'_>)) {
        let Some(timeline) = &mut self.timeline else { return };
        let block = Block { samples, index: timeline.next_index, marks };
        timeline.next_index += samples.len() as i64;
        let context = Context { options: &self.options, rate: self.rate, timeline };
        stage::feed(&mut self.stages, context, &mut self.workspace, block, emit);
    }
}
