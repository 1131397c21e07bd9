//! Deriving a channel's pending labels again, and as much after them as the change has moved.
//!
//! A redo begins at the last waypoint that is far enough before its first label. It ends a window
//! after the first waypoint behind the change at which the phase is what it was.

use std::ops::Range;

use decim_archive::Day;
use decim_archive::source::Extent;
use decim_core::{Span, Time};
use decim_pipeline::{Arrival, Deriver, Error, PlannedInput, Rule, Spans};

use super::context::Context;
use super::files::Files;
use super::ledger::Ledger;
use crate::filtering::Filtering;
use crate::outputs::Outputs;

/// How long before and after its label the input bears on an output.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reach {
    pub(super) before: Span,
    pub(super) after: Span,
}

impl Reach {
    /// The labels that `input` bears on.
    pub(super) fn labels(self, input: &Spans) -> Spans {
        input.widened(self.after, self.before)
    }

    pub(super) fn whole(self) -> Span {
        self.before + self.after
    }
}

pub(super) struct Redo<'a, 'c> {
    pub(super) context: Context<'a>,
    pub(super) rule: &'a Rule,
    pub(super) inputs: &'c [PlannedInput],
    pub(super) files: &'c mut Files<'a>,
    pub(super) ledger: &'c mut Ledger,
    pub(super) deriver: &'c mut Deriver<'a>,
    pub(super) outputs: &'c mut Outputs<'a>,
    pub(super) reach: Reach,
    /// The labels that the input bears on. Each span is derived apart from the others.
    pub(super) islands: &'c Spans,
    pub(super) waypoint_times: &'c [Time],
    /// Whether the waypoints say what the archive's samples were derived with.
    pub(super) trusts_waypoints: bool,
    /// Where the filter state of `run` or `live` goes on, if this is the first sync after them.
    pub(super) handover: Option<Time>,
}

/// How far a redo has read.
struct Position {
    taken_until: Time,
    /// The records that begin before this have been dealt with.
    read_until: Time,
}

impl Redo<'_, '_> {
    /// Brings all pending labels in the rule's span up to date, and returns those that it derived.
    pub(super) fn all(&mut self) -> Result<Spans, Error> {
        let mut redone = Spans::default();
        while !self.context.progress.is_stopped()
            && let Some(part) = { self.ledger.pending.within(self.rule.span()).next() }
        {
            let island = self.islands.iter().find(|island| part.start < island.end);
            let Some(island) = island.filter(|island| island.start <= part.start) else {
                let without_input = self.islands.outside(part.clone()).next().unwrap_or(part);
                self.ledger.pending.remove(&without_input);
                continue;
            };
            let (handover, first_input) = (self.handover, island.start + self.reach.after);
            redone.add(self.one(part.start..part.end.min(island.end), island)?);
            // What the filter state had passed is derived too, where the input is there for it.
            let mut windows =
                self.inputs.iter().flat_map(|input| &input.streams).map(|it| it.window);
            if let Some(next) = handover.filter(|_| self.handover.is_none())
                && windows.any(|window| next - first_input > window)
            {
                self.ledger.pending.add(part.start..next);
            }
        }
        Ok(redone)
    }

    fn one(&mut self, part: Range<Time>, island: Range<Time>) -> Result<Range<Time>, Error> {
        let mut position = self.start(part.start, &island)?;
        let (limit, mut end) = (island.end.min(self.rule.span().end), part.end);
        let is_complete = loop {
            let checks = &self.waypoint_times[self.waypoint_times.partition_point(|&time| {
                time <= position.read_until || time < end - self.reach.before
            })..];
            let Some(&check) = checks.first().filter(|&&time| time < limit) else { break false };
            let old = self.ledger.waypoints.get(&check).cloned().filter(|_| self.trusts_waypoints);
            self.read(&mut position, check, true)?;
            if self.context.progress.is_stopped() {
                break false;
            }
            let is_as_before = old.is_some_and(|old| {
                self.ledger.waypoints.get(&check) == Some(&old)
                    && old.next_input() + self.reach.before >= end
            });
            end = end.max(check + self.reach.before);
            if self.deriver.is_irregular() {
                // Each record of the day begins where the one before it ended, and keeps its labels.
                end = Day::of(end).span().end;
            }
            match self.ledger.pending.within(part.end..end + self.reach.whole()).last() {
                Some(later) if later.end > check => {
                    end = end.max(
                        self.ledger
                            .pending
                            .within(later.start..limit)
                            .next()
                            .map_or(end, |it| it.end),
                    );
                }
                _ if is_as_before => break true,
                _ => {}
            }
        };
        let end = if is_complete { end.min(limit) } else { limit };
        self.deriver.limit_outputs(part.start..end);
        self.read(&mut position, (end + self.reach.after).min(island.end), !is_complete)?;
        self.finish(part.start..end, !is_complete && end < island.end, &island)
    }

    /// Sets the deriver up to give the labels from `first` on.
    fn start(&mut self, first: Time, island: &Range<Time>) -> Result<Position, Error> {
        let Reach { before, after } = self.reach;
        let usable = self
            .ledger
            .waypoints
            .range(island.start..)
            .take_while(|(time, _)| **time + before <= first);
        let waypoint = usable
            .filter(|(_, it)| (island.start + after..=first - before).contains(&it.next_input()))
            .last();
        let restarted = self.deriver.restart(waypoint.map(|it| it.1));
        let waypoint = waypoint.filter(|_| restarted.is_ok());
        let taken_until = waypoint.map_or(island.start, |(_, it)| it.next_input());
        self.deriver.limit_outputs(first..Time::MAX);
        // The input that came before this island has gone, and lives on in the filter state.
        if self
            .handover
            .take_if(|next| (island.start..first + after + self.reach.whole()).contains(next))
            .is_some()
        {
            self.context.states.resume(self.deriver)?;
            self.deriver.limit_outputs(Time::MIN..Time::MAX);
            self.deriver.write_held(self.outputs)?;
        } else {
            self.outputs.begin_redo(first);
        }
        Ok(Position { taken_until, read_until: Time::MIN })
    }

    /// Derives the records that begin before `until`.
    fn read(
        &mut self,
        position: &mut Position,
        until: Time,
        notes_waypoints: bool,
    ) -> Result<(), Error> {
        let (from, taken_until) = (position.read_until, position.taken_until);
        let needed = from.max(taken_until)..until;
        if needed.is_empty() || self.context.progress.is_stopped() {
            return Ok(());
        }
        self.files.index_span(needed.clone())?;
        let Files { listed: files, index, .. } = &*self.files;
        if index.has_rival_copies() {
            self.deriver.set_arrival(Arrival::MixedQuality);
        }
        let meets =
            |extent: &&Extent| extent.span().start < needed.end && needed.start < extent.span().end;
        let extents = index.extents().iter().filter(meets).copied().collect();
        let [first, end] = [needed.start, until]
            .map(|edge| self.waypoint_times.partition_point(|&time| time <= edge));
        let waypoint_times = if notes_waypoints { &self.waypoint_times[first..end] } else { &[] };
        let (Context { progress, findings, .. }, rule, inputs) =
            (self.context, self.rule, self.inputs);
        let filtering = Filtering {
            files,
            index,
            rule,
            inputs,
            progress,
            findings,
            taken_until,
            waypoint_times,
        };
        let waypoints = filtering.filter(extents, from..until, self.deriver, self.outputs)?;
        waypoint_times.iter().for_each(|time| _ = self.ledger.waypoints.remove(time));
        self.ledger.waypoints.extend(waypoints);
        position.read_until = until;
        Ok(())
    }

    /// Writes what is left. If the redo `is_cut` short, what follows stays pending.
    fn finish(
        &mut self,
        mut done: Range<Time>,
        mut is_cut: bool,
        island: &Range<Time>,
    ) -> Result<Range<Time>, Error> {
        let mut rest = done.end..done.end + self.reach.whole() + self.reach.before;
        if self.context.progress.is_stopped() {
            let reached =
                self.deriver.next_input().map_or(done.start, |next| next - self.reach.after);
            let unsure = reached.max(done.start) + self.reach.whole() + self.reach.whole();
            (done.end, is_cut) = (reached.clamp(done.start, done.end), true);
            rest = done.end..unsure;
        } else {
            self.deriver.flush(self.outputs)?;
        }
        self.outputs.end_redo(done.end)?;
        self.ledger.pending.remove(&done);
        if is_cut {
            self.ledger.pending.add(rest.start..rest.end.min(island.end));
        }
        Ok(done)
    }
}
