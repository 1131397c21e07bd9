//! Reports in words.

use std::fmt::{self, Display, Formatter};

use anyhow::Result;
use decim_core::{Span, Time};
use decim_station::report::{
    ChannelReport, Continuity, InputReport, Interval, Report, StreamReport,
};
use decim_station::text::iso;

use crate::args::ReportArgs;
use crate::console::{self, Status, say};

/// Gaps and overlaps that a run lists for each channel. JSON has more.
const LISTED: usize = 5;

/// `count` and `noun`, which gets an s unless there is one.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn grid_offset(offset: Span) -> String {
    if offset == Span::ZERO { "on the grid".into() } else { format!("{offset:+} s from the grid") }
}

/// Warns of damaged input, and gives the status that follows from it.
pub(crate) fn warn_of_damage(input: &InputReport) -> Status {
    for damaged in &input.damaged {
        say!("warning: {}, byte {}: {}; skipped", damaged.source, damaged.offset, damaged.cause);
    }
    let unlisted = input.damaged_count - input.damaged.len() as u64;
    if unlisted > 0 {
        say!("warning: {} more skipped", counted(unlisted, "damaged place"));
    }
    if input.damaged_count > 0 { Status::Finding } else { Status::Done }
}

/// Gives the report of `run` or `live` as the flags ask.
pub(crate) fn give(report: &Report, args: ReportArgs) -> Result<()> {
    if args.json {
        return console::print_json(report);
    }
    if !args.quiet {
        say!("{}", Words(report).to_string().trim_end());
    }
    Ok(())
}

/// Anything of a report, for a person to read.
pub(crate) struct Words<'a, T>(pub(crate) &'a T);

impl Display for Words<'_, Report> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        if report.recovered {
            return writeln!(
                f,
                "The output is there from a run that was cut short. Its state is now saved too."
            );
        }
        report.channels.iter().try_for_each(|channel| Words(channel).fmt(f))?;
        for unfit in report.unfit.iter().take(LISTED) {
            writeln!(
                f,
                "{} at {} Hz was passed over: the chain does not take that rate",
                unfit.channel, unfit.rate
            )?;
        }
        if report.unfit.len() > LISTED {
            writeln!(f, "So were {} more.", report.unfit.len() - LISTED)?;
        }
        Words(&report.input).fmt(f)?;
        if report.channels.iter().any(|channel| channel.passed_samples > 0) {
            writeln!(
                f,
                "Input that the state has passed was skipped. To backfill it, run without --state."
            )?;
        }
        if report.stopped {
            writeln!(f, "Stopped before the end. What was derived is saved.")?;
        }
        Ok(())
    }
}

impl Display for Words<'_, InputReport> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.other_files > 0 {
            writeln!(f, "Passed over, as not miniSEED: {}", counted(self.0.other_files, "file"))?;
        }
        if self.0.other_records > 0 {
            writeln!(
                f,
                "Passed over, as no time series: {}",
                counted(self.0.other_records, "record")
            )?;
        }
        Ok(())
    }
}

impl Display for Words<'_, ChannelReport> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ChannelReport {
            channel,
            samples_in,
            passed_samples,
            resumed_at,
            continuity,
            streams,
            ..
        } = self.0;
        writeln!(f, "{channel}: {} in, {}", counted(*samples_in, "sample"), Words(continuity))?;
        if let Some(time) = resumed_at {
            write!(f, "  resumed at {}", iso(*time))?;
            remarks(f, &[(*passed_samples, "earlier sample", " skipped")])?;
            writeln!(f)?;
        }
        for (kind, intervals) in [("gap", &continuity.gaps), ("overlap", &continuity.overlaps)] {
            intervals
                .iter()
                .take(LISTED)
                .try_for_each(|interval| writeln!(f, "  {kind} {}", Words(interval)))?;
        }
        streams.iter().try_for_each(|stream| Words(stream).fmt(f))
    }
}

impl Display for Words<'_, Interval> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "of {} s from {}", self.0.end - self.0.start, iso(self.0.start))
    }
}

impl Display for Words<'_, Continuity> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let found = self.0;
        write!(
            f,
            "{}, {}",
            counted(found.gap_count, "gap"),
            counted(found.overlap_count, "overlap")
        )?;
        if found.overlap_count > 0 {
            write!(
                f,
                " ({} dropped, of which {} differ)",
                counted(found.overlap_samples, "sample"),
                found.differing_samples
            )?;
        }
        remarks(
            f,
            &[
                (found.filled_samples, "sample", " filled in"),
                (found.not_finite_samples, "sample", " not finite"),
                (found.late_records, "late record", " skipped"),
                (found.leap_seconds, "leap second", ""),
                (found.rate_changes, "change", " of rate"),
            ],
        )
    }
}

impl Display for Words<'_, StreamReport> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let stream = self.0;
        write!(
            f,
            "  {}: {} out at {} Hz",
            stream.channel,
            counted(stream.samples_out, "sample"),
            stream.rate
        )?;
        stream
            .grid_offset
            .into_iter()
            .try_for_each(|offset| write!(f, ", {}", grid_offset(offset)))?;
        remarks(
            f,
            &[
                (stream.existing_samples, "sample", " there already"),
                (stream.charging_samples, "sample", " charging"),
                (stream.padded_samples, "sample", " padded"),
                (stream.clipped_samples, "sample", " clipped"),
            ],
        )?;
        if let Some((first, last)) = stream.first.zip(stream.last) {
            write!(f, "\n    {}", between(first, last))?;
        }
        let stages = stream
            .stages
            .iter()
            .map(|stage| format!("{} ({} taps, /{})", stage.filter, stage.taps, stage.factor));
        let stages = stages.chain(stream.remove_dc.map(|hz| format!("high-pass at {hz} Hz")));
        writeln!(f, "\n    {}; delay {} s", stages.collect::<Vec<_>>().join(", "), stream.delay)
    }
}

pub(crate) fn between(first: Time, last: Time) -> String {
    format!("{} to {}", iso(first), iso(last))
}

fn remarks(f: &mut Formatter<'_>, remarks: &[(u64, &str, &str)]) -> fmt::Result {
    let mut notable = remarks.iter().filter(|(count, ..)| *count > 0);
    notable.try_for_each(|(count, noun, rest)| write!(f, ", {}{rest}", counted(*count, noun)))
}
