//! `live` against a server of our own, which misbehaves.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::Child;

use decim_core::{Span, Tag, Time};
use decim_mseed::{Record, Version};
use q330_sim::{Ground, Simulator, Source};

use crate::server::{Fault, Kind, Server};
use crate::support::{Desk, Make, Streams, at, signal_and_wait, wait_until};

/// Five hours around midnight of three channels at two stations, in the order of their times.
fn records(version: u8) -> Vec<Vec<u8>> {
    let names = ["XX.A.00.LHZ", "XX.A.00.LHN", "XX.B..LHZ"];
    let channel = |(seed, name): (u64, &'static str)| {
        let ground = Ground::still().with_tides(9000.0).with_microseism(seed, 900.0);
        let tag = Tag::new(at(-9037) - Time::GRID_ORIGIN);
        let packet = Simulator::new(ground, tag, Span::from_seconds(18_000))
            .packets(usize::MAX)
            .next()
            .unwrap();
        let version = if version == 4 && seed == 2 { Version::Three } else { Version::Two };
        Make { version, ..Make::named(name) }
            .records(packet.tag().label(Source::Main.delay()), packet.samples())
    };
    let mut records: Vec<_> = (0..).zip(names).flat_map(channel).collect();
    records.sort_by_key(|record| Record::parse(record).unwrap().start());
    records
}

pub(crate) struct Rig {
    pub(crate) desk: Desk,
    pub(crate) server: Server,
    pub(crate) records: Vec<Vec<u8>>,
}

impl Rig {
    pub(crate) fn new(version: u8) -> Self {
        Self::like(Kind::Plain, version)
    }

    pub(crate) fn like(kind: Kind, version: u8) -> Self {
        let server = Server::like(kind, version);
        server.ring().stations.extend(["XX_A", "XX_B"].map(String::from));
        Self {
            desk: Desk::new(),
            server,
            records: records(if kind == Kind::Plain { version } else { 3 }),
        }
    }

    /// Starts `live`, and waits for its handshake.
    pub(crate) fn start(&self, options: &str) -> Child {
        let ends =
            || self.server.ring().commands.iter().filter(|command| *command == "END").count();
        let before = ends();
        let select = if options.contains("--select") {
            ""
        } else {
            "--select XX.A.00.LH? --select XX.B..LHZ"
        };
        let child = self.desk.start(&format!(
            "live {} {select} --sds sds --state state {options}",
            self.server.address
        ));
        wait_until(|| ends() > before);
        child
    }

    pub(crate) fn feed_up_to(&self, end: usize) {
        let mut ring = self.server.ring();
        self.records[ring.len()..end].iter().for_each(|record| ring.add(record.clone()));
    }

    pub(crate) fn expected(&self, records: &[Vec<u8>]) -> Streams {
        self.desk.put("in", records.concat());
        self.desk.derive("in")
    }

    /// Waits until the archive has just what `run` gives for the first `end` records.
    #[track_caller]
    pub(crate) fn wait_for(&self, end: usize) {
        let expected = self.expected(&self.records[..end]);
        wait_until(|| self.desk.archive("sds") == expected);
    }
}

fn survives_a_bad_day(version: u8) {
    let rig = Rig::new(version);
    let faults = [
        (5, Fault::HangUp(3)),
        (20, Fault::HangUp(300)),
        (33, Fault::Stall),
        (50, Fault::Repeat(9)),
        (61, Fault::Corrupt),
    ];
    rig.server.ring().first_sequence = 0xFF_FFE0;
    rig.server.ring().faults.extend(faults);

    let child = rig.start("--flush 0.1 --timeout 1");
    rig.feed_up_to(80);
    rig.wait_for(80);
    let connected = format!("with SeedLink {version}");
    signal_and_wait(child, "TERM").is(
        0,
        &[&connected, "hung up", "silent", "late or repeated", "damaged", "latency", "0 gaps"],
    );

    // With a flush that never comes, a kill loses all that is in memory.
    rig.feed_up_to(110);
    let mut child = rig.start("--flush 1d");
    wait_until(|| rig.server.ring().sent == 110);
    child.kill().unwrap();
    child.wait().unwrap();

    rig.feed_up_to(rig.records.len());
    let child = rig.start("--flush 0.1");
    rig.wait_for(rig.records.len());
    assert!(!signal_and_wait(child, "INT").is(0, &[]).err.contains("repeated"));
    assert!(rig.desk.archive("sds") == rig.expected(&rig.records));
}

#[test]
fn version_3_survives_a_bad_day() {
    survives_a_bad_day(3);
}

#[test]
fn version_4_survives_a_bad_day() {
    survives_a_bad_day(4);
}

#[test]
fn a_stop_flushes_and_a_quiet_link_is_kept_alive() {
    for version in [3, 4] {
        let rig = Rig::new(version);
        let child = rig.start("--flush 1d --timeout 3");
        rig.feed_up_to(90);
        let prods =
            || rig.server.ring().commands.iter().filter(|command| *command == "INFO ID").count();
        let before = prods();
        wait_until(|| prods() > before + 3);
        assert!(rig.desk.archive("sds").is_empty());
        assert!(!signal_and_wait(child, "TERM").is(0, &[]).err.contains("reconnecting"));
        assert!(rig.desk.archive("sds") == rig.expected(&rig.records[..90]));
    }
}

#[test]
fn a_kill_before_the_first_flush_loses_nothing_also_under_a_wildcard() {
    let rig = Rig::new(4);
    let mut child = rig.start("--select XX.*.*.LH? --flush 1d");
    rig.feed_up_to(60);
    wait_until(|| rig.desk.files("state").keys().any(|name| name.ends_with(".sequence")));
    child.kill().unwrap();
    child.wait().unwrap();
    let child = rig.start("--select XX.*.*.LH? --flush 0.1");
    rig.wait_for(60);
    signal_and_wait(child, "TERM").is(0, &[]);
}

#[test]
fn run_and_live_take_over_each_others_state() {
    for (version, request) in [(3, "TIME 2024,02,28,2"), (4, "DATA ALL 2024-02-28T2")] {
        let rig = Rig::new(version);
        rig.desk.put("early", rig.records[..50].concat());
        rig.desk.ok("run early --sds sds --state state");
        rig.feed_up_to(120);
        rig.server.ring().forget_before(40);
        let child = rig.start("--flush 0.1");
        rig.wait_for(120);
        signal_and_wait(child, "TERM").is(0, &[]);
        assert!(rig.server.ring().commands.iter().any(|command| command.starts_with(request)));
        rig.desk.put("late", rig.records[120..].concat());
        rig.desk.ok("run late --sds sds --state state");
        rig.wait_for(rig.records.len());
    }
}

#[test]
fn what_the_server_no_longer_has_is_a_reported_gap() {
    let rig = Rig::new(3);
    let child = rig.start("--flush 0.1");
    rig.feed_up_to(60);
    rig.wait_for(60);
    signal_and_wait(child, "TERM").is(0, &[]);
    rig.feed_up_to(150);
    rig.server.ring().forget_before(90);
    let (child, expected) = (
        rig.start("--flush 0.1"),
        rig.expected(&[&rig.records[..60], &rig.records[90..150]].concat()),
    );
    wait_until(|| rig.desk.archive("sds") == expected);
    signal_and_wait(child, "TERM").is(0, &["XX.B..LHZ: gap of"]);
}

#[test]
fn a_server_that_has_renumbered_is_asked_by_time() {
    for version in [3, 4] {
        let rig = Rig::new(version);
        rig.server.ring().first_sequence = 5000;
        let child = rig.start("--flush 0.1");
        rig.feed_up_to(60);
        rig.wait_for(60);
        signal_and_wait(child, "TERM").is(0, &[]);
        rig.feed_up_to(90);
        rig.server.ring().renumber();
        let child = rig.start("--flush 0.1");
        rig.feed_up_to(120);
        rig.wait_for(120);
        signal_and_wait(child, "TERM").is(0, &["by time", "0 gaps"]);
    }
}

#[test]
fn a_hang_up_in_the_very_first_packet_loses_nothing() {
    let rig = Rig::new(3);
    rig.server.ring().faults.insert(0, Fault::HangUp(200));
    let child = rig.start("--flush 0.1");
    rig.feed_up_to(60);
    rig.wait_for(60);
    signal_and_wait(child, "TERM").is(0, &["hung up"]);
}

#[test]
fn packets_that_stay_damaged_are_skipped() {
    let rig = Rig::new(4);
    let child = rig.start("--flush 0.1");
    let mut ring = rig.server.ring();
    rig.records[..120].iter().for_each(|record| ring.add(record.clone()));
    (40..46).for_each(|place| ring.ruin(place));
    drop(ring);
    let expected = rig.expected(&[&rig.records[..40], &rig.records[46..120]].concat());
    wait_until(|| rig.desk.archive("sds") == expected);
    signal_and_wait(child, "TERM").is(0, &["no record begins here; skipped", "gap of"]);
}

#[test]
fn garbage_is_named_and_loses_nothing() {
    let huge = b"SE2D\xff\xff\xff\xff\0\0\0\0\0\0\0\0\0".to_vec();
    for (version, garbage, words) in
        [(3, b"\x1b[2Jjunk".to_vec(), "\\x1b[2Jjunk"), (4, huge, "the limit is")]
    {
        let rig = Rig::new(version);
        rig.server.ring().faults.insert(30, Fault::Garbage(garbage));
        let child = rig.start("--flush 0.1");
        rig.feed_up_to(90);
        rig.wait_for(90);
        signal_and_wait(child, "TERM").is(0, &[words]);
    }
}

#[test]
fn a_failed_write_stays_with_its_channel_and_loses_nothing() {
    let rig = Rig::new(4);
    let child = rig.start("--flush 0.1");
    // Midnight then fails, in the middle of a packet's outputs.
    rig.desk.put("sds/2024/XX/B/VHZ.D", "a file where a folder should be");
    rig.feed_up_to(rig.records.len());
    let mut others = rig.expected(&rig.records);
    others.retain(|name, _| name.starts_with("XX.A."));
    wait_until(|| rig.desk.archive("sds/2024/XX/A") == others);
    signal_and_wait(child, "TERM").is(3, &["XX.B..LHZ failed", "VHZ.D"]);
    std::fs::remove_file(rig.desk.path("sds/2024/XX/B/VHZ.D")).unwrap();
    let child = rig.start("--flush 0.1");
    rig.wait_for(rig.records.len());
    signal_and_wait(child, "TERM").is(0, &[]);
}

#[test]
fn a_refusal_comes_in_the_servers_words() {
    let rig = Rig::new(4);
    let line =
        format!("live {} --select XX.SECRET.*.* --sds sds --state state", rig.server.address);
    rig.desk.run(&line).is(1, &["UNAUTHORIZED not for you"]);
    let child = rig.start("--select XX.SECRET.*.* --select XX.A.*.*");
    signal_and_wait(child, "TERM").is(0, &["refused STATION XX_SECRET"]);
}

#[test]
fn a_port_that_is_not_seedlink_is_an_error() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line =
        format!("live {} --select * --sds sds --state state", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        stream
            .read_exact(&mut [0; 7])
            .and_then(|()| stream.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n"))
    });
    Desk::new().run(&line).is(1, &["not a SeedLink server", "HTTP/1.1 400"]);
}

#[test]
fn too_many_stations_are_refused_before_any_connection() {
    let (server, selects) = (
        Server::start(4),
        (0..10_001).map(|n| format!(" --select XX.{n}..LHZ")).collect::<String>(),
    );
    Desk::new()
        .run(&format!("live {}{selects} --sds sds --state state", server.address))
        .is(1, &["at most 10000 stations"]);
    assert!(server.ring().commands.is_empty());
}

#[test]
fn a_sequence_file_of_format_1_resumes() {
    let rig = Rig::new(4);
    rig.desk.put(
        "state/XX.B.946dc389.sequence",
        include_bytes!("../data/format-1/XX.B.946dc389.sequence"),
    );
    signal_and_wait(rig.start(""), "TERM").is(0, &[]);
    assert!(rig.server.ring().commands.contains(&"DATA 4711".into()));
}
