//! Real stations' data and other people's readers. `cargo xtask conformance` runs these.

use std::path::{Path, PathBuf};
use std::process::Command;

use decim_core::{Span, Time};
use decim_mseed::{Flags, Record};
use decim_station::text::parse_time;
use serde_json::{Value, json};

use crate::reference;
use crate::support::{Desk, Make, stored, streams};

const ANMO_VHZ: &str = "IU.ANMO.00.VHZ";

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared/data")
        .canonicalize()
        .expect("../shared/data is missing")
}

/// A desk on which `data` is the shared folder.
fn desk() -> Desk {
    let desk = Desk::new();
    std::os::unix::fs::symlink(data(), desk.path("data")).unwrap();
    desk
}

#[test]
#[ignore = "needs ../shared/data"]
fn anmo_vhz_equals_the_stations_own_count_for_count() {
    let desk = desk();
    let ours = desk.derive("data/station/IU.ANMO.00.LHZ.mseed").remove(ANMO_VHZ).unwrap();
    let theirs = streams(&desk.get("data/station/IU.ANMO.00.VHZ.mseed")).remove(ANMO_VHZ).unwrap();
    assert_eq!(ours.len(), 1401);
    for (time, value) in ours {
        let twin = theirs.iter().find(|sample| (sample.0 - time).abs() <= Span::from_nanos(2000));
        assert_eq!(twin.map(|sample| sample.1), Some(value), "{time:?}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_tutorial_shows_what_the_real_station_gives() {
    let desk = desk();
    let channels =
        ["B", "L", "V"].map(|band| desk.get(&format!("data/station/IU.ANMO.00.{band}HZ.mseed")));
    desk.put("raw/ANMO.mseed", channels.concat());
    desk.put("ANMO.xml", desk.get("data/metadata/IU.ANMO.xml"));
    for (line, printed) in crate::manual::follow_tutorial(&desk) {
        assert!(printed.contains(line), "{line}\n{printed}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn anmo_comes_exactly_onto_the_grid() {
    let (desk, bhz) = (desk(), "data/station/IU.ANMO.00.BHZ.mseed");
    let vhz =
        desk.derive("data/station/IU.ANMO.00.LHZ.mseed --align exact").remove(ANMO_VHZ).unwrap();
    assert!(
        vhz.len() > 1390 && vhz.iter().all(|sample| sample.0.unix_nanos() % 10_000_000_000 == 0)
    );

    let input = streams(&desk.get(bhz)).into_values().next().unwrap();
    let snapped =
        desk.derive(&format!("{bhz} --rate 20 --align exact --location 25 --encoding float64"));
    let peak = input.iter().map(|sample| sample.1.abs()).fold(0.0, f64::max);
    assert!(snapped["IU.ANMO.25.BHZ"].len() > input.len() - 60);
    for &(time, value) in snapped["IU.ANMO.25.BHZ"][200..input.len() - 300].iter().step_by(97) {
        // A sinc under a Gaussian window, which is nothing like ours.
        let before = input.partition_point(|sample| sample.0 <= time) - 1;
        let fraction = 20.0 * (time - input[before].0).seconds();
        let weigh = |index: usize| {
            let x = std::f64::consts::PI * (index as f64 - before as f64 - fraction);
            input[index].1 * x.sin() / x * (-(x / 100.0).powi(2)).exp()
        };
        let expected: f64 = (before - 150..before + 150).map(weigh).sum();
        assert!(
            time.unix_nanos() % 50_000_000 == 0 && (value - expected).abs() < 2e-6 * peak,
            "{time:?}: {value} {expected}"
        );
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn gaps_jitter_and_an_offset_match_the_plain_reference() {
    let desk = desk();
    for name in
        ["XX.AZI8.10.LH1.gaps.mseed", "US.COWI.LHx.jitter.mseed", "CH.BALST..LHE.D.2025.314"]
    {
        let path = format!("data/station/{name}");
        reference::assert_agree(&desk.derive(&path), &reference::q330(&desk.get(&path)));
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_listed_file_reads_as_listed() {
    let (desk, table) = (desk(), std::fs::read_to_string(data().join("EXPECTED.tsv")).unwrap());
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert!(rows.len() > 80);
    for row in &rows {
        let [file, channel, rate, start, count, sum, _] = row[..] else { panic!("{row:?}") };
        let ended = desk
            .run(&format!("dump data/{file}"))
            .is(if file.contains("brokenlast") { 3 } else { 0 }, &[]);
        let text = ended.text();
        let all: Vec<Vec<&str>> =
            text.lines().skip(1).map(|line| line.split(',').collect()).collect();
        let listed: usize = rows
            .iter()
            .filter(|other| other[0] == file)
            .map(|other| other[4].parse::<usize>().unwrap())
            .sum();
        assert_eq!(all.len(), listed, "{file}");
        let own: Vec<_> = all.iter().filter(|cells| cells[0] == channel).collect();
        assert_eq!(own.len().to_string(), count, "{file}");
        if own.is_empty() {
            continue;
        }
        let times: Vec<Time> = own.iter().map(|cells| parse_time(cells[1]).unwrap()).collect();
        assert_eq!(times.iter().min().unwrap().unix_nanos().to_string(), start, "{file}");
        assert!(
            ((times[1] - times[0]).seconds() * rate.parse::<f64>().unwrap() - 1.0).abs() < 1e-6,
            "{file}"
        );
        let total: f64 = own
            .iter()
            .map(|cells| cells[2].parse::<f64>().unwrap())
            .filter(|value| !value.is_nan())
            .sum();
        assert!((total - sum.parse::<f64>().unwrap()).abs() < 1e-5, "{file}: {total}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn fdsn_reference_records_match_their_json() {
    let paths = std::fs::read_dir(data().join("mseed/fdsn-mseed3"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.extension().unwrap() == "json").collect();
    assert_eq!(paths.len(), 11);
    for path in paths {
        let stated = &serde_json::from_slice::<Value>(&std::fs::read(&path).unwrap()).unwrap()[0];
        let bytes = std::fs::read(path.with_extension("mseed3")).unwrap();
        let (record, extra) = (Record::parse(&bytes).unwrap(), &stated["ExtraHeaders"]["FDSN"]);
        let start = parse_time(stated["StartTime"].as_str().unwrap()).unwrap();
        assert_eq!(record.start().unix_nanos(), start.unix_nanos());
        assert_eq!(json!(str::from_utf8(record.channel_bytes()).unwrap()), stated["SID"]);
        assert_eq!(
            json!([record.bytes().len(), record.sample_count()]),
            json!([stated["RecordLength"], stated["SampleCount"]])
        );
        assert_eq!(
            json!([record.publication(), record.quality().timing()]),
            json!([stated["PublicationVersion"], extra["Time"]["Quality"]])
        );
        assert_eq!(
            record.quality().flags().contains(Flags::CHARGING),
            extra["Flags"]["FilterCharging"] == true
        );
        if let Some(values) = stated["Data"].as_array() {
            assert_eq!(record.rate().unwrap().hz(), stated["SampleRate"]);
            assert!(
                stored(&bytes)[0]
                    .samples
                    .iter()
                    .map(|sample| Some(sample.1))
                    .eq(values.iter().map(Value::as_f64)),
                "{path:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn other_peoples_filter_files_load_and_run() {
    let desk = desk();
    let (seiscomp, lhz) =
        ("--filters data/filter-files/seiscomp.filters.fir", "data/station/IU.ANMO.00.LHZ.mseed");
    assert_eq!(
        desk.ok(&format!("filter list {seiscomp} --json")).json()["filters"]
            .as_array()
            .unwrap()
            .len(),
        13
    );
    desk.run(&format!("run {lhz} {seiscomp} --chain ULP -o out"))
        .is(0, &["-0.43046", "s from the grid"]);
    let shown = desk.ok(&format!("filter show ULP {seiscomp}")).text();
    assert!(shown.contains("+4.5 s from the grid") && shown.contains("VLP389 replaces"));

    let qx80 = "data/metadata/RESP.ANMO.IU.00.BHZ --stage 6";
    let figures = &desk.ok(&format!("filter show {qx80} --json")).json()["filters"][0];
    assert_eq!(
        json!([figures["taps"], figures["symmetry"], figures["factor"], figures["input_rate"]]),
        json!([64, "even", 2, 40.0])
    );
    desk.ok("sim --rate 40 --length 60 -o forty");
    desk.run(&format!("run forty --chain {qx80} --location 20 -o out"))
        .is(0, &["XX.SIM.20.BHZ", "at 20 Hz"]);

    let published = desk.derive(&format!(
        "{lhz} --chain data/metadata/IU.ANMO.xml --channel IU.ANMO.00.VHZ --stage 4"
    ));
    let built_in = &desk.derive(lhz)[ANMO_VHZ];
    assert_eq!(published[ANMO_VHZ].len(), 1401);
    // The published taps have only six digits.
    assert!(
        published[ANMO_VHZ]
            .iter()
            .zip(built_in)
            .all(|(a, b)| (a.0 - b.0).abs() <= Span::from_nanos(2000) && (a.1 - b.1).abs() <= 1.0)
    );
    desk.run(&format!("run {lhz} --chain data/filter-files/sac.dec5 -o out"))
        .is(0, &["2836 samples out at 0.2 Hz"]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn verify_passes_anmo_and_names_each_fault() {
    let desk = desk();
    let pair = |theirs: &str, status| {
        desk.run(&format!("verify data/station/IU.ANMO.00.LHZ.mseed {theirs} --json"))
            .is(status, &[])
            .json()["pairs"][0]
            .clone()
    };
    let real = pair("data/station/IU.ANMO.00.VHZ.mseed", 0);
    assert_eq!(json!([real["compared"], real["equal"]]), json!([1401, 1401]));

    let exact = desk
        .derive("data/station/IU.ANMO.00.LHZ.mseed --encoding float64")
        .remove(ANMO_VHZ)
        .unwrap();
    let finding = |shift: i64, changed: &dyn Fn(usize, f64) -> f64| {
        let counts: Vec<i32> = exact
            .iter()
            .enumerate()
            .map(|(index, sample)| changed(index, sample.1) as i32)
            .collect();
        desk.put(
            "theirs",
            Make::named(ANMO_VHZ)
                .records(exact[0].0 + Span::from_seconds(shift), &counts[..])
                .concat(),
        );
        pair("theirs", 3)["finding"].clone()
    };
    // The first half is quiet, and the second has the earthquake.
    for (place, by) in (0..1401).step_by(7).zip([1.0, -1.0].into_iter().cycle()) {
        let changed = |index, value: f64| value.round() + if index == place { by } else { 0.0 };
        assert_eq!(finding(0, &changed), json!({"cause": "isolated"}), "{place}");
    }
    assert_eq!(finding(0, &|_, value| 4.0 * value.round()), json!({"cause": "gain", "gain": 4.0}));
    assert_eq!(finding(0, &|_, value| value.trunc()), json!({"cause": "truncation"}));
    assert_eq!(finding(10, &|_, value| value.round()), json!({"cause": "shift", "shift": 10.0}));
}

fn pytest(file: &str) {
    let python = std::env::var_os("DECIM_PYTHON")
        .expect("DECIM_PYTHON is not set; run `cargo xtask conformance`");
    let mut command = Command::new(python);
    command.args(["-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", file]);
    let output = command
        .env("DECIM", env!("CARGO_BIN_EXE_decim"))
        .env("DECIM_DATA", data())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
    );
}

#[test]
#[ignore = "needs Python with pymseed and ObsPy, and ../shared/data"]
fn pymseed_and_obspy_read_what_we_write() {
    pytest("tests/judges/test_records.py");
}

#[test]
#[ignore = "needs Python with ObsPy, and ../shared/data"]
fn evalresp_agrees_with_our_responses() {
    pytest("tests/judges/test_responses.py");
}
