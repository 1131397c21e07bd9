//! `decim demo`

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use decim_core::{Rate, Span, Time};
use decim_mseed::{Item, Reader};
use decim_station::text::{iso, parse_time, shown};
use decim_station::{
    Archive, Destination, Error, Format, Input, Monitor, Recipe, Selection, Settings, replace_file,
};
use q330_sim::Simulator;

use super::sim;
use crate::console::{Status, say};
use crate::plot;
use crate::report::Text;

/// Simulate a station, derive two slower channels across a restart, and plot them
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  decim demo && decim verify demo")]
pub(crate) struct Args {
    /// The folder to write to
    #[arg(value_name = "DIR", default_value = "demo")]
    folder: PathBuf,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let start = parse_time("2024-02-29T00:00:37")?;
        let (restart, end) =
            (start + Span::from_seconds(41_234), start + Span::from_seconds(86_400));
        let scratch =
            tempfile::tempdir().map_err(|error| Error::Write(std::env::temp_dir(), error))?;
        let place = |name: &str| scratch.path().join(name);
        let resuming = Settings::new(Recipe::q330()).with_state(place("state"));

        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (part, from, to) in
            [("Acquisition begins", start, restart), ("\nThe processor restarts", restart, end)]
        {
            say!("{part} at {}.", iso(from));
            let simulator =
                Simulator::new(sim::usual_ground(start, 1), sim::tag_of(from), to - from)
                    .with_noise(1, 30.0);
            let (input, output) =
                (place(&format!("in{}", inputs.len())), place(&format!("out{}", inputs.len())));
            replace_file(
                &input,
                &sim::records(
                    &simulator,
                    &"XX.DEMO.00.LHZ".parse()?,
                    Rate::ONE_HZ,
                    Format::default(),
                )?,
            )?;
            let report = decim_station::run(
                &[Input::path(&input)],
                &Destination::file(&output),
                &resuming,
                &Monitor::default(),
            )?;
            say!("{}", Text(&report).to_string().trim_end());
            inputs.push(input);
            outputs.push(output);
        }
        let (whole, fresh) = ([place("whole")], Settings::new(Recipe::q330()));
        decim_station::run(
            &as_inputs(&inputs),
            &Destination::file(&whole[0]),
            &fresh,
            &Monitor::default(),
        )?;
        ensure!(
            samples(&outputs)? == samples(&whole)?,
            "the restart changed a sample; please report this"
        );
        say!("\nEvery sample equals that of one run without the restart.\n");

        let written = write_channels(&[inputs, outputs].concat(), &self.folder)?;
        let picture = self.folder.join("XX.DEMO.svg");
        replace_file(
            &picture,
            plot::streams(&open(&written)?, Time::MIN..Time::MAX)?.0.as_bytes(),
        )?;
        written.iter().chain([&picture]).for_each(|path| say!("Wrote {}", shown(path)));
        Ok(Status::Done)
    }
}

fn as_inputs(paths: &[PathBuf]) -> Vec<Input> {
    paths.iter().map(Input::path).collect()
}

fn open(paths: &[PathBuf]) -> Result<Archive, Error> {
    Archive::open(&as_inputs(paths), &Selection::default(), Time::MIN..Time::MAX)
}

/// Every sample with its label, channel after channel.
fn samples(paths: &[PathBuf]) -> Result<Vec<(Time, f64)>> {
    let pieces = open(paths)?.channels().flatten().collect::<Result<Vec<_>, _>>()?;
    Ok(pieces.iter().flat_map(|piece| piece.samples()).collect())
}

/// Sorts the records of `paths` into one file for each channel.
fn write_channels(paths: &[PathBuf], folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files: BTreeMap<PathBuf, Vec<u8>> = BTreeMap::new();
    for path in paths {
        let mut reader = Reader::new(fs::File::open(path)?);
        while let Some((_, Item::Record(record))) = reader.next_item()? {
            files
                .entry(folder.join(format!("{}.mseed", record.channel())))
                .or_default()
                .extend(record.bytes());
        }
    }
    fs::create_dir_all(folder).map_err(|error| Error::Write(folder.into(), error))?;
    files.iter().try_for_each(|(path, bytes)| replace_file(path, bytes))?;
    Ok(files.into_keys().collect())
}
