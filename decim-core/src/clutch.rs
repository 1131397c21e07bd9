//! The slip clutch: which of a stage's inputs get an output.

use std::ops::RangeInclusive;

use crate::rate::{Ticks, nearest};
use crate::timeline::Timeline;
use crate::wobble::Move;
use crate::{Alignment, Options, Rate, Stage};

/// What every stage needs to know about the samples that pass it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) options: &'a Options,
    /// The chain's input rate.
    pub(crate) rate: Rate,
    pub(crate) timeline: &'a Timeline,
    /// If the labels move within the block, all its timelines. The last one is `timeline`.
    pub(crate) moves: &'a [Move],
}

/// A clutch that has engaged. One that slips has no state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Clutch {
    /// Inputs that pass before the one that gets the next output.
    pub(crate) countdown: i64,
    /// The multiple of the output period at which that output is due.
    pub(crate) grid_point: i64,
    /// Whether the labels have moved since the phase was last checked.
    pub(crate) relabelled: bool,
}

impl Clutch {
    /// The clutch as it would engage, seen from the input that sample `index` of the segment made.
    /// `None` if no input of this phase can engage it.
    pub(crate) fn engage(stage: &Stage, context: Context<'_>, index: i64) -> Option<Self> {
        let Context { options, rate, timeline, .. } = context;
        let (stride, modulus) = (stage.stride, stage.stride * stage.factor());
        let input_period = rate.period() * Ticks::from(stride);
        let label = timeline.ticks(rate, index) - stage.total_delay;
        let inputs_until = |samples: i64| {
            let samples = samples.rem_euclid(modulus);
            (samples % stride == 0).then_some(samples / stride)
        };
        let countdown = match options.alignment {
            Alignment::Grid | Alignment::Exact => {
                (-nearest(label, input_period)).rem_euclid(stage.factor())
            }
            Alignment::Socorro => {
                let tag = timeline.ticks(rate, index) + rate.ticks(options.source_delay);
                inputs_until(modulus - 1 - nearest(tag, rate.period()))?
            }
            Alignment::None => inputs_until(-index)?,
        };
        let due = label + input_period * Ticks::from(countdown);
        let grid_point = nearest(due, input_period * Ticks::from(stage.factor()));
        Some(Self { countdown, grid_point, relabelled: false })
    }

    /// Steps the phase by one input if the clock has drifted more than 3/4 of one from the grid.
    /// The countdown may become −1: the output then belongs to the input just gone.
    /// Returns whether it stepped.
    pub(crate) fn follow_drift(&mut self, stage: &Stage, context: Context<'_>, index: i64) -> bool {
        self.relabelled = false;
        let room = self.room(stage, context, index);
        let steps = !room.contains(&0);
        if steps {
            self.countdown += if *room.start() > 0 { 1 } else { -1 };
        }
        steps
    }

    /// How far the labels can move without a step, seen from the input that sample `index` makes.
    pub(crate) fn room(
        &self,
        stage: &Stage,
        context: Context<'_>,
        index: i64,
    ) -> RangeInclusive<Ticks> {
        if context.options.alignment != Alignment::Grid || stage.factor() == 1 {
            return Ticks::MIN..=Ticks::MAX;
        }
        let input_period = context.rate.period() * Ticks::from(stage.stride);
        let trigger = context.timeline.ticks(context.rate, index + self.countdown * stage.stride);
        let due =
            (input_period * Ticks::from(stage.factor())).saturating_mul(self.grid_point.into());
        let (offset, limit) =
            ((trigger - stage.total_delay).saturating_sub(due), input_period / 4 * 3);
        (-limit).saturating_sub(offset)..=limit.saturating_sub(offset)
    }

    /// Counts `inputs` more, and returns how many outputs they get.
    #[inline]
    pub(crate) fn advance(&mut self, inputs: i64, factor: i64) -> i64 {
        self.countdown -= inputs;
        if self.countdown >= 0 {
            return 0;
        }
        let outputs = (factor - 1 - self.countdown) / factor;
        self.countdown += outputs * factor;
        self.grid_point = self.grid_point.saturating_add(outputs);
        outputs
    }

    pub(crate) fn is_sound(&self, stage: &Stage) -> bool {
        (0..=2 * stage.factor() + 2).contains(&self.countdown)
    }
}
