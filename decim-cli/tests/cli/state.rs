//! Saved state: restarts leave no gap, and bad state is refused and left as it is.

use std::time::Duration;

use crate::reference;
use crate::support::{DAY, Desk, LHZ, Make, VHZ, at, day_path, lhz, signal, streams};

const STATE: &str = "state/XX.TEST.00.LHZ.state";

#[test]
fn thirty_nightly_runs_give_the_samples_of_one() {
    let desk = Desk::new();
    for night in 0..30 {
        // Each night's data ends at another second, as a real file's last record does.
        let edge = |night: i64| night * DAY + night * 37 % 211;
        desk.put(&format!("days/{night:02}"), lhz(edge(night)..edge(night + 1)).concat());
        desk.ok("run days --sds sds --state a");
        std::fs::create_dir_all(desk.path("files")).unwrap();
        desk.ok(&format!("run days/{night:02} -o files/{night:02} --state b --startup zeros"));
    }
    desk.ok("run days --sds whole");
    assert!(desk.files("sds") == desk.files("whole"));
    assert!(desk.archive("files") == desk.derive("days --startup zeros"));
}

#[test]
fn outputs_beyond_the_end_are_kept_for_the_next_run() {
    let desk = Desk::with(&lhz(0..20_000));
    for end in ["01:00", "01:10", "03:00", "09:00"] {
        desk.ok(&format!(
            "run in --sds sds --state state --remove-dc 0.001 --end 2024-02-29T{end}"
        ));
        assert_eq!(
            desk.archive("sds"),
            desk.derive(&format!("in --remove-dc 0.001 --end 2024-02-29T{end}"))
        );
    }
}

#[test]
fn held_outputs_outlast_a_change_of_rate() {
    let faster =
        Make { rate: (2, 1), ..Make::named(LHZ) }.records(at(9000), &signal(0..20_000)[..]);
    let desk = Desk::with(&[lhz(0..10_000), faster].concat());
    desk.ok("run in --rate 0.1,0.01 --sds sds --state state --end 2024-02-29T01:23:20");
    desk.ok("run in --rate 0.1,0.01 --sds sds --state state");
    let whole = desk.derive("in --rate 0.1,0.01");
    assert!(desk.archive("sds") == whole && whole[VHZ].is_sorted_by(|a, b| a.0 < b.0));
}

#[test]
fn a_date_in_the_far_future_does_not_stop_the_channel() {
    let desk = Desk::with(&[lhz(0..5000), lhz(20_000 * DAY..20_000 * DAY + 100)].concat());
    desk.run("run in --sds sds --state state --quiet").is(3, &["far in the future"]);
    desk.put("next", lhz(5000..9000).concat());
    desk.ok("run next --sds sds --state state");
    assert_eq!(desk.archive("sds"), reference::q330(&lhz(0..9000).concat()));
}

#[test]
fn input_that_the_state_has_passed_is_counted_with_a_hint() {
    let desk = Desk::with(&lhz(0..5000));
    desk.ok("run in -o first --state state");
    desk.run("run in -o first --state state").is(1, &["first exists"]);
    desk.run("run in -o second --state state")
        .is(0, &["5000 earlier samples skipped", "decim sync", "0 overlaps"]);
    assert!(desk.get("second").is_empty());
}

#[test]
fn a_run_that_is_killed_is_completed_by_the_next() {
    let desk = Desk::with(&lhz(0..20 * DAY));
    for round in 0..12 {
        let mut child = desk.start("run in --sds sds --state state");
        std::thread::sleep(Duration::from_millis(5 + 7 * round));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    desk.ok("run in --sds sds --state state");
    desk.ok("run in --sds whole");
    assert!(desk.files("sds") == desk.files("whole"));
}

#[test]
fn state_of_another_chain_or_other_options_is_refused() {
    let desk = Desk::with(&lhz(0..5000));
    desk.ok("run in --sds sds --state state");
    let before = desk.files("");
    desk.run("run in --sds sds --state state --chain VLP389").is(1, &[STATE, "another chain"]);
    desk.run("run in --sds sds --state state --align none").is(1, &[STATE, "another alignment"]);
    assert!(desk.files("") == before);
}

#[test]
fn any_changed_or_cut_state_is_refused_and_left_as_it_is() {
    let desk = Desk::with(&lhz(0..5000));
    desk.ok("run in --sds sds --state state");
    let sound = desk.get(STATE);
    for place in (0..30).chain((1..60).map(|n| n * 7919 % sound.len())) {
        let mut changed = sound.clone();
        changed[place] ^= 1 << (place % 8);
        for bytes in [&changed[..], &sound[..place]] {
            desk.put(STATE, bytes);
            desk.run("run in --sds sds --state state").is(1, &[STATE, "left as it is"]);
            assert_eq!(desk.get(STATE), bytes);
        }
    }
}

/// Each fixture is the state after the first `seconds` of that simulation.
#[test]
fn state_of_format_1_resumes_with_a_high_pass_and_at_a_measured_rate() {
    let fast = include_bytes!("../data/format-1/XX.FAST.00.MHZ.state");
    let odd = include_bytes!("../data/format-1/XX.ODD.00.LHZ.state");
    for (name, state, rate, seconds, options, period) in [
        ("XX.FAST.00.MHZ", &fast[..], "4", 600, "--rate 1 --remove-dc 0.01 --fill-gaps 5", 1.0),
        ("XX.ODD.00.LHZ", &odd[..], "0.9999958", 3000, "--chain VLP389", 10.0),
    ] {
        let desk = Desk::new();
        desk.put(&format!("state/{name}.state"), state);
        desk.ok(&format!(
            "sim --rate {rate} --length {} --sine 500:100000 --noise 0 --name {name} -o in",
            2 * seconds
        ));
        let (resumed, whole) = (
            desk.derive(&format!("in --state state {options}")),
            desk.derive(&format!("in {options}")),
        );
        assert!(resumed.keys().eq(whole.keys()));
        let [resumed, whole] =
            [resumed, whole].map(|streams| streams.into_values().next().unwrap());
        assert_eq!(resumed.len(), (f64::from(seconds) / period) as usize, "{name}");
        // The old chain at a measured rate has a grid of its own, so only the first is equal.
        assert!(rate != "4" || whole.ends_with(&resumed));
    }
}

#[test]
fn sync_takes_over_state_of_format_1_with_no_gap() {
    for first in [0, 3000, 4000] {
        let desk = Desk::new();
        desk.put(&day_path("sds", LHZ, 60), lhz(first..12_000).concat());
        desk.put(STATE, include_bytes!("../data/format-1/XX.TEST.00.LHZ.state"));
        desk.ok("sync sds --state state");
        let mut expected = reference::q330(&lhz(0..12_000).concat());
        expected.values_mut().for_each(|samples| samples.retain(|it| it.0 >= at(first.min(1800))));
        expected.extend(streams(&lhz(first..12_000).concat()));
        assert!(desk.archive("sds") == expected, "{first}");
    }
}

/// The fixture is the state of a run over `lhz(0..5000)` with `--end 2024-02-29T00:30`.
#[test]
fn state_of_format_1_resumes() {
    let desk = Desk::with(&lhz(4000..12_000));
    desk.put(STATE, include_bytes!("../data/format-1/XX.TEST.00.LHZ.state"));
    let mut expected = reference::q330(&lhz(0..12_000).concat());
    expected.values_mut().for_each(|samples| samples.retain(|sample| sample.0 >= at(1800)));
    assert!(desk.derive("in --state state") == expected);
}

/// Each fixture is the state folder that its line leaves after the first 9000 s.
#[test]
fn state_of_format_2_resumes() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-2");
    let late = decim_core::Span::from_nanos(300_000_000);
    let records = |seconds: std::ops::Range<i64>| {
        Make::named(LHZ).records(at(seconds.start) + late, &signal(seconds)[..]).concat()
    };
    for (name, line) in [("sync", "sync in --sds out"), ("exact", "run in --sds out --align exact")]
    {
        let (desk, folder) = (Desk::new(), fixtures.join(name));
        desk.put(&day_path("in", LHZ, 60), records(0..9000));
        desk.ok(&format!("{line} --state made"));
        for file in std::fs::read_dir(&folder).unwrap().map(Result::unwrap) {
            desk.put(
                &format!("state/{}", file.file_name().display()),
                std::fs::read(file.path()).unwrap(),
            );
        }
        // The sync must know its own samples, to take some away. The run must go on without a gap.
        let (next, whole) =
            if name == "sync" { (0..7000, 0..7000) } else { (9000..12_000, 0..12_000) };
        desk.put(&day_path("in", LHZ, 60), records(next));
        desk.ok(&format!("{line} --state state"));
        desk.put("whole", records(whole));
        assert!(
            desk.archive("out")
                == desk.derive(&format!("whole {}", line.split_once("out").unwrap().1)),
            "{name}"
        );
    }
}
