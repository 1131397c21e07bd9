//! Outputs exactly on the grid, from any rate and any clock.

use std::f64::consts::TAU;

use decim_core::{Rate, Time};
use decim_mseed::{Flags, Quality, Version};

use crate::sources::piped;
use crate::support::{Desk, Make, VHZ, at, day_path, lhz, stored, streams};
use crate::tones::{Tone, by_time_flag, second, segments};

#[track_caller]
fn assert_on_grid(samples: &[(Time, f64)], rate: &str) {
    let rate: Rate = rate.parse().unwrap();
    assert!(samples.iter().all(|sample| rate.grid_offset(sample.0).abs().nanos() <= 500));
    assert_eq!(segments(samples, 1.0 / rate.hz()), 1);
}

fn at_rate(name: &'static str, rate: (u64, u64)) -> Make {
    Make { rate, ..Make::named(name) }
}

#[test]
fn a_mixed_network_comes_to_one_rate() {
    let stations = [("XX.A..HHZ", 100), ("XX.B..BHZ", 40), ("XX.C..BHZ", 50), ("XX.D..BHZ", 20)];
    let desk = Desk::with(
        &stations.map(|(name, hz)| Tone(0.5).records(at_rate(name, (hz, 1)), 0.0, 9000)).concat(),
    );
    let derived = desk.derive("in --rate 25 --location 25");
    assert!(derived.keys().eq(["XX.A.25.BHZ", "XX.B.25.BHZ", "XX.C.25.BHZ"]));
    derived.values().for_each(|samples| assert_on_grid(samples, "25"));
    assert!(Tone(0.5).error(derived.values().flatten()) < 1.5);
    desk.run("run in --rate 25 --location 25 --align none -o out")
        .is(3, &["XX.B..BHZ failed", "resamples"]);
}

#[test]
fn input_off_the_grid_comes_onto_it_at_any_rate() {
    let desk = Desk::with(&Tone(2.0).records(Make::named("XX.A..HHZ"), 0.003_712, 30_000));
    for rate in ["25", "100", "30"] {
        let derived = desk
            .derive(&format!("in --rate {rate} --location 25 --align exact --format mseed3"))
            .into_values()
            .next()
            .unwrap();
        assert_on_grid(&derived, rate);
        assert!(Tone(2.0).error(&derived) < 1.5);
    }
}

#[test]
fn a_drifting_clock_gives_one_segment_without_a_flag() {
    let desk = Desk::new();
    desk.ok(
        "sim -o in --rate 20 --length 3h --start 2024-02-29 --drift 40 --sine 50:100000 --noise 0",
    );
    let [flagged, samples] =
        by_time_flag(&stored(&desk.ok("run in --rate 1 --align exact -o -").out));
    assert_on_grid(&samples, "1");
    // The simulator's ground, as the first sample of each of its records bears out.
    let truth = |time: Time| 1e5 * (TAU * (time - Time::GRID_ORIGIN).seconds() / 50.0).sin();
    assert!(
        stored(&desk.get("in"))
            .iter()
            .all(|record| (record.samples[0].1 - truth(record.samples[0].0)).abs() < 9.0)
    );
    // Within a record of up to 20 s, the labels themselves are off by up to 40 ppm of that.
    let slope = 1e5 * TAU / 50.0;
    let worst =
        samples.iter().map(|&(time, value)| (value - truth(time)).abs()).fold(0.0, f64::max);
    assert!(
        flagged.is_empty() && samples.len() > 10_600 && worst < 1.0 + slope * 20.0 * 40e-6,
        "{worst}"
    );
}

#[test]
fn measured_rates_are_right_to_the_count() {
    let (mut records, mut start) = (Vec::new(), 0.0123);
    for number in 0..40 {
        let make = Make {
            version: Version::Three,
            length: 4096,
            ..at_rate("XX.A..BHZ", (20_000_000 + number * 37, 1_000_000))
        };
        records.extend(Tone(0.05).records(make, start, 900));
        start += 900.0 / (make.rate.0 as f64 / 1e6);
    }
    let desk = Desk::with(&records);
    let derived = desk.derive("in --rate 1 --align exact");
    assert_on_grid(&derived["XX.A..LHZ"], "1");
    assert!(Tone(0.05).error(&derived["XX.A..LHZ"]) < 1.5);
    piped(&desk, "run - --rate 1 --align exact --sds sds", &records.concat()).is(0, &[]);
    assert_eq!(desk.archive("sds"), derived);
}

#[test]
fn a_start_within_its_rounding_is_on_the_grid() {
    let (make, values) = (at_rate("XX.A..CHZ", (256, 1)), crate::support::signal(0..20_000));
    let record = |(number, part): (usize, &[i32])| {
        make.records(second((number as f64 * 101.0 / 256.0 * 1e4).round() / 1e4), part)
    };
    let desk = Desk::with(&values.chunks(101).enumerate().flat_map(record).collect::<Vec<_>>());
    let derived = desk.derive("in --rate 256 --align exact --location 25 --encoding float64");
    assert!(
        derived["XX.A.25.CHZ"].iter().map(|it| it.1).eq(values.iter().map(|&it| f64::from(it)))
    );
}

#[test]
fn nightly_runs_give_the_samples_and_flags_of_one() {
    let record = |number: i64| {
        let quality = Quality::new(Flags::SPIKES.when(number % 23 == 0), None);
        let make = Make { quality, length: 1024, ..Make::named("XX.A..BHZ") };
        Tone(0.3)
            .records(make, number as f64 * 10.0 + [0.0, 0.0, 2e-6][number as usize / 40 % 3], 200)
            .concat()
    };
    let desk = Desk::with(&(0..200).map(record).collect::<Vec<_>>());
    for (number, options) in
        ["--rate 3", "--rate 20,7 --align exact --location 25"].into_iter().enumerate()
    {
        desk.ok(&format!("run in {options} --sds whole{number}"));
        for night in 0..200 / 23 + 1 {
            desk.put(
                "night",
                (night * 23..200.min(night * 23 + 23)).flat_map(record).collect::<Vec<_>>(),
            );
            desk.ok(&format!("run night {options} --sds parts{number} --state state{number}"));
        }
        assert!(
            desk.files(&format!("whole{number}")) == desk.files(&format!("parts{number}")),
            "{options}"
        );
    }
}

#[test]
fn sync_takes_away_the_last_samples_of_input_that_was_on_the_grid() {
    let (desk, path) = (Desk::new(), day_path("in", crate::support::LHZ, 60));
    for seconds in [0..9000, 500..7000] {
        desk.put(&path, lhz(seconds).concat());
        desk.ok("sync in --sds out --state state --align exact");
        assert_eq!(desk.archive("out"), desk.derive("in"));
    }
    assert_eq!(streams(&desk.get(&day_path("out", VHZ, 60)))[VHZ][0].0, at(700));
}

#[test]
fn an_exact_chain_is_shown_plotted_and_converted() {
    let (desk, chain) = (Desk::new(), "--input-rate 100 --rate 40");
    insta::assert_snapshot!(desk.ok(&format!("filter show {chain}")).text());
    assert!(
        desk.ok(&format!("filter plot {chain}"))
            .text()
            .contains("Interpolation: 24 taps, 100 Hz to 80 Hz")
    );
    assert!(
        desk.ok(&format!("filter convert {chain} --to stationxml"))
            .text()
            .contains("INTERPOLATION")
    );
    desk.run("filter convert VLP389 --align exact").is(1, &["only StationXML"]);
}
