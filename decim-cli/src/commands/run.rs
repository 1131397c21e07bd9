//! `decim run`

use std::path::PathBuf;

use anyhow::Result;
use decim_station::report::Warning;
use decim_station::{Destination, Input, check_not_input};

use crate::args::{InputArgs, PipelineArgs, ReportArgs};
use crate::console::{self, Status};
use crate::report::Text;
use crate::watch::Watch;

/// Derive slower channels from miniSEED files, folders or standard input
#[derive(Debug, clap::Args)]
#[command(group(clap::ArgGroup::new("destination").required(true)), after_help = "\
Examples:
  decim run LHZ.mseed -o out.mseed
  decim run incoming --select 'IU.*.00.LH?' --sds archive --state state
  decim run archive --start 2024.060 --end 2024.070 --sds archive --overwrite
  decim run archive --rate 1 --sds archive --dry-run
  decim run HHZ.mseed --rate 1 --chain q330 -o out.mseed
  decim run LHZ.mseed --filters filters.fir --chain VLP,ULP -o out.mseed")]
pub(crate) struct Args {
    /// Write one file, or - for standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,
    /// Write one file for each channel and day into this folder, in SeisComP's layout (SDS). It may be the input's own
    #[arg(long, value_name = "DIR", group = "destination")]
    sds: Option<PathBuf>,
    /// Print what would be derived from each channel, with all conflicts, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    pipeline: PipelineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let (mut resolved, inputs) =
            (self.pipeline.resolve(&self.input.choice)?, self.input.inputs());
        self.output
            .iter()
            .filter(|_| !self.dry_run)
            .try_for_each(|path| self.report.check_beside(path))?;
        let destination = match (&self.sds, &self.output) {
            (Some(folder), _) => Destination::sds(folder),
            (_, Some(path)) if !console::is_dash(path) => {
                check_not_input(path, &resolved.files)?;
                Destination::file(path)
            }
            _ => Destination::stdout(),
        };
        resolved.warnings.extend(self.idle_flags(&inputs));
        let watch = Watch::start(self.report, resolved.warnings)?;
        if !self.dry_run {
            return watch.report(decim_station::run(
                &inputs,
                &destination,
                &resolved.settings,
                &watch.monitor,
            ));
        }

        let mut plan = watch.end(decim_station::plan(
            &inputs,
            &destination,
            &resolved.settings,
            &watch.monitor,
        ))?;
        watch.add_early(&mut plan.warnings);
        match self.report.json {
            true => console::print_json(&plan)?,
            false => console::print(Text(&plan).to_string())?,
        }
        Ok(if plan.derived().next().is_some() {
            Status::after(&plan.warnings)
        } else {
            Status::Failed
        })
    }

    fn idle_flags(&self, inputs: &[Input]) -> impl Iterator<Item = Warning> {
        let (to_file, to_sds) =
            ("-o writes a new file", "Leave it out, or write to an archive with --sds.");
        let is_feed = inputs == [Input::stdin()] && self.sds.is_some();
        let flags = [
            (self.pipeline.overwrite && self.sds.is_none(), "--overwrite", to_file, to_sds),
            (self.pipeline.append_only && self.sds.is_none(), "--append-only", to_file, to_sds),
            (self.pipeline.mix && self.sds.is_none(), "--mix", to_file, to_sds),
            (
                self.pipeline.flush.is_some() && !is_feed,
                "--flush",
                "it is for a feed or a pipe into --sds",
                "Leave it out.",
            ),
        ];
        flags
            .into_iter()
            .filter(|flag| flag.0)
            .map(|(_, flag, why, remedy)| Warning::no_effect(flag, why, remedy))
    }
}
