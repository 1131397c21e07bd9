//! Groups of flags that several commands share.

mod chain;
mod pipeline;
pub(crate) mod values;

use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
pub(crate) use chain::{ChainArgs, FilterArgs};
use decim_core::Time;
use decim_station::text::{iso, parse_time};
use decim_station::{Archive, Input, Pattern, Selection};
pub(crate) use pipeline::{FormatArgs, PipelineArgs};

use crate::console::{Usage, is_dash};

#[derive(Debug, clap::Args)]
pub(crate) struct InputArgs {
    /// miniSEED files, folders to walk, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub(crate) paths: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) choice: ChoiceArgs,
}

impl InputArgs {
    pub(crate) fn inputs(&self) -> Vec<Input> {
        self.paths
            .iter()
            .map(|path| if is_dash(path) { Input::stdin() } else { Input::path(path) })
            .collect()
    }

    pub(crate) fn open(&self) -> Result<Archive> {
        Ok(Archive::open(&self.inputs(), &self.choice.select.selection(), self.choice.span()?)?)
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct SelectArgs {
    /// Take these channels: NET.STA.LOC.CHA with * and ?, in any letter case (repeatable)
    #[arg(long, value_name = "PATTERN")]
    select: Vec<Pattern>,
}

impl SelectArgs {
    pub(crate) fn selection(&self) -> Selection {
        self.select.iter().cloned().collect()
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct ChoiceArgs {
    #[command(flatten)]
    pub(crate) select: SelectArgs,
    /// The start of the output, in UTC: 2024-02-29, 2024-02-29T12:00:00 or 2024.060
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    start: Option<Time>,
    /// Its end, which is excluded
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    end: Option<Time>,
}

impl ChoiceArgs {
    pub(crate) fn span(&self) -> Result<Range<Time>, Usage> {
        let (start, end) = (self.start.unwrap_or(Time::MIN), self.end.unwrap_or(Time::MAX));
        if start < end {
            Ok(start..end)
        } else {
            Err(Usage(format!("--end {} is not after --start {}", iso(end), iso(start))))
        }
    }
}

#[derive(Debug, Clone, Copy, clap::Args)]
#[command(next_help_heading = "Report")]
pub(crate) struct ReportArgs {
    /// Print the report as JSON on standard output
    #[arg(long)]
    pub(crate) json: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

impl ReportArgs {
    /// Refuses JSON where the data goes too.
    pub(crate) fn check_beside(self, output: &std::path::Path) -> Result<(), Usage> {
        let clash = self.json && is_dash(output);
        if clash {
            Err(Usage("--json and -o - would both write to standard output".into()))
        } else {
            Ok(())
        }
    }
}
