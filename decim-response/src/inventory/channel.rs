//! A derived channel, as edits to the text of its source.

use decim_core::Chain;

use super::NewStream;
use crate::evaluate::{Response, Restatement, is_polynomial, sensitivity_hz};
use crate::xml::{Edits, Element, Writer};
use crate::{Error, stages};

/// evalresp's own limit for the difference between a stated sensitivity and the stages.
const SENSITIVITY_TOLERANCE: f64 = 0.05;

pub(super) struct Derived<'s> {
    pub(super) edits: Edits,
    pub(super) note: Option<String>,
    /// How the source's stated sensitivity contradicts its stages.
    pub(super) contradiction: Option<String>,
    chain: &'s Chain,
    /// The source's response, where it is linear and complete.
    source: Option<Response>,
}

impl<'s> Derived<'s> {
    pub(super) fn new(source: &Element<'_>, stream: &'s NewStream) -> Self {
        let mut derived = Self {
            edits: Edits::default(),
            note: None,
            contradiction: None,
            chain: &stream.chain,
            source: None,
        };
        derived.rename(source, stream);
        derived.note =
            match source.child("Response").filter(|response| !response.children.is_empty()) {
                Some(response) => derived.extend(source, response),
                None => Some("it has no response, as its source has none".into()),
            };
        derived
    }

    fn rename(&mut self, source: &Element<'_>, stream: &NewStream) {
        let [network, station, location, code] = stream.name.parts();
        self.edits.set_attribute(source, "code", Some(&code));
        if source.attribute("locationCode").is_none_or(|old| old.trim_matches('-') != location) {
            self.edits.set_attribute(source, "locationCode", Some(&location));
        }
        let codes = if code.contains('_') {
            code
        } else {
            code.chars().map(String::from).collect::<Vec<_>>().join("_")
        };
        let identifier = format!("FDSN:{network}_{station}_{location}_{codes}");
        let is_fdsn = source.attribute("sourceID").is_some_and(|old| old.starts_with("FDSN:"));
        self.edits.set_attribute(source, "sourceID", is_fdsn.then_some(&identifier));
        // These speak of the source alone.
        for name in ["alternateCode", "historicalCode"] {
            self.edits.set_attribute(source, name, None);
        }
        source.all("DataAvailability").for_each(|element| self.edits.remove(element));

        source.all("SampleRate").for_each(|rate| {
            self.edits.set_text(rate, format_args!("{:?}", self.chain.output_rate().hz()))
        });
        if let Some(ratio) = source.child("SampleRateRatio") {
            let (samples, seconds) = self.chain.output_rate().fraction();
            ratio.all("NumberSamples").for_each(|term| self.edits.set_text(term, samples));
            ratio.all("NumberSeconds").for_each(|term| self.edits.set_text(term, seconds));
        }
        // The drift is in seconds for each sample.
        self.scale(
            source.child("ClockDrift"),
            self.chain.input_rate().hz() / self.chain.output_rate().hz(),
        );
    }

    fn scale(&mut self, element: Option<&Element<'_>>, factor: f64) {
        if let Some((element, Ok(value))) = element.map(|element| (element, element.number())) {
            self.edits.set_text(element, format_args!("{:?}", value * factor));
        }
    }

    /// Adds our stages to `response`, and restates its overall figure. Returns any note.
    fn extend(&mut self, channel: &Element<'_>, response: &Element<'_>) -> Option<String> {
        self.edits.set_attribute(response, "resourceId", None);
        let source = Response::read(response, self.chain.input_rate().hz());
        let stated_hz = sensitivity_hz(response);
        let mut hz = stages::sensitivity_frequency(self.chain, stated_hz);
        let last = response.all("Stage").next_back();
        let is_linear = last.is_some() && !is_polynomial(response);
        let (note, has_sensitivity) = if is_linear {
            let restated = source.as_ref().map_err(Error::clone).and_then(|source| {
                self.contradiction = contradiction(source);
                self.restate(response, source, hz).or_else(|_| {
                    hz = stages::sensitivity_frequency(self.chain, None);
                    self.restate(response, source, hz)
                })
            });
            let note = restated.err().map(|error| {
                response.all("InstrumentSensitivity").for_each(|old| self.edits.remove(old));
                format!(
                    "it has no sensitivity, as its source's response cannot be worked out ({error})"
                )
            });
            let has_sensitivity = note.is_none();
            (note, has_sensitivity)
        } else {
            let kept_hz = stated_hz.filter(|&stated| stated == hz);
            (self.scale_overall(response, kept_hz), kept_hz.is_some())
        };
        let Some(last) = last else {
            return note.or(Some("it has no stages, as its source has none".into()));
        };
        if let Ok(source) = source {
            let reference_hz = match has_sensitivity {
                true => hz,
                false => stages::last_gain_hz(self.chain, hz).unwrap_or(source.last_gain_hz()),
            };
            for (stage, figures) in response.all("Stage").zip(source.restatements(reference_hz)) {
                figures.into_iter().for_each(|figures| self.restate_stage(stage, figures));
            }
            self.source = is_linear.then_some(source);
        }
        let numbers =
            response.all("Stage").filter_map(|it| it.attribute("number")?.parse::<u16>().ok());
        let first = numbers.max().map_or(response.all("Stage").count(), usize::from) + 1;
        let mut xml = Writer::beside(last, response);
        let units = units(response.all("Stage").rev(), "OutputUnits");
        stages::write(&mut xml, self.chain, first, units.as_deref().unwrap_or("count"), hz);
        self.edits.add_after(last, &xml.finish());
        note.or_else(|| self.rate_mismatch(channel, response))
    }

    /// The size of our stages' response, negative if their gains reverse the polarity.
    fn gain(&self, hz: f64) -> f64 {
        let signs = self
            .chain
            .stages()
            .iter()
            .map(|stage| stages::normalisation(stage.filter().spec()).1.signum());
        signs.product::<f64>() * self.chain.response(hz).norm()
    }

    /// Works the sensitivity out from every stage, at `hz`.
    fn restate(&mut self, response: &Element<'_>, source: &Response, hz: f64) -> Result<(), Error> {
        let value = source.sensitivity_at(hz) * self.gain(hz);
        if !value.is_normal() {
            return Err(response.error(format!("it is zero or not given at {hz} Hz")));
        }
        let Some(first) = response.child("Stage") else { return Ok(()) };
        let old = response.child("InstrumentSensitivity");
        let unit = |name, stages: Option<String>| {
            old.and_then(|old| Some(old.child(name)?.child("Name")?.text().into_owned())).or(stages)
        };
        let input = unit("InputUnits", units(response.all("Stage"), "InputUnits"));
        let output = unit("OutputUnits", units(response.all("Stage").rev(), "OutputUnits"));
        let mut xml = Writer::beside(first, response);
        xml.parent("InstrumentSensitivity", |xml| {
            xml.number("Value", value);
            xml.number("Frequency", hz);
            stages::units(
                xml,
                input.as_deref().unwrap_or("unknown"),
                output.as_deref().unwrap_or("count"),
            );
        });
        old.into_iter().for_each(|old| self.edits.remove(old));
        self.edits.add_before(first, &xml.finish());
        Ok(())
    }

    fn restate_stage(
        &mut self,
        stage: &Element<'_>,
        Restatement { hz, gain, factor }: Restatement,
    ) {
        let mut set = |parent: Option<&Element<'_>>, name, value: f64| {
            let old = parent.and_then(|parent| parent.child(name));
            if let Some(old) = old.filter(|old| old.number() != Ok(value)) {
                self.edits.set_text(old, format_args!("{value:?}"));
            }
        };
        set(stage.child("StageGain"), "Value", gain);
        set(stage.child("StageGain"), "Frequency", hz);
        if let Some(factor) = factor {
            set(stage.child("PolesZeros"), "NormalizationFactor", factor);
            set(stage.child("PolesZeros"), "NormalizationFrequency", hz);
        }
        if let (None, Some(last)) = (stage.child("StageGain"), stage.children.last()) {
            let mut xml = Writer::beside(last, stage);
            stages::gain(&mut xml, gain, hz);
            self.edits.add_after(last, &xml.finish());
        }
    }

    /// Scales the overall figures by our gain, where there are no linear stages to work from.
    /// `hz` is the frequency of the sensitivity, if the new pass band includes it.
    fn scale_overall(&mut self, response: &Element<'_>, hz: Option<f64>) -> Option<String> {
        let (mut note, at_rest) = (None, self.chain.response(0.0).re);
        if let Some(polynomial) = response.child("InstrumentPolynomial") {
            if at_rest.is_normal() {
                // It gives the ground from counts, so each power of the count loses the gain.
                (0..)
                    .zip(polynomial.all("Coefficient"))
                    .for_each(|(power, term)| self.scale(Some(term), at_rest.powi(-power)));
            } else {
                self.edits.remove(polynomial);
                note = Some(
                    "it has no overall polynomial, which holds only for a stream that keeps DC"
                        .into(),
                );
            }
        }
        match (response.child("InstrumentSensitivity"), hz) {
            (Some(old), Some(hz)) => self.scale(old.child("Value"), self.chain.response(hz).norm()),
            (Some(old), None) => {
                self.edits.remove(old);
                note = Some(
                    "it has no sensitivity, as its source gives none inside the new pass band"
                        .into(),
                );
            }
            (None, _) => {}
        }
        note
    }

    fn rate_mismatch(&self, channel: &Element<'_>, response: &Element<'_>) -> Option<String> {
        let last = response.all("Stage").rev().find_map(|stage| stage.child("Decimation"))?;
        let ends_at = last.number_of("InputSampleRate").ok()? / last.number_of("Factor").ok()?;
        let stated = channel.number_of("SampleRate").ok()?;
        ((ends_at / stated - 1.0).abs() > 1e-3)
            .then(|| format!("its source's stages end at {ends_at} Hz, and not at {stated} Hz"))
    }

    /// How much larger the response of `channel` is than ours, at worst up to 0.3 of the rate.
    pub(super) fn deviation_of(&self, channel: &Element<'_>) -> Option<f64> {
        let theirs = channel.child("Response").filter(|it| it.child("Stage").is_some())?;
        let theirs = Response::read(theirs, self.chain.output_rate().hz()).ok()?;
        let source = self.source.as_ref()?;
        let deviation = |hz| theirs.gain(hz) / source.gain(hz) / self.gain(hz) - 1.0;
        let band = (1..=60).map(|step| f64::from(step) * 0.005 * self.chain.output_rate().hz());
        band.map(deviation)
            .filter(|deviation| deviation.is_finite())
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }
}

/// Both figures, if the stated sensitivity is not what the stages give.
fn contradiction(source: &Response) -> Option<String> {
    let (stated, hz) = source.stated_sensitivity()?;
    let from_stages = source.sensitivity_at(hz);
    (from_stages.is_finite() && (from_stages / stated - 1.0).abs() >= SENSITIVITY_TOLERANCE).then(|| {
        format!("its stated sensitivity is {stated:.5e} at {hz} Hz, but its stages give {from_stages:.5e}")
    })
}

/// The first such units that any of `stages` names.
fn units<'e, 'a: 'e>(
    stages: impl Iterator<Item = &'e Element<'a>>,
    which: &'static str,
) -> Option<String> {
    stages
        .flat_map(|stage| &stage.children)
        .find_map(|filter| Some(filter.child(which)?.child("Name")?.text().into_owned()))
}
