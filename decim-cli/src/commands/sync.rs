//! `decim sync`

use std::path::PathBuf;

use anyhow::Result;
use decim_station::report::Warning;

use crate::args::{ChoiceArgs, PipelineArgs, ReportArgs};
use crate::console::Status;
use crate::watch::Watch;

/// Keep an archive's derived channels right, as its input grows, is corrected or is purged
#[derive(Debug, clap::Args)]
#[command(
    mut_arg("state", |arg| arg.required(true).help("The folder in which decim notes what it has read, and which samples it has written")),
    mut_arg("flush", |arg| arg.hide(true)),
    mut_arg("append_only", |arg| arg.hide(true)),
    after_help = "\
Examples:
  decim sync archive --state state
  decim sync archive --state state --config decim.toml --quiet
  decim sync archive --state state --rate 1 --sds derived --dry-run
  decim sync archive --state state --shard 3/8")]
pub(crate) struct Args {
    /// The folder with the input, best in SeisComP's layout
    archive: PathBuf,
    /// Write the day files into this archive [default: ARCHIVE]
    #[arg(long, value_name = "DIR")]
    sds: Option<PathBuf>,
    /// Report what has changed and what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    choice: ChoiceArgs,
    #[command(flatten)]
    pipeline: PipelineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let mut resolved = self.pipeline.resolve(&self.choice)?;
        let idle = |_| Warning::no_effect("--flush", "it is for a feed or a pipe", "Leave it out.");
        resolved.warnings.extend(self.pipeline.flush.map(idle));
        let watch = Watch::start(self.report, resolved.warnings)?;
        let sync = if self.dry_run { decim_station::preview_sync } else { decim_station::sync };
        let destination = self.sds.as_ref().unwrap_or(&self.archive);
        watch.report(sync(&self.archive, destination, &resolved.settings, &watch.monitor))
    }
}
