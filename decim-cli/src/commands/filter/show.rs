//! `decim filter show`

use std::fmt::{self, Write};
use std::path::Path;

use anyhow::Result;
use decim_core::{Chain, Filter, Rate, Span, Stage, Time};
use fir_spec::Symmetry;
use serde_json::{Value, json};

use super::{Subject, basic_json, symmetry};
use crate::args::{Flags, values};
use crate::console;
use crate::report::grid_offset;

/// Where the ripple is measured up to, as a fraction of the rate at the end of the stream.
const PASS_EDGE: f64 = 0.3;

/// Describe a filter, each filter of a chain, or each filter of a file
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim filter show q330
  decim filter show ULP --filters filters.fir
  decim filter show RESP.IU.ANMO.00.BHZ --stage 6
  decim filter show --input-rate 100 --rate 1")]
pub(crate) struct Args {
    /// The digitizer's own delay in seconds, for the offset that --align socorro would give
    #[arg(long, value_name = "S", default_value = "15", value_parser = values::span)]
    source_delay: Span,
    /// Print the description as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

/// What is measured of one stage.
struct Figures<'a> {
    stage: &'a Stage,
    /// The edges of the two bands, as fractions of the input rate.
    edges: (f64, f64),
    ripple: f64,
    attenuation: Option<f64>,
    /// Where Socorro's clutch leaves the output, if the chain takes 1 Hz.
    socorro: Option<Span>,
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let mut library = self.subject.choices()?.library()?;
        let chains = match self.subject.spec.as_deref().map(Path::new).filter(|path| path.is_file())
        {
            Some(path) => {
                let filters = library.read(path)?;
                super::warn_of_filters(&library);
                filters.into_iter().map(|it| self.subject.chain_of(it.into(), &library)).collect()
            }
            None => self.subject.chain(&mut library).map(|chain| vec![chain]),
        }?;
        let (mut text, mut entries) = (String::new(), Vec::new());
        for chain in &chains {
            for number in 0..chain.stages().len() {
                let figures = Figures::new(chain, number, self.source_delay);
                entries.push(figures.to_json());
                figures.describe(&mut text)?;
                self.explain_clutch(&figures, chain, &mut text)?;
                text.push('\n');
            }
        }
        if self.json {
            console::print_json(&json!({ "filters": entries }))
        } else {
            console::print(text.trim_end().to_owned() + "\n")
        }
    }

    fn explain_clutch(
        &self,
        figures: &Figures<'_>,
        chain: &Chain,
        text: &mut String,
    ) -> Result<()> {
        let (Some(offset), spec, delay) =
            (figures.socorro, figures.stage.filter().spec(), self.source_delay)
        else {
            return Ok(());
        };
        writeln!(
            text,
            "  Socorro     with a source delay of {delay} s, the output is {}",
            grid_offset(offset)
        )?;
        if chain.stages().len() > 1 || offset == Span::ZERO {
            return Ok(());
        }
        let q330 = Chain::new(Rate::ONE_HZ).stream([Filter::vlp389()])?;
        let as_second = socorro_offset(
            &q330.clone().stream([figures.stage.filter().clone()])?.stages()[1],
            delay,
        );
        writeln!(
            text,
            "              as the stage after VLP389, it is {}",
            grid_offset(as_second)
        )?;
        if spec.symmetry() == Symmetry::Even && spec.factor() == 10 {
            let total = delay + q330.stages()[0].delay();
            writeln!(
                text,
                "  An even filter delays by a half sample, which no choice of phase takes out. That is why"
            )?;
            writeln!(
                text,
                "  VLP389 replaces the legacy DEC10: it is odd, and delays by a whole 194 s. With the source's"
            )?;
            let offset = grid_offset(socorro_offset(&q330.stages()[0], delay));
            writeln!(
                text,
                "  that is {total} s, so the input with a tag of 9 mod 10 gives an output {offset}."
            )?;
        }
        Ok(())
    }
}

/// The clutch engages on the tag one second before a multiple of the period.
fn socorro_offset(stage: &Stage, source_delay: Span) -> Span {
    stage
        .output_rate()
        .grid_offset(Time::GRID_ORIGIN - Span::from_seconds(1) - source_delay - stage.delay())
}

impl<'a> Figures<'a> {
    fn new(chain: &'a Chain, number: usize, source_delay: Span) -> Self {
        let stage = &chain.stages()[number];
        let end = chain.stages()[number..]
            .iter()
            .find(|stage| stage.is_output())
            .unwrap_or(stage)
            .output_rate()
            .hz();
        // A stage inside a stream need stop only what would alias below the stream's Nyquist.
        let (spec, input) = (stage.filter().spec(), stage.input_rate().hz());
        let edges = (PASS_EDGE * end / input, (stage.output_rate().hz() - end / 2.0) / input);
        let attenuation = (edges.1 < 0.5).then(|| spec.attenuation(edges.1));
        let socorro = (chain.input_rate() == Rate::ONE_HZ && !chain.is_exact())
            .then(|| socorro_offset(stage, source_delay));
        Self { stage, edges, ripple: spec.ripple(edges.0), attenuation, socorro }
    }

    fn describe(&self, text: &mut String) -> fmt::Result {
        let (stage, spec) = (self.stage, self.stage.filter().spec());
        let short = |value: f64| format!("{value:.3e}").parse::<f64>().unwrap_or(value);
        let shape = if spec.symmetry() == Symmetry::None {
            "none".into()
        } else {
            format!("{}, symmetric", symmetry(spec))
        };
        if let Some(interpolator) = stage.interpolator() {
            let (design, input) = (interpolator.design(), interpolator.input_rate());
            writeln!(
                text,
                "Interpolation from {input} Hz to the exact grid of {} Hz",
                interpolator.output_rate()
            )?;
            writeln!(text, "  taps        {}, for any offset and clock", design.tap_count())?;
            let [pass, stop] = [design.pass_edge(), design.stop_edge()].map(short);
            writeln!(
                text,
                "  bands       flat up to {pass} of the input rate, and stopped from {stop}\n"
            )?;
        }
        writeln!(text, "{}", spec.name())?;
        writeln!(text, "  taps        {}", spec.taps().len())?;
        writeln!(
            text,
            "  factor      {}, from {} Hz to {} Hz",
            spec.factor(),
            stage.input_rate(),
            stage.output_rate()
        )?;
        writeln!(
            text,
            "  delay       {} samples; {} s from the start of the chain",
            spec.delay(),
            stage.delay()
        )?;
        writeln!(text, "  symmetry    {shape}")?;
        writeln!(
            text,
            "  gain at DC  {:.6}, with a digital gain of {}",
            spec.response(0.0).re,
            spec.gain()
        )?;
        writeln!(
            text,
            "  ripple      {} % up to {} of the input rate",
            short(100.0 * self.ripple),
            short(self.edges.0)
        )?;
        if let Some(attenuation) = self.attenuation {
            writeln!(
                text,
                "  stop band   {attenuation:.1} dB down from {} of the input rate",
                short(self.edges.1)
            )?;
        }
        stage.high_pass().into_iter().try_for_each(|filter| {
            writeln!(text, "  high-pass   corner at {} Hz", filter.corner_hz())
        })
    }

    fn to_json(&self) -> Value {
        let mut entry = basic_json(self.stage.filter().spec());
        let more = json!({
            "input_rate": self.stage.input_rate().hz(),
            "chain_delay": self.stage.delay().seconds(),
            "pass_edge": self.edges.0,
            "ripple": self.ripple,
            "stop_edge": self.edges.1,
            "attenuation_db": self.attenuation,
            "socorro_offset": self.socorro.map(Span::seconds),
        });
        if let Some(interpolator) = self.stage.interpolator() {
            let design = interpolator.design();
            entry["interpolation"] = json!({
                "input_rate": interpolator.input_rate().hz(),
                "taps": design.tap_count(),
                "pass_edge": design.pass_edge(),
                "stop_edge": design.stop_edge(),
            });
        }
        more.as_object().into_iter().flatten().for_each(|(key, value)| entry[key] = value.clone());
        entry
    }
}
