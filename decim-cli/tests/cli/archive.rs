//! Writing to a file or an archive, with nothing lost.

use std::process::Command;

use decim_mseed::Version;

use crate::support::{DAY, Desk, Ended, LHZ, Make, UHZ, VHZ, at, lhz, streams};

/// A calibration and an event, a locked clock, and spikes.
const OWN_FLAGS: [u8; 3] = [0x45, 0x20, 0x04];

fn day_file(day: u32) -> String {
    format!("sds/2024/XX/TEST/VHZ.D/{VHZ}.D.2024.{day:03}")
}

/// A station's own VHZ of the constant 7, from -3000 s to 3000 s, in one record of the day before.
fn desk_with_own_vhz() -> (Desk, Vec<u8>) {
    let desk = Desk::with(&lhz(-1000..9000));
    let mut own = Make::named(VHZ).records(at(-3000), &[7; 600][..]).concat();
    own[..6].copy_from_slice(b"004711");
    own[36..39].copy_from_slice(&OWN_FLAGS);
    desk.put(&day_file(59), &own);
    (desk, own)
}

#[test]
fn an_archive_takes_its_own_streams_and_a_second_run_changes_nothing() {
    let desk = Desk::new();
    desk.put(&format!("sds/2024/XX/TEST/LHZ.D/{LHZ}.D.2024.060"), lhz(0..DAY + 9000).concat());
    let expected = desk.derive("sds");
    desk.ok("run sds --sds sds");
    let first = desk.files("sds");
    assert_eq!(first.len(), 5, "{:?}", first.keys());
    assert!([VHZ, UHZ].iter().all(|name| desk.archive("sds")[*name] == expected[*name]));
    for options in
        ["", "--overwrite", "--overwrite --start 2024-02-29T07:00 --end 2024-02-29T08:00 --json"]
    {
        let before = desk.archive("sds");
        desk.ok(&format!("run sds --sds sds {options}"));
        assert!(
            desk.archive("sds") == before
                && (desk.files("sds") == first || options.contains("start"))
        );
    }
    // These filters take any rate, and so would take their own output.
    let again = desk.ok("run sds --sds sds --chain VLP389,ULP379");
    assert!(!again.err.contains("skipped") && desk.files("sds").len() == 5, "{}", again.err);
}

#[test]
fn only_holes_are_filled_also_under_a_record_from_the_day_before() {
    let (desk, own) = desk_with_own_vhz();
    let later =
        [Make::named(VHZ).records(at(5000), &[9; 10][..]).concat(), b"half a record".to_vec()]
            .concat();
    desk.put(&day_file(60), &later);
    desk.run("run in --sds sds --mix").is(0, &["390 samples there already"]);
    assert_eq!(desk.get(&day_file(59)), own);
    assert!(desk.get(&day_file(60)).ends_with(b"half a record"));

    let mut expected = desk.derive("in").remove(VHZ).unwrap();
    expected.retain(|sample| sample.0 >= at(3000));
    expected
        .iter_mut()
        .filter(|sample| (at(5000)..at(5100)).contains(&sample.0))
        .for_each(|sample| sample.1 = 9.0);
    assert_eq!(streams(&desk.get(&day_file(60)))[VHZ], expected);
}

#[test]
fn overwrite_replaces_the_derived_span_and_keeps_the_rest() {
    let (desk, _) = desk_with_own_vhz();
    let line = "run in --sds sds --overwrite --end 2024-02-29T00:30";
    desk.ok(line);
    let mut found = desk.archive("sds").remove(VHZ).unwrap();
    found.sort_by_key(|sample| sample.0);
    let ours = desk.derive("in --end 2024-02-29T00:30").remove(VHZ).unwrap();
    let sevens = |steps: std::ops::Range<i64>| steps.map(|step| (at(10 * step), 7.0)).collect();
    assert_eq!(found, [sevens(-300..-80), ours, sevens(180..300)].concat());
    assert_eq!(desk.get(&day_file(59))[36..39], OWN_FLAGS);

    let files = desk.files("sds");
    desk.ok(line);
    assert!(desk.files("sds") == files);
}

#[test]
fn a_day_file_of_another_kind_is_left_alone() {
    let desk = Desk::with(&lhz(0..1000));
    desk.put(&day_file(60), b"\x1f\x8b\x08\0");
    desk.run("run in --sds sds --overwrite").is(1, &["2024.060", "gzip"]);
    assert_eq!(desk.get(&day_file(60)), b"\x1f\x8b\x08\0");

    desk.put(&day_file(59), "a neighbour that is text");
    desk.put(&day_file(60), [0; 4096]);
    desk.ok("run in --sds sds --overwrite");
    assert_eq!(desk.get(&day_file(60)), [desk.ok("run in -o -").out, vec![0; 4096]].concat());
}

#[test]
fn an_input_is_never_replaced() {
    let desk = Desk::with(&lhz(0..1000));
    std::fs::hard_link(desk.path("in"), desk.path("link")).unwrap();
    for line in
        ["run in -o in", "run in -o ./link", "run . -o in", "plot in -o link", "plot . -o in"]
    {
        desk.run(line).is(1, &["is an input"]);
    }
    assert_eq!(desk.get("in"), lhz(0..1000).concat());
}

#[test]
#[cfg(unix)]
fn a_full_disk_is_a_clear_error_and_leaves_every_file_whole() {
    let desk = Desk::with(&lhz(0..DAY));
    desk.ok("run in --sds sds --end 2024-02-29T01:00");
    desk.put("out", "earlier");
    let before = desk.files("");
    for destination in ["--sds sds", "-o out"] {
        let script = format!("ulimit -f 8; exec $DECIM_RUNNER \"$0\" run in {destination}");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_decim")])
            .current_dir(desk.path(""))
            .output();
        Ended::from(output.unwrap()).is(1, &["cannot write", "Make room"]);
        assert!(desk.files("") == before);
    }
}

#[test]
fn codes_cannot_lead_out_of_the_archive_or_reach_a_terminal() {
    let mut records = lhz(0..1000);
    records.iter_mut().for_each(|record| record[8..20].copy_from_slice(b"../..\x1b<LHZ.."));
    let desk = Desk::with(&records);
    let texts = [
        desk.ok("run in --sds deep/sds").err,
        desk.ok("dump in").text(),
        desk.ok("info in").text(),
        desk.ok("plot in").text(),
    ];
    assert!(
        texts.iter().all(
            |text| text.contains("%2E%2E.%2E%2E%2F%2E%2E.%1B%3C.LHZ") && !text.contains('\x1b')
        )
    );
    assert!(
        desk.files("").keys().all(|name| name == "in" || name.starts_with("deep/sds/2024/%2E%2E/"))
    );
    assert_eq!(desk.files("deep").len(), 1);
}

#[test]
fn a_long_code_needs_miniseed_3() {
    let desk = Desk::with(
        &Make { version: Version::Three, ..Make::named("XX.LONGNAME..LHZ") }
            .records(at(0), &[1; 999][..]),
    );
    desk.run("run in -o out").is(1, &["XX.LONGNAME..VHZ", "--format mseed3"]);
    assert_eq!(desk.derive("in --format mseed3")["XX.LONGNAME..VHZ"].len(), 61);
}

#[test]
fn names_that_would_clash_are_refused() {
    let bhz = |name| Make::named(name).records(at(0), &[1; 9999][..]);
    let desk = Desk::with(&[bhz("XX.A.00.BHZ"), bhz("XX.A.10.BHZ")].concat());
    desk.run("run in --rate 10 -o out").is(1, &["XX.A.00.BHZ", "--location"]);
    desk.run("run in --rate 4,2 -o out").is(1, &["4 Hz", "2 Hz", "XX.A.00.MHZ"]);
    desk.run("run in --rate 1 --location 20 -o out")
        .is(0, &["XX.A.10.BHZ was skipped: XX.A.00.BHZ"]);
    assert!(
        desk.derive("in --rate 10 --location 20 --select *.*.00.*").contains_key("XX.A.20.BHZ")
    );
}
