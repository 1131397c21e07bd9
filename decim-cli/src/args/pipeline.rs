//! The flags that `run` and `live` share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use decim_core::{Alignment, Options, Span, Startup};
use decim_mseed::{Encoding, Version};
use decim_station::{Format, Settings};

use super::{ChainArgs, ChoiceArgs, values};
use crate::console::Usage;

/// A parser of one of some words, each of which stands for a value.
fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(word, _)| word)).try_map(move |word| {
        choices
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(&word))
            .map(|&(_, value)| value)
            .ok_or("unknown")
    })
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Records")]
pub(crate) struct FormatArgs {
    /// The version of miniSEED
    #[arg(long, default_value = "mseed2", ignore_case = true, value_parser = one_of([("mseed2", Version::Two), ("mseed3", Version::Three)]))]
    format: Version,
    /// The encoding [default: steim2 for integers, and the input's own type for floats]
    #[arg(long, ignore_case = true, value_parser = one_of([
        ("steim1", Encoding::Steim1), ("steim2", Encoding::Steim2),
        ("int16", Encoding::Int16), ("int32", Encoding::Int32),
        ("float32", Encoding::Float32), ("float64", Encoding::Float64),
    ]))]
    encoding: Option<Encoding>,
    /// The length of a record: a power of two from 256 to 65536
    #[arg(long, value_name = "BYTES", default_value_t = 512)]
    record_length: usize,
}

impl FormatArgs {
    pub(crate) fn format(&self) -> Result<Format, Usage> {
        Format::new(self.format, self.encoding, self.record_length)
            .map_err(|error| Usage(error.to_string()))
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct PipelineArgs {
    /// Resume from, and save, each channel's state in this folder
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Replace the samples that the archive has in the derived span, and not just fill its holes
    #[arg(long)]
    overwrite: bool,
    /// How long a sample from a feed or a pipe may wait before it is in the archive
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = values::duration)]
    flush: Duration,
    /// Threads [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = values::jobs)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    format: FormatArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Timing")]
struct TimingArgs {
    /// Which inputs get an output: those nearest the grid, those that Socorro's clutch picks, or
    /// every nth from the first
    #[arg(long, default_value = "grid", value_parser = one_of([
        ("grid", Alignment::Grid), ("socorro", Alignment::Socorro), ("none", Alignment::None),
    ]))]
    align: Alignment,
    /// For --align socorro: how much later a raw tag is than its label; 0 for health channels
    #[arg(long, value_name = "S", default_value = "15", value_parser = values::span)]
    source_delay: Span,
    /// Outputs whose window is not full: leave them out, or fill the window with zeros or with the
    /// first value
    #[arg(long, default_value = "settled", value_parser = one_of([
        ("settled", Startup::Settled), ("zeros", Startup::Zeros), ("hold", Startup::Hold),
    ]))]
    startup: Startup,
    /// Bridge gaps of up to this many seconds with a straight line
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::span)]
    fill_gaps: Span,
}

impl PipelineArgs {
    /// The settings, and the filter files that were read for them.
    pub(crate) fn settings(&self, choice: &ChoiceArgs) -> Result<(Settings, Vec<PathBuf>)> {
        let TimingArgs { align, source_delay, startup, fill_gaps } = self.timing;
        let options = Options::default()
            .with_alignment(align)
            .with_source_delay(source_delay)
            .with_startup(startup);
        let (span, format) = (choice.span()?, self.format.format()?);
        let (recipe, paths) = self.chain.recipe()?;
        let settings = Settings::new(recipe)
            .with_options(options.with_fill_gaps(fill_gaps))
            .with_selection(choice.select.selection())
            .with_span(span)
            .with_format(format)
            .with_overwrite(self.overwrite)
            .with_flush(self.flush);
        let settings = self.state.iter().fold(settings, Settings::with_state);
        Ok((self.jobs.into_iter().fold(settings, Settings::with_jobs), paths))
    }
}
