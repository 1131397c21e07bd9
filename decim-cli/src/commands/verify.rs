//! `decim verify`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use decim_station::Error;
use decim_station::text::{between, counted, iso};
use decim_station::verify::{Cause, Observer, Pair, Stretch, Verifier};

use crate::args::{Flags, FormatArgs, InputArgs, RecipeArgs, ReportArgs, TimingArgs, values};
use crate::console::{self, Status};
use crate::plot::Comparison;
use crate::report::grid_offset;
use crate::watch::Watch;

/// The spans of a finding that are printed. The JSON has more.
const SHOWN_SPANS: usize = 10;

/// Check derived channels against their sources, and say why they differ
///
/// Give the options that the channels were derived with, or their --config. Without any, channels at
/// 0.1 Hz and 0.01 Hz are checked against Quanterra's filters.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim verify LHZ.mseed VHZ.mseed --plot check.svg
  decim verify archive --select '*.*.*.HH?' --rate 1 --start 2024.060 --end 2024.061
  decim verify archive --config rules.toml --quiet")]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// Draw our samples, the stored ones and their difference, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Threads [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = values::jobs)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    recipe: RecipeArgs,
    #[command(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let flags: [&dyn Flags; 4] = [&self.input.choice, &self.recipe, &self.timing, &self.format];
        let comparison = Comparison::new(self.input.span()?);
        let verifier = Verifier::from_choices(&flags.choices()?, self.recipe.config.as_deref())?;
        let verifier = self.jobs.into_iter().fold(verifier, Verifier::with_jobs);
        if let Some(path) = &self.plot {
            ensure!(
                !console::is_dash(path),
                "the report goes to standard output; give --plot a file"
            );
            ensure!(!self.input.holds(path), Error::OutputIsInput(path.clone()));
        }

        let watch = Watch::start(self.report, Vec::new())?;
        let observer = self.plot.as_ref().map(|_| &comparison as &dyn Observer);
        let outcome = watch.end(verifier.verify(&self.input.inputs(), observer, &watch.monitor))?;
        if self.report.json {
            console::print_json(&outcome)?;
        } else {
            let shown =
                outcome.pairs.iter().filter(|pair| !self.report.quiet || pair.finding.is_some());
            console::print(shown.map(describe).collect::<String>())?;
        }
        outcome.require_samples()?;
        if let Some(path) = &self.plot {
            console::deliver(
                path,
                comparison.draw()?,
                &[&self.input.paths, verifier.files()].concat(),
            )?;
        }
        let has_finding = outcome.pairs.iter().any(|pair| pair.finding.is_some());
        Ok(if has_finding { Status::Finding } else { Status::after(&outcome.warnings) })
    }
}

fn describe(pair: &Pair) -> String {
    let mut heading = format!(
        "{} from {} by {}: {} of {} equal, largest difference {}",
        pair.derived,
        pair.source,
        pair.filters.join("+"),
        pair.equal,
        pair.compared,
        pair.largest_difference
    );
    heading.extend(pair.grid_offset.map(|offset| format!(", {}", grid_offset(offset))));
    let mut lines = vec![heading];
    if let Some((cause, first)) = pair.finding.as_ref().zip(pair.first_difference) {
        let samples = counted(pair.differing, "sample");
        lines.push(format!("finding in {samples}, first at {}: {}", iso(first), explain(cause)));
        lines.extend(span_lines(&pair.differing_spans).filter(|_| pair.differing > 1));
    } else if pair.equal < pair.compared {
        lines.push("A count either way is no finding: the source has been rounded.".into());
    }
    if pair.missing > 0 {
        lines.push(format!(
            "finding: {} missing that the source supports",
            counted(pair.missing, "sample")
        ));
        lines.extend(span_lines(&pair.missing_spans));
    }
    if pair.missing_before + pair.missing_after > 0 {
        lines.push(format!(
            "The source supports {} before the stream's first, and {} after its last.",
            counted(pair.missing_before, "sample"),
            pair.missing_after
        ));
    }
    if pair.unsupported > 0 {
        lines.push(format!(
            "Not compared, for lack of source data: {}.",
            counted(pair.unsupported, "sample")
        ));
    }
    if pair.other_phase > 0 {
        lines.push(format!(
            "Not compared, as the clock drifts and allows two phases here: {}. Check them without --start.",
            counted(pair.other_phase, "sample")
        ));
    }
    lines.join("\n  ") + "\n"
}

fn span_lines(spans: &[Stretch]) -> impl Iterator<Item = String> {
    let shown = spans.iter().take(SHOWN_SPANS).map(|span| match span.first == span.last {
        true => format!("  {}", iso(span.first)),
        false => format!("  {}", between(span.first, span.last)),
    });
    shown.chain((spans.len() > SHOWN_SPANS).then(|| "  and more; --json lists them".into()))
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
        Cause::Stale => "they seem stale, as if the source was corrected later; derive them again with --overwrite".into(),
        _ => "no known cause fits; check that the options and filters are those that made the stream".into(),
    }
}
