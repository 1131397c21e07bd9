//! What the state folder knows of one channel from its last sync: `NET.STA.LOC.CHA.sync`.

use std::collections::BTreeMap;

use decim_archive::{Day, Stamp};
use decim_core::{Rate, Span, Time};
use decim_pipeline::{Spans, Waypoint};
use serde::{Deserialize, Serialize};

pub(super) const LEDGER_SUFFIX: &str = ".sync";

/// It is saved before any output changes, with the work that is then pending, and again after.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// The fingerprint of the rule.
    pub(super) recipe: u64,
    pub(super) files: Vec<SeenFile>,
    /// The nominal rates that are derived, and the streams that they give.
    pub(super) rates: Vec<Rate>,
    pub(super) streams: Vec<KnownStream>,
    /// The labels whose samples are out of date.
    pub(super) pending: Spans,
    /// The times that changed files used to cover, while what came of them may still be there.
    pub(super) withdrawn: Spans,
    /// The days whose holes were left, as the samples of others there are not like ours.
    pub(super) withheld: Spans,
    /// The phase that the archive's samples were derived with, a little way into each file.
    pub(super) waypoints: BTreeMap<Time, Waypoint>,
    /// A digest of each day's output files, by which it shows that one has been lost.
    pub(super) outputs: BTreeMap<Day, u32>,
    /// Up to here, a release that kept no note of its records may have written them.
    pub(super) unclaimed_until: Option<Time>,
    /// Whether the samples of others have been overwritten.
    pub(super) has_overwritten: bool,
    /// Whether output may have changed beyond what is pending, as a sync was cut short.
    pub(super) is_unfinished: bool,
}

/// An input file: its path within the archive, its stamp, and when it has data at each nominal rate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct SeenFile(pub(super) String, pub(super) Stamp, pub(super) Vec<(Rate, Spans)>);

impl SeenFile {
    pub(super) fn spans(&self) -> impl Iterator<Item = std::ops::Range<Time>> {
        self.2.iter().flat_map(|(_, spans)| spans.iter())
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct KnownStream {
    /// The printed name.
    pub(super) name: String,
    pub(super) delay: Span,
    pub(super) window: Span,
}
