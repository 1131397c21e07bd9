//! Inputs that have broken other tools. Those that concern one header are in `decim-mseed`.

use decim_core::{Filter, Span};
use decim_mseed::{Encoding, Flags, Quality};

use crate::reference;
use crate::support::{DAY, Desk, LHZ, Make, UHZ, VHZ, at, lhz, signal, stored, streams};

fn micros(count: i64) -> Span {
    Span::from_nanos(1000 * count)
}

#[test]
fn an_impulse_keeps_its_time_and_a_sine_its_phase() {
    let mut impulse = vec![0; 9000];
    impulse[4500 - 37] = 100_000_000;
    for samples in Desk::with(&Make::named(LHZ).records(at(37), &impulse[..])).derive("in").values()
    {
        assert_eq!(samples.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, at(4500));
    }
    let wave = |seconds: f64| 1e7 * (std::f64::consts::TAU * seconds / 100.0).sin();
    let sine: Vec<i32> = (37..3000).map(|second| wave(second.into()).round() as i32).collect();
    let taps = Filter::vlp389().spec().taps().to_vec();
    let gain: f64 =
        (-194..).zip(taps).map(|(lag, tap)| tap * wave(f64::from(lag) + 25.0) / 1e7).sum();
    let derived = Desk::with(&Make::named(LHZ).records(at(37), &sine[..])).derive("in");
    assert!(
        derived[VHZ]
            .iter()
            .all(|&(time, value)| (value - gain * wave((time - at(0)).seconds())).abs() < 1.5)
    );
}

#[test]
fn the_length_of_the_input_changes_no_value() {
    let longest = Desk::with(&lhz(0..1009)).derive("in").remove(VHZ).unwrap();
    for length in 1000..1009 {
        let shorter = Desk::with(&lhz(0..length)).derive("in").remove(VHZ).unwrap();
        assert!(longest.starts_with(&shorter) && shorter.len() + 1 >= longest.len());
    }
}

#[test]
fn a_constant_gives_the_sum_of_the_taps_from_the_first_output() {
    let derived = Desk::with(&Make::named(LHZ).records(at(0), &[8_000_000; 1000][..])).derive("in");
    let sum: f64 = Filter::vlp389().spec().taps().iter().sum();
    assert!(derived[VHZ].iter().all(|sample| sample.1 == (8e6 * sum).round()));
}

#[test]
fn data_that_resumes_late_is_a_segment_with_its_own_offset() {
    let records =
        [lhz(0..1000), Make::named(LHZ).records(at(1030) + micros(400_000), &signal(0..1000)[..])]
            .concat();
    let derived = Desk::with(&records).derive("in");
    assert_eq!(derived, reference::q330(&records.concat()));
    assert_eq!([derived[VHZ][60].0, derived[VHZ][61].0], [at(800), at(1230) + micros(400_000)]);
}

#[test]
fn records_that_drift_leave_no_gap_at_midnight() {
    let record = |n: i64| {
        Make::named(LHZ)
            .records(at(100 * n) + micros(n), &signal(100 * n..100 * n + 100)[..])
            .concat()
    };
    let days = [-400..0, 0..400].map(|records| records.flat_map(record).collect::<Vec<u8>>());
    let desk = Desk::with(&days);
    desk.put("days/a", &days[0]);
    desk.put("days/b", &days[1]);
    assert_eq!(desk.ok("run days -o out --json").json()["channels"][0]["gap_count"], 0);
    assert_eq!(desk.get("out"), desk.ok("run in -o -").out);
    reference::assert_agree(&streams(&desk.get("out")), &reference::q330(&days.concat()));
}

#[test]
fn labels_that_drift_far_still_read_back_within_a_hundredth_of_a_period() {
    let record = |n: i64| {
        Make::named(LHZ)
            .records(at(100 * n) + micros(3000 * n), &signal(100 * n..100 * n + 100)[..])
    };
    let records: Vec<_> = (0..150).flat_map(record).collect();
    reference::assert_agree(
        &Desk::with(&records).derive("in"),
        &reference::q330(&records.concat()),
    );
}

#[test]
fn an_output_at_midnight_is_in_the_new_days_file_once() {
    let desk = Desk::with(&lhz(-5000..5000));
    desk.ok("run in --sds sds");
    let day = |day: &str| {
        streams(&desk.get(&format!("sds/2024/XX/TEST/VHZ.D/{VHZ}.D.2024.{day}")))
            .remove(VHZ)
            .unwrap()
    };
    assert_eq!(
        [day("059").last().unwrap().0, day("060")[0].0, day("060")[1].0],
        [at(-10), at(0), at(10)]
    );
}

#[test]
fn missing_days_do_not_stop_the_others() {
    let desk = Desk::new();
    for day in [1, 3] {
        desk.put(
            &format!("sds/2024/XX/TEST/LHZ.D/{LHZ}.D.2024.06{day}"),
            lhz(day * DAY..(day + 1) * DAY).concat(),
        );
    }
    let inputs: Vec<u8> = desk.files("sds").into_values().flatten().collect();
    assert_eq!(desk.derive("sds --start 2024.060 --end 2024.065"), reference::q330(&inputs));
}

#[test]
fn one_nan_costs_one_window() {
    let mut samples: Vec<f32> = signal(0..3000).into_iter().map(|x| x as f32).collect();
    let whole = Desk::with(&Make::named(LHZ).records(at(0), &samples[..]))
        .derive("in")
        .remove(VHZ)
        .unwrap();
    samples[1500] = f32::NAN;
    let desk = Desk::with(&Make::named(LHZ).records(at(0), &samples[..]));
    let records =
        stored(&desk.run("run in -o -").is(0, &["1 gap", "1 sample missing or not finite"]).out);
    let spared = whole.into_iter().filter(|(time, _)| (*time - at(1500)).abs().seconds() > 194.0);
    assert!(records.iter().flat_map(|record| record.samples.clone()).eq(spared));
    assert_eq!(records[0].encoding, Some(Encoding::Float32));
}

#[test]
fn a_rate_of_a_tenth_in_blockette_100_does_not_drift_in_a_year() {
    let mut records =
        Make { length: 65_536, ..Make::named(VHZ) }.records(at(0), &vec![7; 365 * 8640][..]);
    for record in &mut records {
        record[32..36].fill(0);
        record[51] = 56;
        record[56..64].copy_from_slice([[0, 100, 0, 0], 0.1f32.to_be_bytes()].as_flattened());
    }
    let report = Desk::with(&records).ok("run in --chain ULP379 -o out --json").json();
    let (channel, stream) = (&report["channels"][0], &report["channels"][0]["streams"][0]);
    assert_eq!(
        (&channel["gap_count"], &channel["overlap_count"], &stream["grid_offset"]),
        (&0.into(), &0.into(), &0.0.into())
    );
    assert_eq!(stream["last"], "2025-02-27T23:28:20.000000000Z");
}

#[test]
fn a_leap_second_is_reported_and_the_grid_kept() {
    let mut before = Make::named(LHZ).records(at(-3000), &signal(0..3051)[..]);
    before.last_mut().unwrap()[36] |= 1 << 4;
    let desk =
        Desk::with(&[before, Make::named(LHZ).records(at(50), &signal(3051..6000)[..])].concat());
    let derived = streams(&desk.run("run in -o -").is(0, &["1 leap second", "1 overlap"]).out);
    assert!(derived[VHZ].iter().map(|sample| sample.0).eq((-280..=280).map(|step| at(10 * step))));
}

#[test]
fn records_that_are_no_time_series_are_skipped_and_counted() {
    let other = |code: &[u8], encoding: u8, count: u8| {
        let mut record = lhz(0..10).concat();
        record[15..18].copy_from_slice(code);
        record[30..36].copy_from_slice(&[0, count, 0, 0, 0, 0]);
        record[52] = encoding;
        record
    };
    let mut records = lhz(0..2000);
    records.splice(
        2..2,
        [other(b"LOG", 0, 80), other(b"ACE", 0, 0), other(b"OCF", 0, 0), other(b"LHZ", 11, 0)],
    );
    let ended = Desk::with(&records).run("run in -o -").is(0, &["no time series: 4 records"]);
    assert_eq!(streams(&ended.out), reference::q330(&lhz(0..2000).concat()));
}

#[test]
fn overshoot_saturates_and_is_marked_and_reported() {
    let step = [[-i32::MAX; 2000], [i32::MAX; 2000]].concat();
    let records = Make::named(LHZ).records(at(0), &step[..]);
    let ours = stored(&Desk::with(&records).run("run in -o -").is(0, &["clipped"]).out);
    let limit = |value: f64| value.clamp(i32::MIN.into(), i32::MAX.into());
    let expected = reference::q330(&records.concat()).remove(VHZ).unwrap();
    assert!(
        ours.iter()
            .flat_map(|record| &record.samples)
            .map(|s| s.1)
            .eq(expected.iter().map(|s| limit(s.1)))
    );
    for record in ours {
        let saturates = record.samples.iter().any(|sample| sample.1.abs() >= f64::from(i32::MAX));
        assert_eq!(record.quality.flags().contains(Flags::CLIPPED), saturates);
    }
}

#[test]
fn records_carry_the_worst_quality_of_their_inputs() {
    let part = |from: i64, to: i64, flags, timing| {
        Make { quality: Quality::new(flags, Some(timing)), ..Make::named(LHZ) }
            .records(at(from), &signal(from..to)[..])
    };
    let parts = [
        part(0, 30_000, Flags::NONE, 100),
        part(30_000, 30_100, Flags::QUESTIONABLE_TIME, 40),
        part(30_100, 90_000, Flags::NONE, 100),
    ];
    let desk = Desk::with(&parts.concat());
    for record in ["mseed2", "mseed3"]
        .iter()
        .flat_map(|format| stored(&desk.ok(&format!("run in --format {format} -o -")).out))
    {
        let reach = if record.channel == UHZ { 2084 } else { 194 };
        let touched = record
            .samples
            .iter()
            .any(|(time, _)| (at(30_000 - reach)..at(30_100 + reach)).contains(time));
        assert_eq!(
            record.quality,
            Quality::new(
                Flags::QUESTIONABLE_TIME.when(touched),
                Some(if touched { 40 } else { 100 })
            )
        );
    }
}

#[test]
fn charging_and_padded_outputs_have_records_of_their_own() {
    let desk = Desk::with(&[lhz(0..2000), lhz(2020..4000)].concat());
    let records = stored(&desk.ok("run in --chain VLP389 --startup zeros --fill-gaps 20 -o -").out);
    let flagged = |flag| {
        let marked = records.iter().filter(|record| record.quality.flags().contains(flag));
        marked.flat_map(|record| record.samples.iter().map(|sample| sample.0)).collect::<Vec<_>>()
    };
    assert_eq!(flagged(Flags::CHARGING), (-19..=19).map(|step| at(10 * step)).collect::<Vec<_>>());
    assert_eq!(flagged(Flags::PADDED), (181..=221).map(|step| at(10 * step)).collect::<Vec<_>>());
}
