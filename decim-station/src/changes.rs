//! What a sync has found changed, and what it did about that. The field names are the keys of the JSON.

use decim_archive::sds::{Counted, Tally};
use decim_mseed::ChannelId;
use decim_pipeline::report::Interval;
use serde::Serialize;

/// The files that are listed, over all channels.
const LISTED_FILES: usize = 10_000;

/// The changes of a sync.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SyncReport {
    /// Whether the changes were only worked out, and not made.
    pub dry_run: bool,
    /// The number of derived channels that were up to date.
    pub unchanged_channels: u64,
    /// The number of input files that have changed. The first 10,000 are listed.
    pub changed_files: u64,
    /// Samples that were taken out of the archive, with none in their place.
    pub removed_samples: u64,
    /// The other derived channels, by name.
    pub changes: Vec<ChannelChanges>,
}

/// The changes of one input channel.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ChannelChanges {
    /// The channel.
    pub channel: ChannelId,
    /// Its files that are not as the last sync saw them.
    pub inputs: Vec<InputChange>,
    /// What became of its streams.
    pub streams: Vec<StreamChanges>,
}

/// An input file that is not as the last sync saw it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct InputChange {
    /// Its path within the archive.
    pub file: String,
    /// What has happened to it.
    pub change: FileChange,
}

/// What has happened to a file. In JSON it is written as `grown`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FileChange {
    /// It has not been seen before.
    New,
    /// It is the same file, and longer.
    Grown,
    /// It has changed in any other way.
    Replaced,
    /// It has gone. What was derived from it stays.
    Deleted,
    /// It cannot be read. What was derived from it stays.
    Unreadable,
}

/// The changes of one stream.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StreamChanges {
    /// The stream.
    pub channel: ChannelId,
    /// Written where the archive had none.
    pub added: SampleSpans,
    /// Written in place of others.
    pub replaced: SampleSpans,
    /// Taken out, with none in their place.
    pub removed: SampleSpans,
}

/// Samples, and where they lie.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SampleSpans {
    /// Their number.
    pub samples: u64,
    /// Their spans. Beyond the first 1000, the last one covers the rest.
    pub spans: Vec<Interval>,
}

impl SyncReport {
    pub(crate) fn add(&mut self, mut changes: ChannelChanges) {
        let room = LISTED_FILES.saturating_sub(self.changed_files as usize);
        self.changed_files += changes.inputs.len() as u64;
        self.removed_samples += changes.streams.iter().map(|it| it.removed.samples).sum::<u64>();
        changes.inputs.truncate(room);
        changes.inputs.shrink_to_fit();
        self.changes.push(changes);
    }
}

impl StreamChanges {
    pub(crate) fn new(channel: &ChannelId, tally: &Tally) -> Self {
        let listed = |it: &Counted| SampleSpans {
            samples: it.samples,
            spans: it.spans.iter().map(Interval::from).collect(),
        };
        let [added, replaced, removed] =
            [&tally.added, &tally.replaced, &tally.removed].map(listed);
        Self { channel: channel.clone(), added, replaced, removed }
    }
}
