//! `decim info`

use std::fmt::Write;
use std::ops::Range;

use anyhow::Result;
use decim_core::{Rate, Time};
use decim_station::text::{between, counted, iso};
use decim_station::{Error, Pieces, is_same_rate};
use serde_json::json;

use crate::args::InputArgs;
use crate::console::{self, Status};
use crate::report::{self, Text, grid_offset};

/// List each channel's segments, gaps and overlaps
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  decim info archive --select 'IU.ANMO.*.?HZ'")]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

/// Samples without a gap.
struct Segment {
    first: Time,
    last: Time,
    rate: Rate,
    samples: u64,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let (archive, span) = (self.input.open()?, self.input.span()?);
        let (mut input, mut channels) = (archive.report(), Vec::new());
        for mut pieces in archive.channels() {
            let (channel, segments) = (pieces.channel(), segments(&mut pieces, &span)?);
            let continuity = pieces.finish(&mut input);
            if self.json {
                let mut entry = json!(continuity);
                entry["channel"] = json!(channel);
                entry["segments"] = segments.iter().map(Segment::to_json).collect();
                channels.push(entry);
                continue;
            }
            let samples = counted(segments.iter().map(|segment| segment.samples).sum(), "sample");
            let mut text = format!("{channel}: {samples}, {}\n", Text(&continuity));
            for (number, segment) in segments.iter().enumerate() {
                if let Some(before) = segments[..number]
                    .last()
                    .filter(|before| is_same_rate(before.rate, segment.rate))
                {
                    writeln!(
                        text,
                        "    gap of {} s",
                        segment.first - before.last - before.rate.span(1)
                    )?;
                }
                let Segment { first, last, rate, samples } = *segment;
                let offset = grid_offset(rate.grid_offset(first));
                writeln!(
                    text,
                    "  {}: {} at {rate} Hz, {offset}",
                    between(first, last),
                    counted(samples, "sample")
                )?;
            }
            continuity
                .overlaps
                .iter()
                .try_for_each(|overlap| writeln!(text, "  overlap {}", Text(overlap)))?;
            console::print(text)?;
        }
        if self.json {
            console::print_json(&json!({ "input": input, "channels": channels }))?;
        } else {
            let nothing = if archive.span().is_none() { "No time series.\n" } else { "" };
            console::print(format!("{nothing}{}", Text(&input)))?;
        }
        Ok(report::warn_of_damage(&input))
    }
}

fn segments(pieces: &mut Pieces<'_>, span: &Range<Time>) -> Result<Vec<Segment>, Error> {
    let mut segments: Vec<Segment> = Vec::new();
    for piece in pieces {
        let Some(piece) = piece?.within(span.clone()) else { continue };
        let (rate, samples) = (piece.rate(), piece.values().len() as u64);
        let last = piece.start() + rate.span(samples as i64 - 1);
        match segments.last_mut().filter(|_| !piece.begins_segment()) {
            Some(segment) => (segment.last, segment.samples) = (last, segment.samples + samples),
            None => segments.push(Segment { first: piece.start(), last, rate, samples }),
        }
    }
    Ok(segments)
}

impl Segment {
    fn to_json(&self) -> serde_json::Value {
        let [first, last] = [self.first, self.last].map(|time| format!("{:.9}", iso(time)));
        let grid_offset = self.rate.grid_offset(self.first).seconds();
        json!({ "first": first, "last": last, "rate": self.rate.hz(), "samples": self.samples, "grid_offset": grid_offset })
    }
}
