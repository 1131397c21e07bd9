//! Groups of flags that several commands share.

mod rule;
pub(crate) mod values;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use decim_core::Time;
use decim_station::choices::{Choices, Resolved};
use decim_station::{Archive, Input};
pub(crate) use rule::{
    ChoiceArgs, FilterArgs, Flags, FormatArgs, RecipeArgs, SelectArgs, TimingArgs, checked, given,
    switch,
};

use crate::console::{Usage, is_dash};

#[derive(Debug, clap::Args)]
pub(crate) struct InputArgs {
    /// miniSEED files, folders to search, or - for standard input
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

    pub(crate) fn span(&self) -> Result<Range<Time>> {
        span(&self.choice.choices()?)
    }

    /// Whether `path` is one of the inputs, or miniSEED that may lie in one of their folders.
    pub(crate) fn holds(&self, path: &Path) -> bool {
        let as_archive =
            || Archive::open(&[Input::path(path)], &Default::default(), Time::MIN..Time::MAX);
        decim_station::check_not_input(path, &self.paths).is_err()
            || path.is_file() && as_archive().is_ok_and(|archive| archive.span().is_some())
    }

    pub(crate) fn open(&self) -> Result<Archive> {
        Ok(Archive::open(&self.inputs(), &self.choice.choices()?.selection(), self.span()?)?)
    }
}

fn span(choices: &Choices) -> Result<Range<Time>> {
    Ok(choices.span().map_err(|error| Usage(error.to_string()))?)
}

/// The flags that `run`, `sync` and `live` share.
#[derive(Debug, clap::Args)]
pub(crate) struct PipelineArgs {
    /// Save the filters' contents in this folder, so that the next run goes on without a gap
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Replace samples that the archive has already. By default, only its holes are filled
    #[arg(long)]
    pub(crate) overwrite: bool,
    /// Fill a day's holes even if the samples that it has differ from decim's
    #[arg(long)]
    pub(crate) mix: bool,
    /// Never rewrite a record, for programs that read day files as they grow. Each write then leaves
    /// a record that is not full
    #[arg(long, conflicts_with = "overwrite")]
    pub(crate) append_only: bool,
    /// Split the stations into N fixed shares, and take the Ith. Count from 0 or from 1
    #[arg(long, value_name = "I/N", value_parser = checked("shard"))]
    shard: Option<String>,
    /// How long a sample from a feed or a pipe may wait before it is in the archive [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = values::duration)]
    pub(crate) flush: Option<Duration>,
    /// Threads [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = values::jobs)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    recipe: RecipeArgs,
    #[command(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Flags for PipelineArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        let own = [
            switch("overwrite", self.overwrite),
            switch("mix", self.mix),
            switch("append-only", self.append_only),
            given("shard", &self.shard),
        ];
        [own.concat(), self.recipe.texts(), self.timing.texts(), self.format.texts()].concat()
    }
}

impl PipelineArgs {
    pub(crate) fn resolve(&self, choice: &ChoiceArgs) -> Result<Resolved> {
        let choices = [self as &dyn Flags, choice].choices()?;
        span(&choices)?;
        let mut resolved = choices.resolve(self.recipe.config.as_deref())?;
        if let Some(folder) = &self.state {
            resolved.settings = resolved.settings.with_state(folder);
        }
        if let Some(flush) = self.flush {
            resolved.settings = resolved.settings.with_flush(flush);
        }
        if let Some(jobs) = self.jobs {
            resolved.settings = resolved.settings.with_jobs(jobs);
        }
        Ok(resolved)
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
    pub(crate) fn check_beside(self, output: &Path) -> Result<(), Usage> {
        if self.json && is_dash(output) {
            return Err(Usage("--json and -o - would both write to standard output".into()));
        }
        Ok(())
    }
}
