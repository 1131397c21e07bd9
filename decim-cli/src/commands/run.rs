//! `decim run`

use std::path::PathBuf;

use anyhow::Result;
use decim_station::{Destination, Event, Monitor};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::args::{InputArgs, PipelineArgs, ReportArgs};
use crate::console::{self, Status};
use crate::report;

/// Derive streams from miniSEED files, folders or standard input
#[derive(Debug, clap::Args)]
#[command(group(clap::ArgGroup::new("destination").required(true)), after_help = "\
Examples:
  decim run LHZ.mseed -o out.mseed
  decim run archive --select 'IU.*.00.LH?' --sds archive --state state
  decim run archive --start 2024.060 --end 2024.070 --sds archive --overwrite
  decim run HHZ.mseed --rate 1 --chain q330 -o out.mseed
  decim run LHZ.mseed --filters filters.fir --chain VLP,ULP -o out.mseed")]
pub(crate) struct Args {
    /// Write one file, or - for standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,
    /// Write day files into this archive, in SeisComP's layout. It may be the input's own
    #[arg(long, value_name = "DIR", group = "destination")]
    sds: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    pipeline: PipelineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let (settings, filter_files) = self.pipeline.settings(&self.input.choice)?;
        if let Some(output) = &self.output {
            self.report.check_beside(output)?;
            console::protect(output, &filter_files)?;
        }
        let destination = match (self.sds, self.output) {
            (Some(folder), _) => Destination::sds(folder),
            (_, Some(path)) if !console::is_dash(&path) => Destination::file(path),
            _ => Destination::stdout(),
        };
        // The bar hides itself where standard error is no terminal.
        let target = if self.report.quiet {
            ProgressDrawTarget::hidden()
        } else {
            ProgressDrawTarget::stderr()
        };
        let style = ProgressStyle::with_template("{msg:9} {wide_bar} {percent:>3} %  {elapsed}")?;
        let bar = ProgressBar::with_draw_target(None, target).with_style(style);
        let monitor = Monitor::default().with_listener(show_progress(bar.clone()));
        console::stop_on_signals(&monitor)?;

        let outcome = decim_station::run(&self.input.inputs(), &destination, &settings, &monitor);
        bar.finish_and_clear();
        let outcome = outcome?;
        let status = report::warn_of_damage(&outcome.input);
        report::give(&outcome, self.report)?;
        Ok(if outcome.stopped { Status::Interrupted } else { status })
    }
}

fn show_progress(bar: ProgressBar) -> impl Fn(Event<'_>) {
    move |event| {
        let (phase, done, total) = match event {
            Event::Indexed(done, total) => ("indexing", done, total),
            Event::Filtered(done, total) => ("filtering", done, total),
            _ => return,
        };
        if bar.length() != Some(total) {
            bar.set_length(total);
            bar.set_message(phase);
        }
        bar.set_position(done);
    }
}
