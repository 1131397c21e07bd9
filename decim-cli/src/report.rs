//! Reports in words.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use decim_core::Span;
use decim_station::report::{
    Action, ChannelChanges, ChannelReport, Continuity, FileChange, InputReport, Interval, Plan,
    Report, StageReport, StreamReport, SyncReport, Totals,
};
use decim_station::text::{between, counted, iso, printable};

use crate::console::{Status, say};

/// Gaps and overlaps that a run lists for each channel, and channels that were passed over. JSON has more.
const LISTED: usize = 5;

/// With more channels than this, each takes one line.
const DETAILED: usize = 6;

pub(crate) fn grid_offset(offset: Span) -> String {
    if offset == Span::ZERO { "on the grid".into() } else { format!("{offset:+} s from the grid") }
}

/// Warns of damaged and unreadable input, and gives the status that follows from it.
pub(crate) fn warn_of_damage(input: &InputReport) -> Status {
    let warnings: Vec<_> = input.warnings().collect();
    warnings.iter().for_each(|warning| say!("warning: {warning}"));
    Status::after(&warnings)
}

/// Anything of a report, for a person to read.
pub(crate) struct Text<'a, T>(pub(crate) &'a T);

impl Display for Text<'_, Report> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        if report.recovered {
            return writeln!(
                f,
                "The output is there from a run that was cut short. Its state is now saved too."
            );
        }
        report.sync.iter().try_for_each(|sync| Text(sync).fmt(f))?;
        for channel in report.channels.iter().filter(|_| report.sync.is_none()) {
            if report.channels.len() > DETAILED {
                summary(f, channel)?
            } else {
                Text(channel).fmt(f)?
            }
        }
        for superseded in &report.superseded {
            writeln!(
                f,
                "{} was skipped: {} gives the same streams",
                superseded.channel, superseded.by
            )?;
        }
        for unfit in report.unfit.iter().take(LISTED) {
            writeln!(
                f,
                "{} at {} Hz was skipped: the chain does not take that rate",
                unfit.channel, unfit.rate
            )?;
        }
        if report.unfit.len() > LISTED {
            writeln!(f, "So were {} more.", report.unfit.len() - LISTED)?;
        }
        Text(&report.input).fmt(f)?;
        if report.sync.is_none() && report.channels.iter().any(|channel| channel.passed_samples > 0)
        {
            writeln!(
                f,
                "Input that was already processed was skipped. `decim sync` takes in what has changed there."
            )?;
        }
        if report.stopped {
            writeln!(f, "Stopped before the end. What was derived is saved.")?;
        }
        write!(f, "{}", Text(&report.totals))?;
        if let Some(sync) = &report.sync {
            write!(f, ", {} removed", sync.removed_samples)?;
            remarks(f, &[(sync.unchanged_channels, "channel", " up to date")])?;
        }
        remarks(
            f,
            &[
                (report.totals.failed, "channel", " failed"),
                (report.totals.warnings, "warning", ""),
            ],
        )?;
        let is_dry_run = report.sync.as_ref().is_some_and(|sync| sync.dry_run);
        writeln!(
            f,
            "{}",
            if is_dry_run { ". This was a dry run: nothing was written." } else { "" }
        )
    }
}

impl Display for Text<'_, SyncReport> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_detailed = self.0.changes.len() <= DETAILED;
        self.0.changes.iter().try_for_each(|channel| changes(f, channel, is_detailed))
    }
}

fn changes(f: &mut Formatter<'_>, channel: &ChannelChanges, is_detailed: bool) -> fmt::Result {
    let word = |change: FileChange| format!("{change:?}").to_lowercase();
    let mut kinds: BTreeMap<FileChange, u64> = BTreeMap::new();
    channel.inputs.iter().for_each(|input| *kinds.entry(input.change).or_default() += 1);
    let kinds: Vec<_> = kinds
        .into_iter()
        .map(|(kind, count)| format!("{} {}", counted(count, "file"), word(kind)))
        .collect();
    let why = if kinds.is_empty() { "its output was checked".into() } else { kinds.join(", ") };
    write!(f, "{}: {why}", channel.channel)?;
    for input in channel.inputs.iter().take(if is_detailed { LISTED } else { 0 }) {
        write!(f, "\n  {}: {}", word(input.change), printable(&input.file))?;
    }
    for stream in &channel.streams {
        let kinds = [
            ("added", &stream.added),
            ("replaced", &stream.replaced),
            ("removed", &stream.removed),
        ];
        for (kind, found) in kinds.into_iter().filter(|(_, found)| found.samples > 0) {
            let lead = if is_detailed { "\n  " } else { "; " };
            write!(f, "{lead}{}: {} {kind}", stream.channel, counted(found.samples, "sample"))?;
            for span in found.spans.iter().take(if is_detailed { LISTED } else { 0 }) {
                write!(f, "\n    {}", between(span.start, span.end))?;
            }
        }
    }
    writeln!(f)
}

impl Display for Text<'_, InputReport> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.other_files > 0 {
            writeln!(f, "Skipped, as not miniSEED: {}", counted(self.0.other_files, "file"))?;
        }
        if self.0.other_records > 0 {
            writeln!(f, "Skipped, as no time series: {}", counted(self.0.other_records, "record"))?;
        }
        Ok(())
    }
}

impl Display for Text<'_, ChannelReport> {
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
        writeln!(f, "{channel}: {} in, {}", counted(*samples_in, "sample"), Text(continuity))?;
        if let Some(time) = resumed_at {
            write!(f, "  resumed at {}", iso(*time))?;
            remarks(f, &[(*passed_samples, "earlier sample", " skipped")])?;
            writeln!(f)?;
        }
        for (kind, intervals) in [("gap", &continuity.gaps), ("overlap", &continuity.overlaps)] {
            intervals
                .iter()
                .take(LISTED)
                .try_for_each(|interval| writeln!(f, "  {kind} {}", Text(interval)))?;
        }
        streams.iter().try_for_each(|stream| Text(stream).fmt(f))
    }
}

impl Display for Text<'_, Interval> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "of {} s from {}", self.0.end - self.0.start, iso(self.0.start))
    }
}

impl Display for Text<'_, Continuity> {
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
                (found.not_finite_samples, "sample", " missing or not finite"),
                (found.late_records, "late record", " skipped"),
                (found.leap_seconds, "leap second", ""),
                (found.rate_changes, "change", " of rate"),
            ],
        )
    }
}

impl Display for Text<'_, StreamReport> {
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
        stream_remarks(f, stream)?;
        if let Some((first, last)) = stream.first.zip(stream.last) {
            write!(f, "\n    {}", between(first, last))?;
        }
        write!(f, "\n    {}", stages(&stream.stages))?;
        stream.remove_dc.iter().try_for_each(|hz| write!(f, ", high-pass at {hz} Hz"))?;
        writeln!(f, "; delay {} s", stream.delay)
    }
}

fn stages(stages: &[StageReport]) -> String {
    let stages = stages.iter().flat_map(|stage| {
        let first = stage
            .interpolation
            .as_ref()
            .map(|it| format!("interpolation to {} Hz ({} taps)", it.rate, it.taps));
        let is_idle = first.is_some() && stage.taps == 1 && stage.factor == 1;
        first.into_iter().chain(
            (!is_idle)
                .then(|| format!("{} ({} taps, /{})", stage.filter, stage.taps, stage.factor)),
        )
    });
    stages.collect::<Vec<_>>().join(", ")
}

/// A channel in one line.
fn summary(f: &mut Formatter<'_>, channel: &ChannelReport) -> fmt::Result {
    write!(
        f,
        "{}: {} in, {}",
        channel.channel,
        counted(channel.samples_in, "sample"),
        Text(&channel.continuity)
    )?;
    for stream in &channel.streams {
        write!(f, "; {}: {} out", stream.channel, stream.samples_out)?;
        stream_remarks(f, stream)?;
    }
    writeln!(f)
}

fn stream_remarks(f: &mut Formatter<'_>, stream: &StreamReport) -> fmt::Result {
    remarks(
        f,
        &[
            (stream.existing_samples, "sample", " there already"),
            (stream.replaced_samples, "sample", " replaced"),
            (stream.withheld_samples, "sample", " left out"),
            (stream.charging_samples, "sample", " charging"),
            (stream.padded_samples, "sample", " padded"),
            (stream.clipped_samples, "sample", " clipped"),
            (stream.questionable_samples, "sample", " of questionable time"),
        ],
    )
}

impl Display for Text<'_, Totals> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Totals {
            channels,
            samples_in,
            written_samples,
            existing_samples,
            replaced_samples,
            ..
        } = *self.0;
        let (channels, samples) = (counted(channels, "channel"), counted(samples_in, "sample"));
        write!(
            f,
            "Total: {channels}, {samples} in; {written_samples} written, {existing_samples} kept, {replaced_samples} replaced"
        )
    }
}

impl Display for Text<'_, Plan> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for input in self.0.inputs.iter().filter(|input| input.action != Action::OwnOutput) {
            write!(f, "{} at {} Hz", input.channel, input.rate)?;
            let fate = match input.action {
                Action::Fail => "fails",
                Action::Gap => "is left as a gap",
                _ => "is skipped",
            };
            input.reason.iter().try_for_each(|reason| write!(f, " {fate}: {reason}"))?;
            writeln!(f)?;
            for stream in &input.streams {
                writeln!(
                    f,
                    "  {} at {} Hz: {}",
                    stream.channel,
                    stream.rate,
                    stages(&stream.stages)
                )?;
            }
        }
        writeln!(
            f,
            "Total: {} to derive. Nothing was written.",
            counted(self.0.derived().count() as u64, "channel")
        )
    }
}

fn remarks(f: &mut Formatter<'_>, remarks: &[(u64, &str, &str)]) -> fmt::Result {
    let mut notable = remarks.iter().filter(|(count, ..)| *count > 0);
    notable.try_for_each(|(count, noun, rest)| write!(f, ", {}{rest}", counted(*count, noun)))
}
