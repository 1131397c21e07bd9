//! The filter of one stage, without its normalisation factor and its gain.

use std::f64::consts::TAU;

use fir_spec::{Complex64, polynomial_response};

use crate::Error;
use crate::filters::taps_of;
use crate::xml::Element;

#[derive(Debug)]
pub(super) enum Transfer {
    Flat,
    Roots {
        variable: Variable,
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
pub(super) enum Variable {
    /// s is i times this times the frequency.
    Laplace(f64),
    /// z, at this sample rate.
    Z(f64),
}

impl Transfer {
    /// `input_hz` is the sample rate at the stage, which a digital filter needs.
    pub(super) fn read(stage: &Element<'_>, input_hz: f64) -> Result<Self, Error> {
        let variable = |filter: &Element<'_>, name| match filter.child(name).map(Element::text) {
            Some(kind) if kind.contains("RADIANS") => Variable::Laplace(TAU),
            Some(kind) if kind.contains("HERTZ") => Variable::Laplace(1.0),
            _ => Variable::Z(input_hz),
        };
        if let Some(filter) = stage.child("PolesZeros") {
            let root = |root: &Element<'_>| {
                Ok(Complex64::new(root.number_of("Real")?, root.number_of("Imaginary")?))
            };
            let roots = |name| filter.all(name).map(root).collect::<Result<Vec<_>, Error>>();
            let (zeros, poles) = (roots("Zero")?, roots("Pole")?);
            return Ok(match variable(filter, "PzTransferFunctionType") {
                // evalresp passes such a stage over, with its factor.
                Variable::Z(_) if zeros.is_empty() && poles.is_empty() => Self::Flat,
                variable => Self::Roots { variable, zeros, poles },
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
        // evalresp takes coefficients for digital ones, whatever they are called. It refuses those
        // without a <Decimation>, so only they can be analog here.
        let variable = match stage.child("Coefficients") {
            Some(filter) if stage.child("Decimation").is_none() => {
                variable(filter, "CfTransferFunctionType")
            }
            _ => Variable::Z(input_hz),
        };
        Ok(Self::Ratio { variable, numerator, denominator })
    }

    /// The size at `hz`. Outside a list it is NaN.
    pub(super) fn size(&self, hz: f64) -> f64 {
        match self {
            Self::Flat => 1.0,
            Self::Roots { variable, zeros, poles } => {
                let product = |roots: &[Complex64]| {
                    roots.iter().map(|root| (variable.at(hz) - root).norm()).product::<f64>()
                };
                product(zeros) / product(poles)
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
