//! Watching a run: its progress bar, its warnings as they come, and its end.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use decim_core::KernelPath;
use decim_station::report::{Report, Warning, WarningKind};
use decim_station::{Error, Event, Monitor};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::args::ReportArgs;
use crate::console::{self, Status, say};

/// The warnings that are kept for the JSON of a run that fails.
const KEPT: usize = 10_000;

pub(crate) struct Watch {
    pub(crate) monitor: Monitor,
    args: ReportArgs,
    bar: ProgressBar,
    /// Those about the options, which the run itself does not know of.
    early: Vec<Warning>,
    heard: Arc<Mutex<Vec<Warning>>>,
}

impl Watch {
    /// Prints the `early` warnings, and stops the run on a signal.
    pub(crate) fn start(args: ReportArgs, early: Vec<Warning>) -> Result<Self> {
        // The bar hides itself where standard error is no terminal.
        let target =
            if args.quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let style = ProgressStyle::with_template(
            "{msg:9} {wide_bar} {percent:>3} %  {elapsed}, about {eta} left",
        )?;
        let bar = ProgressBar::with_draw_target(None, target).with_style(style);
        let shown = bar.clone();
        Self::with_log(args, early, bar, move |event| show(&shown, event))
    }

    /// As [`start`](Self::start), with `log` in place of the progress bar.
    pub(crate) fn logging(
        args: ReportArgs,
        early: Vec<Warning>,
        log: impl Fn(&Event<'_>) + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::with_log(args, early, ProgressBar::hidden(), log)
    }

    fn with_log(
        args: ReportArgs,
        early: Vec<Warning>,
        bar: ProgressBar,
        log: impl Fn(&Event<'_>) + Send + Sync + 'static,
    ) -> Result<Self> {
        if let (Some(cause), false) = (KernelPath::why_slow(), args.quiet) {
            say!("note: {cause}.");
        }
        early.iter().for_each(|warning| log(&Event::Warning(warning)));
        let heard = Arc::new(Mutex::new(early.clone()));
        let kept = heard.clone();
        let monitor = Monitor::default().with_listener(move |event| {
            log(&event);
            if let (Event::Warning(warning), true) = (event, args.json) {
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                if kept.len() < KEPT {
                    kept.push(warning.clone());
                }
            }
        });
        console::stop_on_signals(&monitor)?;
        Ok(Self { monitor, args, bar, early, heard })
    }

    /// Ends the watch. With `--json`, even a failure gives its warnings as JSON.
    pub(crate) fn end<T>(&self, outcome: Result<T, Error>) -> Result<T> {
        self.bar.finish_and_clear();
        if let (Err(error), true) = (&outcome, self.args.json) {
            let mut warnings = self.heard.lock().unwrap_or_else(PoisonError::into_inner).clone();
            warnings.push(Warning::from_error(WarningKind::RunFailed, error));
            console::print_json(
                &serde_json::json!({ "error": error.to_string(), "warnings": warnings }),
            )?;
        }
        Ok(outcome?)
    }

    /// Puts the warnings about the options before `warnings`.
    pub(crate) fn add_early(&self, warnings: &mut Vec<Warning>) {
        warnings.splice(..0, self.early.iter().cloned());
    }

    /// Gives the report as the flags ask, and the status that follows from it.
    pub(crate) fn report(&self, outcome: Result<Report, Error>) -> Result<Status> {
        let mut report = self.end(outcome)?;
        self.add_early(&mut report.warnings);
        report.totals.warnings += self.early.len() as u64;
        if self.args.json {
            console::print_json(&report)?;
        } else if report.sync.as_ref().is_some_and(|sync| sync.dry_run) {
            console::print(crate::report::Text(&report).to_string())?;
        } else if !self.args.quiet {
            say!("{}", crate::report::Text(&report).to_string().trim_end());
        }
        Ok(match report.totals.faults {
            _ if report.stopped => Status::Interrupted,
            0 => Status::Done,
            _ => Status::Finding,
        })
    }
}

fn show(bar: &ProgressBar, event: &Event<'_>) {
    let (phase, done, total) = match *event {
        Event::Indexed(done, total) => ("indexing", done, total),
        Event::Filtered(done, total) => ("filtering", done, total),
        Event::Synced(done, total) => ("stations", done, total),
        Event::Warning(warning) => return bar.suspend(|| say!("warning: {warning}")),
        _ => return,
    };
    if bar.length() != Some(total) {
        bar.set_length(total);
        bar.set_message(phase);
        bar.reset_eta();
    }
    bar.set_position(done);
}
