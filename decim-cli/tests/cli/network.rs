//! A whole network in one run: the plan, and faults that stay with their channel.

use std::fs;
use std::io::Write;
#[cfg(unix)]
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::Mutex;

use decim_mseed::Version;
use decim_station::{Destination, Event, Input, Monitor, Recipe, Settings};
use serde_json::json;

use crate::reference;
use crate::sources::piped;
use crate::support::{DAY, Desk, LHZ, Make, VHZ, at, day_path, lhz, signal, streams};
use crate::tones::{Tone, segments};

const TONE: Tone = Tone(0.05);
const OTHER: &str = "XX.OTHER..LHZ";

fn tone(name: &'static str, start: f64, seconds: usize) -> Vec<Vec<u8>> {
    let make = Make::named(name);
    TONE.records(make, start, seconds * make.rate.0 as usize)
}

/// An archive `in` with one day of two stations, and the streams of the one called OTHER.
fn two_stations() -> (Desk, crate::support::Streams) {
    let (desk, other) =
        (Desk::new(), Make::named(OTHER).records(at(0), &signal(0..5000)[..]).concat());
    desk.put(&day_path("in", LHZ, 60), lhz(0..5000).concat());
    desk.put(&day_path("in", OTHER, 60), &other);
    (desk, reference::q330(&other))
}

pub(crate) fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).and_then(|()| packer.finish()).unwrap()
}

#[test]
fn of_two_sources_at_one_time_the_slowest_serves_alone() {
    let wrong = Tone(0.01).records(Make::named("XX.A..HHZ"), 0.0, 40_000);
    let records = [wrong, tone("XX.A..BHZ", 0.0, 300), tone("XX.B..HHZ", 0.0, 200)].concat();
    let desk = Desk::with(&records);
    let report = desk.ok("run in --rate 1 -o out --json --quiet");
    assert_eq!(
        (&*report.err, &report.json()["superseded"]),
        ("", &json!([{"channel": "XX.A..HHZ", "by": "XX.A..BHZ"}]))
    );
    let derived = streams(&desk.get("out"));
    assert!(
        derived.keys().eq(["XX.A..LHZ", "XX.B..LHZ"])
            && TONE.error(derived.values().flatten()) < 1.5
    );

    let mut feed = records;
    feed.sort_by_key(|record| decim_mseed::Record::parse(record).unwrap().start());
    piped(&desk, "run - --rate 1 --sds sds", &feed.concat()).is(0, &["XX.A..HHZ was skipped"]);
    assert_eq!(desk.archive("sds"), derived);
}

#[test]
fn after_a_sensor_swap_each_source_serves_its_own_time() {
    for (start, expected) in [(86_400.0, 2), (298.0, 2)] {
        let records = [tone("XX.A.10.HHZ", 0.0, 300), tone("XX.A.10.EHZ", start, 300)].concat();
        let desk = Desk::with(&records);
        let derived = desk.derive("in --rate 1").remove("XX.A.10.LHZ").unwrap();
        assert!(
            derived.is_sorted_by_key(|it| it.0)
                && segments(&derived, 1.0) == expected
                && TONE.error(&derived) < 1.5
        );
        piped(&desk, "run - --rate 1 --sds sds", &records.concat()).is(0, &["Total: 2 channels"]);
        assert!(desk.archive("sds")["XX.A.10.LHZ"].len() + 4 >= derived.len());
    }
}

#[test]
fn a_superseded_channel_with_days_to_itself_is_a_warning() {
    let slow = |name, rate, days: i64| {
        Make { rate, ..Make::named(name) }
            .records(at(0), &vec![7; (days * 864) as usize * rate.0 as usize][..])
    };
    let desk =
        Desk::with(&[slow("XX.A..UHZ", (1, 100), 2), slow("XX.A..VHZ", (10, 100), 9)].concat());
    desk.run("run in --rate 0.001 -o out --quiet")
        .is(0, &["XX.A..VHZ: it is not used", "--exclude"]);
}

#[test]
fn a_record_at_an_odd_rate_is_a_gap() {
    let odd = Make { rate: (41, 2), ..Make::named("XX.C..BHZ") }.records(at(400), &[9; 200][..]);
    let sound =
        [tone("XX.B..BHZ", 0.0, 900), tone("XX.C..BHZ", 0.0, 400), tone("XX.C..BHZ", 410.0, 490)]
            .concat();
    let ended = Desk::with(&[sound.clone(), odd].concat()).run("run in --rate 1 -o - --quiet");
    let ended = ended.is(3, &["XX.C..BHZ", "20.5 Hz from 2024-02-29T00:06:40Z", "gap"]);
    assert_eq!(streams(&ended.out), Desk::with(&sound).derive("in --rate 1"));
}

#[test]
fn a_name_that_clashes_fails_its_channel_alone() {
    let mass = Make { rate: (1, 1), ..Make::named("XX.TEST.00.VMZ") }.records(at(0), &[1; 999][..]);
    let ended = Desk::with(&[lhz(0..5000), mass].concat()).run("run in -o - --quiet");
    let ended = ended.is(3, &["XX.TEST.00.VMZ failed", "same name", "--location"]);
    assert_eq!(streams(&ended.out), reference::q330(&lhz(0..5000).concat()));
}

#[test]
fn codes_of_other_kinds_never_collapse() {
    let coded = |code: &[u8; 3]| {
        let mut records = Tone(0.5).records(Make::named("XX.OBS..HHZ"), 0.0, 3000);
        records.iter_mut().for_each(|record| record[15..18].copy_from_slice(code));
        records
    };
    let derived =
        Desk::with(&[b"X  ", b"Y  ", b"Z  ", b"Z1 "].map(coded).concat()).derive("in --rate 20");
    assert!(derived.keys().eq(["XX.OBS..BZ1", "XX.OBS..B_X_", "XX.OBS..B_Y_", "XX.OBS..B_Z_"]));
    assert!(Tone(0.5).error(derived.values().flatten()) < 1.5);

    let desk = Desk::with(&[b"X01", b"Y01"].map(coded).concat());
    desk.run("run in --rate 20 -o out --quiet").is(3, &["XX.OBS..Y01 failed", "--keep-names"]);
    assert!(desk.derive("in --rate 20 --keep-names").keys().eq(["XX.OBS..X01", "XX.OBS..Y01"]));
}

#[test]
fn kept_names_are_refused_where_the_destination_holds_the_input() {
    let desk = Desk::new();
    desk.put(&day_path("in", "XX.A..HHZ", 60), tone("XX.A..HHZ", 0.0, 60).concat());
    let before = desk.files("in");
    desk.run("run in --rate 20 --keep-names --sds in --overwrite")
        .is(1, &["XX.A..HHZ", "--location"]);
    desk.ok("run in --rate 20 --keep-names --sds other");
    assert!(desk.files("in") == before && desk.files("other").keys().eq(before.keys()));
}

#[test]
fn gzipped_files_are_read_in_any_order_and_a_cut_one_is_named() {
    let desk = Desk::new();
    let mut shuffled = lhz(9000..20_000);
    shuffled.reverse();
    desk.put(&(day_path("in", LHZ, 60) + ".gz"), gzipped(&lhz(0..9000).concat()));
    desk.put("in/more.gz", gzipped(&shuffled.concat()));
    desk.put("in/notes.gz", gzipped(b"These are not the data."));
    let whole = reference::q330(&lhz(0..20_000).concat());
    assert_eq!(desk.derive("in"), whole);

    let packed = gzipped(&lhz(0..20_000).concat());
    desk.put("cut.gz", &packed[..packed.len() / 2]);
    let part = streams(&desk.run("run cut.gz -o - --quiet").is(3, &["cut.gz"]).out);
    assert!(part[VHZ].len() > 500 && whole[VHZ].starts_with(&part[VHZ]));

    desk.put("in/stump.gz", &packed[..40]);
    let rest = streams(&desk.run("run in -o - --quiet").is(3, &["stump.gz", "damaged"]).out);
    assert_eq!(rest, whole);
}

#[test]
#[cfg(unix)]
fn what_cannot_be_read_is_a_warning_unless_its_name_rules_it_out() {
    let next_day = day_path("in", LHZ, 61);
    type Plant<'a> = &'a dyn Fn(&Desk);
    let faults: [(&str, Plant<'_>); 4] = [
        ("2024.061 is not miniSEED", &|desk| desk.put(&next_day, [0; 4096])),
        ("2024.061", &|desk| symlink("nowhere", desk.path(&next_day)).unwrap()),
        ("2024.061", &|desk| {
            desk.put(&next_day, lhz(DAY..DAY + 9).concat());
            fs::set_permissions(desk.path(&next_day), fs::Permissions::from_mode(0o000)).unwrap();
        }),
        ("TEST/LHN.D", &|desk| {
            fs::create_dir(desk.path("in/2024/XX/TEST/LHN.D")).unwrap();
            fs::set_permissions(
                desk.path("in/2024/XX/TEST/LHN.D"),
                fs::Permissions::from_mode(0o000),
            )
            .unwrap();
        }),
    ];
    for (name, plant) in faults {
        let (desk, other) = two_stations();
        let expected = desk.derive("in");
        plant(&desk);
        assert!(streams(&desk.run_as(1000, "run in -o - --quiet").is(3, &[name]).out) == expected);
        let selected =
            desk.run_as(1000, "run in -o - --quiet --exclude XX.TEST.*.LH[ZNE]").is(0, &[]);
        assert!(selected.err.is_empty() && streams(&selected.out) == other, "{}", selected.err);
        desk.run_as(1000, "run in -o - --quiet --end 2023.300").is(0, &["--start to --end"]);
    }
}

#[test]
#[cfg(unix)]
fn a_folder_of_any_name_that_cannot_be_read_is_a_warning() {
    let (desk, _) = two_stations();
    fs::create_dir(desk.path("in/lost+found")).unwrap();
    fs::set_permissions(desk.path("in/lost+found"), fs::Permissions::from_mode(0o000)).unwrap();
    let report =
        desk.run_as(1000, "run in missing -o out --json").is(3, &["lost+found", "missing"]).json();
    assert_eq!(
        json!([report["totals"]["channels"], report["warnings"][0]["kind"]]),
        json!([2, "unreadable"])
    );
}

#[test]
fn damaged_state_or_a_target_of_another_kind_fails_one_channel() {
    for path in [format!("state/{LHZ}.state"), day_path("sds", VHZ, 60)] {
        let (desk, other) = two_stations();
        desk.put(&path, if path.starts_with("sds") { "some text" } else { "" });
        let before = desk.get(&path);
        let ended = desk
            .run("run in --sds sds --state state --quiet --json")
            .is(3, &[&format!("{LHZ} failed"), &path]);
        assert_eq!(ended.json()["failed"], json!([LHZ]));
        assert!(desk.archive("sds") == other && desk.get(&path) == before);

        let alone = desk
            .run(&format!("run in --sds sds --state state --select {LHZ} --json"))
            .is(1, &[&path]);
        assert_eq!(alone.json()["warnings"][0]["file"], path);
    }
}

#[test]
fn a_file_that_changes_after_indexing_fails_its_channel_unless_it_only_grows() {
    let grown = [lhz(0..5000), lhz(5000..6000)].concat();
    for (content, fails) in [(lhz(100..9000), true), (lhz(0..2000), true), (grown, false)] {
        let (desk, other) = two_stations();
        let (path, content) = (desk.path(&day_path("in", LHZ, 60)), Mutex::new(Some(content)));
        let monitor = Monitor::default().with_listener(move |event| {
            if let Event::Indexed(2, _) = event {
                fs::write(&path, content.lock().unwrap().take().unwrap().concat()).unwrap();
            }
        });
        let (inputs, settings) = ([Input::path(desk.path("in"))], Settings::new(Recipe::q330()));
        let report =
            decim_station::run(&inputs, &Destination::file(desk.path("out")), &settings, &monitor)
                .unwrap();
        let told: Vec<_> =
            report.warnings.iter().map(|it| it.to_string().contains("060 changed while")).collect();
        assert_eq!(
            (report.totals.faults, told),
            (u64::from(fails), vec![true; usize::from(fails)])
        );
        assert_eq!(streams(&desk.get("out")) == other, fails);
    }
}

#[test]
fn a_pattern_or_a_flag_without_effect_is_a_warning() {
    let (desk, _) = two_stations();
    let expected = desk.derive("in");
    for (options, words) in [
        ("--select *.*.*.LHZ --select IU.*.*.*", ["IU.*.*.*", "matches no channel"]),
        ("--exclude *.TSET.*.*", ["*.TSET.*.*", "matches no channel"]),
        ("--channel LHZ", ["--channel has no effect", "--select"]),
        ("--factor 5", ["--factor has no effect", "--rate"]),
        ("--source-delay 0", ["--source-delay has no effect", "socorro"]),
        ("--overwrite", ["--overwrite has no effect", "--sds"]),
    ] {
        let ended = desk.run(&format!("run in -o out --quiet --json {options}")).is(0, &words);
        assert!(
            streams(&desk.get("out")) == expected
                && ended.json()["warnings"].as_array().unwrap().len() == 1
        );
    }
}

#[test]
fn a_target_at_another_rate_is_never_touched() {
    for day in [0, 3] {
        let desk = Desk::new();
        let recorded = Make { rate: (40, 1), ..Make::named("XX.A..BHZ") }
            .records(at(day * DAY), &[3; 9000][..]);
        desk.put(&day_path("sds", "XX.A..BHZ", 60 + day), recorded.concat());
        desk.put(&day_path("sds", "XX.A..HHZ", 60), tone("XX.A..HHZ", 0.0, 100).concat());
        desk.put(&day_path("sds", "XX.B..HHZ", 60), tone("XX.B..HHZ", 0.0, 100).concat());
        let before = desk.files("sds/2024/XX/A");
        desk.run("run sds --sds sds --rate 20 --overwrite --quiet")
            .is(3, &["XX.A..HHZ failed", "40 Hz", "--location"]);
        assert!(
            desk.files("sds/2024/XX/A") == before
                && TONE.error(&desk.archive("sds")["XX.B..BHZ"]) < 1.5
        );
    }
}

#[test]
fn holes_among_unlike_samples_are_filled_only_on_request() {
    let ours = Desk::with(&lhz(0..9000)).derive("in").remove(VHZ).unwrap();
    let theirs = |gain: i32, late: i64| {
        let counts: Vec<i32> =
            ours[..300].iter().map(|sample| gain * sample.1 as i32 + 1).collect();
        Make::named(VHZ).records(at(200 + late), &counts[..]).concat()
    };
    for (records, is_unlike) in [(theirs(4, 0), true), (theirs(1, 2), true), (theirs(1, 0), false)]
    {
        let desk = Desk::with(&lhz(0..9000));
        desk.put(&day_path("sds", VHZ, 60), &records);
        let counts = |options: &str, status, words: &[&str]| {
            let report = desk
                .run(&format!("run in --sds sds --quiet --json {options}"))
                .is(status, words)
                .json();
            let stream = &report["channels"][0]["streams"][0];
            ["written", "existing", "replaced", "withheld"]
                .map(|key| stream[format!("{key}_samples")].as_u64().unwrap())
        };
        if is_unlike {
            assert_eq!(
                counts("", 3, &[VHZ, "2024-02-29", "--mix", "--overwrite"]),
                [0, 300, 0, 561]
            );
            assert_eq!(desk.get(&day_path("sds", VHZ, 60)), records);
        }
        assert_eq!(counts(if is_unlike { "--mix" } else { "" }, 0, &[]), [561, 300, 0, 0]);
        assert_eq!(counts("--overwrite", 0, &[]), [861, 0, 861, 0]);
        assert_eq!(desk.archive("sds")[VHZ], ours);
    }
}

#[test]
fn a_dry_run_gives_the_plan_with_every_conflict_and_creates_nothing() {
    let records = ["XX.A..BHZ", "XX.A..HHZ", "XX.A..LHZ", "XX.B..BHZ", "XX.C..BHZ", "XX.D..LHZ"]
        .map(|name| tone(name, 0.0, 200));
    let desk = Desk::with(&records.concat());
    desk.put("state/XX.B..BHZ.state", "");
    desk.put(&day_path("sds", "XX.C..LHZ", 60), "some text");
    let before = desk.files("");
    let line = "run in --rate 1 --sds sds --state state --dry-run";
    let plan =
        desk.run(&format!("{line} --json")).is(3, &["XX.B..BHZ failed", "XX.C..BHZ failed"]).json();
    let actions: Vec<_> =
        plan["inputs"].as_array().unwrap().iter().map(|input| &input["action"]).collect();
    assert_eq!(actions, ["derive", "superseded", "own_output", "fail", "fail", "unfit"]);
    insta::assert_snapshot!(desk.run(line).text());
    desk.ok("run in --rate 1 --sds new --state newer --dry-run");
    assert!(desk.files("") == before && !desk.path("new").exists() && !desk.path("newer").exists());
}

#[test]
fn many_channels_take_a_line_each_and_the_report_ends_with_totals() {
    let desk = Desk::new();
    let names: String = (0..9).map(|number| format!(" --name XX.S{number}..LHZ")).collect();
    fs::create_dir(desk.path("in")).unwrap();
    desk.ok(&format!("sim -o in/data --length 2h{names}"));
    desk.ok("run in --sds in");
    let report = desk.ok("run in --sds in").err;
    assert_eq!(report.lines().count(), 10, "{report}");
    assert!(
        report.ends_with("Total: 9 channels, 64800 samples in; 0 written, 6399 kept, 0 replaced\n"),
        "{report}"
    );
}

#[test]
fn miniseed_3_is_filed_under_type_3_and_either_type_counts_as_present() {
    let desk = Desk::with(&lhz(0..9000));
    desk.ok("run in --sds sds --chain VLP389 --format mseed3 --end 2024-02-29T01:00");
    desk.run("run in --sds sds --chain VLP389").is(0, &["340 samples there already"]);
    let three = format!("2024/XX/TEST/VHZ.3/{VHZ}.3.2024.060");
    assert!(desk.files("sds").into_keys().eq([three, day_path("", VHZ, 60)[1..].into()]));
    assert_eq!(desk.archive("sds"), desk.derive("in --chain VLP389"));

    // An archive that keeps miniSEED 3 under type D goes on so.
    let earlier =
        Make { version: Version::Three, ..Make::named(VHZ) }.records(at(-900), &[1; 9][..]);
    desk.put(&day_path("old", VHZ, 59), earlier.concat());
    desk.ok("run in --sds old --chain VLP389 --format mseed3");
    assert!(desk.files("old").keys().all(|name| name.contains("VHZ.D")));
}

#[test]
fn a_gzipped_day_of_the_target_counts_as_present() {
    let desk = Desk::with(&lhz(0..9000));
    desk.put(
        &(day_path("sds", VHZ, 60) + ".gz"),
        gzipped(&desk.ok("run in --chain VLP389 -o -").out),
    );
    desk.run("run in --sds sds --chain VLP389").is(0, &["861 samples there already"]);
    assert_eq!(desk.files("sds").len(), 1);
}

#[test]
fn response_shares_the_plan() {
    let station = include_str!("../../../decim-response/tests/data/station.xml");
    let (before, rest) = station.split_once("<Channel ").unwrap();
    let (channel, after) = rest.split_once("</Channel>").unwrap();
    let mass = channel.replace("LHZ", "VMZ").replace("L_H_Z", "V_M_Z");
    let desk = Desk::new();
    desk.put(
        "in.xml",
        format!("{before}<Channel {channel}</Channel><Channel {mass}</Channel>{after}"),
    );
    desk.run("response in.xml -o out.xml")
        .is(3, &["XX.TEST.00.VMZ failed", "XX.TEST.00.VHZ from XX.TEST.00.LHZ"]);
}
