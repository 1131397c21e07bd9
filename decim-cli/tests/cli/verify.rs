//! `verify` passes a true stream, and names what is wrong with a false one.

use decim_core::{Span, Time};
use decim_station::text::iso;
use serde_json::{Value, json};

use crate::support::{DAY, Desk, LHZ, Make, VHZ, at, day_path, lhz, signal, streams};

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

const BHZ: &str = "XX.TEST.00.BHZ";

/// Samples at 20 Hz from `start`, whose records wobble by microseconds.
fn bhz(start: Time, count: i64) -> Vec<Vec<u8>> {
    let values: Vec<i32> = signal(0..count).iter().map(|value| 50 * value).collect();
    let record = |(number, part): (i64, &[i32])| {
        let wobble = Span::from_nanos(number % 3 * 1000);
        Make::named(BHZ).records(start + Span::from_seconds(10 * number) + wobble, part)
    };
    (0..).zip(values.chunks(200)).flat_map(record).collect()
}

fn time(second: i64) -> String {
    format!("{:.9}", iso(at(second)))
}

#[test]
fn the_output_of_every_kind_of_recipe_passes() {
    let first = at(0) + Span::from_seconds_f64(0.019_538);
    let desk =
        Desk::with(&[bhz(first, 100_000), bhz(at(5003), 20_000), bhz(at(7000), 20_000)].concat());
    desk.put("lopsided.fir", "LOPSIDED\n4\n2.0\n2 DELAY=1\n0.1 0.2 0.3 0.5\n");
    desk.put("rules.toml", "[[derive]]\nselect = [\"*.*.*.BH?\"]\nrate = [5, 1]\n");
    for options in [
        "--rate 1 --chain q330",
        "--rate 1 --align exact",
        "--rate 3",
        "--rate 20 --align exact --location 20",
        "--rate 4 --keep-names",
        "--rate 4 --keep-names --align exact",
        "--rate 1 --remove-dc 0.01 --encoding float32",
        "--rate 1 --align none --startup hold --fill-gaps 5",
        "--chain lopsided.fir --location 10 --format mseed3",
        "--rate 1 --start 2024-02-29T00:20:00 --end 2024-02-29T01:30:00",
        "--config rules.toml",
    ] {
        desk.ok(&format!("run in -o out {options}"));
        let report = desk.ok(&format!("verify in out --json {options}")).json();
        let (stored, pairs) = (streams(&desk.get("out")), report["pairs"].as_array().unwrap());
        assert_eq!((pairs.len(), &report["warnings"]), (stored.len(), &json!([])), "{options}");
        for pair in pairs {
            let count = stored[pair["derived"].as_str().unwrap()].len();
            let keys = ["equal", "missing", "missing_before", "missing_after", "unsupported"];
            assert_eq!(json!(keys.map(|key| &pair[key])), json!([count, 0, 0, 0, 0]), "{options}");
        }
    }
    let other = desk.run("verify in out --rate 5,1 --remove-dc 0.1").is(3, &[]).text();
    assert!(other.contains("no known cause fits"), "{other}");
    desk.run("verify in --rate 1").is(1, &["XX.TEST.00.LHZ: the input does not hold", "no stream"]);
    desk.run("verify in --rate 20 --align exact --keep-names").is(1, &["that same name"]);
}

#[test]
fn without_a_recipe_the_count_from_a_rounded_source_is_allowed() {
    let desk = Desk::with(&bhz(at(0), 400_000));
    desk.ok("run in --rate 1 --chain q330 -o out");
    let pair = &desk.ok("verify out --json").json()["pairs"][0];
    assert_eq!(json!([pair["derived"], pair["largest_difference"]]), json!([VHZ, 1.0]));
    assert_eq!(pair["differing"], 0);

    // In an exact stream, such counts are a finding, whether they are few or many.
    for step in [110, 300, 900] {
        let changed = |index, value: f64| value.round() + f64::from(index % step == 50);
        assert_eq!(finding("", 0.0, changed), json!({"cause": "isolated"}), "{step}");
    }
}

#[test]
fn a_changed_sample_and_a_missing_stretch_are_named() {
    let desk = Desk::with(&[lhz(0..50_000), lhz(52_000..60_000)].concat());
    let mut ours = desk.derive("in").remove(VHZ).unwrap();
    ours.iter_mut().filter(|sample| sample.0 == at(3000)).for_each(|sample| sample.1 += 1.0);
    let part = |seconds: std::ops::Range<i64>| {
        let kept = ours.iter().filter(|it| (at(seconds.start)..at(seconds.end)).contains(&it.0));
        let counts: Vec<i32> = kept.map(|sample| sample.1 as i32).collect();
        Make::named(VHZ).records(at(seconds.start), &counts[..]).concat()
    };
    desk.put("theirs", [part(1000..10_000), part(46_000..49_810), part(53_000..59_000)].concat());
    for options in ["", "--chain VLP389 --select *.*.*.LHZ"] {
        let pair =
            &desk.run(&format!("verify in theirs --json {options}")).is(3, &[]).json()["pairs"][0];
        let span = |first, last| json!({"first": time(first), "last": time(last)});
        assert_eq!(pair["finding"], json!({"cause": "isolated"}));
        assert_eq!(pair["differing_spans"], json!([span(3000, 3000)]));
        // The filter reaches 194 s to either side, so the source supports 200 to 49,800 s, and
        // 52,200 to 59,800 s.
        assert_eq!(pair["missing_spans"], json!([span(10_000, 45_990), span(52_200, 52_990)]));
        let counts = ["missing", "missing_before", "missing_after"].map(|key| &pair[key]);
        assert_eq!(json!(counts), json!([3680, 80, 81]), "{options}");
    }
    let text = desk.run("verify in theirs --quiet --plot check.svg").is(3, &[]).text();
    assert!(
        text.contains("3680 samples missing") && text.contains("02:46:40Z to 2024-02-29T12:46:30Z")
    );
    let svg = String::from_utf8(desk.get("check.svg")).unwrap();
    assert!(
        ["VHZ: ours", "VHZ: theirs", "VHZ: difference", "gap"].iter().all(|it| svg.contains(it))
    );
    desk.run("verify . --plot theirs").is(1, &["theirs is an input"]);
}

#[test]
fn stale_samples_beside_a_corrected_day_are_named() {
    let desk = Desk::new();
    for day in 0..3 {
        desk.put(&day_path("sds", LHZ, 60 + day), lhz(day * DAY..(day + 1) * DAY).concat());
    }
    desk.ok("run sds --sds sds");
    let corrected: Vec<i32> = signal(DAY..2 * DAY).iter().map(|value| value + 500_000).collect();
    desk.put(&day_path("sds", LHZ, 61), Make::named(LHZ).records(at(DAY), &corrected[..]).concat());
    desk.ok("run sds --sds sds --overwrite --start 2024.061 --end 2024.062");
    for options in ["", "--chain q330"] {
        let pair = &desk.run(&format!("verify sds --json {options}")).is(3, &[]).json()["pairs"][0];
        assert_eq!(pair["finding"], json!({"cause": "stale"}), "{options}");
        let spans = &pair["differing_spans"];
        assert_eq!(
            json!([spans[0]["last"], spans[1]["first"]]),
            json!([time(DAY - 10), time(2 * DAY)])
        );
    }
    desk.ok("run sds --sds sds --overwrite");
    assert_eq!(desk.ok("verify sds --chain q330 --quiet").text(), "");
}

#[test]
fn after_a_sensor_swap_each_source_answers_for_its_own_time() {
    let before = Make::named("XX.TEST.00.SHZ");
    let before = Make { rate: (20, 1), ..before }.records(at(0), &signal(0..20_000)[..]);
    let desk = Desk::with(&[before, bhz(at(2000), 20_000)].concat());
    desk.ok("run in --rate 1 -o out");
    let pairs = desk.ok("verify in out --rate 1 --json").json()["pairs"].take();
    let sum = |key: &str| {
        pairs.as_array().unwrap().iter().map(|it| it[key].as_u64().unwrap()).sum::<u64>()
    };
    assert_eq!(
        [sum("equal"), sum("unsupported")],
        [streams(&desk.get("out"))[LHZ].len() as u64, 0]
    );
}

#[test]
fn a_plot_shades_what_is_missing_at_its_edges() {
    let desk = Desk::with(&lhz(1000..2000));
    let shaded =
        |options: &str| desk.ok(&format!("plot in {options}")).text().matches("#F4B6B0").count();
    assert_eq!(shaded(""), 0);
    // One for each edge, and one in the legend.
    assert_eq!(shaded("--start 2024-02-29 --end 2024-02-29T01:00:00"), 3);
}

/// The first pair's figures for these `keys`.
fn figures(desk: &Desk, line: &str, status: i32, keys: &[&str]) -> Value {
    let pair = desk.run(&format!("verify {line} --json")).is(status, &[]).json()["pairs"][0].take();
    keys.iter().map(|key| pair[key].clone()).collect()
}

#[test]
fn a_span_is_checked_whole_and_a_hole_at_its_edge_is_a_finding() {
    let desk = Desk::with(&lhz(0..3 * DAY));
    desk.ok("run in --sds sds --chain VLP389");
    let keys = ["compared", "missing", "missing_before", "missing_after", "unsupported"];
    let check = |span: &str, status, expected: Value| {
        for recipe in ["", "--chain VLP389"] {
            assert_eq!(
                figures(&desk, &format!("in sds {recipe} {span}"), status, &keys),
                expected,
                "{recipe}"
            );
        }
    };
    check("--start 2024.061 --end 2024.062", 0, json!([8640, 0, 0, 0, 0]));
    std::fs::remove_file(desk.path(&day_path("sds", VHZ, 61))).unwrap();
    check("--start 2024.061 --end 2024.062", 3, json!([0, 8640, 0, 0, 0]));
    check("--start 2024-03-01T12:00 --end 2024-03-02T01:00", 3, json!([360, 4320, 0, 0, 0]));
    check("--start 2024-02-29T23:00 --end 2024-03-01T12:00", 3, json!([360, 4320, 0, 0, 0]));
    std::fs::remove_file(desk.path(&day_path("sds", VHZ, 62))).unwrap();
    check("--start 2024-02-29T23:00 --end 2024-03-01T12:00", 0, json!([360, 0, 0, 4320, 0]));
}

#[test]
fn a_measured_rate_and_a_drifting_clock_are_no_findings() {
    let desk = Desk::new();
    desk.ok("sim --rate 0.9999958 --length 6h --name XX.TEST.00.LHZ -o measured");
    let count = desk.derive("measured")[VHZ].len();
    desk.ok("run measured -o out");
    assert_eq!(figures(&desk, "measured out", 0, &["equal"]), json!([count]));

    desk.ok("sim --length 2d --drift 20 -o in");
    desk.ok("run in -o out");
    let in_other_phase = (1..24).step_by(2).map(|hour| {
        let line = format!("in out --chain q330 --start 2024-03-01T{hour:02}:00");
        figures(&desk, &line, 0, &["other_phase"])[0].as_u64().unwrap()
    });
    assert!(in_other_phase.sum::<u64>() > 0);
}

#[test]
fn with_a_recipe_a_shift_and_a_wrong_recipe_are_told_from_stale_samples() {
    let desk = Desk::with(&lhz(0..20_000));
    let ours = desk.derive("in").remove(VHZ).unwrap();
    let counts: Vec<i32> = ours.iter().map(|sample| sample.1 as i32).collect();
    let shifted = |first: usize, shift: f64| {
        let start = ours[first].0 + Span::from_seconds_f64(shift);
        Make::named(VHZ).records(start, &counts[first..]).concat()
    };
    for (first, shift) in [(0, 10.0), (0, -194.0), (0, 15.0), (1000, 0.9)] {
        let unmoved = Make::named(VHZ).records(ours[0].0, &counts[..first]).concat();
        desk.put("theirs", [unmoved, shifted(first, shift)].concat());
        let found = figures(&desk, "in theirs --chain VLP389", 3, &["finding"]);
        assert_eq!(found, json!([{"cause": "shift", "shift": shift}]));
    }
    desk.ok("sim -o noisy");
    desk.ok("run noisy -o out");
    assert_eq!(
        figures(&desk, "noisy out --rate 0.1", 3, &["finding"]),
        json!([{"cause": "unknown"}])
    );
}

#[test]
fn a_second_copy_that_differs_and_a_pair_without_samples_are_warnings() {
    let desk = Desk::with(&lhz(0..9000));
    desk.ok("run in -o out");
    desk.put("copy", Make::named(VHZ).records(at(3000), &[7; 20][..]).concat());
    desk.run("verify in out copy --quiet")
        .is(0, &["VHZ: overlapping records differ in 20 samples"]);
    let short = |name| Make::named(name).records(at(0), &[7; 20][..]).concat();
    desk.put("short", [short("XX.B..LHZ"), short("XX.B..VHZ")].concat());
    desk.run("verify in out short --quiet").is(0, &["XX.B..VHZ: none of its samples"]);
}
