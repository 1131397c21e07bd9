//! What the rules of a run want of the input, and which of their patterns have matched.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use decim_archive::source::Wanted;
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Pattern, Rule, Warning, WarningKind};

use crate::monitor::Monitor;

#[derive(Debug)]
pub(crate) struct Scope<'a> {
    rules: &'a [Rule],
    monitor: &'a Monitor,
    /// Each pattern of the rules, and whether any name has fitted it.
    patterns: Vec<(&'a Pattern, AtomicBool)>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(rules: &'a [Rule], monitor: &'a Monitor) -> Self {
        let selections = rules.iter().map(Rule::selection);
        let mut patterns: Vec<&Pattern> =
            selections.flat_map(|it| it.patterns().iter().chain(it.excluded())).collect();
        patterns.sort();
        patterns.dedup();
        Self {
            rules,
            monitor,
            patterns: patterns.into_iter().map(|it| (it, false.into())).collect(),
        }
    }

    /// Whether the run is one of several, each with its share of the stations.
    pub(crate) fn is_shard(&self) -> bool {
        self.rules.iter().any(|rule| rule.selection().is_shard())
    }

    /// A warning for each pattern that no name has fitted.
    pub(crate) fn unmatched(&self) -> impl Iterator<Item = Warning> {
        let unmatched =
            self.patterns.iter().filter(|(_, has_matched)| !has_matched.load(Ordering::Relaxed));
        unmatched.map(|(pattern, _)| {
            let remedy = "Check its spelling; `decim info` lists the channels.";
            Warning::new(
                WarningKind::NoMatch,
                format!("the pattern {pattern} matches no channel"),
                remedy,
            )
        })
    }

    /// Notes a name of the input, of which some parts may be unknown.
    pub(crate) fn note_name(&self, parts: &[Option<&str>; 4]) {
        for (pattern, has_matched) in &self.patterns {
            if !has_matched.load(Ordering::Relaxed) && pattern.may_match(parts) {
                has_matched.store(true, Ordering::Relaxed);
            }
        }
    }
}

pub(crate) fn no_day_in_span() -> Warning {
    let cause = "no channel that fits has a day file from --start to --end";
    Warning::new(WarningKind::NoMatch, cause, "Check those times.")
}

impl Wanted for Scope<'_> {
    fn may_include(&self, parts: &[Option<&str>; 4]) -> bool {
        self.rules.iter().any(|rule| rule.selection().may_include(parts))
    }

    fn note_skipped(&self, parts: &[Option<&str>; 4]) {
        self.note_name(parts);
    }

    fn span_by_name(&self, channel: &ChannelId) -> Range<Time> {
        let spans = self.rules.iter().map(|rule| rule.needed_input_by_name(channel));
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(Time::MIN..Time::MAX)
    }

    fn group(&self, channel: &ChannelId) -> Option<usize> {
        if !self.patterns.is_empty() {
            self.note_name(&channel.parts().each_ref().map(|part| Some(part.as_str())));
        }
        Rule::find(self.rules, channel).map(|(number, _)| number)
    }

    fn nominal_rate(&self, group: usize, stated: Rate) -> Rate {
        self.rules[group].recipe().nominal_rate(stated)
    }

    fn span(&self, group: usize, rate: Rate) -> Option<Range<Time>> {
        self.rules[group].needed_input(rate)
    }

    fn is_stopped(&self) -> bool {
        self.monitor.is_stopped()
    }
}
