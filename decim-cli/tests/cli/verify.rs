//! `verify` passes a true stream, and names what is wrong with a false one.

use decim_core::Span;
use serde_json::{Value, json};

use crate::support::{Desk, Make, VHZ, lhz};

/// The one pair that `verify` reports for a VHZ made with `options` and then `changed`.
fn finding(options: &str, shift: f64, changed: impl Fn(usize, f64) -> f64) -> Value {
    let desk = Desk::with(&lhz(3..20_000));
    desk.put("box.fir", "BOX\n20\n1\n10\n0.05 0.05 0.05 0.05 0.05 0.05 0.05 0.05 0.05 0.05");
    let exact = desk.derive(&format!("in --encoding float64 {options}")).remove(VHZ).unwrap();
    let counts: Vec<i32> =
        exact.iter().enumerate().map(|(index, sample)| changed(index, sample.1) as i32).collect();
    desk.put(
        "theirs",
        Make::named(VHZ).records(exact[0].0 + Span::from_seconds_f64(shift), &counts[..]).concat(),
    );
    let ended = desk.run("verify in theirs --filters box.fir --json");
    let finding = ended.json()["pairs"][0]["finding"].clone();
    ended.is(if finding.is_null() { 0 } else { 3 }, &[]);
    finding
}

#[test]
fn a_true_stream_passes_in_any_phase() {
    for options in ["", "--align none", "--align socorro --source-delay 0", "--startup zeros"] {
        assert_eq!(finding(options, 0.0, |_, value| value.round()), Value::Null, "{options}");
    }
}

#[test]
fn each_fault_is_named() {
    let rounded = |_, value: f64| value.round();
    for place in [5, 700] {
        assert_eq!(
            finding("", 0.0, |index, value| value.round() + f64::from(index == place)),
            json!({"cause": "isolated"})
        );
    }
    assert_eq!(
        finding("", 0.0, |_, value| (4.0 * value).round()),
        json!({"cause": "gain", "gain": 4.0})
    );
    assert_eq!(finding("", 0.0, |_, value| value.trunc()), json!({"cause": "truncation"}));
    for shift in [10.0, -3.0, 194.0, 0.3, -1.4] {
        assert_eq!(finding("", shift, rounded), json!({"cause": "shift", "shift": shift}));
    }
    assert_eq!(
        finding("--chain box.fir", 0.0, rounded),
        json!({"cause": "filter", "filter": "BOX", "gain": 1.0})
    );
    assert_eq!(
        finding("", 0.0, |index, value| (value * (index as f64 / 38.0).min(1.0)).round()),
        json!({"cause": "charging"})
    );
    assert_eq!(finding("", 0.0, |index, _| index as f64), json!({"cause": "unknown"}));
}

#[test]
fn uhz_may_be_a_count_off_from_rounded_vhz() {
    let desk = Desk::with(&lhz(0..40_000));
    desk.ok("run in -o out");
    let pair = &desk.ok("verify out --json").json()["pairs"][0];
    assert!(
        pair["equal"].as_u64() < pair["compared"].as_u64() && pair["largest_difference"] == 1.0
    );
    desk.run("verify in").is(1, &["no pair"]);
}
