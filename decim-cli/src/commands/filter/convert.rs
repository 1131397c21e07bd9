//! `decim filter convert`

use std::path::PathBuf;

use anyhow::{Result, bail};
use decim_core::Chain;
use decim_response::{Digitizer, stage_xml};

use super::Subject;
use crate::args::{Flags, values};
use crate::console;

/// Write a filter in another format, or a chain's whole response as StationXML
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim filter convert taps.csv --factor 5 -o MINE.fir
  decim filter convert VLP389 --to list
  decim filter convert europa-100 --to stationxml --impedance 100 --remove-dc 0.001 -o europa.xml")]
pub(crate) struct Args {
    /// The format [default: stationxml for -o *.xml, list for *.txt and *.csv, and else quanterra]
    #[arg(long, ignore_case = true)]
    to: Option<Format>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
    /// For a europa- chain: the sensor's output impedance, which sets the analog pole
    #[arg(long, value_name = "OHMS", default_value = "0", value_parser = ohms)]
    impedance: f64,
    /// The converter's gain, for a whole response in StationXML [default: 1]
    #[arg(long, value_name = "N", value_parser = values::positive)]
    counts_per_volt: Option<f64>,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Quanterra's and SeisComP's: the first tap multiplies the oldest sample
    Quanterra,
    /// The impulse response, one number to a line
    List,
    /// A Stage for one filter, and a whole document for more
    #[value(name = "stationxml")]
    StationXml,
}

fn ohms(text: &str) -> Result<f64, String> {
    Some(values::finite(text)?).filter(|ohms| *ohms >= 0.0).ok_or("it cannot be negative".into())
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let mut library = self.subject.choices()?.library()?;
        let chain = self.subject.chain(&mut library)?;
        let extension = self
            .output
            .extension()
            .map(|extension| extension.to_string_lossy().to_ascii_lowercase());
        let format = self.to.unwrap_or(match extension.as_deref() {
            Some("xml") => Format::StationXml,
            Some("txt" | "csv") => Format::List,
            _ => Format::Quanterra,
        });
        let specs: Vec<_> = chain.stages().iter().map(|stage| stage.filter().spec()).collect();
        let text = match (format, &specs[..], &self.subject.remove_dc) {
            (Format::StationXml, [spec], None)
                if self.counts_per_volt.is_none() && !chain.is_exact() =>
            {
                stage_xml(spec, chain.input_rate())
            }
            (Format::StationXml, ..) => self.digitizer(chain.clone()).to_xml(),
            _ if chain.is_exact() => {
                bail!("only StationXML can hold an interpolation; use --to stationxml")
            }
            (_, _, Some(_)) => bail!("only StationXML can hold the high-pass; use --to stationxml"),
            (Format::List, [spec], _) => spec.to_list(),
            (Format::List, ..) => bail!(
                "a list holds one filter, and this chain has {}; convert each by name",
                specs.len()
            ),
            (Format::Quanterra, [spec], _) => spec.to_string(),
            (Format::Quanterra, ..) => {
                let count = format!("{} number of filters in this file\n", specs.len());
                specs.iter().fold(count, |text, spec| text + &spec.to_string())
            }
        };
        console::deliver(&self.output, text, library.paths())
    }

    fn digitizer(&self, chain: Chain) -> Digitizer {
        let first = |chain: &Chain| {
            (chain.input_rate(), chain.stages().first().map(|stage| stage.filter().spec().clone()))
        };
        let is_europa = Chain::europa().any(|known| first(&known) == first(&chain));
        let digitizer = Digitizer::new(chain, self.counts_per_volt.unwrap_or(1.0));
        if is_europa { digitizer.with_europa_input(self.impedance) } else { digitizer }
    }
}
