//! `decim filter`

mod convert;
mod list;
mod show;

use std::path::PathBuf;

use anyhow::{Context, Result};
use decim_core::{Chain, Rate};
use decim_station::filters::{ChainSpec, Library};

use crate::args::{FilterArgs, Flags, checked, given};
use crate::console::{self, Status, say};
use crate::plot;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    List(list::Args),
    Show(show::Args),
    Convert(convert::Args),
    /// Draw the taps, the pass band and the whole response, as SVG
    #[command(
        after_help = "Examples:\n  decim filter plot VLP389 -o VLP389.svg\n  decim filter plot europa-100 -o chain.svg"
    )]
    Plot {
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
        output: PathBuf,
        #[command(flatten)]
        subject: Subject,
    },
}

/// The filter or chain that a command is about.
#[derive(Debug, clap::Args)]
pub(crate) struct Subject {
    /// A filter or a chain, as for --chain: built-in names, names in a --filters file, or paths
    #[arg(value_name = "SPEC", required_unless_present = "rate")]
    spec: Option<String>,
    /// The rate of the input, in Hz [default: a built-in chain's or a response stage's own, or 1]
    #[arg(long, value_name = "R")]
    input_rate: Option<Rate>,
    /// Design filters for these rates, in Hz. SPEC goes on from the slowest
    #[arg(long, value_name = "R,R...", value_parser = checked("rate"), requires = "input_rate")]
    rate: Vec<String>,
    /// Add a first-order high-pass with this corner frequency
    #[arg(long, value_name = "HZ", value_parser = checked("remove-dc"))]
    remove_dc: Option<String>,
    /// Whether the chain interpolates onto the grid [default: only where --rate needs it]
    #[arg(long, value_parser = ["grid", "exact"])]
    align: Option<String>,
    #[command(flatten)]
    filters: FilterArgs,
}

impl Flags for Subject {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [
            given("rate", &self.rate),
            given("align", &self.align),
            given("remove-dc", &self.remove_dc),
            self.filters.texts(),
        ]
        .concat()
    }
}

impl Subject {
    fn chain(&self, library: &mut Library) -> Result<Chain> {
        let spec =
            self.spec.as_ref().map_or(Ok(ChainSpec::default()), |spec| library.chain(spec))?;
        warn_of_filters(library);
        self.chain_of(spec, library)
    }

    fn chain_of(&self, spec: ChainSpec, library: &Library) -> Result<Chain> {
        let rate = self.input_rate.or(library.input_rate(&spec)).unwrap_or(Rate::ONE_HZ);
        let recipe = self.choices()?.extend_recipe(spec.into_recipe()?);
        recipe.chain_for(rate, self.choices()?.options().alignment())?.with_context(|| {
            format!("an input of {rate} Hz does not fit: {}", recipe.describe_input())
        })
    }
}

impl Command {
    pub(crate) fn execute(self) -> Result<Status> {
        match self {
            Self::List(args) => args.execute()?,
            Self::Show(args) => args.execute()?,
            Self::Convert(args) => args.execute()?,
            Self::Plot { output, subject } => {
                let mut library = subject.choices()?.library()?;
                let svg = plot::filters(&subject.chain(&mut library)?)?;
                console::deliver(&output, svg, library.paths())?;
            }
        }
        Ok(Status::Done)
    }
}

fn warn_of_filters(library: &Library) {
    library.warnings().iter().for_each(|warning| say!("warning: {warning}"));
}

fn symmetry(spec: &fir_spec::Spec) -> &'static str {
    match spec.symmetry() {
        fir_spec::Symmetry::Odd => "odd",
        fir_spec::Symmetry::Even => "even",
        fir_spec::Symmetry::None => "none",
    }
}

/// What `list` and `show` both say of a filter in JSON.
fn basic_json(spec: &fir_spec::Spec) -> serde_json::Value {
    serde_json::json!({
        "filter": spec.name(),
        "taps": spec.taps().len(),
        "factor": spec.factor(),
        "delay": spec.delay(),
        "symmetry": symmetry(spec),
        "gain": spec.gain(),
        "dc_gain": spec.response(0.0).re,
    })
}
