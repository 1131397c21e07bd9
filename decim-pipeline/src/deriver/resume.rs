//! Saving a deriver's state, going on from one, and going back to before a wrong date.

use std::ops::Range;

use decim_core::{Decimator, Rate, Time};

use super::Deriver;
use super::memory::Memory;
use super::rate_run::RateRun;
use super::state::{DeriverState, RunState};
use crate::error::Error;
use crate::rule::Route;
use crate::segment::{Segment, Sink};

impl Deriver<'_> {
    /// Keeps all that a [`state`](Self::state) needs, and goes on from `saved` if there is one.
    /// [`write_held`](Self::write_held) must follow.
    ///
    /// # Errors
    /// The state is of another chain or other options, or is damaged.
    pub fn resume(&mut self, saved: Option<DeriverState>) -> Result<(), decim_core::Error> {
        let Some(DeriverState { run, held, gaps, leap, .. }) = saved else {
            (self.streams.held, self.memory) = (Some(Vec::new()), Some(Memory::default()));
            return Ok(());
        };
        self.run = Some(self.restore(run)?);
        self.resumed_at = self.next_input();
        (self.streams.held, self.memory) = (Some(held), Some(Memory::new(gaps, leap)));
        Ok(())
    }

    /// Writes the outputs that the saved state held back, as they lay beyond its span.
    ///
    /// # Errors
    /// `sink` fails.
    pub fn write_held(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        for (stage, held) in self.streams.held.as_mut().map(std::mem::take).unwrap_or_default() {
            self.has_changed = true;
            let Some(route) = self.saved_route(held.style.input_rate) else { continue };
            let name = route.names.iter().find(|name| name.0 == stage && !held.values.is_empty());
            if let Some(((_, name), stream)) =
                name.and_then(|name| Some((name, self.streams.open(&route)[stage]?)))
            {
                let segment = Segment::new(name, held.start, held.style.rate, &held.values[..]);
                self.streams.write(
                    stream,
                    &segment.with_style(held.style).with_quality(held.quality),
                    sink,
                )?;
            }
        }
        Ok(())
    }

    /// Whether the saved state has used all input in `span` already. If so, that input need not be
    /// pushed, and its `samples` are counted.
    pub fn skip_if_processed(&mut self, span: Range<Time>, samples: u64) -> bool {
        let is_used = self.resumed_at.is_some_and(|resumed| span.end <= resumed)
            && !self.memory.as_ref().is_some_and(|memory| memory.cares_for(&span));
        if is_used {
            self.samples_in += samples;
            self.passed_samples += samples;
        }
        is_used
    }

    /// The state after a [`flush`](Self::flush), if it has changed since the last call.
    pub fn state(&mut self) -> Option<DeriverState> {
        let (run, held, memory) =
            (self.run.as_ref()?, self.streams.held.as_ref()?, self.memory.as_ref()?);
        std::mem::take(&mut self.has_changed).then(|| DeriverState {
            channel: self.channel.to_string(),
            run: run.state(),
            held: held.clone(),
            gaps: memory.gaps.clone(),
            leap: memory.leap.clone(),
        })
    }

    /// Goes back to where the channel stood before a doubtful leap, if `segment` belongs there.
    pub(super) fn undo_leap(
        &mut self,
        segment: &Segment<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        let next = self.next_input();
        let Some(leap) = self
            .memory
            .as_mut()
            .zip(next)
            .and_then(|(memory, next)| memory.undo_leap(segment, next))
        else {
            return Ok(());
        };
        self.flush_run(sink)?;
        self.run = leap.before.and_then(|before| self.restore(before).ok());
        self.resumed_at = self.resumed_at.min(self.next_input());
        Ok(())
    }

    fn restore(&mut self, saved: RunState) -> Result<RateRun, decim_core::Error> {
        let route = self.saved_route(saved.rate).ok_or(decim_core::Error::OtherChain)?;
        let decimator = Decimator::resume(&route.chain, route.options, &saved.checkpoint)?;
        self.latest_rate = None;
        Ok(RateRun::new(route, decimator, saved.qualities, &mut self.streams))
    }

    /// State of format 1 may be at a measured rate. It keeps that chain, under the nominal names.
    pub(super) fn saved_route(&self, rate: Rate) -> Option<Route> {
        let nominal =
            self.rule.route(&self.channel, self.rule.recipe.nominal_rate(rate)).ok()??;
        Some(Route { chain: self.rule.chain(rate).ok()??, ..nominal })
    }
}
