//! Telling the count that a rounded source causes from a sample that was changed by one.
//!
//! A stream may be derived from values that are rounded only when they are stored. We have just the
//! rounded ones, so our result is off by a little noise. That noise tips about two in five of the
//! *close calls*, where our value is nearly halfway between two counts, and hardly any other sample.
//!
//! So samples that are a count off are gathered into clusters, which end where many close calls in a
//! row agree. A cluster is a finding if it is small and alone, as the stream around it is then
//! exact. It is one too if its samples are further from halfway than the noise reaches.

use decim_core::{Span, Time};
use decim_pipeline::Spans;

use super::excerpt::{Match, Tolerance};

/// Rounding lets this many close calls in a row agree about once in 10⁹ times.
const CLOSE_CALLS: u64 = 25;
/// The most samples in a small cluster.
const FEW: u64 = 3;
/// Twice the noise, in counts, after a filter of factor 10. The mean distance is a third of this.
const MEAN_DISTANCE: f64 = 0.18;

/// Some samples, and where they lie.
#[derive(Debug, Default)]
pub(super) struct Samples {
    pub(super) count: u64,
    /// Each from a first label to just after a last.
    pub(super) spans: Spans,
}

impl Samples {
    /// Samples up to `slack` apart share a span.
    pub(super) fn add(&mut self, time: Time, slack: Span) {
        self.count += 1;
        self.spans.add_joining(time..time + Span::from_nanos(1), slack);
    }

    pub(super) fn merge(&mut self, other: &Self, slack: Span) {
        self.count += other.count;
        other.spans.iter().for_each(|span| self.spans.add_joining(span, slack));
    }
}

#[derive(Debug, Default)]
struct Cluster {
    samples: Samples,
    follows_exact: bool,
    /// The samples where the source moves, and the sum of their distances.
    moving: (u64, f64),
}

#[derive(Debug)]
pub(super) struct RoundingJudge {
    /// The standard deviation of the noise, in counts.
    noise: f64,
    slack: Span,
    /// The close calls that have agreed since the last sample that was off.
    agreeing: u64,
    cluster: Cluster,
    findings: Samples,
}

impl RoundingJudge {
    /// For filters whose factors multiply to `factor`. `slack` is as for [`Samples::add`].
    pub(super) fn new(factor: f64, slack: Span) -> Self {
        let (cluster, findings) = Default::default();
        let noise = (12.0 * factor).sqrt().recip();
        Self { noise, slack, agreeing: 0, cluster, findings }
    }

    /// Takes the next sample that is equal, or at most a count off.
    pub(super) fn add(&mut self, sample: &Match, tolerance: Tolerance) {
        let distance = tolerance.distance(sample);
        if tolerance.is_equal(sample) {
            self.agreeing += u64::from(sample.source_moves && distance > -self.noise / 2.0);
            return;
        }
        if self.agreeing >= CLOSE_CALLS {
            self.end_cluster();
            self.cluster.follows_exact = true;
        }
        self.agreeing = 0;
        self.cluster.samples.add(sample.time, self.slack);
        if sample.source_moves {
            self.cluster.moving = (self.cluster.moving.0 + 1, self.cluster.moving.1 + distance);
        }
    }

    fn end_cluster(&mut self) {
        let Cluster { samples, follows_exact, moving } = std::mem::take(&mut self.cluster);
        let is_alone = samples.count <= FEW && (follows_exact || self.agreeing >= CLOSE_CALLS);
        let is_too_far = moving.0 > FEW && moving.1 / moving.0 as f64 > MEAN_DISTANCE;
        if is_alone && moving.0 > 0 || is_too_far {
            self.findings.merge(&samples, self.slack);
        }
    }

    /// The samples that rounding does not explain.
    pub(super) fn finish(mut self) -> Samples {
        self.end_cluster();
        self.findings
    }
}
