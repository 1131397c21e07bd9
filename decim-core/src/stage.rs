//! A stage at work: its clutch, its history, and the marks that its window carries.

use std::ops::RangeInclusive;

use crate::checkpoint::SavedStage;
use crate::clutch::{Clutch, Context};
use crate::exact::{Piece, RunningInterpolator};
use crate::history::History;
use crate::kernel::Workspace;
use crate::output::Marks;
use crate::phase::StagePhase;
use crate::rate::Ticks;
use crate::sample::Samples;
use crate::timeline::Timeline;
use crate::{Output, Stage, Startup, Time, wobble};

/// The most outputs that a stage makes at once.
const MAX_OUTPUTS: usize = 1 << 14;

/// Consecutive inputs of a stage.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) samples: Samples<'a>,
    /// The number, in its segment, of the chain's input that made the first sample.
    pub(crate) index: i64,
    pub(crate) marks: Marks,
}

#[derive(Debug, Clone)]
pub(crate) struct RunningStage {
    number: usize,
    stage: Stage,
    /// Taken out while it hands its outputs to the filter.
    pub(crate) interpolator: Option<Box<RunningInterpolator>>,
    /// The delay of the stage before, from that one's root.
    input_delay: Ticks,
    history: History,
    /// `None` while it slips.
    clutch: Option<Clutch>,
    /// Outputs are charging until this many more inputs have passed. It counts down to −1.
    charging: i64,
    /// The same, for padded outputs.
    padded: i64,
    /// The same, for outputs that span a step of the phase.
    stepped: i64,
    /// The high-pass's last input and output.
    high_pass: Option<[f64; 2]>,
    out: Vec<f64>,
}

/// Runs `block` through the first of `stages`, and its outputs through the rest.
#[inline]
pub(crate) fn feed(
    stages: &mut [RunningStage],
    context: Context<'_>,
    workspace: &mut Workspace,
    mut block: Block<'_>,
    emit: &mut dyn FnMut(Output<'_>),
) {
    let Some((stage, later)) = stages.split_first_mut() else { return };
    if stage.interpolator.is_some() {
        return interpolate(stages, context, workspace, Some(block), emit);
    }
    let most = (MAX_OUTPUTS - 1) * stage.stage.factor() as usize;
    while block.samples.len() > 0 {
        let part =
            Block { samples: block.samples.slice(0..block.samples.len().min(most)), ..block };
        stage.take(later, context, workspace, part, emit);
        block = block.skip(part.samples.len(), stage.stage.stride);
    }
}

/// Runs `block` through the interpolator of the first of `stages`, and its outputs through the rest.
/// The chain's first gathers its outputs until it is called without a block.
pub(crate) fn interpolate(
    stages: &mut [RunningStage],
    context: Context<'_>,
    workspace: &mut Workspace,
    block: Option<Block<'_>>,
    emit: &mut dyn FnMut(Output<'_>),
) {
    let Some(mut running) = stages[0].interpolator.take() else { return };
    let (grid, path) = (Timeline::new(Time::GRID_ORIGIN), workspace.path());
    let on_grid =
        Context { rate: running.interpolator().output_rate(), timeline: &grid, ..context };
    let (is_first, input_delay) = (stages[0].number == 0, stages[0].input_delay);
    let mut deliver = |Piece { values, point, marks, follows_hole }: Piece<'_>| {
        if follows_hole {
            stages.iter_mut().for_each(RunningStage::restart);
        }
        feed(
            stages,
            on_grid,
            workspace,
            Block { samples: Samples::F64(values), index: point, marks },
            emit,
        );
    };
    if let Some(block) = block {
        if !running.has_label() {
            let rate = if is_first { context.rate } else { running.interpolator().input_rate() };
            running.label(context.timeline.label(context.rate, block.index, input_delay), rate);
        }
        running.take(block.samples, block.marks, (context.options.startup, path), &mut deliver);
    }
    if block.is_none() || !is_first {
        running.flush(&mut deliver);
    }
    stages[0].interpolator = Some(running);
}

/// How far the labels can move before any clutch steps. `None` while one slips.
pub(crate) fn room(stages: &[RunningStage], context: Context<'_>) -> Option<RangeInclusive<Ticks>> {
    let (mut index, mut all) = (context.timeline.next_index, Ticks::MIN..=Ticks::MAX);
    for RunningStage { stage, clutch, .. } in stages {
        let own = clutch.as_ref()?.room(stage, context, index);
        all = *all.start().max(own.start())..=*all.end().min(own.end());
        index += clutch.as_ref()?.countdown * stage.stride;
    }
    Some(all)
}

impl Block<'_> {
    fn skip(self, count: usize, stride: i64) -> Self {
        Self {
            samples: self.samples.skip(count),
            index: self.index + count as i64 * stride,
            ..self
        }
    }
}

impl RunningStage {
    pub(crate) fn new(number: usize, stages: &[Stage]) -> Self {
        let stage = &stages[number];
        let mut running = Self {
            number,
            stage: stage.clone(),
            interpolator: stage.interpolator().map(|it| RunningInterpolator::new(it).into()),
            input_delay: stages[..number].last().map_or(0, |before| before.total_delay),
            history: History::new(stage.filter().kernel()),
            clutch: None,
            charging: 0,
            padded: 0,
            stepped: 0,
            high_pass: None,
            // Reserved, so that no push allocates, and untouched until one is long enough.
            out: Vec::with_capacity(MAX_OUTPUTS),
        };
        running.restart();
        running
    }

    /// Starts up again, as after a gap.
    pub(crate) fn restart(&mut self) {
        self.interpolator.iter_mut().for_each(|it| it.restart());
        (self.clutch, self.high_pass) = (None, None);
        (self.charging, self.padded, self.stepped) = (self.reach(), -1, -1);
    }

    /// Notes that the clock has moved.
    pub(crate) fn relabel(&mut self) {
        if let Some(clutch) = &mut self.clutch {
            clutch.relabelled = true;
        }
    }

    /// Whether `count` more inputs are sure to get no output.
    #[inline]
    pub(crate) fn is_idle_for(&self, count: usize) -> bool {
        self.clutch.is_some_and(|clutch| !clutch.relabelled && clutch.countdown >= count as i64)
    }

    /// Takes in unmarked samples for which the stage [is idle](Self::is_idle_for).
    #[inline(always)]
    pub(crate) fn idle(&mut self, samples: Samples<'_>) {
        if let Some(clutch) = &mut self.clutch {
            clutch.countdown -= samples.len() as i64;
        }
        self.history.extend(samples);
        self.age(samples.len(), Marks::default());
    }

    /// The newest input.
    pub(crate) fn newest(&self) -> f64 {
        self.interpolator
            .as_ref()
            .map_or_else(|| self.history.window()[self.reach() as usize], |it| it.newest())
    }

    /// For how many later inputs a sample stays in the window.
    #[inline]
    fn reach(&self) -> i64 {
        self.history.length() as i64 - 1
    }

    fn take(
        &mut self,
        later: &mut [Self],
        context: Context<'_>,
        workspace: &mut Workspace,
        mut block: Block<'_>,
        emit: &mut dyn FnMut(Output<'_>),
    ) {
        if self.clutch.is_none() {
            block = self.slip(context, block);
        }
        let Some(clutch) = &mut self.clutch else { return };
        if clutch.relabelled && clutch.follow_drift(&self.stage, context, block.index) {
            // Even a filter that is shorter than its factor marks the first output after the step.
            self.stepped = (self.history.length() as i64 - 1).max(clutch.countdown + 1);
        }
        if !context.moves.is_empty() {
            // As after single records, the phase is yet to be checked if no input has come since.
            let newest = block.index + (block.samples.len() as i64 - 1) * self.stage.stride;
            clutch.relabelled = newest < context.timeline.anchor_index();
        }
        let factor = self.stage.factor();
        let mut first = clutch.countdown;
        let mut count = clutch.advance(block.samples.len() as i64, factor);
        if context.options.startup == Startup::Settled && first < self.charging {
            let unsettled = outputs_before(self.charging, first, factor).min(count);
            (first, count) = (first + unsettled * factor, count - unsettled);
        }
        if count == 0 {
            self.history.extend(block.samples);
            return self.age(block.samples.len(), block.marks);
        }
        if self.out.len() < count as usize {
            self.out.resize(count as usize, 0.0);
        }
        let (kernel, out) = (self.stage.filter().kernel(), &mut self.out[..count as usize]);
        self.history.filter(kernel, workspace, block.samples, first as isize, out);

        let mut done = 0;
        while done < count {
            let trigger = first + done * factor;
            let (marks, change) = self.marks_at(trigger, block.marks);
            let end = change.map_or(count, |at| outputs_before(at, first, factor).min(count));
            let range = done as usize..end as usize;
            let index = block.index + trigger * self.stage.stride;
            let next = Block { samples: Samples::F64(&self.out[range.clone()]), index, marks };
            feed(later, context, workspace, next, emit);
            if self.stage.is_output() {
                let values = &mut self.out[range];
                if let Some(high_pass) = self.stage.high_pass() {
                    let rest =
                        if context.options.startup == Startup::Hold { values[0] } else { 0.0 };
                    high_pass.apply(self.high_pass.get_or_insert([rest, 0.0]), values);
                }
                let (stage, rate, delay) =
                    (self.number, self.stage.output_rate(), self.stage.total_delay);
                let label = |timeline: &Timeline, index| timeline.label(context.rate, index, delay);
                if context.moves.is_empty() {
                    emit(Output {
                        stage,
                        start: label(context.timeline, index),
                        rate,
                        values,
                        marks,
                    });
                } else {
                    let outputs = (index, factor * self.stage.stride, values.len());
                    wobble::cut(context.moves, outputs, label, |part, start| {
                        emit(Output { stage, start, rate, values: &values[part], marks })
                    });
                }
            }
            done = end;
        }
        self.age(block.samples.len(), block.marks);
    }

    /// Lets the clutch slip over `block`, and returns the inputs from the one that engages it.
    fn slip<'a>(&mut self, context: Context<'_>, block: Block<'a>) -> Block<'a> {
        let length = block.samples.len();
        let clutch = Clutch::engage(&self.stage, context, block.index);
        self.clutch = clutch.filter(|clutch| clutch.countdown < length as i64);
        let slipped = self
            .clutch
            .as_mut()
            .map_or(length, |clutch| std::mem::take(&mut clutch.countdown) as usize);
        // Samples that slip by are real data, which a settled window may hold.
        self.history.extend(block.samples.slice(0..slipped));
        match context.options.startup {
            Startup::Settled => self.age(slipped, block.marks),
            _ if self.clutch.is_none() => {}
            Startup::Zeros => self.history.fill(0.0),
            Startup::Hold => self.history.fill(block.samples.value(slipped)),
        }
        block.skip(slipped, self.stage.stride)
    }

    /// The marks of the output for input `trigger` of a block, and the input where they may change.
    fn marks_at(&self, trigger: i64, block: Marks) -> (Marks, Option<i64>) {
        let marks = Marks {
            charging: trigger < self.charging || block.charging && trigger >= 0,
            padded: trigger < self.padded || block.padded && trigger >= 0,
            stepped: trigger < self.stepped || block.stepped && trigger >= 0,
        };
        (
            marks,
            [0, self.charging, self.padded, self.stepped]
                .into_iter()
                .filter(|&at| at > trigger)
                .min(),
        )
    }

    /// Counts the marks down as inputs with `marks` pass.
    #[inline]
    fn age(&mut self, passed: usize, marks: Marks) {
        let (passed, reach) = (passed as i64, self.reach());
        let left =
            |left: i64, marked| if marked && passed > 0 { reach } else { (left - passed).max(-1) };
        self.charging = left(self.charging, marks.charging);
        self.padded = left(self.padded, marks.padded);
        self.stepped = left(self.stepped, marks.stepped);
    }

    pub(crate) fn stepped(&self) -> i64 {
        self.stepped
    }

    pub(crate) fn phase(&self) -> StagePhase {
        StagePhase::new(self.clutch, [self.charging, self.padded, self.stepped])
    }

    /// Takes over a phase, and keeps its samples. `None` if this stage could never have been in it.
    pub(crate) fn restore_phase(&mut self, phase: StagePhase) -> Option<()> {
        let [charging, padded, stepped] = phase.1;
        self.restore(
            &SavedStage { clutch: phase.clutch(), charging, padded, ..self.save() },
            stepped,
        )
    }

    pub(crate) fn save(&self) -> SavedStage {
        SavedStage {
            clutch: self.clutch,
            charging: self.charging,
            padded: self.padded,
            history: self.history.window().iter().map(|value| value.to_bits()).collect(),
            high_pass: self.high_pass.map(|last| last.map(f64::to_bits)),
        }
    }

    /// Takes over a saved state. `None` if this stage could never have been in it.
    pub(crate) fn restore(&mut self, saved: &SavedStage, stepped: i64) -> Option<()> {
        let history: Vec<f64> = saved.history.iter().copied().map(f64::from_bits).collect();
        let sound = history.len() == self.history.length()
            && saved.clutch.is_none_or(|clutch| clutch.is_sound(&self.stage))
            && stepped <= self.reach().max(2 * self.stage.factor() + 3)
            && [saved.charging, saved.padded].iter().all(|left| (-1..=self.reach()).contains(left));
        sound.then(|| {
            self.history.extend(Samples::F64(&history));
            (self.clutch, self.charging, self.padded) =
                (saved.clutch, saved.charging, saved.padded);
            self.stepped = stepped.max(-1);
            self.high_pass = saved.high_pass.map(|last| last.map(f64::from_bits));
        })
    }
}

/// How many of the inputs `first`, `first + factor`, … come before `end`, which is after `first`.
fn outputs_before(end: i64, first: i64, factor: i64) -> i64 {
    (end - first + factor - 1) / factor
}
