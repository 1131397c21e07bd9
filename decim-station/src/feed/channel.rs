//! One channel of a feed: what has come of it, what the plan makes of that, and its deriver.

use std::ops::Range;

use decim_archive::segment_of;
use decim_core::{Rate, Span, Time};
use decim_mseed::{ChannelId, Record, SampleSlice};
use decim_pipeline::{
    Action, Arrival, Deriver, Error, Outcome, PlannedInput, Rule, Source, Spans, Warning,
    WarningKind,
};

use crate::checks::check_streams;
use crate::destination::Store;
use crate::findings::Findings;
use crate::monitor::{Event, Monitor};
use crate::outputs::Outputs;
use crate::saved::SavedStates;
use crate::settings::Settings;

/// The rates of one channel that the plan is told of. Records at any more are left out.
const MAX_RATES: usize = 64;

/// What the channels of a feed share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) store: &'a Store,
    pub(crate) states: Option<&'a SavedStates>,
    pub(crate) monitor: &'a Monitor,
    pub(crate) findings: &'a Findings<'a>,
    /// Whether a commit gives records of its outputs, to be sent on.
    pub(crate) keeps_copies: bool,
}

/// How a channel of a feed is doing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Health {
    pub(crate) next_input: Option<Time>,
    pub(crate) gaps: u64,
    pub(crate) late_packets: u64,
    pub(crate) has_failed: bool,
    /// Whether its input has got to the end of what the rule's span needs.
    pub(crate) is_finished: bool,
}

pub(super) struct Channel<'a> {
    context: Context<'a>,
    id: ChannelId,
    rule: usize,
    /// Each nominal rate, from its first record to its latest.
    sources: Vec<(Rate, Range<Time>)>,
    /// The latest stated rate, its place among the sources, and the input that is needed at it.
    latest: Option<(Rate, usize, Range<Time>)>,
    records: u64,
    inputs: Vec<PlannedInput>,
    /// Whether another channel could give the same streams.
    is_contested: bool,
    work: Work<'a>,
    warned: Vec<WarningKind>,
    /// Whether a dropped record has been told of since the last commit.
    is_late: bool,
    gaps: u64,
    late_packets: u64,
}

enum Work<'a> {
    /// The plan does not derive it, or has not been made.
    None,
    Deriving(Box<Deriving<'a>>),
    /// It is not tried again. `true` if that is because it could not be written.
    Failed(bool),
}

struct Deriving<'a> {
    deriver: Deriver<'a>,
    outputs: Outputs<'a>,
    unclaimed_until: Time,
}

impl<'a> Channel<'a> {
    pub(super) fn new(context: Context<'a>, id: &ChannelId, rule: usize) -> Self {
        Self {
            context,
            id: id.clone(),
            rule,
            sources: Vec::new(),
            latest: None,
            records: 0,
            inputs: Vec::new(),
            is_contested: false,
            work: Work::None,
            warned: Vec::new(),
            is_late: false,
            gaps: 0,
            late_packets: 0,
        }
    }

    pub(super) fn id(&self) -> &ChannelId {
        &self.id
    }

    fn rule(&self) -> &'a Rule {
        &self.context.settings.rules[self.rule]
    }

    /// Notes a record, and says whether the plan may change by it.
    pub(super) fn note_source(&mut self, stated: Rate, span: Range<Time>) -> bool {
        let known = self.sources.len();
        if self.latest.as_ref().is_none_or(|latest| latest.0 != stated) {
            let rate = self.rule().recipe().nominal_rate(stated);
            let place = self.sources.iter().position(|source| source.0 == rate).unwrap_or(known);
            if place == known && known < MAX_RATES {
                self.sources.push((rate, span.clone()));
            }
            let needed = (place < MAX_RATES).then(|| self.rule().needed_input(rate)).flatten();
            self.latest = Some((stated, place, needed.unwrap_or(Time::MIN..Time::MIN)));
        }
        if let Some((_, so_far)) =
            self.latest.as_ref().and_then(|latest| self.sources.get_mut(latest.1))
        {
            *so_far = so_far.start.min(span.start)..so_far.end.max(span.end);
        }
        self.records += 1;
        // Whether two channels overlap or follow one another shows as their spans grow.
        self.sources.len() > known || self.is_contested && self.records.is_power_of_two()
    }

    /// Takes the last hour before its saved state for the channel's data so far. Says whether there
    /// is such a state.
    pub(super) fn recall(&mut self) -> bool {
        let mut deriver = Deriver::new(self.rule(), &self.id);
        if let Some(Err(error)) = self.context.states.map(|states| states.resume(&mut deriver)) {
            self.fail(error);
        }
        let Some((rate, next)) = deriver.input_rate().zip(deriver.next_input()) else {
            return false;
        };
        self.note_source(rate, next - Span::from_seconds(3600)..next)
    }

    pub(super) fn sources(&self) -> impl Iterator<Item = Source> {
        let source = |(rate, span): &(Rate, Range<Time>)| {
            Source::growing(self.id.clone(), *rate, Spans::from_iter([span.clone()]))
        };
        self.sources.iter().map(source)
    }

    /// Tells of those `warnings` of a plan that are about this channel, once for each kind.
    pub(super) fn warn_once<'w>(&mut self, warnings: impl Iterator<Item = &'w Warning>) {
        for warning in warnings.filter(|warning| warning.channel.as_ref() == Some(&self.id)) {
            if !self.warned.contains(&warning.kind) {
                self.warned.push(warning.kind);
                self.context.findings.warn([warning.clone()]);
            }
        }
    }

    /// Does from now on what a new plan says. `failure` is that plan's error for this channel.
    pub(super) fn follow(
        &mut self,
        inputs: &[PlannedInput],
        is_contested: bool,
        failure: Option<Error>,
    ) {
        self.is_contested = is_contested;
        if self.inputs == inputs || matches!(self.work, Work::Failed(_)) {
            return;
        }
        for input in
            inputs.iter().filter(|it| it.action == Action::Unfit && !self.inputs.contains(it))
        {
            self.context.monitor.emit(Event::Unfit(&self.id, input.rate));
        }
        self.inputs = inputs.into();
        if let Some(error) = failure {
            // Records at a rate that fits may yet come, so this is told and is not final.
            if !self.warned.contains(&WarningKind::ChannelFailed) {
                self.warned.push(WarningKind::ChannelFailed);
                self.context.findings.fail(&self.id, error);
            }
        } else if !inputs.iter().any(|input| input.action == Action::Derive) {
            if let Work::Deriving(work) = std::mem::replace(&mut self.work, Work::None) {
                work.outputs.discard();
            }
        } else if let Err(error) = self.start() {
            self.fail(error);
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        let Context { settings, store, states, .. } = self.context;
        let span = self.sources.last().map(|source| source.1.clone());
        check_streams(&self.inputs, settings, store.archive(), span, std::iter::empty())?;
        if let Work::None = self.work {
            let mut deriver = Deriver::new(self.rule(), &self.id);
            deriver.set_arrival(Arrival::Feed);
            states.iter().try_for_each(|states| states.take(&self.id))?;
            let unclaimed_until =
                states.map_or(Ok(Time::MIN), |states| states.resume(&mut deriver))?;
            let claims = states.map(|states| (states.folder(), unclaimed_until));
            let mut outputs = Outputs::new(store, &self.id, settings.writing[self.rule])
                .with_claims(claims)
                .with_copies(self.context.keeps_copies);
            outputs.open(&self.inputs);
            deriver.write_held(&mut outputs)?;
            self.work = Work::Deriving(Deriving { deriver, outputs, unclaimed_until }.into());
        }
        if let Work::Deriving(work) = &mut self.work {
            work.deriver.follow_plan(&self.inputs);
        }
        Ok(())
    }

    /// Whether the latest record, which covers `span`, is to be filtered.
    pub(super) fn needs(&self, span: &Range<Time>) -> bool {
        let is_needed = |(_, _, needed): &(Rate, usize, Range<Time>)| {
            needed.start < span.end && span.start < needed.end
        };
        matches!(self.work, Work::Deriving(_)) && self.latest.as_ref().is_some_and(is_needed)
    }

    /// An error ends the run.
    pub(super) fn push(
        &mut self,
        record: &Record<'_>,
        rate: Rate,
        samples: SampleSlice<'_>,
    ) -> Result<(), Error> {
        let Work::Deriving(work) = &mut self.work else { return Ok(()) };
        let segment = segment_of(record, &self.id, rate, samples);
        match work.deriver.push(&segment, &mut work.outputs) {
            Ok(Outcome::AfterGap(gap)) => {
                self.gaps += 1;
                self.context.monitor.emit(Event::Gap(&self.id, gap));
            }
            Ok(Outcome::Dropped) => {
                self.late_packets += 1;
                if !std::mem::replace(&mut self.is_late, true) {
                    self.context.monitor.emit(Event::Late(&self.id, segment.start()));
                }
            }
            Ok(_) => {}
            Err(error) => return self.fail_or_end(error),
        }
        Ok(())
    }

    /// Commits the output, and returns any copy of it. An error ends the run.
    pub(super) fn commit_output(&mut self) -> Result<Vec<u8>, Error> {
        self.is_late = false;
        let Work::Deriving(work) = &mut self.work else { return Ok(Vec::new()) };
        work.commit_output(self.context)
            .or_else(|error| self.fail_or_end(error).map(|()| Vec::new()))
    }

    /// Saves the state, once all output that it covers is safe. An error ends the run.
    pub(super) fn save_state(&mut self) -> Result<(), Error> {
        let (Work::Deriving(work), Some(states)) = (&mut self.work, self.context.states) else {
            return Ok(());
        };
        states
            .save(&mut work.deriver, work.unclaimed_until, self.context.store)
            .or_else(|error| self.fail_or_end(error))
    }

    /// `None` if it is not derived.
    pub(super) fn health(&self) -> Option<Health> {
        let (next_input, has_failed) = (self.next_input(), matches!(self.work, Work::Failed(_)));
        let reached = |(_, place, needed): &(Rate, usize, Range<Time>)| {
            self.sources.get(*place).is_some_and(|it| it.1.end >= needed.end)
        };
        let is_finished = has_failed || self.latest.as_ref().is_some_and(reached);
        (!matches!(self.work, Work::None)).then_some(Health {
            next_input,
            gaps: self.gaps,
            late_packets: self.late_packets,
            has_failed,
            is_finished,
        })
    }

    fn fail_or_end(&mut self, error: Error) -> Result<(), Error> {
        if self.context.store.is_fatal(&error) {
            return Err(error);
        }
        self.fail(error);
        Ok(())
    }

    fn fail(&mut self, error: Error) {
        let failed =
            Work::Failed(matches!(error, Error::Read(..) | Error::Write(..) | Error::Stopped));
        if let Work::Deriving(work) = std::mem::replace(&mut self.work, failed) {
            work.outputs.discard();
        }
        self.context.findings.fail(&self.id, error);
    }

    pub(super) fn is_unwritten(&self) -> bool {
        matches!(self.work, Work::Failed(true))
    }

    pub(super) fn next_input(&self) -> Option<Time> {
        let Work::Deriving(work) = &self.work else { return None };
        work.deriver.next_input()
    }

    pub(super) fn finish(self) -> Result<(), Error> {
        let findings = self.context.findings;
        findings.edit(|report| report.add_passed_over(&self.inputs));
        let Work::Deriving(work) = self.work else { return Ok(()) };
        work.outputs.sync_claims()?;
        let (mut report, warnings) = work.deriver.finish();
        work.outputs.complete(&mut report);
        findings.warn(warnings);
        findings.edit(|whole| whole.add_channel(report));
        Ok(())
    }
}

impl Deriving<'_> {
    fn commit_output(&mut self, context: Context<'_>) -> Result<Vec<u8>, Error> {
        self.deriver.flush(&mut self.outputs)?;
        context
            .findings
            .warn(self.outputs.commit()?.into_iter().chain(self.deriver.take_warnings()));
        self.outputs.take_copies()
    }
}
