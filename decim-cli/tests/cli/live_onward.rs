//! What `live` hands on: records over DataLink, day files that only grow, and its status.

use std::io::Write;
use std::os::unix::fs::MetadataExt;

use crate::datalink::DataLink;
use crate::live::Rig;
use crate::support::{Desk, Streams, VHZ, day_path, lhz, signal_and_wait, streams, wait_until};

fn received(server: &DataLink) -> Streams {
    streams(
        &server.store().writes.iter().flat_map(|(_, record)| record.clone()).collect::<Vec<_>>(),
    )
}

#[test]
fn datalink_gets_each_sample_once_across_a_stop_and_an_outage() {
    let (rig, onward) = (Rig::new(4), DataLink::start());
    let options = format!("--flush 0.1 --datalink {}", onward.address);
    let child = rig.start(&options);
    rig.feed_up_to(50);
    wait_until(|| received(&onward) == rig.expected(&rig.records[..50]));

    let count = onward.store().writes.len();
    onward.store().fails_at = Some(count + 2);
    rig.feed_up_to(90);
    rig.wait_for(90);
    signal_and_wait(child, "TERM")
        .is(0, &["sending to DataLink test", "cannot be sent", "wait in the state folder"]);

    onward.store().is_read_only = true;
    onward.store().fails_at = None;
    let child = rig.start(&options);
    rig.feed_up_to(120);
    rig.wait_for(120);
    onward.store().is_read_only = false;
    wait_until(|| received(&onward) == rig.expected(&rig.records[..120]));
    signal_and_wait(child, "TERM").is(0, &["refuses a record: no permission"]);

    // A stop sends what its own flush has finished.
    let child = rig.start(&options.replace("flush 0.1", "flush 1d --keepalive 0.1"));
    rig.feed_up_to(rig.records.len());
    let prods =
        || rig.server.ring().commands.iter().filter(|command| *command == "INFO ID").count();
    wait_until(|| rig.server.ring().sent == rig.records.len());
    let before = prods();
    wait_until(|| prods() > before + 1);
    signal_and_wait(child, "TERM").is(0, &[]);
    assert!(received(&onward) == rig.expected(&rig.records));
    assert!(!rig.desk.files("state").keys().any(|name| name.ends_with(".outbox")));

    let (header, record) = onward.store().writes[0].clone();
    let samples = streams(&record).into_iter().next().unwrap();
    let [first, last] =
        [0, samples.1.len() - 1].map(|place| samples.1[place].0.unix_nanos() / 1000);
    assert_eq!(header, format!("WRITE {}/MSEED {first} {last} A 512", samples.0.replace('.', "_")));
}

#[test]
fn after_a_kill_datalink_may_repeat_and_loses_nothing() {
    let (rig, onward) = (Rig::new(3), DataLink::start());
    for (turn, end) in (20..rig.records.len()).step_by(17).enumerate() {
        let mut child = rig.start(&format!("--flush 0.01 --datalink {}", onward.address));
        rig.feed_up_to(end);
        std::thread::sleep(std::time::Duration::from_millis(9 * turn as u64));
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    let child = rig.start(&format!("--flush 0.1 --datalink {}", onward.address));
    rig.feed_up_to(rig.records.len());
    let expected = rig.expected(&rig.records);
    wait_until(|| {
        let mut once = received(&onward);
        for samples in once.values_mut() {
            samples.sort_by_key(|sample| sample.0);
            samples.dedup();
        }
        once == expected
    });
    signal_and_wait(child, "TERM").is(0, &[]);
}

#[test]
fn append_only_lets_a_reader_follow_the_day_files() {
    let rig = Rig::new(3);
    let (child, mut seen) =
        (rig.start("--flush 0.05 --append-only"), std::collections::BTreeMap::new());
    for end in (12..rig.records.len()).step_by(9) {
        rig.feed_up_to(end);
        rig.wait_for(end);
        for (name, bytes) in rig.desk.files("sds").into_iter().filter(|it| !it.0.contains(".decim"))
        {
            let inode = rig.desk.path(&format!("sds/{name}")).metadata().unwrap().ino();
            let (old_inode, old) =
                seen.insert(name, (inode, bytes.clone())).unwrap_or((inode, Vec::new()));
            assert!(inode == old_inode && bytes.starts_with(&old));
        }
    }
    signal_and_wait(child, "TERM").is(0, &[]);
    assert_eq!(seen.len(), 12);
}

#[test]
fn append_only_takes_away_only_a_record_that_was_cut_short() {
    let (desk, path) = (Desk::with(&lhz(0..3000)), day_path("sds", VHZ, 60));
    desk.ok("run in --sds sds --state state --append-only");
    let whole = desk.get(&path);
    std::fs::File::options()
        .append(true)
        .open(desk.path(&path))
        .unwrap()
        .write_all(&whole[..200])
        .unwrap();
    desk.put("in", lhz(0..9000).concat());
    desk.ok("run in --sds sds --state state --append-only");
    assert!(
        desk.get(&path).starts_with(&whole)
            && desk.get(&path).len() % 512 == 0
            && desk.archive("sds") == desk.derive("in")
    );
    desk.run("sync . --state state --append-only").is(1, &["cannot work with --append-only"]);
}

#[test]
fn the_status_file_has_each_channel_and_the_links() {
    let mut rig = Rig::new(4);
    let lost = rig.records.remove(40);
    let name = decim_mseed::Record::parse(&lost).unwrap().channel();
    rig.records.insert(80, lost);
    let child = rig.start("--flush 0.1 --reorder 0 --status status.prom");
    rig.feed_up_to(100);
    let figure = |key: &str| {
        let text = String::from_utf8(std::fs::read(rig.desk.path("status.prom")).ok()?).unwrap();
        text.lines().find_map(|line| line.strip_prefix(key)?.trim().parse::<f64>().ok())
    };
    wait_until(|| figure("decim_seedlink_packets_total") == Some(100.0));
    let of_channel = |key: &str| figure(&format!("decim_channel_{key}{{channel=\"{name}\"}}"));
    assert_eq!(
        [figure("decim_seedlink_up"), of_channel("gaps_total"), of_channel("late_packets_total")],
        [Some(1.0); 3]
    );
    assert!(of_channel("latency_seconds") > Some(86_400.0));
    signal_and_wait(child, "TERM").is(0, &[]);
    assert_eq!(figure("decim_seedlink_up"), Some(0.0));
}
