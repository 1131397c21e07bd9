//! Memory and time as the input grows. `cargo xtask scale` runs this.

#[allow(dead_code, reason = "only the tests make the server misbehave")]
mod datalink;
#[allow(dead_code, reason = "only the tests make the server misbehave")]
mod server;
mod sync;

use std::fs;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use benches::data::{self, DAY, at};
use benches::{process, work};

use self::datalink::DataLink;
use self::server::Server;

const CHANNELS: usize = 1000;
/// The samples in each record of the feed.
const PACKET: usize = 200;

fn main() -> Result<()> {
    let counts = data::day_of_counts(1);
    let is_wanted = |part: &str| std::env::args().nth(1).is_none_or(|only| only == part);
    is_wanted("run").then(|| runs(&counts)).transpose()?;
    is_wanted("sync").then(|| sync::table(&counts)).transpose()?;
    is_wanted("live").then(|| feed(&counts)).transpose()?;
    Ok(())
}

fn runs(counts: &[i32]) -> Result<()> {
    println!("| Input | Seconds | Peak memory, MB |\n|---|--:|--:|");
    for years in [1, 10] {
        let expected = data::settled_outputs(years * 365 * DAY);
        files(&format!("{} day files of one channel", years * 365), expected, |folder| {
            data::write_days(data::Clock::Wobbling, folder, 1, years * 365)
        })?;
    }
    for gaps in [10_000, 100_000] {
        let segments = (0..gaps)
            .flat_map(|gap| data::records("XX.S0.00.LHZ", 1, at(gap * 1000), &counts[..500]));
        files(&format!("{gaps} gaps"), gaps * 11, |folder| write_one(folder, segments.collect()))?;
    }
    for channels in [200, 2000] {
        let turn = |turn: usize| {
            let part = &counts[turn * PACKET..][..PACKET];
            (0..channels).flat_map(move |n| {
                data::records(&format!("XX.S{n}.00.LHZ"), 1, at(turn * PACKET), part)
            })
        };
        let expected = channels * data::settled_outputs(DAY / 4);
        let name = format!("{channels} channels of 6 hours, multiplexed");
        files(&name, expected, |folder| {
            write_one(folder, (0..DAY / 4 / PACKET).flat_map(turn).collect())
        })?;
    }
    Ok(())
}

fn write_one(folder: &Path, bytes: Vec<u8>) {
    fs::create_dir(folder)
        .and_then(|()| fs::write(folder.join("all"), bytes))
        .expect("room on the disk");
}

fn files(name: &str, expected: usize, write: impl FnOnce(&Path)) -> Result<()> {
    let (scratch, line) = (tempfile::tempdir()?, "run in -j 1 --quiet -o out");
    write(&scratch.path().join("in"));
    let seconds = process::median((0..3).map(|_| process::time(scratch.path(), line)));
    ensure!(
        work::sample_count(&fs::read(scratch.path().join("out"))?) == expected,
        "{name}: the output is wrong"
    );
    println!("| {name} | {seconds:.2} | {:.1} |", process::peak_memory(scratch.path(), line));
    Ok(())
}

/// Ten days of many channels through `live`.
fn feed(counts: &[i32]) -> Result<()> {
    let (scratch, server, onward) = (tempfile::tempdir()?, Server::start(4), DataLink::start());
    let line = format!(
        "live {} --select XX.*.*.LH? --sds sds --state state --quiet --keepalive 10 --reorder 30 --datalink {}",
        server.address, onward.address
    );
    let mut child = process::start(scratch.path(), &line);
    let table = serve(&server, &child, counts);
    let stopped = Command::new("kill").arg(child.id().to_string()).status();
    ensure!(child.wait()?.success() && stopped?.success(), "decim failed");
    let mut written = 0;
    decim_station::each_record(
        &[decim_station::Input::path(scratch.path().join("sds"))],
        &Default::default(),
        |_, _, _, samples| {
            written += samples.len();
            anyhow::Ok(())
        },
    )?;
    println!("{}", table?);
    ensure!(written == CHANNELS * data::settled_outputs(10 * DAY), "the archive is wrong");
    let sent: usize =
        onward.store().writes.iter().map(|(_, record)| work::sample_count(record)).sum();
    ensure!(sent == written, "{sent} samples were sent on, of {written}");
    Ok(())
}

/// Sends the packets: first at 100 times real time, then as fast as they are taken.
fn serve(server: &Server, child: &Child, counts: &[i32]) -> Result<String> {
    const PACED: usize = 15_000;

    let wait_for = |place: usize| {
        let limit = Instant::now() + Duration::from_secs(300);
        while server.ring().sent < place || !server.ring().commands.contains(&"END".into()) {
            ensure!(Instant::now() < limit, "decim has stopped reading");
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    };
    wait_for(0)?;

    let (began, mut lag, mut memory) = (Instant::now(), Duration::ZERO, Vec::new());
    for second in (0..10 * DAY).step_by(PACKET) {
        let due = Duration::from_millis(10 * second as u64);
        if second < PACED {
            std::thread::sleep(due.saturating_sub(began.elapsed()));
        }
        let (mut record, mut ring) = (
            data::records("XX.S000.00.LHZ", 1, at(second), &counts[second % DAY..][..PACKET]),
            server.ring(),
        );
        for channel in 0..CHANNELS {
            record[9..12].copy_from_slice(format!("{:03}", channel / 3).as_bytes());
            record[17] = b"ZNE"[channel % 3];
            ring.add(record.clone());
        }
        let (end, sent) = (ring.len(), ring.sent);
        ring.forget_before(sent);
        drop(ring);
        wait_for(end)?;
        if second < PACED {
            lag = lag.max(began.elapsed().saturating_sub(due));
        }
        if (second + PACKET).is_multiple_of(DAY) {
            memory.push((
                began.elapsed(),
                process::megabytes(child, "VmHWM").context("decim has ended")?,
            ));
        }
    }
    // The server does not answer a keep-alive until all is sent, nor decim ask before all is read.
    let asked = server.ring().commands.len();
    while server.ring().commands.len() == asked && began.elapsed() < Duration::from_secs(3600) {
        std::thread::sleep(Duration::from_millis(100));
    }

    let ((first_time, first), (last_time, last)) = (memory[0], memory[9]);
    let (lag, pace) =
        (lag.as_secs_f64(), 9.0 * DAY as f64 / (last_time - first_time).as_secs_f64());
    Ok(format!(
        "\n| {CHANNELS} channels from SeedLink | |\n|---|--:|\n\
         | Longest hold-up of the server at 100 times real time | {lag:.1} s |\n\
         | Pace when not held back | {pace:.0} times real time |\n\
         | Peak memory after one day, and after ten | {first:.0} MB, {last:.0} MB |"
    ))
}
