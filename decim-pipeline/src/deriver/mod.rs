//! One input channel, from its segments to those of its streams.

mod continuity;
mod memory;
mod outlet;
mod precedence;
mod quality;
mod rate_run;
mod resume;
mod sequencer;
mod state;
mod streams;
mod stretch;
mod valid_runs;

use std::ops::Range;

use decim_core::{Decimator, Rate, Span, Time};
use decim_mseed::{ChannelId, SampleSlice};

use self::continuity::ContinuityLog;
use self::memory::Memory;
use self::outlet::Outlet;
use self::precedence::Precedence;
use self::quality::QualityLog;
use self::rate_run::RateRun;
pub use self::sequencer::Sequencer;
pub use self::state::DeriverState;
use self::streams::Streams;
pub use self::stretch::Waypoint;
use self::valid_runs::next_valid_run;
use crate::error::Error;
use crate::plan::{Action, PlannedInput};
use crate::report::ChannelReport;
use crate::rule::Rule;
use crate::segment::{Segment, Sink, half_period};
use crate::warning::{Warning, WarningKind};

/// How a channel's segments come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrival {
    /// In order of their starts. They are gathered into long pushes.
    #[default]
    InOrder,
    /// The same, but of several qualities. Each waits until no better one can overlap it.
    MixedQuality,
    /// One by one, as a feed brings them. Each is filtered at once, and may be late or misdated.
    Feed,
}

/// What became of a segment.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It was taken.
    Filtered,
    /// It was taken after this gap, and the filters have started up again.
    AfterGap(Range<Time>),
    /// All its times had been covered.
    Dropped,
    /// The plan does not derive the channel at its rate.
    Unfit,
}

/// Derives the streams of one channel.
#[derive(Debug, Clone)]
pub struct Deriver<'a> {
    rule: &'a Rule,
    channel: ChannelId,
    /// The nominal rates that are derived.
    rates: Vec<Rate>,
    /// The latest stated rate, and its nominal one if that is derived.
    latest_rate: Option<(Rate, Option<Rate>)>,
    /// Whether the chain for that is exact.
    is_exact: bool,
    gathers: bool,
    precedence: Option<Precedence>,
    /// Only where input can come after later input: in a feed, or with saved state.
    memory: Option<Memory>,
    run: Option<RateRun>,
    streams: Streams,
    continuity: ContinuityLog,
    samples_in: u64,
    passed_samples: u64,
    resumed_at: Option<Time>,
    /// Whether any input lay within the span of the outputs.
    has_met_span: bool,
    /// Whether the last state that was given is out of date.
    has_changed: bool,
    is_irregular: bool,
}

impl<'a> Deriver<'a> {
    /// A deriver that has seen no segment, and takes none until it [follows](Self::follow_plan) a plan.
    pub fn new(rule: &'a Rule, channel: &ChannelId) -> Self {
        Self {
            rule,
            channel: channel.clone(),
            rates: Vec::new(),
            latest_rate: None,
            is_exact: false,
            gathers: true,
            precedence: None,
            memory: None,
            run: None,
            streams: Streams::new(rule),
            continuity: ContinuityLog::default(),
            samples_in: 0,
            passed_samples: 0,
            resumed_at: None,
            has_met_span: false,
            has_changed: false,
            is_irregular: false,
        }
    }

    /// Takes segments at the rates that these inputs of a plan derive. Says whether there are any.
    pub fn follow_plan(&mut self, inputs: &[PlannedInput]) -> bool {
        let derived = inputs.iter().filter(|input| input.action == Action::Derive);
        (self.rates, self.latest_rate) = (derived.map(|input| input.rate).collect(), None);
        !self.rates.is_empty()
    }

    /// Says how the segments will come from now on.
    pub fn set_arrival(&mut self, arrival: Arrival) {
        self.gathers = arrival != Arrival::Feed;
        if arrival == Arrival::MixedQuality {
            self.precedence.get_or_insert_default();
        }
        if arrival == Arrival::Feed {
            self.memory.get_or_insert_default();
        }
    }

    /// The channel.
    pub fn channel(&self) -> &ChannelId {
        &self.channel
    }

    /// The nominal rate of the latest input.
    pub fn input_rate(&self) -> Option<Rate> {
        self.run.as_ref().map(RateRun::rate)
    }

    /// The label that the next input should have.
    #[inline]
    pub fn next_input(&self) -> Option<Time> {
        self.run.as_ref()?.next_input()
    }

    /// Takes the channel's next segment. Some outputs wait for a later call or a [`flush`](Self::flush).
    ///
    /// # Errors
    /// `sink` fails. Outputs are then lost, so no state must be saved any more.
    #[inline(always)]
    pub fn push(&mut self, segment: &Segment<'_>, sink: &mut dyn Sink) -> Result<Outcome, Error> {
        if self.gather(segment) { Ok(Outcome::Filtered) } else { self.push_any(segment, sink) }
    }

    /// Takes the usual record of a file in a few steps: counts that go on from the last ones, and
    /// are like them. Says whether it has.
    #[inline(always)]
    fn gather(&mut self, segment: &Segment<'_>) -> bool {
        let is_plain = self.gathers
            && self.has_met_span
            && self.precedence.is_none()
            && self.memory.is_none()
            && self.resumed_at.is_none()
            && self.rule.missing.is_none()
            && matches!(segment.samples(), SampleSlice::Integers([_, ..]))
            && !self.continuity.is_doubtful_join(segment);
        let is_due = self.next_input() == Some(segment.start());
        if !(is_plain && self.run.as_mut().is_some_and(|run| run.gather_plain(segment))) {
            return false;
        }
        self.samples_in += segment.len() as u64;
        (self.has_changed, self.is_irregular) = (true, self.is_irregular || !is_due);
        true
    }

    /// Of the gathered segments, only the last can be overlapped, so only it is copied.
    fn note_last_gathered(&mut self) {
        if let Some(segment) =
            self.run.as_mut().and_then(|run| run.take_last_gathered(&self.channel))
        {
            self.continuity.note_furthest(&segment);
        }
    }

    #[inline(never)]
    fn push_any(&mut self, segment: &Segment<'_>, sink: &mut dyn Sink) -> Result<Outcome, Error> {
        self.note_last_gathered();
        let Some(rate) = self.nominal_rate(segment.rate()) else { return Ok(Outcome::Unfit) };
        let snapped = (self.is_exact && segment.rate() == rate).then(|| segment.snapped());
        let segment = snapped.as_ref().unwrap_or(segment);
        if self.resumed_at.is_some()
            && self.skip_if_processed(segment.start()..segment.end(), segment.len() as u64)
        {
            return Ok(Outcome::Dropped);
        }
        self.samples_in += segment.len() as u64;
        self.continuity.report.leap_seconds += u64::from(segment.header.has_leap_second);
        self.continuity.report.not_finite_samples += segment.len() as u64;
        let (mut outcome, mut done) = (None, 0);
        while let Some(run) = next_valid_run(segment.samples(), done, self.rule.missing) {
            self.continuity.report.not_finite_samples -= run.len() as u64;
            done = run.end;
            match &mut self.precedence {
                Some(precedence) => precedence.add(&segment.slice(run), &mut self.continuity),
                None => _ = outcome.get_or_insert(self.take(&segment.slice(run), false, sink)?),
            }
        }
        if self.precedence.is_some() {
            self.release(segment.coverage().start, sink)?;
        }
        Ok(outcome.unwrap_or(Outcome::Filtered))
    }

    /// Hands every output that the input so far allows to `sink`.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        self.release(Time::MAX, sink)?;
        self.flush_run(sink)
    }

    /// What has been found since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let remembered =
            self.memory.iter_mut().flat_map(|memory| memory.take_warnings(&self.channel));
        remembered.chain(self.continuity.take_warning(&self.channel)).collect()
    }

    /// The report, and the last warnings.
    pub fn finish(mut self) -> (ChannelReport, Vec<Warning>) {
        let mut warnings = self.take_warnings();
        warnings.extend(self.warn_if_too_short());
        let report = ChannelReport {
            channel: self.channel,
            samples_in: self.samples_in,
            passed_samples: self.passed_samples,
            resumed_at: self.resumed_at,
            continuity: self.continuity.report,
            streams: self.streams.reports,
        };
        (report, warnings)
    }

    /// With saved state, one short segment is no loss: the next run goes on with it.
    fn warn_if_too_short(&self) -> Option<Warning> {
        let has_gaps = self.continuity.report.gap_count > u64::from(self.resumed_at.is_some());
        let is_final = self.streams.held.is_none();
        if self.streams.has_output || !self.has_met_span || !(is_final || has_gaps) {
            return None;
        }
        let chain = self.rule.chain(self.run.as_ref()?.rate()).ok()??;
        let window = chain.stages().iter().find(|stage| stage.is_output())?.window();
        let cause =
            format!("there is no output, as no segment is as long as the filters' {window} s");
        let remedy =
            "Bridge short gaps with --fill-gaps SECONDS, or start early with --startup hold.";
        Some(Warning::new(WarningKind::ShortSegments, cause, remedy).with_channel(&self.channel))
    }

    /// `None` if the plan does not derive that rate.
    #[inline]
    fn nominal_rate(&mut self, stated: Rate) -> Option<Rate> {
        if self.latest_rate.is_none_or(|(known, _)| known != stated) {
            let nominal = Some(self.rule.recipe.nominal_rate(stated))
                .filter(|rate| self.rates.contains(rate));
            // Saved state may be at a measured rate, and goes on at that for as long as the records do.
            let resumed = self.run.as_ref().map(RateRun::rate).filter(|&rate| rate == stated);
            self.is_exact = nominal.is_some_and(|rate| self.rule.is_exact(rate));
            self.latest_rate = Some((stated, nominal.map(|nominal| resumed.unwrap_or(nominal))));
        }
        self.latest_rate?.1
    }

    fn release(&mut self, time: Time, sink: &mut dyn Sink) -> Result<(), Error> {
        while let Some((segment, is_doubtful)) =
            self.precedence.as_mut().and_then(|it| it.release(time))
        {
            self.take(&segment.as_segment(), is_doubtful, sink)?;
        }
        Ok(())
    }

    /// Takes valid samples: drops those whose times are covered, and filters the rest.
    #[inline]
    fn take(
        &mut self,
        segment: &Segment<'_>,
        is_doubtful_join: bool,
        sink: &mut dyn Sink,
    ) -> Result<Outcome, Error> {
        let Some(rate) = self.nominal_rate(segment.rate()) else { return Ok(Outcome::Unfit) };
        let covered = match self.next_input() {
            Some(next) if next == segment.start() => 0,
            Some(next) if (segment.start() - next).abs() <= half_period(segment.rate()) => {
                self.is_irregular |= !self.is_exact;
                0
            }
            _ => self.meet(segment, sink)?,
        };
        if covered == segment.len() {
            return Ok(Outcome::Dropped);
        }
        let new = segment.slice(covered..segment.len());
        let is_doubtful_join = is_doubtful_join || self.continuity.is_doubtful_join(&new);
        self.continuity.note_furthest(segment);
        if let Some(memory) = &mut self.memory {
            memory.note_progress(&new);
        }
        self.has_changed = true;
        self.is_irregular |= segment.rate() != rate && !self.is_exact;
        self.has_met_span = self.has_met_span || new.within(self.streams.span.clone()).is_some();
        if self.run.as_ref().is_none_or(|run| run.rate() != rate) {
            self.start_run(rate, sink)?;
        }
        let Self { run: Some(run), streams, continuity, .. } = self else {
            return Ok(Outcome::Unfit);
        };
        let pushed = run.take(
            &new,
            is_doubtful_join,
            self.gathers,
            &mut Outlet { streams, continuity, sink },
        )?;
        Ok(pushed.gap().map_or(Outcome::Filtered, Outcome::AfterGap))
    }

    /// Notes the gap or the overlap before a segment that is more than half a period off, and
    /// returns how many of its samples are covered.
    fn meet(&mut self, segment: &Segment<'_>, sink: &mut dyn Sink) -> Result<usize, Error> {
        let half = half_period(segment.rate());
        if self.next_input().is_some_and(|next| segment.start() < next - half) {
            self.undo_leap(segment, sink)?;
        }
        let next = self.next_input();
        let lateness = next.map_or(Span::from_nanos(i64::MAX), |next| segment.start() - next);
        if lateness > half && self.memory.is_some() {
            self.flush_run(sink)?;
            if let Some(memory) = &mut self.memory {
                memory.note_gap(next, segment, || self.run.as_ref().map(RateRun::state));
            }
        }
        let Some(next) = next.filter(|_| lateness < -half) else { return Ok(0) };
        let dropped = segment.slice(0..segment.count_before(next - half));
        if let Some(memory) = &mut self.memory {
            self.has_changed |= memory.gaps.meets(&dropped.coverage());
            memory.note_dropped(dropped);
        }
        if self.resumed_at.is_some_and(|resumed| segment.start() < resumed) {
            self.passed_samples += dropped.len() as u64;
        } else {
            self.continuity.note_covered(&dropped);
        }
        Ok(dropped.len())
    }

    /// A new start at another nominal rate.
    fn start_run(&mut self, rate: Rate, sink: &mut dyn Sink) -> Result<(), Error> {
        self.flush_run(sink)?;
        self.continuity.report.rate_changes += u64::from(self.run.take().is_some());
        if let Some(route) = self.rule.route(&self.channel, rate)? {
            let decimator = Decimator::new(&route.chain, route.options);
            let decimator =
                decimator.map_err(|error| Error::Chain(self.channel.clone().into(), error))?;
            self.run =
                Some(RateRun::new(route, decimator, QualityLog::default(), &mut self.streams));
        }
        Ok(())
    }

    fn flush_run(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        self.note_last_gathered();
        let Self { run: Some(run), streams, continuity, .. } = self else { return Ok(()) };
        run.flush(&mut Outlet { streams, continuity, sink })
    }
}
