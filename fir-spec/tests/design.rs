//! The planner's chains, measured against the figures that it promises.

use std::f64::consts::PI;

use fir_spec::{Plan, PlannedStage, Spec};
use proptest::prelude::*;

/// The whole chain's gain at `frequency`, a fraction of its output rate.
fn gain(specs: &[Spec], frequency: f64) -> f64 {
    let mut rate = 1.0;
    let stage = |spec: &Spec| {
        rate *= f64::from(spec.factor());
        spec.response(frequency / rate).norm()
    };
    specs.iter().rev().map(stage).product()
}

fn check(ratio: u32) {
    let plan = Plan::new(ratio).unwrap();
    let specs: Vec<Spec> = plan.stages().iter().map(PlannedStage::design).collect();
    assert_eq!(specs.iter().map(Spec::factor).product::<u32>(), ratio);
    for step in 0..=40 {
        let pass = 0.4 - (f64::from(step) / 40.0).powi(3) * 0.4;
        assert!((gain(&specs, pass) - 1.0).abs() < 1e-6, "ratio {ratio} at {pass}");
        let stop = 0.5 + f64::from(step) / 2000.0;
        assert!(gain(&specs, stop) < 1e-7, "ratio {ratio} at {stop}");
    }
    // Every frequency above the last Nyquist lies in some stage's stop band.
    for (stage, spec) in plan.stages().iter().zip(&specs) {
        assert_eq!(spec.symmetry(), fir_spec::Symmetry::Odd);
        let attenuation = spec.attenuation(stage.stop_edge());
        assert!(attenuation > 140.01, "ratio {ratio}: {} has {attenuation} dB", spec.name());
    }
}

#[test]
fn small_ratios_and_a_large_prime_meet_the_figures() {
    (2..=32).chain([97, 100, 400, 9973, 10_000]).for_each(check);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]
    #[test]
    fn any_ratio_meets_the_figures(ratio in 2..=10_000u32) {
        check(ratio);
    }
}

#[test]
fn no_other_order_of_factors_is_cheaper() {
    /// Tries every factoring, with Kaiser's main lobe as the length of a stage.
    fn least(ratio: u32) -> f64 {
        let cost = |factor: u32| {
            let width = 1.0 / f64::from(factor) - 0.9 / f64::from(ratio);
            let taps = 2.0 * (15.2f64.hypot(PI) / PI / width).ceil() + 1.0;
            (taps + least(ratio / factor)) / f64::from(factor)
        };
        let factors = (2..=ratio).filter(|&factor| ratio.is_multiple_of(factor));
        factors.map(cost).reduce(f64::min).unwrap_or(0.0)
    }
    for ratio in [4, 25, 100, 360, 400] {
        assert!((Plan::new(ratio).unwrap().cost() - least(ratio)).abs() < 1e-9, "{ratio}");
    }
}

#[test]
fn impossible_ratios_are_refused() {
    for (ratio, words) in
        [(0, "at least 2"), (1, "at least 2"), (1_000_003, "needs a stage of more")]
    {
        assert!(Plan::new(ratio).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn the_response_follows_the_formula_of_a_moving_average() {
    let spec = Spec::new("BOX", vec![0.01; 100], 2).unwrap().with_gain(4.0).unwrap();
    for frequency in [0.001, 0.013, 0.31] {
        let expected = 4.0 * (100.0 * PI * frequency).sin() / (100.0 * (PI * frequency).sin());
        assert!((spec.response(frequency) - expected).norm() < 1e-12);
    }
}

/// Saved state holds a fingerprint of the taps, so not one bit of them may ever change.
#[test]
fn designed_taps_keep_their_bits() {
    insta::assert_snapshot!(Plan::new(100).unwrap().stages()[1].design().to_string());
}
