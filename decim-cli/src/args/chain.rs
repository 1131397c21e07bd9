//! The flags that say which filters to run.

use std::path::PathBuf;

use anyhow::Result;
use decim_core::{Rate, Time};
use decim_station::text::parse_time;
use decim_station::{Pattern, Recipe};

use super::values;
use crate::filters::Library;

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Filter files")]
pub(crate) struct FilterArgs {
    /// A file whose filters can then be called by name (repeatable)
    #[arg(long = "filters", value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// In a RESP or StationXML file, take this channel's filters: a pattern, or a code such as VHZ
    #[arg(long, value_name = "PATTERN", value_parser = channel)]
    pub(crate) channel: Option<Pattern>,
    /// In such a file, take this stage
    #[arg(long, value_name = "N")]
    pub(crate) stage: Option<u32>,
    /// In such a file, take the epoch that includes this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub(crate) epoch: Option<Time>,
    /// The decimation factor of a filter whose file has none
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=fir_spec::MAX_FACTOR as i64))]
    pub(crate) factor: Option<u32>,
}

fn channel(text: &str) -> Result<Pattern, decim_station::Error> {
    if text.contains('.') { text.parse() } else { format!("*.*.*.{text}").parse() }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct ChainArgs {
    /// Filters by name or path: a comma writes the stream so far, a plus does not [default: q330,
    /// which is VLP389,ULP379 for every 1 Hz channel]
    #[arg(long, value_name = "SPEC")]
    chain: Option<String>,
    /// Design flat filters that reach these rates, in Hz. With --chain, these come first
    #[arg(long, value_name = "R,R...", value_delimiter = ',')]
    rate: Vec<Rate>,
    /// Give each stream the EuropaT's first-order high-pass, with this corner
    #[arg(long, value_name = "HZ", value_parser = values::positive)]
    remove_dc: Option<f64>,
    /// The output's location code [default: the input's]
    #[arg(long, value_name = "CODE", value_parser = values::location)]
    location: Option<String>,
    #[command(flatten)]
    filters: FilterArgs,
}

impl ChainArgs {
    /// The recipe, and the filter files that were read for it.
    pub(crate) fn recipe(&self) -> Result<(Recipe, Vec<PathBuf>)> {
        let mut library = Library::open(&self.filters)?;
        let recipe = match (&self.chain, self.rate.is_empty()) {
            (Some(spec), _) => library.chain(spec)?.recipe()?,
            (None, true) => Recipe::q330(),
            (None, false) => Recipe::default(),
        };
        let recipe = self
            .remove_dc
            .into_iter()
            .fold(recipe.with_rates(self.rate.clone()), Recipe::with_dc_removal);
        Ok((
            self.location.iter().fold(recipe, |recipe, code| recipe.with_location(code)),
            library.into_paths(),
        ))
    }
}
