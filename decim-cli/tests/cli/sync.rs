//! `decim sync`, night after night.

use std::fs::{self, File};
use std::io::Write;

use serde_json::{Value, json};

use crate::reference;
use crate::support::{DAY, Desk, LHZ, Make, UHZ, VHZ, at, day_path, lhz, signal, wait_until};

const SYNC: &str = "sync in --sds out --state state";

fn day(number: i64) -> Vec<u8> {
    lhz(number * DAY..(number + 1) * DAY).concat()
}

fn path(number: i64) -> String {
    day_path("in", LHZ, 60 + number)
}

fn days(count: i64) -> Desk {
    let desk = Desk::new();
    (0..count).for_each(|number| desk.put(&path(number), day(number)));
    desk
}

/// Asserts that the day files are those of a fresh run with these options.
#[track_caller]
fn assert_fresh(desk: &Desk, options: &str) {
    let _ = fs::remove_dir_all(desk.path("fresh"));
    desk.ok(&format!("run in --sds fresh {options}"));
    assert!(desk.files("out") == desk.files("fresh"));
}

fn changes(desk: &Desk, line: &str) -> Value {
    desk.ok(&format!("{line} --json")).json()["sync"]["changes"].take()
}

#[test]
fn the_report_says_what_changed_and_a_dry_run_says_it_beforehand() {
    let desk = days(7);
    desk.put(&path(6), lhz(6 * DAY..6 * DAY + 9000).concat());
    desk.ok(SYNC);
    fs::remove_file(desk.path(&path(0))).unwrap();
    let corrected = Make::named(LHZ).records(at(3 * DAY), &signal(0..40_000)[..]);
    desk.put(&path(3), corrected.concat());
    let mut growing = File::options().append(true).open(desk.path(&path(6))).unwrap();
    growing.write_all(&lhz(6 * DAY + 9000..7 * DAY).concat()).unwrap();
    desk.put(&path(7), day(7));

    let before = desk.files("");
    let (foreseen, text) = (
        changes(&desk, &format!("{SYNC} --dry-run")),
        desk.ok(&format!("{SYNC} --dry-run")).text(),
    );
    assert!(desk.files("") == before);
    assert_eq!(changes(&desk, SYNC), foreseen);
    insta::assert_snapshot!(text);
    desk.put(&path(0), day(0));
    assert_fresh(&desk, "");
}

#[test]
fn a_file_that_keeps_its_size_and_mtime_is_seen_to_change() {
    let (desk, floats) =
        (Desk::new(), |value: f32| Make::named(LHZ).records(at(0), &[value; 9000][..]).concat());
    desk.put(&path(0), floats(1.0));
    desk.ok(SYNC);
    let modified = fs::metadata(desk.path(&path(0))).unwrap().modified().unwrap();
    desk.put(&path(0), floats(2.0));
    File::options().write(true).open(desk.path(&path(0))).unwrap().set_modified(modified).unwrap();
    assert_eq!(changes(&desk, SYNC)[0]["inputs"][0]["change"], "replaced");
    assert_fresh(&desk, "");
}

#[test]
fn only_the_changed_file_and_its_neighbours_are_read() {
    let desk = days(9);
    desk.ok("sync in --state state");
    let quiet = desk.ok("sync in --state state --quiet --json");
    assert_eq!((&*quiet.err, &quiet.json()["input"]["files"]), ("", &json!(0)));
    let stamp =
        |day| fs::metadata(desk.path(&day_path("in", VHZ, day))).unwrap().modified().unwrap();
    let before = (60..69).map(stamp).collect::<Vec<_>>();
    desk.put(&path(4), day(4));
    let totals = desk.ok("sync in --state state --json").json()["totals"].take();
    assert!(
        totals["samples_in"].as_i64() < Some(5 * DAY / 2) && totals["written_samples"] == 0,
        "{totals}"
    );
    assert_eq!((60..69).map(stamp).collect::<Vec<_>>(), before);
}

#[test]
fn a_change_beside_a_purged_day_keeps_what_came_from_that() {
    for options in ["", "--startup zeros"] {
        let (desk, line) = (days(3), format!("{SYNC} {options}"));
        desk.ok(&line);
        let before = desk.archive("out");
        fs::remove_file(desk.path(&path(0))).unwrap();
        desk.ok(&line);
        assert!(desk.archive("out") == before);
        desk.put(&path(1), lhz(DAY..DAY + 50_000).concat());
        desk.ok(&line);
        let (mut expected, after) = (desk.derive(&format!("in {options}")), desk.archive("out"));
        for (name, samples) in &mut expected {
            let first = samples[0].0;
            samples.splice(..0, before[name].iter().copied().filter(|old| old.0 < first));
        }
        assert!(after == expected, "{options}");
    }
}

#[test]
#[cfg(unix)]
fn a_zeroed_day_is_taken_away_and_a_dangling_link_is_not() {
    let desk = days(3);
    desk.ok(SYNC);
    let before = desk.files("out");
    fs::remove_file(desk.path(&path(1))).unwrap();
    std::os::unix::fs::symlink("nowhere", desk.path(&path(1))).unwrap();
    desk.run(SYNC).is(3, &["2024.061", "1 file unreadable"]);
    assert!(desk.files("out") == before);
    fs::remove_file(desk.path(&path(1))).unwrap();
    desk.put(&path(1), day(1));
    desk.ok(SYNC);
    desk.put(&path(1), [0; 8192]);
    (0..2).for_each(|_| drop(desk.run(SYNC).is(3, &["2024.061 is not miniSEED"])));
    assert_eq!(desk.archive("out"), reference::q330(&[day(0), day(2)].concat()));
}

#[test]
fn a_lost_output_is_made_again_and_a_lost_state_folder_costs_no_data() {
    let desk = days(3);
    desk.ok(SYNC);
    fs::remove_file(desk.path(&day_path("out", UHZ, 61))).unwrap();
    desk.ok(SYNC);
    assert_fresh(&desk, "");
    let before = desk.files("out");
    fs::remove_dir_all(desk.path("state")).unwrap();
    desk.put(&path(2), lhz(2 * DAY..2 * DAY + 100).concat());
    desk.ok(SYNC);
    assert!(desk.files("out") == before);
}

#[test]
fn when_the_better_of_two_copies_is_deleted_the_other_counts() {
    let desk = days(2);
    desk.put(
        "in/wrong",
        Make { publication: 4, ..Make::named(LHZ) }.records(at(80_000), &[3; 9000][..]).concat(),
    );
    desk.ok(SYNC);
    assert_fresh(&desk, "");
    fs::remove_file(desk.path("in/wrong")).unwrap();
    desk.ok(SYNC);
    assert_fresh(&desk, "");
}

#[test]
fn another_recipe_is_refused_until_overwrite_and_so_are_counted_alignments() {
    let desk = days(2);
    desk.ok(&format!("{SYNC} --startup zeros"));
    let before = desk.files("");
    desk.run(SYNC).is(1, &["other options", "--overwrite"]);
    for align in ["none", "socorro"] {
        desk.run(&format!("{SYNC} --align {align} --overwrite")).is(1, &["--align grid"]);
    }
    assert!(desk.files("") == before);
    desk.ok(&format!("{SYNC} --overwrite"));
    assert_fresh(&desk, "");
    assert_eq!(
        [changes(&desk, &format!("{SYNC} --overwrite")), changes(&desk, SYNC)],
        [json!([]), json!([])]
    );
}

#[test]
fn what_start_and_end_leave_out_stays_pending() {
    let desk = days(9);
    desk.ok(&format!("{SYNC} --start 2024-03-04T06:00:00 --end 2024.065"));
    assert_fresh(&desk, "--start 2024-03-04T06:00:00 --end 2024.065");
    desk.ok(SYNC);
    desk.put(&path(4), lhz(4 * DAY..4 * DAY + 70_000).concat());
    assert_eq!(
        changes(&desk, &format!("{SYNC} --end 2024.064"))[0]["inputs"].as_array().unwrap().len(),
        1
    );
    desk.ok(SYNC);
    assert_fresh(&desk, "");
}

#[test]
fn a_day_of_unlike_samples_keeps_its_holes_until_mix() {
    let desk = days(2);
    let theirs = Make::named(VHZ).records(at(20_000), &[4; 2000][..]).concat();
    desk.put(&day_path("out", VHZ, 60), &theirs);
    desk.run(SYNC).is(3, &["--mix"]);
    desk.put(&path(1), lhz(DAY..DAY + 9000).concat());
    desk.run(SYNC);
    assert!(desk.get(&day_path("out", VHZ, 60)) == theirs);
    desk.ok(&format!("{SYNC} --mix"));
    assert_eq!(desk.archive("out")[VHZ].len(), desk.derive("in")[VHZ].len());
}

#[test]
fn four_shards_with_one_state_folder_give_the_bytes_of_one_process() {
    let desk = Desk::new();
    fs::create_dir(desk.path("in")).unwrap();
    let names: String = (0..12).map(|number| format!(" --name XX.S{number}..LHZ")).collect();
    desk.ok(&format!("sim -o in/all --length 2h{names}"));
    let shards: Vec<_> =
        (0..4).map(|shard| desk.start(&format!("{SYNC} --json --shard {shard}/4"))).collect();
    let reports = shards
        .into_iter()
        .map(|it| crate::support::Ended::from(it.wait_with_output().unwrap()).is(0, &[]).json());
    let counts: Vec<u64> =
        reports.map(|report| report["totals"]["channels"].as_u64().unwrap()).collect();
    assert!(counts.iter().sum::<u64>() == 12 && !counts.contains(&12), "{counts:?}");
    assert_fresh(&desk, "");
}

#[test]
fn beside_a_feed_neither_loses_the_samples_of_the_other() {
    let desk = days(1);
    let mut feed = desk.start("run - --sds out --state state --flush 0.05");
    let mut pipe = feed.stdin.take().unwrap();
    for part in 0..6 {
        let end = DAY + (part + 1) * 6000;
        pipe.write_all(&lhz(if part == 0 { 80_000 } else { end - 6000 }..end).concat()).unwrap();
        // The archive lags behind the feed.
        desk.put(&path(1), lhz(DAY..end - 3000).concat());
        desk.ok(SYNC);
    }
    let expected = reference::q330(&lhz(0..DAY + 36_000).concat());
    wait_until(|| desk.archive("out") == expected);
    desk.put(&path(1), lhz(DAY..DAY + 34_000).concat());
    desk.ok(SYNC);
    drop(pipe);
    assert!(feed.wait().unwrap().success() && desk.archive("out") == expected);
}

#[test]
fn the_filter_state_of_run_bridges_input_that_has_gone() {
    let desk = days(1);
    desk.ok("run in --sds out --state state");
    fs::remove_file(desk.path(&path(0))).unwrap();
    desk.put(&path(1), day(1));
    desk.run(&format!("{SYNC} --startup hold")).is(1, &["other options"]);
    desk.ok(SYNC);
    desk.put(&path(0), day(0));
    assert_fresh(&desk, "");
}

#[test]
fn a_late_fill_that_run_warns_of_is_taken_in() {
    let desk = Desk::new();
    let holed = [lhz(0..9000), lhz(10_000..20_000)].concat();
    desk.put(&path(0), holed.concat());
    desk.ok("run in --sds out --state state");
    desk.put(&path(0), [holed, lhz(9000..10_000)].concat().concat());
    desk.run("run in --sds out --state state --quiet").is(0, &["decim sync"]);
    desk.ok(SYNC);
    assert_fresh(&desk, "");
}
