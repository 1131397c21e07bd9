//! `decim plot`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use decim_station::Error;

use crate::args::InputArgs;
use crate::console::{self, Status};
use crate::{plot, report};

/// Draw the channels on one time axis, as SVG
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  decim plot LHZ.mseed out.mseed -o streams.svg")]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let archive = self.input.open()?;
        ensure!(!archive.includes(&self.output), Error::OutputIsInput(self.output));
        let (svg, input) = plot::streams(&archive, self.input.span()?)?;
        console::deliver(&self.output, svg, &self.input.paths)?;
        Ok(report::warn_of_damage(&input))
    }
}
