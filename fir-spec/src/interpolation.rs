//! Planning the way from any rate and clock to an exact grid.

use std::f64::consts::PI;

use crate::Error;
use crate::design::{PASS_EDGE, Plan, PlannedStage, bessel_i0};

/// The most that a rate can fall, and rise.
const MAX_FALL: f64 = 1e8;
const MAX_RISE: f64 = 1000.0;
/// The most inputs that an interpolation weighs for one output.
const MAX_LENGTH: usize = 2048;
/// A tap of an interpolation takes about this many times as long as one of a symmetric filter.
const TAP_WEIGHT: f64 = 1.5;
/// The least shape of the window. It is above that of a filter, as the lobes at every multiple of
/// the input rate add up.
const BETA: f64 = 16.2;
/// The power series of the window holds up to here.
const MAX_BETA: f64 = 22.0;

/// A Kaiser-windowed sinc that gives a band-limited signal's value at any time between its samples.
/// Frequencies are fractions of the input's rate.
///
/// ```
/// let shift = fir_spec::Interpolation::shift();
/// let ramp = (0..shift.tap_count()).map(|index| index as f64);
/// let value: f64 = shift.taps(0.25).iter().zip(ramp).map(|(tap, sample)| tap * sample).sum();
/// assert!((value - (shift.tap_count() / 2 - 1) as f64 - 0.25).abs() < 1e-6);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interpolation {
    pass_edge: f64,
    stop_edge: f64,
}

/// An interpolation to an exact grid, and the whole-ratio stages that go on from there.
#[derive(Debug, Clone, PartialEq)]
pub struct ExactPlan {
    interpolation: Interpolation,
    /// The grid's rate over the output's, and the stages that divide it by that.
    later: Option<(u32, Plan)>,
}

impl Interpolation {
    /// The one that keeps the rate, and is flat up to 0.4 of it.
    pub fn shift() -> Self {
        Self { pass_edge: PASS_EDGE, stop_edge: 1.0 - PASS_EDGE }
    }

    /// Where the pass band ends.
    pub fn pass_edge(&self) -> f64 {
        self.pass_edge
    }

    /// Where the stop band begins.
    pub fn stop_edge(&self) -> f64 {
        self.stop_edge
    }

    /// The inputs that one output weighs, a multiple of 8. Half of them come after its time.
    pub fn tap_count(&self) -> usize {
        let main_lobe = (BETA * BETA + PI * PI).sqrt() / PI;
        ((2.0 * main_lobe / (self.stop_edge - self.pass_edge)).ceil() as usize).next_multiple_of(8)
    }

    /// The weights of the inputs, oldest first, for an output that lies `fraction` of a period after
    /// the last one of the first half. They sum to 1, and have the same bits on every machine.
    pub fn taps(&self, fraction: f64) -> Vec<f64> {
        let (reach, band) = ((self.tap_count() / 2) as f64, self.pass_edge + self.stop_edge);
        // Taps that the rounding has added make the stop band deeper.
        let lobe = PI * reach * (self.stop_edge - self.pass_edge);
        let beta = (lobe * lobe - PI * PI).sqrt().min(MAX_BETA);
        let tap = |index: usize| {
            let x = index as f64 + 1.0 - reach - fraction;
            let sinc = if x == 0.0 { band } else { libm::sin(PI * band * x) / (PI * x) };
            sinc * bessel_i0(beta * (1.0 - (x / reach) * (x / reach)).max(0.0).sqrt())
        };
        let taps: Vec<f64> = (0..self.tap_count()).map(tap).collect();
        let sum: f64 = taps.iter().sum();
        taps.into_iter().map(|tap| tap / sum).collect()
    }
}

impl ExactPlan {
    /// Plans the cheapest way to a rate that is the input's divided by `ratio`.
    ///
    /// The response is flat within 1e-6 up to 0.4 of the lower rate, and 140 dB down from half of it.
    /// The same rate is a plain [shift](Interpolation::shift).
    ///
    /// # Errors
    /// The rate would fall by more than 10⁸, or rise by more than 1000.
    pub fn new(ratio: f64) -> Result<Self, Error> {
        let refused = || {
            Error::new(format!(
                "a rate can fall by up to 1e8 and rise by up to 1000, and this one's ratio is {ratio:.3e}"
            ))
        };
        if !(1.0 / MAX_RISE..=MAX_FALL).contains(&ratio) {
            return Err(refused());
        }
        if ratio <= 1.0 {
            let rise = Interpolation { pass_edge: PASS_EDGE, stop_edge: 0.5 };
            return Ok(Self {
                interpolation: if ratio == 1.0 { Interpolation::shift() } else { rise },
                later: None,
            });
        }
        let factors = [1, 3, 5].into_iter().flat_map(|odd| (1..28).map(move |twos| odd << twos));
        let plans = factors.filter(|&factor| factor == 2 || f64::from(factor) <= ratio).filter_map(
            |factor: u32| {
                // It need only stop what the grid would fold below the output's Nyquist frequency.
                let stop_edge = ((f64::from(factor) - 0.5) / ratio).min(1.0);
                let interpolation = Interpolation { pass_edge: PASS_EDGE / ratio, stop_edge };
                let plan =
                    (interpolation.tap_count() <= MAX_LENGTH).then(|| Plan::new(factor).ok())??;
                let cost = (TAP_WEIGHT * interpolation.tap_count() as f64 + plan.cost())
                    * f64::from(factor);
                Some((cost, Self { interpolation, later: Some((factor, plan)) }))
            },
        );
        plans.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, plan)| plan).ok_or_else(refused)
    }

    /// The first step.
    pub fn interpolation(&self) -> Interpolation {
        self.interpolation
    }

    /// The rate of the interpolation's grid, over the output's.
    pub fn factor(&self) -> u32 {
        self.later.as_ref().map_or(1, |later| later.0)
    }

    /// The stages after the interpolation, if the rate falls.
    pub fn stages(&self) -> &[PlannedStage] {
        self.later.as_ref().map_or(&[], |later| later.1.stages())
    }
}
