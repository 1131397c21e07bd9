//! Clocks as they are: measured rates, drift, jumps, leap seconds, wrong dates, and rival copies.

use decim_mseed::{Flags, Quality, Version};

use crate::reference;
use crate::sources::piped;
use crate::support::{DAY, Desk, LHZ, Make, UHZ, VHZ, at, day_path, lhz, signal, stored, streams};
use crate::tones::{Tone, by_time_flag, second, segments};

const BHZ: &str = "XX.TEST.00.BHZ";
const TONE: Tone = Tone(0.05);

fn measured(name: &'static str, rate: (u64, u64)) -> Make {
    Make { rate, version: Version::Three, length: 4096, ..Make::named(name) }
}

#[test]
fn a_measured_rate_near_1_hz_gets_the_q330_chain_and_its_names() {
    let tone = Tone(0.0001);
    let desk = Desk::with(&tone.records(measured(LHZ, (239_673, 239_674)), 0.8004, 9000));
    let derived = desk.derive("in");
    assert_eq!(derived, desk.derive("in --chain VLP389,ULP379"));
    assert!(derived.keys().eq([UHZ, VHZ]));
    let gain = decim_core::Filter::vlp389().spec().response(tone.0).re;
    let errors = derived[VHZ].iter().map(|&(time, value)| (value - gain * tone.at(time)).abs());
    let worst = errors.fold(0.0, f64::max);
    assert!(worst < 1.5, "{worst}");
    assert_eq!((derived[VHZ].len(), segments(&derived[VHZ], 10.0)), (861, 1));
}

#[test]
fn a_change_within_the_nominal_rate_is_no_restart() {
    let exact = TONE.records(measured(BHZ, (40, 1)), 0.0, 24_000);
    let desk = Desk::with(
        &[exact, TONE.records(measured(BHZ, (2_621_441, 65_536)), 600.0, 12_000)].concat(),
    );
    let ended = desk.run("run in --rate 1 -o -").is(0, &["0 gaps, 0 overlaps\n"]);
    let derived = &streams(&ended.out)[LHZ];
    assert!(segments(derived, 1.0) == 1 && derived.len() > 780);
    // A record keeps its labels to a hundredth of an input period, which is 8 counts here.
    assert!(TONE.error(derived) < 8.0);
}

#[test]
fn a_rate_for_each_record_gives_one_segment_even_at_100_ppm() {
    let (mut start, mut records) = (0.0, Vec::new());
    for rate in [(199_981, 10_000), (154_199, 7710), (200_019, 10_000)].into_iter().cycle().take(9)
    {
        records.extend(TONE.records(Make { length: 65_536, ..measured(BHZ, rate) }, start, 9000));
        start += 9000.0 * rate.1 as f64 / rate.0 as f64;
    }
    let desk = Desk::with(&records);
    let derived = streams(&desk.run("run in --rate 1 -o -").is(0, &["0 gaps, 0 overlaps\n"]).out);
    assert_eq!(segments(&derived[LHZ], 1.0), 1);
    let derived = desk.derive("in --chain VLP389");
    assert_eq!(segments(&derived["XX.TEST.00.MHZ"], 0.5), 1);
}

#[test]
fn the_higher_quality_wins_throughout_whichever_starts_first() {
    let (tone, make) = (Tone(0.1), Make::named(BHZ));
    let good = tone.records(Make { publication: 3, ..make }, 0.0, 24_000);
    let expected = Desk::with(&good).derive("in --rate 1");
    for late in [0.4, -0.4] {
        let desk =
            Desk::with(&[tone.mislabelled(make, late, 24_000, -late), good.clone()].concat());
        let ended =
            desk.run("run in --rate 1 -o - --quiet").is(0, &[BHZ, "overlapping records differ"]);
        let records = stored(&ended.out);
        let [flagged, others] = by_time_flag(&records);
        assert!(flagged.len() <= 1 && others == expected[LHZ], "{late}");
        assert!(
            records
                .iter()
                .filter(|it| it.quality == Quality::default())
                .all(|it| it.publication == 3)
        );
    }
}

#[test]
fn a_better_copy_of_a_part_is_flagged_at_both_joins() {
    let make = Make::named(BHZ);
    let part = TONE.records(Make { publication: 4, ..make }, 400.0, 8000);
    let desk = Desk::with(&[TONE.mislabelled(make, 0.0, 24_000, 1.0), part].concat());
    let [flagged, others] = by_time_flag(&stored(&desk.ok("run in --rate 1 -o -").out));
    let is_near_a_join = |time: decim_core::Time| {
        [400, 800].iter().any(|&join| (time - at(join)).abs().seconds() < 56.0)
    };
    assert!(flagged.len() == 222 && flagged.iter().all(|sample| is_near_a_join(sample.0)));
    assert!(
        TONE.error(others.iter().filter(|sample| (at(400)..at(800)).contains(&sample.0))) < 1.5
    );
}

#[test]
fn outputs_around_a_phase_step_are_flagged_and_counted() {
    let desk = Desk::with(&TONE.drifting(Make::named(BHZ), 0.0, 300, -25.0));
    let report = desk.ok("run in --rate 1 -o out --json").json();
    let [flagged, others] = by_time_flag(&stored(&desk.get("out")));
    assert_eq!(report["channels"][0]["streams"][0]["questionable_samples"], flagged.len());
    // Elsewhere the labels are only as good as the stated rate: 25 ppm of the delay is 45 counts.
    assert!((100..120).contains(&flagged.len()) && TONE.error(&flagged) > 1000.0);
    assert!(TONE.error(&others) < 70.0, "{}", TONE.error(&others));
}

#[test]
fn the_join_after_a_clock_was_set_back_is_flagged() {
    let (tone, make) = (Tone(0.013), Make { length: 1024, ..Make::named(BHZ) });
    // In records of 10 s, the second case sets the clock back by whole records.
    for back in [27.0, 30.0] {
        let record = |start: f64, late| tone.mislabelled(make, start, 200, late);
        let fast = (0..60).flat_map(|number| record(10.0 * f64::from(number), -back));
        let right = (0..60).flat_map(|number| record(600.0 - back + 10.0 * f64::from(number), 0.0));
        let desk = Desk::with(&fast.chain(right).collect::<Vec<_>>());
        let ended = desk.run("run in --rate 1 -o - --quiet").is(0, &["overlapping records differ"]);
        let [flagged, others] = by_time_flag(&stored(&ended.out));
        assert!((110..150).contains(&flagged.len()), "{back}: {}", flagged.len());
        assert!(tone.error(others.iter().filter(|sample| sample.0 > at(600))) < 1.5);
    }
}

#[test]
fn outputs_that_a_leap_second_moves_are_flagged() {
    // A ramp in labelled seconds, but for the rest of the record that holds the leap second.
    let ramp =
        |seconds: std::ops::Range<i32>| seconds.map(|second| 1000 * second).collect::<Vec<_>>();
    let long = Make { length: 4096, ..Make::named(LHZ) };
    let mut leaping = long.records(at(-100), &[ramp(-100..0), ramp(-1..500)].concat()[..]);
    leaping[0][36] |= 1 << 4;
    let before = long.records(at(-3000), &ramp(-3000..-100)[..]);
    let desk = Desk::with(&[before, leaping, long.records(at(500), &ramp(500..3000)[..])].concat());
    let ended =
        desk.run("run in --chain VLP389 -o -").is(0, &["1 leap second", "of questionable time"]);
    let [flagged, others] = by_time_flag(&stored(&ended.out));
    let gain = decim_core::Filter::vlp389().spec().response(0.0).re;
    assert!(
        others
            .iter()
            .all(|&(time, value)| (value - gain * 1000.0 * (time - at(0)).seconds()).abs() < 1.0)
    );
    assert_eq!([flagged[0].0, flagged[flagged.len() - 1].0], [at(-190), at(690)]);
}

#[test]
fn flags_belong_to_each_output_whose_window_holds_them() {
    let flags = Flags::CALIBRATION | Flags::SATURATED | Flags::SPIKES | Flags::GLITCHES;
    for (version, format) in [(Version::Two, "mseed3"), (Version::Three, "mseed2")] {
        let marked = Make { quality: Quality::new(flags, None), version, ..Make::named(LHZ) };
        let desk = Desk::with(
            &[lhz(0..2000), marked.records(at(2000), &signal(2000..2100)[..]), lhz(2100..4000)]
                .concat(),
        );
        for record in stored(&desk.ok(&format!("run in --chain VLP389 --format {format} -o -")).out)
        {
            let is_held = |sample: &(_, f64)| (at(2000 - 194)..at(2100 + 194)).contains(&sample.0);
            assert!(
                record.samples.iter().all(|it| record.quality.flags() == flags.when(is_held(it)))
            );
        }
    }
}

#[test]
fn a_misdated_record_in_a_day_file_costs_only_itself() {
    let desk = Desk::new();
    let misdated = Make::named(LHZ).records(at(20 * DAY), &[5; 600][..]);
    desk.put(&day_path("in", LHZ, 60), [lhz(DAY - 6000..DAY), misdated].concat().concat());
    desk.run("run in --sds sds --state state --quiet").is(0, &[LHZ, "2024.060", "2024-03-20"]);
    desk.put(&day_path("in", LHZ, 61), lhz(DAY..DAY + 6000).concat());
    desk.ok("run in --sds sds --state state");
    assert_eq!(desk.archive("sds"), reference::q330(&lhz(DAY - 6000..DAY + 6000).concat()));

    // When true data gets to that date, it wins.
    desk.put(&day_path("in", LHZ, 79), lhz(20 * DAY - 3000..20 * DAY).concat());
    desk.put(&day_path("in", LHZ, 80), lhz(20 * DAY..20 * DAY + 3000).concat());
    let expected = reference::q330(&lhz(20 * DAY - 3000..20 * DAY + 3000).concat());
    assert_eq!(desk.derive("in --start 2024.070"), expected);
}

#[test]
fn after_a_wrong_date_the_state_and_a_feed_go_on_without_a_gap() {
    let expected = reference::q330(&lhz(0..12_000).concat());
    for (ahead, length) in [(600, 100), (20 * DAY, 100), (20 * DAY, 380), (-20 * DAY, 100)] {
        let wrong = lhz(6000 + ahead..6000 + ahead + length);
        let desk = Desk::with(&[lhz(0..6000), wrong.clone()].concat());
        desk.put("next", lhz(6000..12_000).concat());
        desk.ok("run in --sds sds --state state");
        let words: &[&str] = if ahead > 0 { &[LHZ, "wrong date"] } else { &[] };
        desk.run("run next --sds sds --state state --quiet").is(0, words);
        assert!(desk.archive("sds") == expected, "{ahead}");

        let feed = [lhz(0..6000), wrong, lhz(6000..12_000)].concat().concat();
        assert!(streams(&piped(&desk, "run - -o - --quiet", &feed).is(0, &[LHZ]).out) == expected);
    }
}

#[test]
fn input_that_fills_a_gap_behind_the_state_is_a_warning_once() {
    let desk = Desk::with(&[lhz(0..8000), lhz(12_000..20_000)].concat());
    let line = "run in --sds sds --state state --quiet";
    assert_eq!([desk.ok(line).err, desk.ok(line).err], ["", ""]);
    desk.put("in", [desk.get("in"), lhz(8000..12_000).concat()].concat());
    desk.run(line).is(0, &[LHZ, "4000 samples from 2024-02-29T02:13:20Z", "decim sync"]);
    assert_eq!(desk.ok(line).err, "");
}

#[test]
fn a_missing_value_is_a_gap() {
    let mut counts: Vec<i32> = signal(0..7200).iter().map(|count| 50_000_000 + count).collect();
    let holed = [
        Make::named(LHZ).records(at(0), &counts[..3600]),
        Make::named(LHZ).records(at(3603), &counts[3603..]),
    ];
    counts[3600..3603].fill(999_999);
    let desk = Desk::with(&Make::named(LHZ).records(at(0), &counts[..]));
    let ended = desk.run("run in --missing 999999 -o -").is(0, &["1 gap", "3 samples missing"]);
    assert_eq!(streams(&ended.out), reference::q330(&holed.concat().concat()));
}

#[test]
fn segments_that_are_all_too_short_are_a_warning() {
    let minutes =
        (0..30).flat_map(|minute| TONE.records(Make::named(BHZ), 60.0 * f64::from(minute), 1198));
    let desk = Desk::with(&minutes.collect::<Vec<_>>());
    assert!(desk.run("run in --rate 1 -o - --quiet").is(0, &[BHZ, "--fill-gaps"]).out.is_empty());
    let filled = desk.ok("run in --rate 1 --fill-gaps 0.1 -o - --quiet");
    assert!(filled.err.is_empty() && streams(&filled.out)[LHZ][0].0 == second(56.0));
}
