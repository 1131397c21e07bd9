//! Deriving a stretch from the middle of a channel: again, or beside the stretches before it.

use std::ops::Range;

use decim_core::{Decimator, Phase, Rate, Time};
use serde::{Deserialize, Serialize};

use super::Deriver;
use super::continuity::ContinuityLog;
use super::memory::Memory;
use super::precedence::Precedence;
use super::quality::QualityLog;
use super::rate_run::RateRun;
use super::streams::Streams;
use crate::error::Error;
use crate::segment::Sink;

/// A place in a channel from which it can be derived again, with the phase that it had there.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Waypoint(Time, Rate, Phase);

impl Waypoint {
    /// The label that the next input should have.
    pub fn next_input(&self) -> Time {
        self.0
    }
}

impl Deriver<'_> {
    /// Hands on the outputs so far, and says where the channel stands. `None` before any input.
    ///
    /// # Errors
    /// `sink` fails.
    pub fn waypoint(&mut self, sink: &mut dyn Sink) -> Result<Option<Waypoint>, Error> {
        self.flush_run(sink)?;
        let Some(run) = &self.run else { return Ok(None) };
        let found = run.next_input().zip(run.decimator().phase());
        Ok(found.map(|(next, phase)| Waypoint(next, run.rate(), phase)))
    }

    /// Forgets all input, and goes on from `waypoint` or starts up anew. The report goes on counting.
    ///
    /// After a waypoint, outputs are right from [`Rule::reach`](crate::Rule::reach) on. The caller
    /// must [limit](Self::limit_outputs) them to that.
    ///
    /// # Errors
    /// The waypoint is not of this rule.
    pub fn restart(&mut self, waypoint: Option<&Waypoint>) -> Result<(), decim_core::Error> {
        (self.run, self.memory, self.resumed_at, self.latest_rate) = (None, None, None, None);
        (self.streams.held, self.is_irregular) = (None, false);
        self.precedence.iter_mut().for_each(|it| *it = Precedence::default());
        self.continuity.forget_input();
        let Some(Waypoint(_, rate, phase)) = waypoint else { return Ok(()) };
        let route = self.saved_route(*rate).ok_or(decim_core::Error::OtherChain)?;
        let decimator = Decimator::from_phase(&route.chain, route.options, phase)?;
        self.run = Some(RateRun::new(route, decimator, QualityLog::default(), &mut self.streams));
        Ok(())
    }

    /// From now on, gives only those outputs of the rule's span whose labels lie in `span`.
    pub fn limit_outputs(&mut self, span: Range<Time>) {
        self.streams.span = span.start.max(self.rule.span.start)..span.end.min(self.rule.span.end);
    }

    /// Whether the outputs' labels have drifted or wobbled since the last restart.
    pub fn is_irregular(&self) -> bool {
        self.is_irregular
    }

    /// A deriver like this one that has seen no input, for a later stretch.
    #[must_use]
    pub fn helper(&self) -> Self {
        let mut helper = Self { rates: self.rates.clone(), ..Self::new(self.rule, &self.channel) };
        helper.streams.span = self.streams.span.clone();
        helper.streams.held = self.streams.held.as_ref().map(|_| Vec::new());
        helper.memory = self.memory.as_ref().map(|_| Memory::default());
        helper
    }

    /// Ends a helper's warm-up, after a [`flush`](Self::flush): it forgets what it has counted.
    /// Returns how it stands, to be compared with the deriver that gets to the same place.
    #[must_use]
    pub fn end_warm_up(&mut self) -> Self {
        self.streams = Streams {
            span: self.streams.span.clone(),
            held: self.streams.held.as_ref().map(|_| Vec::new()),
            ..Streams::new(self.rule)
        };
        self.run.iter_mut().for_each(|run| run.reopen(&mut self.streams));
        self.memory.iter_mut().for_each(|memory| memory.gaps = Default::default());
        self.continuity.forget_counts();
        (self.samples_in, self.has_met_span, self.is_irregular) = (0, false, false);
        self.clone()
    }

    /// Whether `other` gives the same outputs and findings from here on. Both have been flushed.
    pub fn continues_like(&self, other: &Self) -> bool {
        let is_settled = |it: &Self| it.memory.as_ref().is_none_or(|memory| memory.leap.is_none());
        let runs = self.run.as_ref().zip(other.run.as_ref());
        runs.is_some_and(|(own, other)| own.continues_like(other))
            && ContinuityLog::continues_like(&self.continuity, &other.continuity)
            && is_settled(self)
            && is_settled(other)
    }

    /// Goes on from where `helper` has got to. It [continued like](Self::continues_like) this one at
    /// the end of its warm-up.
    pub fn take_over(&mut self, helper: Self) {
        self.streams.add(helper.streams);
        self.continuity.add(helper.continuity);
        self.run = helper.run;
        self.run.iter_mut().for_each(|run| run.reopen(&mut self.streams));
        if let Some((own, later)) = self.memory.as_mut().zip(helper.memory) {
            own.add(later);
        }
        self.samples_in += helper.samples_in;
        self.has_met_span |= helper.has_met_span;
        self.is_irregular |= helper.is_irregular;
        (self.has_changed, self.latest_rate) = (true, None);
    }
}
