//! Gathering what the threads of a run find, and telling of each warning as it comes.

use std::sync::{Mutex, MutexGuard, PoisonError};

use decim_mseed::ChannelId;
use decim_pipeline::report::push_capped;
use decim_pipeline::{Error, Rule, Warning, WarningKind};

use crate::monitor::{Event, Monitor};
use crate::report::{InputReport, Report, Unfit};

const LISTED_WARNINGS: usize = 10_000;

#[derive(Debug)]
pub(crate) struct Findings<'a> {
    monitor: &'a Monitor,
    found: Mutex<Found>,
}

#[derive(Debug, Default)]
struct Found {
    report: Report,
    /// What the run fails with if no channel is derived.
    first_error: Option<Error>,
    /// Its warning, which is not told before it is clear that the run goes on.
    held_back: Option<Warning>,
    goes_on: bool,
}

/// Locks a mutex. A panic elsewhere ends the run anyway, so poison means nothing here.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Findings<'a> {
    pub(crate) fn new(monitor: &'a Monitor) -> Self {
        Self { monitor, found: Mutex::default() }
    }

    pub(crate) fn edit<T>(&self, change: impl FnOnce(&mut Report) -> T) -> T {
        change(&mut lock(&self.found).report)
    }

    pub(crate) fn warn(&self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            self.monitor.emit(Event::Warning(&warning));
            self.edit(|report| list(report, warning));
        }
    }

    /// Takes what reading has found, and why some files gave nothing.
    pub(crate) fn add_input(&self, input: InputReport, errors: Vec<Error>) {
        self.warn(input.warnings());
        self.edit(|report| report.input.add(input));
        for error in errors {
            let warning = unreadable(&error);
            self.edit(|report| push_capped(&mut report.input.unreadable, warning.clone()));
            self.add_error(warning, error);
        }
    }

    pub(crate) fn fail(&self, channel: &ChannelId, error: Error) {
        self.edit(|report| {
            report.totals.failed += 1;
            push_capped(&mut report.failed, channel.clone());
        });
        self.add_error(
            Warning::from_error(WarningKind::ChannelFailed, &error).with_channel(channel),
            error,
        );
    }

    /// Says that the run will not fail as a whole for an error that has come or will come.
    pub(crate) fn go_on(&self) {
        let held_back = {
            let mut found = lock(&self.found);
            found.goes_on = true;
            found.held_back.take()
        };
        self.warn(held_back);
    }

    fn add_error(&self, warning: Warning, error: Error) {
        let mut found = lock(&self.found);
        if found.first_error.is_none() {
            found.first_error = Some(error);
            if !found.goes_on {
                found.held_back = Some(warning);
                return;
            }
        }
        drop(found);
        self.warn([warning]);
    }

    /// The first error of a file or a channel.
    pub(crate) fn take_error(&self) -> Option<Error> {
        let mut found = lock(&self.found);
        found.held_back = None;
        found.first_error.take()
    }

    /// Why no channel was derived.
    pub(crate) fn why_nothing(&self, rules: &[Rule]) -> Error {
        self.take_error().unwrap_or_else(|| self.edit(|report| no_channel(report, rules)))
    }

    pub(crate) fn into_report(self) -> Report {
        self.go_on();
        let mut report = self.edit(std::mem::take);
        report.channels.sort_by(|a, b| a.channel.cmp(&b.channel));
        report.unfit.sort_by(|a, b| a.channel.cmp(&b.channel));
        report.superseded.sort_by(|a, b| a.channel.cmp(&b.channel));
        report.failed.sort();
        report.warnings.sort_by(|a, b| (&a.channel, &a.file).cmp(&(&b.channel, &b.file)));
        report.stopped = self.monitor.is_stopped();
        report
    }
}

pub(crate) fn unreadable(error: &Error) -> Warning {
    Warning::from_error(WarningKind::Unreadable, error)
}

fn list(report: &mut Report, warning: Warning) {
    report.totals.warnings += 1;
    report.totals.faults += u64::from(warning.kind.is_fault());
    if report.warnings.len() < LISTED_WARNINGS {
        report.warnings.push(warning);
    }
}

fn no_channel(report: &Report, rules: &[Rule]) -> Error {
    const SHOWN: usize = 5;
    let listed = report
        .unfit
        .iter()
        .take(SHOWN)
        .map(|Unfit { channel, rate }| format!("{channel} has {rate} Hz"));
    let listed = listed.collect::<Vec<_>>().join(", ");
    let rule = report.unfit.first().and_then(|unfit| Rule::find(rules, &unfit.channel));
    Error::NoChannel(match (rule, report.input.damaged.first()) {
        (Some((_, rule)), _) => match report.unfit.len().saturating_sub(SHOWN) {
            0 => format!("{}, and {listed}", rule.recipe().describe_input()),
            more => format!(
                "{}, and {listed}; there are {more} more such channels",
                rule.recipe().describe_input()
            ),
        },
        (None, Some(first)) => {
            format!("{} is damaged at byte {}: {}", first.source, first.offset, first.cause)
        }
        _ if rules.iter().any(|rule| *rule.selection() == Default::default()) => {
            "the input holds no time series".into()
        }
        _ => "the input holds no time series that is selected".into(),
    })
}
