//! `decim verify`

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use decim_station::choices::Choices;
use decim_station::text::{counted, iso};
use decim_station::verify::{Cause, Pair, narrow, verify};

use crate::args::{FilterArgs, Flags, InputArgs, ReportArgs, values};
use crate::console::{self, Status};
use crate::report::{self, grid_offset};

/// Compare a station's own VHZ and UHZ with ours, and say why they differ
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim verify LHZ.mseed VHZ.mseed
  decim verify archive --select 'IU.ANMO.*.*' --start 2024.060 --end 2024.061 --filters filters.fir")]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// Compare only the channels that the rules of this TOML file select, and try its filters too
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Threads [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = values::jobs)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    filters: FilterArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.map_or(0, usize::from))
            .build_global()?;
        let mut others = self.filters.choices()?.library()?.loaded().to_vec();
        let archive = match &self.config {
            None => self.input.open()?,
            Some(path) => {
                let settings = Choices::default().resolve(Some(path))?.settings;
                let mut archive = self.input.open()?;
                others.extend(narrow(&mut archive, &settings));
                archive
            }
        };
        let outcome = verify(&archive, &others)?;
        let status = report::warn_of_damage(&outcome.input);
        if self.report.json {
            console::print_json(&outcome)?;
        } else {
            let shown =
                outcome.pairs.iter().filter(|pair| !self.report.quiet || pair.finding.is_some());
            console::print(shown.map(describe).collect::<String>())?;
        }
        ensure!(
            outcome.pairs.iter().any(|pair| pair.compared > 0),
            "nothing could be compared: no slower sample has its whole window in the faster stream"
        );
        Ok(if outcome.pairs.iter().any(|pair| pair.finding.is_some()) {
            Status::Finding
        } else {
            status
        })
    }
}

fn describe(pair: &Pair) -> String {
    let mut text = format!(
        "{} from {} by {}: {} of {} equal, largest difference {}",
        pair.derived,
        pair.source,
        pair.filters.join("+"),
        pair.equal,
        pair.compared,
        pair.largest_difference
    );
    text.extend(pair.grid_offset.map(|offset| format!(", {}", grid_offset(offset))));
    if let Some((cause, first)) = pair.finding.as_ref().zip(pair.first_difference) {
        let _ = write!(
            text,
            "\n  finding in {}, first at {}: {}",
            counted(pair.differing, "sample"),
            iso(first),
            explain(cause)
        );
    } else if pair.equal < pair.compared {
        text += "\n  A count either way is no finding: the source has been rounded.";
    }
    text + "\n"
}

fn explain(cause: &Cause) -> String {
    match cause {
        Cause::Isolated => "isolated samples were changed".into(),
        Cause::Charging => "the filter was charging after a restart".into(),
        Cause::Truncation => "truncation in place of rounding".into(),
        Cause::Gain { gain, .. } if *gain == 4.0 => {
            "a gain of 4, as SeisComP's filters have".into()
        }
        Cause::Gain { gain, .. } => format!("a gain of {gain}"),
        Cause::Shift { shift, .. } => {
            format!("a shift in time: the labels are {shift:+} s from ours")
        }
        Cause::Filter { filter, gain, .. } if *gain == 1.0 => format!("another filter, {filter}"),
        Cause::Filter { filter, gain, .. } => {
            format!("another filter, {filter}, with a gain of {gain}")
        }
        _ => "no known cause fits; try the station's own filters with --filters".into(),
    }
}
