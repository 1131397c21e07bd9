//! The size of a StationXML response, worked out as evalresp does.

use std::f64::consts::TAU;

use fir_spec::{Complex64, polynomial_response};

use crate::Error;
use crate::filters::taps_of;
use crate::xml::Element;

/// A linear response.
#[derive(Debug)]
pub(crate) struct Response {
    pub(crate) stages: Vec<ResponseStage>,
}

#[derive(Debug)]
pub(crate) struct ResponseStage {
    transfer: Transfer,
    pub(crate) gain: f64,
    /// The filter's own size at the frequency of its gain, which ought to be 1.
    pub(crate) own_size: f64,
    /// Whether evalresp takes the filter as it stands. It does if the stage is stated at the
    /// frequency of the sensitivity, and otherwise divides by `own_size`.
    pub(crate) is_literal: bool,
}

#[derive(Debug)]
enum Transfer {
    Flat,
    Roots {
        variable: Variable,
        factor: f64,
        zeros: Vec<Complex64>,
        poles: Vec<Complex64>,
    },
    Ratio {
        variable: Variable,
        numerator: Vec<f64>,
        denominator: Vec<f64>,
    },
    /// Frequencies, rising, and sizes.
    List(Vec<(f64, f64)>),
}

#[derive(Debug, Clone, Copy)]
enum Variable {
    /// s is i times this times the frequency.
    Laplace(f64),
    /// z, at this sample rate.
    Z(f64),
}

pub(crate) fn is_polynomial(response: &Element<'_>) -> bool {
    response.child("InstrumentPolynomial").is_some()
        || response.all("Stage").any(|stage| stage.child("Polynomial").is_some())
}

pub(crate) fn sensitivity_hz(response: &Element<'_>) -> Option<f64> {
    response.child("InstrumentSensitivity")?.number_of("Frequency").ok()
}

impl Response {
    pub(crate) fn read(response: &Element<'_>) -> Result<Self, Error> {
        let stages =
            response.all("Stage").map(|stage| ResponseStage::read(stage, sensitivity_hz(response)));
        Ok(Self { stages: stages.collect::<Result<_, _>>()? })
    }

    /// The size at `hz`, negative if the gains reverse the polarity.
    pub(crate) fn gain(&self, hz: f64) -> f64 {
        let size = |stage: &ResponseStage| {
            stage.transfer.size(hz) / if stage.is_literal { 1.0 } else { stage.own_size }
        };
        self.stages.iter().map(|stage| stage.gain * size(stage)).product()
    }
}

impl ResponseStage {
    fn read(stage: &Element<'_>, sensitivity_hz: Option<f64>) -> Result<Self, Error> {
        let stated =
            stage.child("StageGain").ok_or_else(|| stage.error("the stage has no <StageGain>"))?;
        let (gain, hz) = (stated.number_of("Value")?, stated.number_of("Frequency")?);
        let transfer = Transfer::read(stage)?;
        let own_size = Some(transfer.size(hz)).filter(|size| size.is_normal()).unwrap_or(1.0);
        let normalised_hz = stage
            .child("PolesZeros")
            .map_or(Ok(hz), |filter| filter.number_of("NormalizationFrequency"))?;
        let is_literal = sensitivity_hz == Some(hz) && normalised_hz == hz
            || matches!(transfer, Transfer::List(_));
        Ok(Self { transfer, gain, own_size, is_literal })
    }
}

impl Transfer {
    fn read(stage: &Element<'_>) -> Result<Self, Error> {
        let z = || {
            let decimation = stage
                .child("Decimation")
                .ok_or_else(|| stage.error("the digital stage has no <Decimation>"))?;
            decimation.number_of("InputSampleRate").map(Variable::Z)
        };
        let variable = |filter: &Element<'_>, name| match filter.child(name).map(Element::text) {
            Some(kind) if kind.contains("RADIANS") => Ok(Variable::Laplace(TAU)),
            Some(kind) if kind.contains("HERTZ") => Ok(Variable::Laplace(1.0)),
            _ => z(),
        };
        if let Some(filter) = stage.child("PolesZeros") {
            let root = |root: &Element<'_>| {
                Ok(Complex64::new(root.number_of("Real")?, root.number_of("Imaginary")?))
            };
            let roots = |name| filter.all(name).map(root).collect::<Result<_, Error>>();
            let factor = filter.child("NormalizationFactor").map_or(Ok(1.0), Element::number)?;
            let variable = variable(filter, "PzTransferFunctionType")?;
            return Ok(Self::Roots {
                variable,
                factor,
                zeros: roots("Zero")?,
                poles: roots("Pole")?,
            });
        }
        if let Some(list) = stage.child("ResponseList") {
            let point = |point: &Element<'_>| {
                Ok((point.number_of("Frequency")?, point.number_of("Amplitude")?))
            };
            let mut points =
                list.all("ResponseListElement").map(point).collect::<Result<Vec<_>, Error>>()?;
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            return Ok(Self::List(points));
        }
        let (numerator, denominator) = match stage.child("Coefficients") {
            Some(filter) => (filter.numbers_of("Numerator")?, filter.numbers_of("Denominator")?),
            None => (taps_of(stage)?, Vec::new()),
        };
        if numerator.is_empty() && denominator.is_empty() {
            return Ok(Self::Flat);
        }
        let variable = stage
            .child("Coefficients")
            .map_or_else(z, |filter| variable(filter, "CfTransferFunctionType"))?;
        Ok(Self::Ratio { variable, numerator, denominator })
    }

    fn size(&self, hz: f64) -> f64 {
        match self {
            Self::Flat => 1.0,
            Self::Roots { variable, factor, zeros, poles } => {
                let product = |roots: &[Complex64]| {
                    roots.iter().map(|root| (variable.at(hz) - root).norm()).product::<f64>()
                };
                factor.abs() * product(zeros) / product(poles)
            }
            Self::Ratio { variable, numerator, denominator } => {
                let size = |coefficients: &[f64]| match (coefficients, variable) {
                    ([], _) => 1.0,
                    (_, Variable::Z(rate)) => polynomial_response(coefficients, hz / rate).norm(),
                    _ => coefficients
                        .iter()
                        .rev()
                        .fold(Complex64::ZERO, |sum, c| sum * variable.at(hz) + c)
                        .norm(),
                };
                size(numerator) / size(denominator)
            }
            Self::List(points) => {
                let around = points.windows(2).find(|pair| (pair[0].0..=pair[1].0).contains(&hz));
                around.map_or(f64::NAN, |p| {
                    p[0].1 + (p[1].1 - p[0].1) * (hz - p[0].0) / (p[1].0 - p[0].0)
                })
            }
        }
    }
}

impl Variable {
    fn at(self, hz: f64) -> Complex64 {
        match self {
            Self::Laplace(scale) => Complex64::new(0.0, scale * hz),
            Self::Z(rate) => Complex64::cis(TAU * hz / rate),
        }
    }
}
