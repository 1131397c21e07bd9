//! A decimator's state as plain data.

#[cfg(feature = "serde")]
mod read;

use crate::clutch::Clutch;
use crate::exact::SavedInterpolator;
use crate::timeline::Timeline;
use crate::{Alignment, Chain, Interpolator, Options, Rate, Startup};

/// All that a [`Decimator`](crate::Decimator) needs to go on without a gap: each stage's slipping
/// flag, history and count, and fingerprints of the chain and the options.
///
/// With the feature `serde` it goes through any format unharmed, as samples are kept as bits.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Checkpoint {
    pub(crate) version: u32,
    pub(crate) chain: u64,
    pub(crate) options: u64,
    pub(crate) timeline: Option<Timeline>,
    pub(crate) stages: Vec<SavedStage>,
    /// A checkpoint that needs none of this is written as version 1.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub(crate) version_2: Option<Version2>,
}

/// What version 2 adds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Version2 {
    /// For each stage, for how many more inputs its outputs span a step of the phase.
    pub(crate) stepped: Vec<i64>,
    /// For an exact chain: the rate that the latest record stated, and each interpolator.
    pub(crate) exact: Option<(Rate, Vec<SavedInterpolator>)>,
}

impl Checkpoint {
    pub(crate) fn has_known_version(&self) -> bool {
        matches!((self.version, &self.version_2), (1, None) | (2, Some(_)))
    }

    pub(crate) fn stepped(&self, stage: usize) -> i64 {
        self.version_2.as_ref().and_then(|later| later.stepped.get(stage).copied()).unwrap_or(-1)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SavedStage {
    pub(crate) clutch: Option<Clutch>,
    pub(crate) charging: i64,
    pub(crate) padded: i64,
    pub(crate) history: Vec<u64>,
    pub(crate) high_pass: Option<[u64; 2]>,
}

/// FNV-1a. Saved checkpoints hold its results, so it never changes.
pub(crate) fn fingerprint(words: impl IntoIterator<Item = u64>) -> u64 {
    let bytes = words.into_iter().flat_map(u64::to_le_bytes);
    bytes.fold(0xCBF2_9CE4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
    })
}

pub(crate) fn chain_fingerprint(chain: &Chain) -> u64 {
    let stages = chain.stages().iter().flat_map(|stage| {
        let corner = stage.high_pass().map_or(0, |high_pass| high_pass.corner_hz().to_bits());
        let interpolator = stage.interpolator().map(Interpolator::fingerprint);
        [stage.filter().fingerprint(), stage.is_output().into(), corner]
            .into_iter()
            .chain(interpolator)
    });
    fingerprint(<[u64; 2]>::from(chain.input_rate().fraction()).into_iter().chain(stages))
}

pub(crate) fn options_fingerprint(options: &Options) -> u64 {
    let alignment = match options.alignment {
        Alignment::Grid => 0,
        Alignment::Socorro => 1,
        Alignment::None => 2,
        Alignment::Exact => 3,
    };
    let startup = match options.startup {
        Startup::Settled => 0,
        Startup::Zeros => 1,
        Startup::Hold => 2,
    };
    let [delay, fill] = [options.source_delay, options.fill_gaps].map(|span| span.nanos() as u64);
    fingerprint([alignment, startup, delay, fill])
}
