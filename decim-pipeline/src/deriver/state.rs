//! Where a channel stands, as plain data.

use decim_core::{Checkpoint, Rate, Time};
use decim_mseed::Quality;
use serde::{Deserialize, Serialize};

use super::quality::QualityLog;
use crate::segment::Style;
use crate::spans::Spans;

/// All that a [`Deriver`](super::Deriver) needs to go on without a gap.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DeriverState {
    pub(super) channel: String,
    #[serde(flatten)]
    pub(super) run: RunState,
    /// Outputs beyond the end of the span, by stage. The next run writes them.
    pub(super) held: Vec<(usize, HeldOutputs)>,
    #[serde(default)]
    pub(super) gaps: Spans,
    #[serde(default)]
    pub(super) leap: Option<Leap>,
}

impl DeriverState {
    /// The printed name of the channel.
    pub fn channel(&self) -> &str {
        &self.channel
    }

    /// The channel's latest rate.
    pub fn rate(&self) -> Rate {
        self.run.rate
    }
}

/// The filters at one rate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct RunState {
    pub(super) rate: Rate,
    pub(super) checkpoint: Checkpoint,
    pub(super) qualities: QualityLog,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct HeldOutputs {
    pub(super) start: Time,
    pub(super) style: Style,
    pub(super) quality: Quality,
    pub(super) values: Vec<f64>,
}

/// A jump ahead in time that may yet turn out to be a wrong date.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Leap {
    /// The filters as they stood. `None` at the first segment of all.
    pub(super) before: Option<RunState>,
    pub(super) from: Time,
    pub(super) to: Time,
    /// The segments that have come since.
    pub(super) segments: u32,
}
