//! `decim dump`

use std::fmt::Write;

use anyhow::Result;
use decim_mseed::SampleSlice;
use decim_station::text::iso;

use crate::args::{Flags, InputArgs};
use crate::console::{self, Status};
use crate::report;

/// Print the samples as CSV, as stored and with nothing merged
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  decim dump out.mseed --select '*.*.*.VHZ' > VHZ.csv")]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let (selection, span) = (self.input.choice.choices()?.selection(), self.input.span()?);
        let mut rows = String::from("channel,time,value\n");
        let input = decim_station::each_record(
            &self.input.inputs(),
            &selection,
            |channel, start, rate, samples| {
                let channel = channel.to_string();
                let labelled = (0..).map(|index| start + rate.span(index)).zip(samples.values());
                for (time, value) in labelled.filter(|(time, _)| span.contains(time)) {
                    match samples {
                        SampleSlice::Integers(_) => {
                            writeln!(rows, "{channel},{:.9},{}", iso(time), value as i32)?
                        }
                        _ => writeln!(rows, "{channel},{:.9},{value:?}", iso(time))?,
                    }
                }
                console::print(std::mem::take(&mut rows))
            },
        )?;
        console::print(rows)?;
        Ok(report::warn_of_damage(&input))
    }
}
