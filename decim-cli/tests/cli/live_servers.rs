//! `live` against servers with the ways of ringserver and of SeisComP.

use decim_mseed::Record;

use crate::live::Rig;
use crate::server::Kind;
use crate::support::{Ended, Make, at, signal_and_wait, wait_until};

const ONLY_A: &str = "--select XX.A.00.LH?";

fn is_of(record: &[u8], name: &str) -> bool {
    Record::parse(record).unwrap().channel().to_string().starts_with(name)
}

/// A request by time skips a ring's very first packet, so that is one of no interest.
fn ringserver() -> Rig {
    let mut rig = Rig::like(Kind::Ringserver, 4);
    rig.records.insert(0, Make::named("XX.A.00.BHZ").records(at(-20_000), &[0; 9][..]).remove(0));
    rig.feed_up_to(1);
    rig
}

impl Rig {
    /// Runs `live` until the archive has what `run` gives for `records`.
    #[track_caller]
    fn follow(&self, options: &str, end: usize, records: &[Vec<u8>]) -> Ended {
        let (child, expected) =
            (self.start(&format!("--flush 0.1 {options}")), self.expected(records));
        self.feed_up_to(end);
        wait_until(|| self.desk.archive("sds") == expected);
        signal_and_wait(child, "TERM").is(0, &[])
    }

    fn those(&self, end: usize, name: &str) -> Vec<Vec<u8>> {
        self.records[..end].iter().filter(|record| is_of(record, name)).cloned().collect()
    }

    fn line(&self, options: &str) -> String {
        format!("live {} --sds sds --state state {options}", self.server.address)
    }
}

#[test]
fn a_station_that_is_added_on_ringserver_gets_its_backlog() {
    for options in ["--start 2024-02-28 --protocol 3", "--start 2024-02-28"] {
        let rig = ringserver();
        rig.follow(&format!("{ONLY_A} {options}"), 90, &rig.those(90, "XX.A"));
        rig.follow(options, 120, &rig.records[..120]);
        let before = rig.server.ring().delivered;
        rig.feed_up_to(130);
        rig.follow(options, 150, &rig.records[..150]);
        assert_eq!(rig.server.ring().delivered - before, 30);
    }
}

#[test]
fn a_lost_ring_is_recovered_beside_a_station_whose_channels_do_not_fit() {
    let mut rig = ringserver();
    for place in [30, 58, 75, 100] {
        rig.records.insert(
            place,
            Make::named("XX.C..BHZ").records(at(place as i64), &[0; 9][..]).remove(0),
        );
    }
    let options = "--select XX.A.*.LH? --select XX.B.*.* --select XX.C.*.*";
    rig.follow(options, 60, &rig.records[..60]);
    rig.feed_up_to(150);
    // The saved number is now that of a later packet.
    rig.server.ring().forget_before(40);
    rig.server.ring().renumber();
    rig.follow(options, 150, &rig.records[..150]).is(0, &["by time", "0 gaps"]);
}

#[test]
fn a_dead_channel_does_not_make_each_recovery_replay_the_ring() {
    let mut rig = ringserver();
    let all = std::mem::take(&mut rig.records).into_iter().enumerate();
    rig.records = all
        .filter(|(place, record)| *place < 15 || !is_of(record, "XX.A.00.LHN"))
        .map(|it| it.1)
        .collect();
    let end = rig.records.len();
    rig.follow("", end - 12, &rig.records[..end - 12]);
    rig.feed_up_to(end - 6);
    rig.server.ring().forget_before(4);
    rig.server.ring().renumber();
    let before = rig.server.ring().delivered;
    rig.follow("", end, &rig.records).is(0, &["by time"]);
    assert!(rig.server.ring().delivered - before < 25 && end > 100);
}

#[test]
fn a_channel_that_comes_back_after_a_long_silence_is_asked_for_from_there() {
    let mut rig = ringserver();
    let (late, rest): (Vec<_>, Vec<_>) =
        rig.records.split_off(15).into_iter().partition(|it| is_of(it, "XX.B"));
    let end = 15 + rest.len();
    rig.records.extend(rest.into_iter().chain(late));
    rig.follow("", end, &rig.records[..end]);
    rig.feed_up_to(rig.records.len());
    rig.server.ring().forget_before(9);
    rig.server.ring().renumber();
    rig.follow("", rig.records.len(), &rig.records).is(0, &["by time"]);
}

#[test]
fn on_seiscomp_a_station_that_first_sends_while_decim_is_down_loses_nothing() {
    for options in ["", "--select XX.*.*.LH?"] {
        let mut rig = Rig::like(Kind::SeisComP, 3);
        rig.records.sort_by_key(|record| is_of(record, "XX.B"));
        rig.follow(options, 60, &rig.records[..60]);
        rig.feed_up_to(rig.records.len());
        rig.follow(options, rig.records.len(), &rig.records);
        let commands = &rig.server.ring().commands;
        assert!(commands.contains(&"BATCH".into()) && !commands.iter().any(|it| it.contains('*')));
    }
}

#[test]
fn on_seiscomp_a_record_with_an_event_blockette_is_data() {
    let mut rig = Rig::like(Kind::SeisComP, 3);
    // The blockette takes the place of the record's unused bytes.
    rig.records[40][39] = 2;
    rig.records[40][50..52].copy_from_slice(&56u16.to_be_bytes());
    rig.records[40][56..60].copy_from_slice(&[0, 201, 0, 0]);
    rig.follow("", 90, &rig.records[..90]).is(0, &["0 gaps"]);
}

#[test]
fn a_server_that_takes_no_wildcards_and_lists_nothing_gets_a_hint() {
    let rig = Rig::like(Kind::SeisComP, 3);
    rig.desk
        .run(&rig.line("--select IU.*.00.LH?"))
        .is(1, &["has no station IU.* now", "no station that is selected"]);
    let rig = Rig::new(3);
    rig.desk
        .run(&rig.line("--select SECRET.*.00.LH?"))
        .is(1, &["takes no wildcards", "name each one"]);
}

#[test]
fn a_mistyped_station_is_reported() {
    for (kind, version, options) in
        [(Kind::Ringserver, 4, ""), (Kind::Ringserver, 4, "--protocol 3"), (Kind::SeisComP, 3, "")]
    {
        let rig = Rig::like(kind, version);
        let ended = rig.follow(
            &format!("{ONLY_A} --select XX.BB..LHZ --quiet {options}"),
            60,
            &rig.those(60, "XX.A"),
        );
        ended.is(0, &["has no station XX.BB now", "spelling"]);
    }
}

#[test]
fn swapped_packets_lose_nothing_and_one_that_is_too_late_points_to_sync() {
    let mut rig = Rig::new(4);
    let places: Vec<usize> = (0..150).filter(|&place| is_of(&rig.records[place], "XX.B")).collect();
    rig.records.swap(places[10], places[11]);
    rig.records.swap(places[20], places[24]);
    assert!(!rig.follow("", 150, &rig.records[..150]).err.contains("gap of"));

    let rig = Rig { records: rig.records, ..Rig::new(4) };
    let child = rig.start("--flush 0.1 --reorder 0 --quiet");
    rig.feed_up_to(150);
    wait_until(|| rig.desk.archive("sds/2024/XX/A") == rig.expected(&rig.those(150, "XX.A")));
    signal_and_wait(child, "TERM").is(0, &["XX.B..LHZ: gap of", "decim sync"]);
}

#[test]
fn a_packet_that_is_held_at_a_kill_is_asked_for_again() {
    for mut rig in [ringserver(), Rig::new(4)] {
        let place = (40..).find(|&place| is_of(&rig.records[place], "XX.B")).unwrap();
        rig.records[place..=60].rotate_left(1);
        let mut child = rig.start("--flush 0.1 --reorder 1d --status status");
        rig.feed_up_to(60);
        wait_until(|| rig.desk.archive("sds/2024/XX/A") == rig.expected(&rig.those(60, "XX.A")));
        wait_until(|| {
            !String::from_utf8(rig.desk.get("status")).unwrap().contains("held_packets 0")
        });
        child.kill().and_then(|()| child.wait()).unwrap();
        rig.follow("--reorder 1d", 90, &rig.records[..90]);
    }
}

#[test]
fn a_feed_ends_at_its_end() {
    let span = "--start 2024-02-28T22:10 --end 2024-02-29T00:30";
    for (rig, select) in [
        (ringserver(), "--select XX.A.00.LH? --select XX.B..LHZ"),
        (Rig::like(Kind::SeisComP, 3), "--select XX.*.*.LH?"),
    ] {
        rig.feed_up_to(rig.records.len());
        rig.desk.run(&rig.line(&format!("{select} {span}"))).is(0, &["Total: 3 channels"]);
        rig.desk.put("in", rig.records.concat());
        assert!(rig.desk.archive("sds") == rig.desk.derive(&format!("in {span}")));
    }
    let rig = ringserver();
    rig.feed_up_to(60);
    rig.desk
        .run(&rig.line(&format!("--select XX.B..LHZ {span}")))
        .is(0, &["XX.B..LHZ: its input stops at"]);
}

#[test]
fn a_log_in_is_asked_for_and_its_secret_is_never_shown() {
    let rig = ringserver();
    rig.server.ring().login = Some("AUTH USERPASS me hunter2".into());
    rig.desk.run(&rig.line(ONLY_A)).is(1, &["ERROR AUTH log in first", "--login"]);
    rig.desk
        .run(&rig.line(&format!("{ONLY_A} --protocol 3")))
        .is(1, &["may want a log-in", "SeedLink 4"]);
    for (text, words) in
        [("me hunter3", "refuses the log-in"), ("me and hunter3", "must hold a user")]
    {
        rig.desk.put("login", text);
        let ended =
            rig.desk.run(&rig.line(&format!("{ONLY_A} --login login --json"))).is(1, &[words]);
        assert!(!ended.err.contains("hunter") && !ended.text().contains("hunter"));
    }
    rig.desk.put("login", "\u{FEFF}me hunter2\r\n");
    let ended = rig.follow("--login login --status status", 60, &rig.records[..60]);
    let files =
        rig.desk.files("state").into_values().chain([rig.desk.get("status"), ended.err.into()]);
    assert!(!String::from_utf8_lossy(&files.flatten().collect::<Vec<_>>()).contains("hunter"));
}

#[test]
fn a_quiet_link_gets_a_keep_alive_only_as_often_as_asked() {
    let prods = |rig: &Rig| {
        rig.server.ring().commands.iter().filter(|command| *command == "INFO ID").count()
    };
    let (calm, eager) = (ringserver(), ringserver());
    let children = [calm.start(""), eager.start("--keepalive 0.1")];
    wait_until(|| prods(&eager) > 5);
    assert!(
        prods(&calm) == 0
            && calm.server.ring().commands.iter().any(|it| it.starts_with("USERAGENT decim/"))
    );
    children.into_iter().for_each(|child| drop(signal_and_wait(child, "TERM").is(0, &[])));
    let old = Rig::new(3);
    old.desk.run(&old.line(&format!("{ONLY_A} --protocol 4"))).is(1, &["does not speak version 4"]);
}
