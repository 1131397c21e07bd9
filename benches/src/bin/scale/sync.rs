//! What a sync costs: against `run`, against `find`, and as the archive grows.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use benches::data::{self, DAY, at};
use benches::process::{self, median};
use decim_station::choices::Choices;
use decim_station::{Monitor, preview_sync};

const DAYS: usize = 3650;
const SYNC: &str = "sync in --state state --quiet";

pub(crate) fn table(counts: &[i32]) -> Result<()> {
    println!("\n| Sync | Seconds | Against | Peak memory, MB |\n|---|--:|---|--:|");
    let scratch = tempfile::tempdir()?;
    (0..DAYS).try_for_each(|day| write_day(scratch.path(), 0, day, counts))?;
    first_time(scratch.path())?;
    nights(scratch.path(), counts)?;
    [100_000, 1_000_000].into_iter().try_for_each(|files| many_files(files, counts))
}

fn day_path(folder: &Path, station: usize, day: usize) -> PathBuf {
    let (year, day) = decim_archive::Day::of(at(day * DAY)).year_and_day();
    folder.join(format!("in/{year}/XX/S{station}/LHZ.D/XX.S{station}.00.LHZ.D.{year}.{day:03}"))
}

fn write_day(folder: &Path, station: usize, day: usize, counts: &[i32]) -> Result<()> {
    let path = day_path(folder, station, day);
    fs::create_dir_all(path.parent().context("no folder")?)?;
    Ok(fs::write(path, data::records(&format!("XX.S{station}.00.LHZ"), 1, at(day * DAY), counts))?)
}

fn first_time(folder: &Path) -> Result<()> {
    let lines = [
        "run in --sds out -j 1",
        "run in --sds out -j 2",
        "sync in --sds out --state out/state -j 2",
        "run in -o out/all -j 1",
        "run in -o out/all -j 2",
    ];
    let measure = |how: fn(&Path, &str) -> f64| {
        lines.map(|line| {
            let _ = fs::remove_dir_all(folder.join("out"));
            fs::create_dir(folder.join("out")).expect("room on the disk");
            how(folder, &format!("{line} --quiet"))
        })
    };
    let rounds = [(); 3].map(|()| measure(process::time));
    let [one, two, sync, file_one, file_two] =
        [0, 1, 2, 3, 4].map(|line| median(rounds.map(|round| round[line])));
    let memory = measure(process::peak_memory);
    println!(
        "| Ten years of one channel, `run --sds`, two threads | {two:.2} | {:.2} times as fast as one | {:.0} |",
        one / two,
        memory[1]
    );
    println!(
        "| The same with `-o` | {file_two:.2} | {:.2} times as fast as one | {:.0} |",
        file_one / file_two,
        memory[4]
    );
    println!(
        "| The same as a first sync | {sync:.2} | {:.2} times the time of `run --sds` | {:.0} |",
        sync / two,
        memory[2]
    );
    Ok(fs::remove_dir_all(folder.join("out"))?)
}

fn nights(folder: &Path, counts: &[i32]) -> Result<()> {
    process::time(folder, SYNC);
    let (mut new, mut idle, mut find) = (Vec::new(), Vec::new(), Vec::new());
    for day in DAYS..DAYS + 9 {
        write_day(folder, 0, day, counts)?;
        let began = Instant::now();
        let listed = Command::new("find")
            .args(["in", "-size", "+0"])
            .current_dir(folder)
            .stdout(Stdio::null())
            .status()?;
        ensure!(listed.success(), "find failed");
        find.push(began.elapsed().as_secs_f64());
        new.push(process::time(folder, SYNC));
        let ledger = || fs::metadata(folder.join("state/XX.S0.00.LHZ.sync"))?.modified();
        let before = ledger()?;
        idle.push(process::time(folder, SYNC));
        ensure!(ledger()? == before, "a night with nothing new has written");
    }
    write_day(folder, 0, DAYS + 9, counts)?;
    let settings = Choices::default().resolve(None)?.settings.with_state(folder.join("state"));
    let totals =
        preview_sync(&folder.join("in"), &folder.join("in"), &settings, &Monitor::default())?
            .totals;
    ensure!(totals.written_samples == 8640 + 864, "the night's output is wrong");

    let [new, idle, find] = [new, idle, find].map(median);
    let days = totals.samples_in as f64 / DAY as f64;
    println!(
        "| A night with one new day, which reads {days:.1} days | {new:.3} | {:.1} times the time of `find` | {:.0} |",
        new / find,
        process::peak_memory(folder, SYNC)
    );
    println!(
        "| A night with nothing new, which writes nothing | {idle:.3} | {:.1} times the time of `find` | |",
        idle / find
    );
    Ok(())
}

/// One day of each station is long enough for an output. Otherwise only the number of files counts.
fn many_files(files: usize, counts: &[i32]) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    (0..files).try_for_each(|file| {
        write_day(
            scratch.path(),
            file / 1000,
            file % 1000,
            &counts[..if file % 1000 == 0 { 500 } else { 10 }],
        )
    })?;
    let line = SYNC;
    let began = Instant::now();
    let memory = process::peak_memory(scratch.path(), line);
    println!(
        "| {files} files, first sync | {:.1} | | {memory:.0} |",
        began.elapsed().as_secs_f64()
    );
    let seconds = process::time(scratch.path(), line);
    println!(
        "| {files} files, nothing new | {seconds:.1} | | {:.0} |",
        process::peak_memory(scratch.path(), line)
    );
    Ok(())
}
