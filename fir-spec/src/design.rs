//! Planning and designing chains of flat low-pass stages.

use std::f64::consts::PI;

use crate::{Error, MAX_FACTOR, MAX_TAPS, Spec};

/// The pass band ends at this fraction of a stream's rate.
pub(crate) const PASS_EDGE: f64 = 0.4;
/// The Kaiser window's shape. Its first side lobe is 146 dB down, which leaves room for the lobes
/// of a short filter that fold back at half the input rate.
const BETA: f64 = 15.2;

/// The cheapest chain of Kaiser-windowed stages for a whole ratio of rates, as plain data.
///
/// Through the whole chain, the response is flat within 1e-6 up to 0.4 of the output rate, and at
/// least 140 dB down from half the output rate.
///
/// ```
/// let plan = fir_spec::Plan::new(100)?;
/// let factors: Vec<u32> = plan.stages().iter().map(|stage| stage.factor()).collect();
/// assert_eq!(factors.iter().product::<u32>(), 100);
/// assert!(plan.stages()[0].design().ripple(0.004) < 1e-6);
/// # Ok::<(), fir_spec::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    stages: Vec<PlannedStage>,
}

/// One odd, symmetric stage of a [`Plan`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlannedStage {
    factor: u32,
    /// This stage's input rate over the chain's output rate.
    remaining: u32,
}

impl Plan {
    /// Plans the chain that divides a rate by `ratio` with the least [`cost`](Plan::cost).
    ///
    /// # Errors
    /// The ratio is below 2, or has a prime factor too large for one stage (above 21,000).
    pub fn new(ratio: u32) -> Result<Self, Error> {
        if ratio < 2 {
            return Err(Error::new(format!("a ratio of rates is at least 2, not {ratio}")));
        }
        let small = (1..=ratio.isqrt()).filter(|&d| ratio.is_multiple_of(d));
        let mut divisors: Vec<u32> = small.flat_map(|d| [d, ratio / d]).collect();
        divisors.sort_unstable();
        divisors.dedup();

        // The best plan for a ratio is one stage followed by the best plan for a divisor.
        let mut best = vec![(1, Self { stages: Vec::new() })];
        for &remaining in &divisors[1..] {
            let tails = best.iter().filter(|(rest, _)| remaining.is_multiple_of(*rest));
            let plans = tails.filter_map(|(rest, tail)| {
                let first = PlannedStage { factor: remaining / rest, remaining };
                let fits = first.factor <= MAX_FACTOR && first.tap_count() <= MAX_TAPS;
                fits.then(|| Self { stages: [&[first], &tail.stages[..]].concat() })
            });
            if let Some(plan) = plans.min_by(|a, b| a.cost().total_cmp(&b.cost())) {
                best.push((remaining, plan));
            }
        }
        best.pop().filter(|(reached, _)| *reached == ratio).map(|(_, plan)| plan).ok_or_else(|| {
            Error::new(format!("the ratio {ratio} needs a stage of more than {MAX_TAPS} taps"))
        })
    }

    /// The stages, in the order that samples pass them.
    pub fn stages(&self) -> &[PlannedStage] {
        &self.stages
    }

    /// Taps applied for each input sample.
    pub fn cost(&self) -> f64 {
        let add = |later, stage: &PlannedStage| {
            (stage.tap_count() as f64 + later) / f64::from(stage.factor)
        };
        self.stages.iter().rev().fold(0.0, add)
    }
}

impl PlannedStage {
    /// The decimation factor.
    pub fn factor(&self) -> u32 {
        self.factor
    }

    /// Where the pass band ends, as a fraction of the stage's input rate.
    pub fn pass_edge(&self) -> f64 {
        PASS_EDGE / f64::from(self.remaining)
    }

    /// Where the stop band begins, as a fraction of the stage's input rate. A stage stops only
    /// what would alias below the chain's last Nyquist frequency; later stages stop the rest.
    pub fn stop_edge(&self) -> f64 {
        1.0 / f64::from(self.factor) - 0.5 / f64::from(self.remaining)
    }

    /// The number of taps: enough for the window's main lobe to fit between the two edges.
    pub fn tap_count(&self) -> usize {
        let main_lobe = (BETA * BETA + PI * PI).sqrt() / PI;
        2 * (main_lobe / (self.stop_edge() - self.pass_edge())).ceil() as usize + 1
    }

    /// Works out the taps, which sum to 1. They have the same bits on every machine.
    pub fn design(&self) -> Spec {
        let count = self.tap_count();
        let reach = count / 2;
        let band = self.pass_edge() + self.stop_edge();
        let tap = |distance: usize| {
            let x = distance as f64;
            let sinc = if distance == 0 { band } else { libm::sin(PI * band * x) / (PI * x) };
            let out = x / reach as f64;
            sinc * bessel_i0(BETA * (1.0 - out * out).sqrt())
        };
        let mut half: Vec<f64> = (0..=reach).rev().map(tap).collect();
        let sum = 2.0 * half.iter().sum::<f64>() - half[reach];
        half.iter_mut().for_each(|tap| *tap /= sum);
        Spec::from_half(&format!("FLAT{count}_{}", self.factor), &half, count, self.factor)
            .expect("a plan holds only stages within the limits")
    }
}

/// The modified Bessel function of order 0, by its power series, for arguments up to 25.
pub(crate) fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    for k in 1..40 {
        term *= x * x / f64::from(4 * k * k);
        sum += term;
    }
    sum
}
