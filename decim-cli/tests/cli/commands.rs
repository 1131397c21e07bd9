//! The smaller commands, the help, and the keys of the JSON reports.

use decim_core::Span;

use crate::support::{Desk, LHZ, Make, at, lhz};

const STATION: &str = include_str!("../../../decim-response/tests/data/station.xml");

#[test]
fn the_demo_runs_twice_in_an_empty_folder_and_verifies() {
    let desk = Desk::new();
    desk.ok("demo");
    desk.run("demo").is(0, &["resumed at", "Every sample equals"]);
    assert!(
        desk.files("").keys().eq(["00.LHZ.mseed", "00.UHZ.mseed", "00.VHZ.mseed", "svg"]
            .map(|end| format!("demo/XX.DEMO.{end}"))
            .iter())
    );
    assert!(desk.ok("verify demo").text().contains("8601 of 8601 equal"));
}

#[test]
fn dump_prints_samples_as_stored() {
    let start = at(0) + Span::from_nanos(69_538_000);
    let desk = Desk::with(
        &[
            Make::named(LHZ).records(start, &[-48_154, 7][..]),
            Make::named(LHZ).records(start, &[0.5f32, f32::NAN][..]),
        ]
        .concat(),
    );
    let rows = [(0, "-48154"), (1, "7"), (0, "0.5"), (1, "NaN")]
        .map(|(second, value)| format!("{LHZ},2024-02-29T00:00:0{second}.069538000Z,{value}\n"));
    assert_eq!(desk.ok("dump in").text(), format!("channel,time,value\n{}", rows.concat()));
}

#[test]
fn reports_keep_their_words_and_keys() {
    let desk = Desk::with(&[lhz(0..3000), lhz(2990..5000), lhz(5030..6000)].concat());
    desk.put("station.xml", STATION);
    insta::assert_snapshot!("run", desk.ok("run in -o out").err);
    insta::assert_snapshot!("info", desk.ok("info in").text());
    let lines = [
        "run in -o out --chain VLP389",
        "info in",
        "verify in out",
        "response station.xml -o out.xml --chain VLP389",
    ];
    insta::assert_snapshot!(
        "json",
        lines.map(|line| desk.ok(&format!("{line} --json")).text()).concat()
    );
    assert_eq!(desk.ok("run in -o out --quiet").err, "");
}

#[test]
fn response_keeps_the_files_encoding_and_never_replaces_it() {
    let desk = Desk::new();
    let latin = STATION.replace("UTF-8", "ISO-8859-1").replace("Nowhere", "Gr\u{e4}fenberg");
    desk.put("in.xml", fir_spec::text::Encoding::Latin1.encode(&latin));
    desk.run("response in.xml -o in.xml").is(1, &["is an input"]);
    desk.run("response in.xml -o out.xml").is(0, &["XX.TEST.00.UHZ", "added"]);
    assert!(desk.get("out.xml").windows(3).any(|bytes| bytes == b"r\xe4f"));
    desk.run("response out.xml --rate 0.2 --overwrite -o more.xml")
        .is(1, &["XX.TEST.00.VHZ is there at 0.1 Hz, and the stream has 0.2 Hz", "--location"]);
    desk.run("response in.xml --select *.*.*.BHZ -o out.xml").is(1, &["no input channel fits"]);
}

#[test]
fn a_plot_shows_gaps_and_charging_and_stays_small() {
    let desk = Desk::new();
    desk.ok("sim --length 20d --gap 3d:1d -o in");
    desk.ok("run in --startup zeros -o out");
    let svg = desk.ok("plot in out").text();
    assert!(
        ["XX.SIM.00.UHZ", "gap", "charging", "UTC"].iter().all(|word| svg.contains(word))
            && svg.len() < 100_000
    );
    assert!(desk.ok("filter plot europa-100").text().contains("EUROPA10_4: 223 taps"));
}

#[test]
fn wrong_usage_exits_with_2() {
    let desk = Desk::with(&lhz(0..10));
    for (line, words) in [
        ("run in", "<--output <FILE>|--sds <DIR>>"),
        ("run in -o a --sds b", "cannot be used with"),
        ("run in -o a --record-length 500", "power of two"),
        ("run in -o a --start 2024.061 --end 2024.060", "is not after --start"),
        ("run in -o a --select LHZ", "a pattern of four parts"),
        ("run in -o - --json", "both write to standard output"),
        ("run in -o a --location ../x", "letters and digits"),
        ("live localhost --select * --sds a --state b", "HOST:PORT"),
        ("live localhost:1 --sds a --state b", "--select"),
    ] {
        desk.run(line).is(2, &[words]);
    }
    assert_eq!(desk.files("").len(), 1);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let desk = Desk::new();
    let commands = "demo,run,sync,live,verify,response,sim,info,dump,plot,filter list,filter show,filter convert,filter plot";
    assert!(commands.split(',').all(|command| {
        desk.ok(&format!("{command} --help")).text().contains(&format!("\n  decim {command}"))
    }));
    assert!(desk.ok("completions bash").text().contains("--fill-gaps"));
}
