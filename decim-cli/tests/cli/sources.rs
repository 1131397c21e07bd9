//! Files in any order and state, folders, pipes, and the choice of channels and times.

use std::io::Write;

use decim_mseed::Version;

use crate::reference;
use crate::support::{
    DAY, Desk, Ended, LHZ, Make, VHZ, at, lhz, signal, signal_and_wait, streams, wait_until,
};

pub(crate) fn piped(desk: &Desk, line: &str, bytes: &[u8]) -> Ended {
    let mut child = desk.start(line);
    child.stdin.take().unwrap().write_all(bytes).unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn any_order_names_versions_and_duplicates_give_the_bytes_of_one_clean_file() {
    let records = lhz(0..30_000);
    let desk = Desk::with(&records);
    let other = Make { version: Version::Three, length: 4096, ..Make::named(LHZ) };
    desk.put("mess/again", other.records(at(777), &signal(777..20_000)[..]).concat());
    for file in 0..12 {
        let some = (0..records.len())
            .map(|n| n * 7919 % records.len())
            .filter(|n| n % 12 == file || n % 5 == file);
        desk.put(
            &format!("mess/{}/{file}.txt", file % 3),
            some.flat_map(|n| records[n].clone()).collect::<Vec<_>>(),
        );
    }
    desk.put("mess/README", "These are not the data.");
    let clean = desk.ok("run in -o -").out;
    assert_eq!(streams(&clean), reference::q330(&records.concat()));
    assert!(
        desk.run("run mess -o -")
            .is(0, &["0 gaps", "of which 0 differ", "not miniSEED: 1 file"])
            .out
            == clean
    );
}

#[test]
fn on_a_tie_the_first_given_wins_and_differences_are_reported() {
    let desk = Desk::new();
    desk.put("a", Make::named(LHZ).records(at(0), &[1000; 600][..]).concat());
    desk.put("b", Make::named(LHZ).records(at(0), &[2000; 600][..]).concat());
    let first = |files| {
        streams(&desk.run(&format!("run {files} -o -")).is(0, &["of which 600 differ"]).out)[VHZ][0]
            .1
    };
    assert_eq!([first("a b"), first("b a")], [991.0, 1982.0]);
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let desk = Desk::new();
    desk.ok(
        "sim -o in --length 5h --name XX.A..LHZ --name XX.B..LHZ --name XX.C..LHN --name XX.A..LHE",
    );
    let bytes = desk.get("in");
    let records: Vec<&[u8]> = bytes.chunks(512).collect();
    desk.put(
        "mixed",
        (0..90)
            .flat_map(|n| records.iter().skip(n).step_by(90))
            .copied()
            .collect::<Vec<_>>()
            .concat(),
    );
    let outputs =
        ["in -j 1", "in -j 4", "mixed -j 3"].map(|how| desk.ok(&format!("run {how} -o -")).out);
    assert!(outputs.iter().all(|output| *output == outputs[0]));
    assert_eq!(streams(&outputs[0]), reference::q330(&bytes));
}

#[test]
fn widely_multiplexed_copies_merge_in_order() {
    let (records, other) =
        (lhz(0..9000), Make::named("XX.OTHER..BHZ").records(at(0), &[0][..]).concat());
    let spread = |skipped: usize| -> Vec<u8> {
        let kept = records.iter().enumerate().filter(|(place, _)| place % 3 != skipped);
        kept.flat_map(|(place, record)| [record.clone(), other.repeat(place % 4 * 9)].concat())
            .collect()
    };
    let desk = Desk::with(&[spread(0), spread(1)]);
    assert_eq!(desk.derive("in"), reference::q330(&records.concat()));
}

#[test]
fn a_damaged_record_is_a_gap_and_is_reported_with_its_place() {
    let mut records = lhz(0..9000);
    let sound = [&records[..7], &records[8..20], &records[21..]].concat().concat();
    records[7][200] ^= 0x10;
    records[20].truncate(301);
    let ended = Desk::with(&records)
        .run("run in -o -")
        .is(3, &["in, byte 3584", "last-sample", "in, byte 10240", "2 gaps"]);
    assert_eq!(streams(&ended.out), reference::q330(&sound));
}

#[test]
fn a_file_of_another_kind_is_named_for_what_it_seems() {
    let mut sac = b"-12345  ".repeat(100);
    sac[304..308].copy_from_slice(&[6, 0, 0, 0]);
    let kinds = [
        (&b"\x1f\x8b\x08\0"[..], "gzip"),
        (&sac, "SAC"),
        (b"<?xml version=\"1.0\"?>\n<a/>", "XML"),
        (b"hello\n", "text"),
    ];
    for (bytes, kind) in kinds {
        let desk = Desk::with(&[bytes.to_vec()]);
        desk.run("run in -o out").is(1, &["in is not miniSEED", kind]);
        piped(&desk, "run - -o out", bytes).is(1, &["standard input is not miniSEED", kind]);
    }
}

#[test]
fn a_span_gives_exactly_that_part_of_the_whole() {
    let desk = Desk::with(&lhz(0..30_000));
    for options in ["", "--startup zeros", "--align none", "--remove-dc 0.001"] {
        let mut whole = desk.derive(&format!("in {options}"));
        whole.values_mut().for_each(|samples| {
            samples.retain(|(time, _)| (at(14_400)..at(18_000)).contains(time))
        });
        assert_eq!(
            desk.derive(&format!("in {options} --start 2024-02-29T04:00 --end 2024-02-29T05:00")),
            whole,
            "{options}"
        );
    }
    assert!(desk.derive("in --start 2030.001").is_empty());
}

#[test]
fn day_files_that_are_not_needed_are_not_read() {
    let desk = Desk::new();
    let broken = |records: Vec<Vec<u8>>| [records[0].clone(), vec![1; 999]].concat();
    desk.put(&format!("sds/{LHZ}.D.2024.060"), lhz(0..9000).concat());
    desk.put(&format!("sds/{LHZ}.D.2024.070"), broken(lhz(10 * DAY..11 * DAY)));
    desk.put(
        "sds/XX.TEST.00.BHZ.D.2024.060",
        broken(Make::named("XX.TEST.00.BHZ").records(at(0), &[0; 9][..])),
    );
    // A file that is read counts for what it holds, whatever its name says.
    let named = Make::named("XX.TEST.10.LHZ").records(at(0), &[0; 9][..]);
    desk.put("sds/XX.TEST.10.LHZ.D.2024.060", [named, lhz(9000..12_000)].concat().concat());
    assert_eq!(
        desk.derive("sds --select xx.*.*.l?z --end 2024.061"),
        reference::q330(&lhz(0..12_000).concat())
    );
    desk.run("run sds -o out").is(3, &["LHZ.D.2024.070", "skipped"]);
}

#[test]
fn a_day_file_is_read_for_a_last_record_that_runs_on() {
    let long = Make { length: 8192, ..Make::named(LHZ) }.records(at(-100), &[5; 9000][..]);
    let desk = Desk::with(&[lhz(-9000..-100), long].concat());
    desk.put(&format!("sds/{LHZ}.D.2024.059"), desk.get("in"));
    let [named, plain] =
        ["sds", "in"].map(|input| desk.derive(&format!("{input} --start 2024-02-29T01:00")));
    assert!(named == plain && named[VHZ][0].0 == at(3600));
}

#[test]
fn another_rate_is_a_new_start() {
    let bhz = |rate: u64, start| {
        Make { rate: (rate, 1), ..Make::named("XX.TEST.00.BHZ") }
            .records(at(start), &vec![500; 600 * rate as usize][..])
    };
    let desk = Desk::with(&[bhz(20, 0), bhz(40, 600)].concat());
    let derived = streams(&desk.run("run in --rate 1 -o -").is(0, &["1 change of rate"]).out)
        .remove(LHZ)
        .unwrap();
    assert_eq!(
        derived.windows(2).filter(|pair| (pair[1].0 - pair[0].0).seconds() != 1.0).count(),
        1
    );
    assert!(derived.len() > 900 && derived.iter().all(|sample| sample.1 == 500.0));
}

#[test]
fn a_pipe_gives_what_a_file_does_and_skips_late_records() {
    let mut records = lhz(0..9000);
    let desk = Desk::with(&records);
    assert_eq!(
        streams(&piped(&desk, "run - -o -", &records.concat()).is(0, &[]).out),
        desk.derive("in")
    );
    let late = records.remove(10);
    let ended = piped(&desk, "run - -o -", &[records.concat(), late.clone()].concat())
        .is(0, &["1 gap", "1 late record"]);
    assert_eq!(streams(&ended.out), reference::q330(&records.concat()));
    desk.put("holed", records.concat());
    assert_eq!(streams(&piped(&desk, "run holed - -o -", &late).is(0, &[]).out), desk.derive("in"));
}

#[test]
#[cfg(unix)]
fn a_pipe_is_processed_as_it_arrives_and_ctrl_c_saves() {
    let desk = Desk::with(&lhz(0..12_000));
    let mut child = desk.start("run - --sds sds --state state --flush 0.1");
    child.stdin.as_mut().unwrap().write_all(&lhz(0..6000).concat()).unwrap();
    wait_until(|| desk.archive("sds") == reference::q330(&lhz(0..6000).concat()));
    desk.run("run in -o out --state state").is(1, &["another process", LHZ]);
    desk.ok("sim -o other --length 1h");
    desk.ok("run other --sds sds --state state");
    signal_and_wait(child, "INT").is(130, &["Stopped"]);
    desk.run("run in --sds sds --state state").is(0, &["6000 earlier samples"]);
    assert_eq!(desk.archive("sds")[VHZ], desk.derive("in")[VHZ]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let desk = Desk::with(&lhz(0..DAY));
    for line in ["dump in", "run in -o -"] {
        let mut child = desk.start(line);
        drop(child.stdout.take());
        assert!(!Ended::from(child.wait_with_output().unwrap()).is(0, &[]).err.contains("decim:"));
    }
}

#[test]
fn too_many_channels_are_refused() {
    let record =
        Make { length: 256, ..Make::named("XX.TEST.00.BHZ") }.records(at(0), &[0][..]).concat();
    let named = |n: u32| [&record[..8], format!("{n:05}").as_bytes(), &record[13..]].concat();
    Desk::with(&(0..50_001).map(named).collect::<Vec<_>>())
        .run("run in -o out")
        .is(1, &["more than 50000 channels", "--select"]);
}
