//! What a run found and did, as plain data. The field names are the keys of the JSON report.
//!
//! Counts are complete. Lists hold the first 1000 entries, and that of the warnings 10,000, so that
//! memory stays flat.

pub use decim_archive::{Damaged, InputReport};
use decim_core::Rate;
use decim_mseed::ChannelId;
use decim_pipeline::report::push_capped;
pub use decim_pipeline::report::{
    ChannelReport, Continuity, InterpolationReport, Interval, StageReport, StreamReport,
};
use decim_pipeline::text::json;
pub use decim_pipeline::{Action, Plan, PlannedInput, PlannedStream, Warning, WarningKind};
use serde::Serialize;

pub use crate::changes::{
    ChannelChanges, FileChange, InputChange, SampleSpans, StreamChanges, SyncReport,
};

/// The report of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The files and records.
    pub input: InputReport,
    /// The channels that were filtered, by name.
    pub channels: Vec<ChannelReport>,
    /// Selected channels that were passed over, as the recipe does not fit their rate.
    pub unfit: Vec<Unfit>,
    /// Selected channels that were passed over, as others give the same streams.
    pub superseded: Vec<Superseded>,
    /// The channels that failed. A warning gives the cause of each.
    pub failed: Vec<ChannelId>,
    /// What the user should know.
    pub warnings: Vec<Warning>,
    /// The sums over all channels.
    pub totals: Totals,
    /// What a sync has found changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sync: Option<SyncReport>,
    /// Whether the run was stopped before the end of its input.
    pub stopped: bool,
    /// Whether all it did was to save the state for an output file that an earlier run finished.
    pub recovered: bool,
}

/// A channel at a rate that the recipe does not fit.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unfit {
    /// The channel.
    pub channel: ChannelId,
    /// Its rate.
    #[serde(with = "json")]
    pub rate: Rate,
}

/// A channel whose streams come from another.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Superseded {
    /// The channel.
    pub channel: ChannelId,
    /// The one that serves in its place.
    pub by: ChannelId,
}

/// The sums over all channels of a run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// Channels that were filtered.
    pub channels: u64,
    /// Channels that failed.
    pub failed: u64,
    /// Samples that were read.
    pub samples_in: u64,
    /// Samples that were derived.
    pub samples_out: u64,
    /// Those of them that were written.
    pub written_samples: u64,
    /// Those for whose times the archive's samples were kept.
    pub existing_samples: u64,
    /// Those of the written ones that took the place of others.
    pub replaced_samples: u64,
    /// Warnings of any kind.
    pub warnings: u64,
    /// Those of them that tell of selected data left underived. With any, the exit status is 3.
    pub faults: u64,
}

impl Report {
    /// Lists the inputs that a plan passes over.
    pub(crate) fn add_passed_over<'a>(
        &mut self,
        inputs: impl IntoIterator<Item = &'a PlannedInput>,
    ) {
        for PlannedInput { channel, rate, action, by, .. } in inputs {
            let channel = channel.clone();
            match (action, by.clone()) {
                (Action::Unfit | Action::Gap, _) => {
                    push_capped(&mut self.unfit, Unfit { channel, rate: *rate })
                }
                (Action::Superseded, Some(by)) => {
                    push_capped(&mut self.superseded, Superseded { channel, by })
                }
                _ => {}
            }
        }
    }

    pub(crate) fn add_channel(&mut self, channel: ChannelReport) {
        let totals = &mut self.totals;
        totals.channels += 1;
        totals.samples_in += channel.samples_in;
        for stream in &channel.streams {
            totals.samples_out += stream.samples_out;
            totals.written_samples += stream.written_samples;
            totals.existing_samples += stream.existing_samples;
            totals.replaced_samples += stream.replaced_samples;
        }
        self.channels.push(channel);
    }
}
