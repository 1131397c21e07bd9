//! One channel through one chain: continuity at the input, then the stages.

use crate::checkpoint::{self, Checkpoint, Version2};
use crate::clutch::Context;
use crate::exact;
use crate::kernel::Workspace;
use crate::output::Marks;
use crate::rate::nearest;
use crate::sample::Samples;
use crate::stage::{self, Block, RunningStage};
use crate::timeline::Timeline;
use crate::wobble::{self, Moves};
use crate::{
    Alignment, Chain, Error, Options, Output, Phase, Pushed, Rate, RecordTime, Sample, Span, Tag,
    Time,
};

/// Derives a chain's streams from one channel. See the [crate's example](crate).
#[derive(Debug, Clone)]
pub struct Decimator {
    options: Options,
    /// The chain's input rate, and the one that the latest record stated. Only an exact chain heeds that.
    nominal_rate: Rate,
    rate: Rate,
    chain_fingerprint: u64,
    /// `None` before the first sample.
    timeline: Option<Timeline>,
    stages: Vec<RunningStage>,
    workspace: Workspace,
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
        let exact =
            (options.alignment == Alignment::Exact).then(|| chain.clone().exact()).transpose()?;
        let chain = exact.as_ref().unwrap_or(chain);
        let stages = 0..chain.stages().len();
        Ok(Self {
            options: if chain.is_exact() {
                options.with_alignment(Alignment::Exact)
            } else {
                options
            },
            nominal_rate: rate,
            rate,
            chain_fingerprint: checkpoint::chain_fingerprint(chain),
            timeline: None,
            stages: stages.map(|number| RunningStage::new(number, chain.stages())).collect(),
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
        if chain.is_exact() && matches!(options.alignment, Alignment::Socorro | Alignment::None) {
            return Err(Error::NeedsGrid);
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
        if checkpoint.options != checkpoint::options_fingerprint(&decimator.options) {
            return Err(Error::OtherOptions);
        }
        decimator.timeline = checkpoint.timeline;
        let sound = checkpoint.stages.len() == decimator.stages.len()
            && checkpoint.timeline.is_none_or(|timeline| timeline.is_sound());
        let mut stages = decimator.stages.iter_mut().zip(&checkpoint.stages).enumerate();
        let restored = sound
            && stages.all(|(number, (stage, saved))| {
                stage.restore(saved, checkpoint.stepped(number)).is_some()
            })
            && decimator.restore_interpolators(checkpoint).is_some();
        if restored { Ok(decimator) } else { Err(Error::Checkpoint) }
    }

    fn restore_interpolators(&mut self, checkpoint: &Checkpoint) -> Option<()> {
        let exact = checkpoint.version_2.as_ref().and_then(|later| later.exact.as_ref());
        let Some((rate, saved)) = exact else { return (!self.is_exact()).then_some(()) };
        self.rate =
            Some(*rate).filter(|rate| self.is_exact() && rate.is_near(self.nominal_rate))?;
        let mut saved = saved.iter();
        let mut running = self.stages.iter_mut().filter_map(|stage| stage.interpolator.as_mut());
        running.try_for_each(|interpolator| interpolator.restore(saved.next()?))
    }

    #[inline]
    fn is_exact(&self) -> bool {
        self.options.alignment == Alignment::Exact
    }

    /// The state, to [`resume`](Self::resume) from.
    pub fn checkpoint(&self) -> Checkpoint {
        let stepped: Vec<i64> = self.stages.iter().map(RunningStage::stepped).collect();
        let interpolators =
            self.stages.iter().filter_map(|stage| Some(stage.interpolator.as_ref()?.save()));
        let exact = self.is_exact().then(|| (self.rate, interpolators.collect()));
        let later = (exact.is_some() || stepped.iter().any(|&left| left >= 0))
            .then_some(Version2 { stepped, exact });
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
        if self.is_exact() {
            // Nothing of the past outlasts the window.
            return Some(Phase((timeline.counted_on(self.rate), 0), Vec::new()));
        }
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
        let is_sound = timeline.is_sound()
            && phase.1.len() == if decimator.is_exact() { 0 } else { decimator.stages.len() };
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
        self.timeline.map(|it| {
            if self.is_exact() { it.counted_on(self.rate) } else { it.expected(self.rate) }
        })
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
            && self.options.alignment != Alignment::Exact
            && timeline.expected(self.rate) == start
            && samples.run_of(true) == samples.len()
        {
            timeline.next_index += samples.len() as i64;
            self.stages[0].idle(samples);
            return Pushed::default();
        }
        // An interpolator would heed a start that is off only by its rounding.
        let due = self.is_exact().then(|| self.next_input()).flatten();
        let start = due.filter(|&due| (due - start).abs().nanos() <= 1).unwrap_or(start);
        let mut pushed = Pushed::default();
        self.push_samples((start, None), samples, &mut pushed, &mut emit);
        self.flush(&mut emit);
        pushed
    }

    /// As [`push`](Self::push), for the samples of many `records` one after the other. Samples beyond
    /// the last record's count are left out as unfit.
    ///
    /// An exact chain places each output by the start and the stated rate of the record that holds
    /// the input just before it. Any other chain gives what a push of each record would give, at the
    /// chain's rate. Either way, starts that wobble cost next to no time.
    pub fn push_records<T: Sample>(
        &mut self,
        records: &[RecordTime],
        samples: &[T],
        mut emit: impl FnMut(Output<'_>),
    ) -> Pushed {
        let (mut pushed, mut rest, mut records) = (Pushed::default(), samples, records);
        while let Some((record, later)) = records.split_first() {
            if let Some((taken, count)) = self.push_at_once(records, T::wrap(rest), &mut emit) {
                (records, rest) = (&records[taken..], &rest[count..]);
                continue;
            }
            records = later;
            let own;
            (own, rest) = rest.split_at(record.count.min(rest.len()));
            if record.rate.is_near(self.nominal_rate) {
                let stated = self.is_exact().then_some(record.rate);
                self.push_samples((record.start, stated), T::wrap(own), &mut pushed, &mut emit);
            } else {
                pushed.unfit += own.len();
            }
        }
        pushed.unfit += rest.len();
        self.flush(&mut emit);
        pushed
    }

    /// Filters the first of `records` in one block, as far as they only wobble. Returns how many
    /// records and samples that has taken, if any.
    fn push_at_once(
        &mut self,
        records: &[RecordTime],
        samples: Samples<'_>,
        emit: &mut dyn FnMut(Output<'_>),
    ) -> Option<(usize, usize)> {
        let may_join =
            records.len() > 1 && !self.is_exact() && self.options.fill_gaps >= Span::ZERO;
        let (before, rate) = (self.timeline.filter(|_| may_join)?, self.rate);
        let context = Context { options: &self.options, rate, timeline: &before, moves: &[] };
        let room = stage::room(&self.stages, context).filter(|room| room.contains(&0))?;
        let (allowed, mut moves) = (wobble::shifts_within(room, rate), Moves::new(before));
        let mut taken = moves.gather(records, rate, allowed.clone(), samples.len());
        let count = |moves: &Moves| (moves.last().next_index - before.next_index) as usize;
        let finite = samples.slice(0..count(&moves)).run_of(true);
        if finite < count(&moves) {
            moves = Moves::new(before);
            taken = moves.gather(records, rate, allowed, finite);
        }
        if !moves.as_slice().is_empty() {
            self.stages.iter_mut().for_each(RunningStage::relabel);
        }
        let samples = samples.slice(0..count(&moves));
        let block = Block { samples, index: before.next_index, marks: Marks::default() };
        let timeline = self.timeline.insert(moves.last());
        let context = Context { options: &self.options, rate, timeline, moves: moves.as_slice() };
        stage::feed(&mut self.stages, context, &mut self.workspace, block, emit);
        (taken > 0).then_some((taken, samples.len()))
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

    /// Without a `stated` rate, the samples have the chain's.
    #[inline]
    fn push_samples(
        &mut self,
        (start, stated): (Time, Option<Rate>),
        samples: Samples<'_>,
        pushed: &mut Pushed,
        emit: &mut dyn FnMut(Output<'_>),
    ) {
        let (rate, mut at) = (stated.unwrap_or(self.nominal_rate), 0);
        while at < samples.len() {
            let length = self.finite_run(samples.skip(at));
            if length == 0 {
                let missing = samples.skip(at).run_of(false);
                pushed.not_finite += missing;
                at += missing;
                continue;
            }
            let (start, run) = (
                if at == 0 { start } else { self.count_on(start, rate, at as i64) },
                samples.slice(at..at + length),
            );
            let run = match self.next_input() {
                Some(expected) if expected == start && rate == self.rate => run,
                expected => self.join(expected, (start, rate), run, pushed, emit),
            };
            self.feed(run, Marks::default(), emit);
            at += length;
        }
    }

    /// How many of `samples` are finite, and can be fed at once. An interpolator copies its input,
    /// which is quickest while this check has left it in the cache.
    #[inline(always)]
    fn finite_run(&self, samples: Samples<'_>) -> usize {
        match self.is_exact() {
            true => {
                self.workspace.path().finite_run(samples.slice(0..samples.len().min(exact::CHUNK)))
            }
            false => samples.run_of(true),
        }
    }

    fn count_on(&self, start: Time, rate: Rate, count: i64) -> Time {
        if self.is_exact() { rate.count_on(start, count) } else { start + rate.span(count) }
    }

    /// Prepares for finite samples that do not begin when expected, and returns the new ones.
    fn join<'a>(
        &mut self,
        expected: Option<Time>,
        (start, rate): (Time, Rate),
        samples: Samples<'a>,
        pushed: &mut Pushed,
        emit: &mut dyn FnMut(Output<'_>),
    ) -> Samples<'a> {
        let Some(expected) = expected else {
            (self.timeline, self.rate) = (Some(Timeline::new(start)), rate);
            return samples;
        };
        // Whole periods off, where exactly half a period still counts as none.
        let periods = -nearest(-rate.ticks((start - expected).abs()), rate.period());
        if start < expected {
            let covered = samples.len().min(usize::try_from(periods).unwrap_or(usize::MAX));
            pushed.overlap += covered;
            if covered < samples.len() {
                self.relabel(self.count_on(start, rate, periods), rate);
            }
            return samples.skip(covered);
        }
        if rate.span(periods) <= self.options.fill_gaps {
            self.bridge(periods as usize, samples.value(0), emit);
            pushed.filled += periods as usize;
            self.relabel(start, rate);
        } else {
            pushed.gap.get_or_insert(expected..start);
            pushed.gap_count += 1;
            self.flush(emit);
            (self.timeline, self.rate) = (Some(Timeline::new(start)), rate);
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

    fn relabel(&mut self, start: Time, rate: Rate) {
        let Some(timeline) = &mut self.timeline else { return };
        timeline.relabel(start);
        self.rate = rate;
        match &mut self.stages[0].interpolator {
            Some(interpolator) => interpolator.label(start, rate),
            None => self.stages.iter_mut().for_each(RunningStage::relabel),
        }
    }

    /// Hands on the outputs that the first interpolator has gathered.
    #[inline]
    fn flush(&mut self, emit: &mut dyn FnMut(Output<'_>)) {
        if let (true, Some(timeline)) = (self.is_exact(), &self.timeline) {
            let context = Context { options: &self.options, rate: self.rate, timeline, moves: &[] };
            stage::interpolate(&mut self.stages, context, &mut self.workspace, None, emit);
        }
    }

    fn feed(&mut self, samples: Samples<'_>, marks: Marks, emit: &mut dyn FnMut(Output<'_>)) {
        let Some(timeline) = &mut self.timeline else { return };
        let block = Block { samples, index: timeline.next_index, marks };
        timeline.next_index += samples.len() as i64;
        let context = Context { options: &self.options, rate: self.rate, timeline, moves: &[] };
        stage::feed(&mut self.stages, context, &mut self.workspace, block, emit);
    }
}
