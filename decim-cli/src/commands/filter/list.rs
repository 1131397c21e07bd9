//! `decim filter list`

use std::fmt::Write;

use anyhow::Result;
use decim_core::{Chain, Filter};
use decim_station::filters::built_in_chains;
use serde_json::json;

use super::{basic_json, symmetry};
use crate::args::{FilterArgs, Flags};
use crate::console;

/// List the built-in chains and filters, or those of the --filters files
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  decim filter list\n  decim filter list --filters IU.ANMO.xml --channel VHZ"
)]
pub(crate) struct Args {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filters: FilterArgs,
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let (filters, chains): (Vec<_>, Vec<_>) = match self.filters.choices()?.library()?.loaded()
        {
            [] => (Filter::built_in().collect(), built_in_chains().collect()),
            loaded => (loaded.into(), Vec::new()),
        };
        if self.json {
            let chain = |(name, chain): &(String, Chain)| json!({ "chain": name, "input_rate": chain.input_rate().hz(), "rate": chain.output_rate().hz(), "spec": as_spec(chain) });
            let filters: Vec<_> = filters.iter().map(|filter| basic_json(filter.spec())).collect();
            return console::print_json(
                &json!({ "chains": chains.iter().map(chain).collect::<Vec<_>>(), "filters": filters }),
            );
        }
        let mut text = String::new();
        if !chains.is_empty() {
            writeln!(text, "{:12} {:>8} {:>7}  filters", "chain", "from, Hz", "to, Hz")?;
            for (name, chain) in &chains {
                writeln!(
                    text,
                    "{name:12} {:>8} {:>7}  {}",
                    chain.input_rate(),
                    chain.output_rate(),
                    as_spec(chain)
                )?;
            }
            text.push('\n');
        }
        let width = filters.iter().map(|filter| filter.spec().name().len()).fold(12, usize::max);
        writeln!(text, "{:width$}   taps  factor   delay  symmetry  gain at DC", "filter")?;
        for spec in filters.iter().map(Filter::spec) {
            let (name, taps, gain) = (spec.name(), spec.taps().len(), spec.response(0.0).re);
            writeln!(
                text,
                "{name:width$} {taps:6} {:7} {:7}  {:8} {gain:11.6}",
                spec.factor(),
                spec.delay(),
                symmetry(spec)
            )?;
        }
        console::print(text)
    }
}

/// The chain as `--chain` would take it.
fn as_spec(chain: &Chain) -> String {
    let stages = chain.stages().iter().flat_map(|stage| {
        [stage.filter().spec().name(), if stage.is_output() { "," } else { "+" }]
    });
    stages.collect::<String>().trim_end_matches(',').into()
}
