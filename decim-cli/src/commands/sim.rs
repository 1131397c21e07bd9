//! `decim sim`

use std::path::PathBuf;

use anyhow::Result;
use decim_core::{Rate, Span, Tag, Time};
use decim_mseed::ChannelId;
use decim_station::text::parse_time;
use decim_station::{Format, RecordWriter};
use q330_sim::{Ground, Simulator, Source};

use crate::args::{Flags, FormatArgs, values};
use crate::console::{self, Status, Usage};

/// The whole result is held in memory.
const MAX_SAMPLES: i64 = 1_000_000_000;

/// Write simulated data: tides, microseism, an earthquake, free oscillations and noise
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim sim -o LHZ.mseed
  decim sim --length 6h --gap 2h:30 --drift 50 -o faulty.mseed
  decim sim --rate 30000 --length 60 --sine 0.1:1000000 --noise 0 -o JHZ.mseed")]
pub(crate) struct Args {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The channel's name, repeatable [default: XX.SIM.00.LHZ, with the rate's band code]
    #[arg(long, value_name = "NET.STA.LOC.CHA")]
    name: Vec<ChannelId>,
    /// The time of the first sample
    #[arg(long, value_name = "TIME", default_value = "2024-02-29T00:00:37", value_parser = parse_time)]
    start: Time,
    /// How long: seconds, or a number with m, h or d [default: 86400 samples, or 10 s if that is more]
    #[arg(long, value_parser = values::span)]
    length: Option<Span>,
    /// The sample rate, in Hz
    #[arg(long, default_value = "1")]
    rate: Rate,
    /// The seed of the noise and the microseism
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// White noise, root mean square
    #[arg(long, value_name = "COUNTS", default_value = "30", value_parser = values::finite)]
    noise: f64,
    /// A constant to add
    #[arg(long, value_name = "COUNTS", default_value_t = 0, allow_negative_numbers = true)]
    offset: i32,
    /// A sine in place of the usual ground, rising through zero on 2000-01-01 (repeatable)
    #[arg(long, value_name = "PERIOD:COUNTS", value_parser = pair(values::period, values::finite))]
    sine: Vec<(Span, f64)>,
    /// Lose samples, from so long after the start (repeatable)
    #[arg(long, value_name = "AT:LENGTH", value_parser = pair(values::span, values::span), help_heading = "Faults")]
    gap: Vec<(Span, Span)>,
    /// Send samples twice (repeatable)
    #[arg(long, value_name = "AT:LENGTH", value_parser = pair(values::span, values::span), help_heading = "Faults")]
    repeat: Vec<(Span, Span)>,
    /// Move the clock (repeatable)
    #[arg(long, value_name = "AT:STEP", value_parser = pair(values::span, values::signed_span), help_heading = "Faults")]
    clock_step: Vec<(Span, Span)>,
    /// Make each period longer by so many parts in a million
    #[arg(long, value_name = "PPM", default_value = "0", allow_negative_numbers = true, value_parser = values::finite, help_heading = "Faults")]
    drift: f64,
    /// Let the records' starts wobble by microseconds, as a real station's do
    #[arg(long, help_heading = "Faults")]
    wobble: bool,
    #[command(flatten)]
    format: FormatArgs,
}

type Parser<T> = fn(&str) -> Result<T, String>;

fn pair<A, B>(
    first: Parser<A>,
    second: Parser<B>,
) -> impl Fn(&str) -> Result<(A, B), String> + Clone {
    move |text| {
        let (a, b) = text.split_once(':').ok_or("write two values with a colon between them")?;
        Ok((first(a)?, second(b)?))
    }
}

impl Args {
    pub(crate) fn execute(mut self) -> Result<Status> {
        let (format, rate) = (self.format.choices()?.format()?, self.rate);
        let length = self.length.unwrap_or(rate.span(86_400).max(Span::from_seconds(10)));
        if self.name.is_empty() {
            self.name.push(decim_station::with_band_for("XX.SIM.00.LHZ".parse()?, rate));
        }
        if rate.count(length) > MAX_SAMPLES / self.name.len() as i64 {
            return Err(Usage(format!(
                "that is more than {MAX_SAMPLES} samples; use a shorter --length"
            ))
            .into());
        }
        let mut bytes = Vec::new();
        for (number, name) in (0..).zip(&self.name) {
            let seed = self.seed.wrapping_add(number);
            let sines = self
                .sine
                .iter()
                .fold(Ground::still(), |ground, &(period, size)| ground.with_sine(period, size));
            let ground = if self.sine.is_empty() { usual_ground(self.start, seed) } else { sines };
            let simulator = Simulator::new(ground, tag_of(self.start), length)
                .with_rate(rate)
                .with_noise(seed, self.noise);
            let simulator = simulator.with_offset(self.offset).with_drift(self.drift);
            let simulator = if self.wobble { simulator.with_wobble() } else { simulator };
            let simulator = self
                .gap
                .iter()
                .fold(simulator, |so_far, &(at, length)| so_far.with_gap(at, length));
            let simulator = self
                .repeat
                .iter()
                .fold(simulator, |so_far, &(at, length)| so_far.with_repeat(at, length));
            let simulator = self
                .clock_step
                .iter()
                .fold(simulator, |so_far, &(at, step)| so_far.with_clock_step(at, step));
            bytes.extend(records(&simulator, name, rate, format)?);
        }
        console::deliver(&self.output, bytes, &[] as &[PathBuf])?;
        Ok(Status::Done)
    }
}

/// A lively day at a quiet station, with the earthquake five hours after `start`.
pub(super) fn usual_ground(start: Time, seed: u64) -> Ground {
    let origin = start + Span::from_seconds(5 * 3600);
    let background = Ground::still().with_tides(4000.0).with_microseism(seed, 2500.0);
    background
        .with_earthquake(origin, 60_000.0)
        .with_free_oscillations(origin + Span::from_seconds(2000), 250.0)
}

/// The main digitizer's raw tag for a label.
pub(super) fn tag_of(label: Time) -> Tag {
    Tag::new(label - Time::GRID_ORIGIN + Source::Main.delay())
}

/// The main digitizer's output as an archive has it: under labels, and not raw tags.
pub(super) fn records(
    simulator: &Simulator,
    name: &ChannelId,
    rate: Rate,
    format: Format,
) -> Result<Vec<u8>> {
    let (mut writer, mut bytes) = (RecordWriter::new(name, rate, format), Vec::new());
    for packet in simulator.packets(100) {
        writer.push(packet.tag().label(Source::Main.delay()), packet.samples(), &mut bytes)?;
    }
    writer.finish(&mut bytes)?;
    Ok(bytes)
}
