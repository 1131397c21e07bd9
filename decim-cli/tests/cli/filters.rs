//! Chains, filter files, and the `filter` commands.

use crate::support::{Desk, LHZ, Make, UHZ, VHZ, at, lhz};

#[test]
fn a_plus_hides_a_stream_and_a_comma_writes_it() {
    let desk = Desk::with(&lhz(0..9000));
    desk.ok("filter convert q330 -o both.fir");
    desk.ok("filter convert VLP389 -o first.fir");
    let mut expected = desk.derive("in");
    assert_eq!(desk.derive("in --chain first.fir,ulp379"), expected);
    expected.remove(VHZ);
    assert_eq!(desk.derive("in --filters both.fir --chain VLP389+ULP379"), expected);
    desk.run("run in --chain both.fir -o out").is(1, &["several filters: VLP389, ULP379"]);
    desk.run("run in --chain VLP390 -o out").is(1, &["VLP390", "filter list"]);
}

#[test]
fn an_asymmetric_filter_keeps_its_impulse_response_through_every_format() {
    let mut impulse = [0; 20];
    impulse[10] = 1000;
    let desk = Desk::with(&Make::named(LHZ).records(at(0), &impulse[..]));
    desk.put("0.txt", "0.5\n0.3\n0.2\n");
    desk.run("filter convert 0.txt").is(1, &["0.txt", "--factor"]);
    for (from, to) in [
        ("0.txt", "1.fir"),
        ("1.fir", "2.xml"),
        ("2.xml", "3.txt"),
        ("3.txt", "4.xml"),
        ("4.xml", "5.fir"),
    ] {
        desk.ok(&format!("filter convert {from} --factor 1 -o {to}"));
        let mut response = desk
            .derive(&format!("in --chain {to} --factor 1 --location 01"))
            .remove("XX.TEST.01.LHZ")
            .unwrap();
        response.retain(|sample| sample.1 != 0.0);
        assert_eq!(response, [(at(10), 500.0), (at(11), 300.0), (at(12), 200.0)], "{to}");
    }
}

#[test]
fn designed_filters_lead_into_the_q330_chain() {
    let desk = Desk::new();
    desk.ok("sim --rate 20 --length 2h --sine 1000:1000000 --noise 0 --name XX.TEST.00.BHZ -o in");
    let ended = desk.run("run in --rate 1 --chain q330 -o -").is(0, &["FLAT", "delay"]);
    let derived = crate::support::streams(&ended.out);
    assert!(derived.keys().eq([LHZ, UHZ, VHZ]));
    let wave = |time: decim_core::Time| {
        1e6 * (std::f64::consts::TAU
            * (time - decim_core::Time::GRID_ORIGIN).seconds().rem_euclid(1000.0)
            / 1000.0)
            .sin()
    };
    assert!(derived[LHZ].iter().all(|&(time, value)| (value - wave(time)).abs() < 2.0));
    desk.run("run in --rate 3 --align none -o out").is(1, &["resamples onto the grid"]);
    desk.run("run in -o out").is(1, &["no input channel fits", "takes 1 Hz", "20 Hz"]);
}

#[test]
fn a_europa_chain_takes_30_khz() {
    let desk = Desk::new();
    desk.ok("sim --rate 30000 --length 4 --sine 0.5:1000000 --noise 0 -o in");
    let derived = desk.derive("in --chain europa-100").remove("XX.SIM.00.HHZ").unwrap();
    assert_eq!((derived.len(), derived[0].0.unix_nanos() % 10_000_000), (279, 0));
    let wave = |time: decim_core::Time| {
        1e6 * (std::f64::consts::TAU * (time - at(37)).seconds() / 0.5).sin()
    };
    assert!(derived.iter().all(|&(time, value)| (value - wave(time)).abs() < 3.0));
}

#[test]
fn show_and_list_describe_filters() {
    let desk = Desk::new();
    insta::assert_snapshot!(desk.ok("filter show q330").text());
    let health = desk.ok("filter show VLP389 --source-delay 0 --json").json();
    assert_eq!(health["filters"][0]["socorro_offset"].as_f64().map(f64::abs), Some(5.0));
    let list = desk.ok("filter list --json").json();
    assert_eq!(
        [&list["chains"], &list["filters"]].map(|entries| entries.as_array().unwrap().len()),
        [12, 24]
    );
}

#[test]
fn a_bad_filter_file_is_named_with_its_line() {
    let desk = Desk::new();
    desk.put("bad.fir", "BAD name\n3 points\n1.0 gain\n2 factor\n0.25 O.5\n");
    desk.run("filter show bad.fir").is(1, &["bad.fir: line 5: \"O.5\" is not a number"]);
}

#[test]
fn a_delay_far_from_the_taps_is_a_warning_with_both() {
    let desk = Desk::with(&lhz(0..100));
    desk.put("reversed.txt", "0 0 0 0 0 0.1 0.2 0.7");
    for command in ["filter show reversed.txt", "run in --chain reversed.txt -o out"] {
        desk.run(&format!("{command} --factor 10")).is(0, &["delay by 0 samples", "delay by 6.6"]);
    }
}
