//! The counts of one pair, and the finding that follows from them.

use std::ops::Range;

use decim_core::{Chain, Rate, Span, Time};
use decim_mseed::{ChannelId, Flags};
use decim_pipeline::report::{larger_offset, push_capped};
use decim_pipeline::{Spans, half_period};

use super::coverage::Coverage;
use super::excerpt::{Match, Tolerance};
use super::rounding::{RoundingJudge, Samples};
use super::{Cause, Curve, Observer, Pair, Stretch, cause};
use crate::reader::Piece;

/// The share of an input period by which labels may differ.
const LABEL_TOLERANCE: f64 = 0.05;

/// What is known of how the stream was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rigour {
    /// It comes from just the samples that we have.
    Exact,
    /// The same, but its run may have begun earlier, and so have had another phase on a drifting clock.
    ExactInOurPhase,
    /// It may come from values that were rounded only afterwards.
    SourceMayBeRounded,
}

pub(super) struct Tally<'a> {
    pair: Pair,
    input_rate: Rate,
    rate: Rate,
    window: Span,
    rigour: Rigour,
    observer: Option<&'a dyn Observer>,
    coverage: Coverage,
    left_out: Spans,
    rounding: Option<RoundingJudge>,
    differing: Samples,
    /// Differing samples that are flagged as charging, or are among the first of their segment.
    early: u64,
    charged_at: Time,
    /// Samples with our value under another label, and how much later the last one's is.
    mislabelled: (u64, Span),
    /// The first and last compared samples, and the least that any label of theirs is later than ours.
    lag: Option<(Stretch, Span)>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(
        [source, derived]: [&ChannelId; 2],
        chain: &Chain,
        rigour: Rigour,
        observer: Option<&'a dyn Observer>,
    ) -> Self {
        let pair = Pair {
            source: source.clone(),
            derived: derived.clone(),
            filters: chain.stages().iter().map(|it| it.filter().spec().name().into()).collect(),
            compared: 0,
            equal: 0,
            differing: 0,
            largest_difference: 0.0,
            first_difference: None,
            differing_spans: Vec::new(),
            missing: 0,
            missing_spans: Vec::new(),
            missing_before: 0,
            missing_after: 0,
            unsupported: 0,
            other_phase: 0,
            grid_offset: None,
            finding: None,
        };
        let (input_rate, rate) = (chain.input_rate(), chain.output_rate());
        let window = chain.stages().last().map_or(Span::ZERO, |stage| stage.window());
        let rounding = RoundingJudge::new(input_rate.hz() / rate.hz(), window);
        Self {
            pair,
            input_rate,
            rate,
            window,
            rigour,
            observer,
            coverage: Coverage::new(rate, input_rate),
            left_out: Spans::default(),
            rounding: (rigour == Rigour::SourceMayBeRounded).then_some(rounding),
            differing: Samples::default(),
            early: 0,
            charged_at: Time::MIN,
            mislabelled: (0, Span::ZERO),
            lag: None,
        }
    }

    /// From the oldest input that a sample needs to the newest.
    pub(super) fn window(&self) -> Span {
        self.window
    }

    /// Says whether the stream has samples before the span of the check, and after it.
    pub(super) fn set_beyond(&mut self, beyond: [bool; 2]) {
        self.coverage.beyond = beyond;
    }

    /// Stored samples in these times belong to another pair.
    pub(super) fn leave_out(&mut self, spans: Spans) {
        self.left_out = spans;
    }

    /// Notes that the source supports samples throughout `span`, which reaches half a period
    /// beyond their labels.
    pub(super) fn add_supported(&mut self, span: Range<Time>) {
        self.coverage.add_supported(span);
    }

    pub(super) fn show(&self, curve: Curve, samples: impl Iterator<Item = (Time, f64)>) {
        if let Some(observer) = self.observer {
            observer.add(&self.pair.derived, curve, self.rate, &samples.collect::<Vec<_>>());
        }
    }

    /// Takes the next stored piece, and those of its samples that we have too. Returns how many of
    /// them are not equal.
    pub(super) fn add(&mut self, theirs: &Piece, matches: &[Match], tolerance: Tolerance) -> u64 {
        let half = half_period(self.rate);
        self.coverage.add_stored(theirs.start - half..theirs.end() - half);
        self.show(Curve::Theirs, theirs.samples());
        self.show(Curve::Difference, matches.iter().map(|it| (it.time, tolerance.difference(it))));
        if theirs.begins_segment {
            self.charged_at = theirs.start + self.window + theirs.rate.span(1);
        }
        let others = self.left_out.within(theirs.start..theirs.end());
        let others = others.filter_map(|span| Some(theirs.clone().within(span)?.values.len()));
        let own = theirs.values.len() - others.sum::<usize>();
        self.pair.unsupported += own.saturating_sub(matches.len()) as u64;
        self.pair.grid_offset =
            larger_offset(self.pair.grid_offset, theirs.rate.grid_offset(theirs.start));

        let unequal_before = self.pair.compared - self.pair.equal;
        let is_charging = theirs.quality.flags().contains(Flags::CHARGING);
        for sample in matches {
            match self.is_in_other_phase(theirs, sample, tolerance) {
                true => self.pair.other_phase += 1,
                false => self.judge(sample, tolerance, is_charging),
            }
        }
        self.pair.compared - self.pair.equal - unequal_before
    }

    /// Between 1/2 and 3/4 of an input period from the grid, both neighbouring inputs are right. Two
    /// runs may then also step from one to the other at different times.
    fn is_in_other_phase(&self, theirs: &Piece, sample: &Match, tolerance: Tolerance) -> bool {
        if self.rigour != Rigour::ExactInOurPhase {
            return false;
        }
        let periods = |span: Span| span.seconds().abs() * self.input_rate.hz();
        let is_neighbour = (periods(sample.lag) - 1.0).abs() < LABEL_TOLERANCE
            && periods(self.rate.grid_offset(sample.time)) < 0.75 + LABEL_TOLERANCE;
        let may_step =
            sample.is_doubtful || theirs.quality.flags().contains(Flags::QUESTIONABLE_TIME);
        is_neighbour || may_step && !tolerance.is_equal(sample)
    }

    fn judge(&mut self, sample: &Match, tolerance: Tolerance, is_charging: bool) {
        let first = (Stretch { first: sample.time, last: sample.time }, sample.lag);
        let (compared, lag) = self.lag.get_or_insert(first);
        (compared.last, *lag) =
            (sample.time, std::cmp::min_by_key(*lag, sample.lag, |it| it.abs()));

        let (difference, has_our_value) =
            (tolerance.difference(sample).abs(), tolerance.is_equal(sample));
        // A station's own labels may drift within a record, and miniSEED 2 rounds ours to microseconds.
        let allowed = if self.rigour == Rigour::SourceMayBeRounded { 1.0 } else { LABEL_TOLERANCE };
        let has_our_label = sample.lag.abs().seconds() <= allowed / self.input_rate.hz() + 1e-6;
        self.pair.compared += 1;
        self.pair.equal += u64::from(has_our_value && has_our_label);
        self.pair.largest_difference = self.pair.largest_difference.max(difference);
        match &mut self.rounding {
            Some(rounding) if tolerance.is_source_rounded && has_our_label && difference <= 1.0 => {
                rounding.add(sample, tolerance)
            }
            _ if has_our_value && has_our_label => {}
            _ => {
                self.differing.add(sample.time, self.window);
                self.early += u64::from(is_charging || sample.time < self.charged_at);
                if has_our_value {
                    self.mislabelled = (self.mislabelled.0 + 1, sample.lag);
                }
            }
        }
    }

    /// `explain` looks for the cause in the piece with the most unequal samples.
    pub(super) fn finish(mut self, explain: impl FnOnce() -> Option<Cause>) -> Pair {
        let is_charging = self.early == self.differing.count && self.early >= 4;
        if let Some(rounding) = self.rounding.take() {
            self.differing.merge(&rounding.finish(), self.window);
        }
        self.coverage.count_into(&mut self.pair);
        self.pair.differing = self.differing.count;
        for span in self.differing.spans.iter() {
            let stretch = Stretch { first: span.start, last: span.end - Span::from_nanos(1) };
            push_capped(&mut self.pair.differing_spans, stretch);
        }
        // Equal values, under labels that are all a good part of a period off.
        let is_shifted = |(_, lag): &(Stretch, Span)| {
            lag.abs().seconds() * self.input_rate.hz() > LABEL_TOLERANCE
        };
        let shift = |lag| Some(Cause::Shift { shift: cause::rounded(lag) });
        self.pair.finding = match (self.differing.count, self.lag.filter(is_shifted)) {
            (0, None) => (self.pair.missing > 0).then_some(Cause::Missing),
            (0, Some((all, lag))) => {
                let pair = &mut self.pair;
                (pair.equal, pair.differing, pair.differing_spans) = (0, pair.compared, vec![all]);
                shift(lag)
            }
            (count, _) if count == self.mislabelled.0 => shift(self.mislabelled.1),
            _ => Some(self.cause(is_charging, explain)),
        };
        self.pair.first_difference = self.pair.differing_spans.first().map(|span| span.first);
        self.pair
    }

    fn cause(&self, is_charging: bool, explain: impl FnOnce() -> Option<Cause>) -> Cause {
        let Pair { compared, differing, .. } = self.pair;
        let is_few = differing <= (compared / 100).max(3) && differing < compared / 2;
        match (!is_few).then(explain).flatten() {
            Some(cause) => cause,
            None if is_charging && differing < compared => Cause::Charging,
            None if self.seems_stale() => Cause::Stale,
            None if is_few => Cause::Isolated,
            None => Cause::Unknown,
        }
    }

    /// Whether the differences lie in dense stretches, as a change of the source leaves them. Such a
    /// stretch is about a window long or more, unless a day file cuts it off.
    fn seems_stale(&self) -> bool {
        let (Samples { count, spans }, day) = (&self.differing, Span::from_seconds(86_400).nanos());
        let day_of = |time: Time| time.unix_nanos().div_euclid(day);
        let fits = |span: Range<Time>| {
            (span.end - span.start).nanos() >= self.window.nanos() / 2
                || day_of(span.start - self.window) != day_of(span.end + self.window)
        };
        let is_dense = 3 * count >= self.rate.count(spans.length()) as u64;
        // Samples inside a stretch may be equal by chance.
        let in_stretches = self.rate.count(spans.length()) as u64 + spans.iter().len() as u64;
        let has_equal_part =
            self.pair.compared > in_stretches + self.rate.count(self.window) as u64;
        *count > 3 * spans.iter().len() as u64
            && is_dense
            && has_equal_part
            && spans.iter().all(fits)
    }
}
