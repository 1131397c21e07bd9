//! The size of a StationXML response, worked out as ObsPy's evalresp does.
//!
//! evalresp has one *reference frequency* for a channel: that of the sensitivity, or else the last
//! frequency of a gain that is not 0. It takes a stage *literally* if the stage's gain, and any
//! normalisation factor, are stated at exactly that frequency. Any other stage it *renormalises*: it
//! drops the factor, sign and all, and scales the filter to 1 at the frequency of the gain.
//!
//! So the same stage can have two responses, in two channels with different reference frequencies.

mod transfer;

use self::transfer::Transfer;
use crate::Error;
use crate::xml::Element;

/// evalresp divides taps that are listed in full by their sum, if that is further than this from 1.
const TAP_SUM_TOLERANCE: f64 = 0.02;

/// A response.
#[derive(Debug)]
pub(crate) struct Response {
    stages: Vec<Stage>,
    /// The value of the stated sensitivity, and its frequency.
    sensitivity: Option<(f64, f64)>,
    /// Whether the sensitivity stands in for the gain of the only stage, which has none.
    has_borrowed_gain: bool,
}

#[derive(Debug)]
struct Stage {
    transfer: Transfer,
    /// What multiplies the filter when it is taken literally.
    factor: f64,
    /// The frequency of the normalisation factor, which only poles and zeros have.
    factor_hz: Option<f64>,
    gain: f64,
    /// `None` if the stage states no gain.
    gain_hz: Option<f64>,
}

/// New figures for a stage, which mean the same whether or not it is renormalised.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Restatement {
    /// The frequency of the gain and the factor.
    pub(crate) hz: f64,
    pub(crate) gain: f64,
    /// The normalisation factor of poles and zeros.
    pub(crate) factor: Option<f64>,
}

pub(crate) fn is_polynomial(response: &Element<'_>) -> bool {
    response.child("InstrumentPolynomial").is_some()
        || response.all("Stage").any(|stage| stage.child("Polynomial").is_some())
}

pub(crate) fn sensitivity_hz(response: &Element<'_>) -> Option<f64> {
    response.child("InstrumentSensitivity")?.number_of("Frequency").ok()
}

impl Response {
    /// `channel_hz` is the channel's sample rate, which serves where no stage states one.
    pub(crate) fn read(response: &Element<'_>, channel_hz: f64) -> Result<Self, Error> {
        let rates = |stage: &Element<'_>| {
            let decimation = stage.child("Decimation")?;
            let input = decimation.number_of("InputSampleRate").ok().filter(|hz| *hz > 0.0)?;
            Some((input, input / decimation.number_of("Factor").unwrap_or(1.0).max(1.0)))
        };
        // A stage without a rate has that which the stage before it gives, or else the first stated.
        let mut hz = response.all("Stage").find_map(rates).map_or(channel_hz, |rates| rates.0);
        let mut stages = Vec::new();
        for stage in response.all("Stage") {
            let input_hz;
            (input_hz, hz) = rates(stage).unwrap_or((hz, hz));
            stages.push(Stage::read(stage, input_hz)?);
        }
        let sensitivity = response.child("InstrumentSensitivity").and_then(|stated| {
            Some((stated.number_of("Value").ok()?, sensitivity_hz(response).unwrap_or(0.0)))
        });
        let mut has_borrowed_gain = false;
        if let ([only @ Stage { gain_hz: None, .. }], Some((value, hz))) =
            (&mut stages[..], sensitivity)
        {
            (only.gain, only.gain_hz, has_borrowed_gain) = (value, Some(hz), true);
        }
        Ok(Self { stages, sensitivity, has_borrowed_gain })
    }

    /// The last frequency of a gain that is not 0.
    pub(crate) fn last_gain_hz(&self) -> f64 {
        self.stages.iter().filter_map(|stage| stage.gain_hz).rfind(|hz| *hz != 0.0).unwrap_or(0.0)
    }

    fn reference_hz(&self) -> f64 {
        self.sensitivity.map_or_else(|| self.last_gain_hz(), |(_, hz)| hz)
    }

    /// The size at `hz`, negative if the gains reverse the polarity.
    pub(crate) fn gain(&self, hz: f64) -> f64 {
        let size = |stage: &Stage| {
            stage.gain * stage.scale(self.reference_hz()).abs() * stage.transfer.size(hz)
        };
        self.stages.iter().map(size).product()
    }

    /// As [`gain`](Self::gain), with the sign that a sensitivity should have. Beside a negative
    /// normalisation factor either sign is in use, so the stated one is kept.
    pub(crate) fn sensitivity_at(&self, hz: f64) -> f64 {
        let has_negative_factor = self.stages.iter().any(|it| it.scale(self.reference_hz()) < 0.0);
        match self.sensitivity.filter(|_| has_negative_factor) {
            Some((stated, _)) => self.gain(hz).copysign(stated),
            None => self.gain(hz),
        }
    }

    /// The stated sensitivity, and its frequency.
    pub(crate) fn stated_sensitivity(&self) -> Option<(f64, f64)> {
        self.sensitivity
    }

    /// For each stage, the figures that keep its response in a channel whose reference frequency is
    /// `reference_hz`. `None` where its own do.
    pub(crate) fn restatements(
        &self,
        reference_hz: f64,
    ) -> impl Iterator<Item = Option<Restatement>> {
        self.stages.iter().map(move |stage| {
            let wanted = stage.scale(self.reference_hz());
            let is_kept =
                stage.try_scale(reference_hz).is_some_and(|it| (it / wanted - 1.0).abs() < 1e-8);
            if is_kept && !self.has_borrowed_gain {
                return None;
            }
            stage.restated(wanted, reference_hz)
        })
    }
}

impl Stage {
    /// What multiplies the filter, besides the gain. `None` if evalresp would divide by zero.
    fn try_scale(&self, reference_hz: f64) -> Option<f64> {
        let Stage { transfer, factor, factor_hz, .. } = self;
        let Some(gain_hz) = self.gain_hz else { return Some(*factor) };
        let is_literal = gain_hz == reference_hz && factor_hz.is_none_or(|hz| hz == reference_hz);
        if is_literal || matches!(transfer, Transfer::List(_)) {
            return Some(*factor);
        }
        Some(1.0 / transfer.size(gain_hz)).filter(|scale| scale.is_normal())
    }

    fn scale(&self, reference_hz: f64) -> f64 {
        self.try_scale(reference_hz).unwrap_or(self.factor)
    }

    /// Figures under which the filter is multiplied by the gain and `scale`.
    fn restated(&self, scale: f64, reference_hz: f64) -> Option<Restatement> {
        let Stage { transfer, factor, factor_hz, .. } = self;
        let gain_hz = self.gain_hz?;
        if matches!(transfer, Transfer::Flat | Transfer::List(_)) {
            return Some(Restatement { hz: gain_hz, gain: self.gain, factor: None });
        }
        // A negative factor counts only at the reference frequency, and a filter cannot be
        // normalised where it is zero.
        let is_usable = transfer.size(gain_hz) > 1e-6 * transfer.size(reference_hz);
        let hz = if scale > 0.0 && is_usable { gain_hz } else { reference_hz };
        let size = transfer.size(hz);
        let restated = match factor_hz {
            Some(_) => (scale.abs() * size, Some(scale.signum() / size)),
            None if hz == reference_hz => (scale / factor, None),
            None => (scale * size, None),
        };
        let gain = self.gain * restated.0;
        gain.is_normal().then_some(Restatement { hz, gain, factor: restated.1 })
    }

    fn read(stage: &Element<'_>, input_hz: f64) -> Result<Self, Error> {
        let transfer = Transfer::read(stage, input_hz)?;
        let (gain, gain_hz) = match stage.child("StageGain") {
            Some(stated) => (stated.number_of("Value")?, Some(stated.number_of("Frequency")?)),
            None => (1.0, None),
        };
        let (factor, factor_hz) = match (&transfer, stage.child("PolesZeros")) {
            (Transfer::Roots { .. }, Some(filter)) => {
                let stated =
                    |name, default| filter.child(name).map_or(Ok(default), Element::number);
                (stated("NormalizationFactor", 1.0)?, Some(stated("NormalizationFrequency", 0.0)?))
            }
            (Transfer::Ratio { numerator, denominator, .. }, _)
                if denominator.is_empty() && lists_all_taps(stage) =>
            {
                let sum: f64 = numerator.iter().sum();
                let is_divided = (sum - 1.0).abs() > TAP_SUM_TOLERANCE && sum.is_normal();
                (if is_divided { 1.0 / sum.abs() } else { 1.0 }, None)
            }
            _ => (1.0, None),
        };
        Ok(Self { transfer, factor, factor_hz, gain, gain_hz })
    }
}

fn lists_all_taps(stage: &Element<'_>) -> bool {
    let symmetry = stage.child("FIR").and_then(|filter| filter.child("Symmetry"));
    symmetry.is_none_or(|symmetry| symmetry.text().eq_ignore_ascii_case("NONE"))
}
