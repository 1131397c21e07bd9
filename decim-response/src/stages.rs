//! Response stages in the recommended form: each filter is 1 at a stated frequency, and its true
//! gain there is the stage's.

use decim_core::{Chain, Interpolator, Rate};
use fir_spec::{Spec, Symmetry};

use crate::xml::Writer;

pub(crate) const NAMESPACE: &str = "http://www.fdsn.org/xml/station/1";

/// One filter as a StationXML `Stage` of its own, for input at `rate`.
pub fn stage_xml(spec: &Spec, rate: Rate) -> String {
    let mut xml = Writer::new();
    xml.parent(&format!("Stage xmlns=\"{NAMESPACE}\" number=\"1\""), |xml| {
        fir(xml, spec, rate, "count")
    });
    xml.finish() + "\n"
}

/// Where to state the sensitivity of the stream: at `preferred`, if that is well inside its band.
pub(crate) fn sensitivity_frequency(chain: &Chain, preferred: Option<f64>) -> f64 {
    let Some(last) = chain.stages().last() else { return 0.0 };
    let (samples, seconds) = last.output_rate().fraction();
    let top = samples as f64 / (5 * seconds) as f64;
    let bottom = last.high_pass().map_or(0.0, |filter| 5.0 * filter.corner_hz());
    preferred.filter(|hz| (bottom..=top * 1.001).contains(hz)).unwrap_or(top)
}

/// Writes the stages, numbered from `first`. A high-pass is normalised at `hz`.
pub(crate) fn write(xml: &mut Writer, chain: &Chain, first: usize, units: &str, hz: f64) {
    let (stages, mut number) = (chain.stages(), first);
    for stage in stages {
        if let Some(interpolator) = stage.interpolator() {
            numbered(xml, number, |xml| interpolation(xml, interpolator, units));
            number += 1;
        }
        numbered(xml, number, |xml| fir(xml, stage.filter().spec(), stage.input_rate(), units));
        number += 1;
    }
    let Some((filter, rate)) =
        stages.last().and_then(|last| Some((last.high_pass()?, last.output_rate())))
    else {
        return;
    };
    let size = filter.response(hz / rate.hz()).norm();
    numbered(xml, number, |xml| {
        let roots =
            Roots { zero: Some(1.0), pole: filter.feedback(), factor: filter.gain() / size, hz };
        poles_zeros(xml, "DIGITAL (Z-TRANSFORM)", units, roots);
        decimation(xml, rate, 1, 0.0);
        gain(xml, size, hz);
    });
}

/// The last frequency other than 0 at which [`write`] states a gain.
pub(crate) fn last_gain_hz(chain: &Chain, hz: f64) -> Option<f64> {
    let stages = chain.stages().iter();
    let filters = stages.map(|it| normalisation(it.filter().spec()).0 * it.input_rate().hz());
    let high_pass = chain.stages().last()?.high_pass().map(|_| hz);
    filters.chain(high_pass).rfind(|hz| *hz != 0.0)
}

/// StationXML has only whole factors. So an interpolation, which is flat and has no delay, is written
/// as one tap of 1 at the rate of its grid.
fn interpolation(xml: &mut Writer, interpolator: &Interpolator, unit: &str) {
    let (from, to, taps) =
        (interpolator.input_rate(), interpolator.output_rate(), interpolator.design().tap_count());
    xml.parent("FIR name=\"INTERPOLATION\"", |xml| {
        xml.leaf("Description", format!("Windowed-sinc interpolation from {from} Hz to the exact grid of {to} Hz, with {taps} taps"));
        units(xml, unit, unit);
        xml.leaf("Symmetry", "NONE");
        xml.number("NumeratorCoefficient i=\"1\"", 1.0);
    });
    decimation(xml, to, 1, 0.0);
    gain(xml, 1.0, 0.0);
}

pub(crate) fn numbered(xml: &mut Writer, number: usize, content: impl FnOnce(&mut Writer)) {
    xml.parent(&format!("Stage number=\"{number}\""), content);
}

/// The frequency at which a filter is normalised, as a fraction of its rate, and its gain there.
/// 0 serves any low-pass filter. Another is normalised where it is largest.
pub(crate) fn normalisation(spec: &Spec) -> (f64, f64) {
    let (size, at_rest) =
        (|frequency: &f64| spec.response(*frequency).norm(), spec.response(0.0).re);
    // No response is larger than the sum of the taps' sizes, so this spares most filters the search.
    if 10.0 * at_rest.abs() >= spec.taps().iter().map(|tap| (tap * spec.gain()).abs()).sum() {
        return (0.0, at_rest);
    }
    let largest =
        (0..=16).map(|step| f64::from(step) / 32.0).max_by(|a, b| size(a).total_cmp(&size(b)));
    let frequency = largest.filter(|largest| size(&0.0) < size(largest) / 10.0).unwrap_or(0.0);
    // evalresp divides asymmetric taps by their sum, so that must not be negative.
    let sign = if spec.symmetry() == Symmetry::None && at_rest < 0.0 { -1.0 } else { 1.0 };
    (frequency, if frequency == 0.0 { at_rest } else { sign * size(&frequency) })
}

fn fir(xml: &mut Writer, spec: &Spec, rate: Rate, unit: &str) {
    let (frequency, true_gain) = normalisation(spec);
    let (symmetry, listed) = match spec.symmetry() {
        Symmetry::Odd => ("ODD", spec.taps().len().div_ceil(2)),
        Symmetry::Even => ("EVEN", spec.taps().len() / 2),
        Symmetry::None => ("NONE", spec.taps().len()),
    };
    let name: String = spec.name().chars().map(|c| if c.is_ascii() { c } else { '_' }).collect();
    xml.parent(&format!("FIR name=\"{name}\""), |xml| {
        units(xml, unit, unit);
        xml.leaf("Symmetry", symmetry);
        for (index, tap) in (1..).zip(&spec.taps()[..listed]) {
            xml.number(
                &format!("NumeratorCoefficient i=\"{index}\""),
                tap * spec.gain() / true_gain,
            );
        }
    });
    decimation(xml, rate, spec.factor(), spec.delay() / rate.hz());
    gain(xml, true_gain, frequency * rate.hz());
}

/// A filter of first order, and the factor that makes it 1 at `hz`.
pub(crate) struct Roots {
    pub(crate) zero: Option<f64>,
    pub(crate) pole: f64,
    pub(crate) factor: f64,
    pub(crate) hz: f64,
}

pub(crate) fn poles_zeros(xml: &mut Writer, kind: &str, unit: &str, roots: Roots) {
    xml.parent("PolesZeros", |xml| {
        units(xml, unit, unit);
        xml.leaf("PzTransferFunctionType", kind);
        xml.number("NormalizationFactor", roots.factor);
        xml.number("NormalizationFrequency", roots.hz);
        for (name, root) in
            roots.zero.map(|zero| ("Zero", zero)).into_iter().chain([("Pole", roots.pole)])
        {
            xml.parent(&format!("{name} number=\"0\""), |xml| {
                xml.number("Real", root);
                xml.number("Imaginary", 0.0);
            });
        }
    });
}

pub(crate) fn units(xml: &mut Writer, input: &str, output: &str) {
    xml.parent("InputUnits", |xml| xml.leaf("Name", input));
    xml.parent("OutputUnits", |xml| xml.leaf("Name", output));
}

/// The delay has been taken out of the labels, so the correction equals it.
pub(crate) fn decimation(xml: &mut Writer, rate: Rate, factor: u32, delay_seconds: f64) {
    xml.parent("Decimation", |xml| {
        xml.number("InputSampleRate", rate.hz());
        xml.leaf("Factor", factor);
        xml.leaf("Offset", 0);
        xml.number("Delay", delay_seconds);
        xml.number("Correction", delay_seconds);
    });
}

pub(crate) fn gain(xml: &mut Writer, value: f64, hz: f64) {
    xml.parent("StageGain", |xml| {
        xml.number("Value", value);
        xml.number("Frequency", hz);
    });
}
