//! The flags and timing quality of recent input, for the outputs whose windows hold it.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use decim_core::{Span, Time};
use decim_mseed::Quality;
use serde::{Deserialize, Serialize};

/// Each change of the input's quality, with the time from which it holds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct QualityLog(VecDeque<(Time, Quality)>);

impl QualityLog {
    #[inline]
    pub(super) fn ends_with(&self, quality: Quality) -> bool {
        self.0.back().is_some_and(|&(_, latest)| latest == quality)
    }

    pub(super) fn note(&mut self, from: Time, quality: Quality) {
        if !self.ends_with(quality) {
            self.0.push_back((self.0.back().map_or(from, |latest| latest.0.max(from)), quality));
        }
    }

    pub(super) fn forget_before(&mut self, time: Time) {
        while self.0.get(1).is_some_and(|&(from, _)| from <= time) {
            self.0.pop_front();
        }
    }

    /// The quality at `time`, and each change after that.
    pub(super) fn since(&self, time: Time) -> impl Iterator<Item = (Time, Quality)> {
        let first = self.0.partition_point(|(from, _)| *from <= time).saturating_sub(1);
        self.0.range(first..).map(move |&(from, quality)| (from.max(time), quality))
    }

    /// The worst quality in `window`, and how far the window can move on before that may change.
    #[inline]
    pub(super) fn worst(&self, window: RangeInclusive<Time>) -> (Quality, Span) {
        if let Some(&(_, latest)) = self.0.back().filter(|(from, _)| from <= window.start()) {
            return (latest, Time::MAX - *window.end());
        }
        let begun = |time: &Time| self.0.partition_point(|(from, _)| from <= time);
        let (oldest, newest) = (begun(window.start()), begun(window.end()));
        let held = self.0.range(oldest.saturating_sub(1).min(newest)..newest);
        let until =
            |next: usize, edge: &Time| self.0.get(next).map_or(Time::MAX, |run| run.0) - *edge;
        let worst = held.fold(Quality::default(), |worst, &(_, quality)| worst.worst(quality));
        (worst, until(oldest, window.start()).min(until(newest, window.end())))
    }
}
