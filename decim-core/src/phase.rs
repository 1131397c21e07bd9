//! Where a decimator stands, without its samples.

use crate::clutch::Clutch;

/// The state of a [`Decimator`](crate::Decimator) less the samples in its windows: a few numbers
/// for each stage.
///
/// With a drifting clock, which inputs get an output depends on the past. A phase carries that, so a
/// stretch from the middle of a long segment can be derived again. Two decimators with equal phases
/// pick the same inputs and give the same labels from there on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Phase(pub(crate) (crate::Time, i64), pub(crate) Vec<StagePhase>);

/// The clutch, and the countdowns of the marks for charging, padding and a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct StagePhase(pub(crate) Option<(i64, i64, bool)>, pub(crate) [i64; 3]);

impl StagePhase {
    pub(crate) fn new(clutch: Option<Clutch>, marks: [i64; 3]) -> Self {
        Self(clutch.map(|it| (it.countdown, it.grid_point, it.relabelled)), marks)
    }

    pub(crate) fn clutch(self) -> Option<Clutch> {
        self.0.map(|(countdown, grid_point, relabelled)| Clutch {
            countdown,
            grid_point,
            relabelled,
        })
    }
}
