//! One table of decim against its peers. `cargo xtask peers` runs this.
//!
//! The two sides of a row take turns, so that both meet the same machine. A figure is the median
//! over the turns.

mod limit;
mod worker;

use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use benches::data::{self, DAY, START};
use benches::process::{self, median};
use benches::work::{self, pushing, single};
use decim_core::{Chain, Filter, KernelPath};

use self::worker::Worker;

type Side<'a> = &'a mut dyn FnMut() -> Result<f64>;

fn main() -> Result<()> {
    let python = std::env::args_os().nth(1).context("run `cargo xtask peers`")?;
    let scratch = tempfile::tempdir()?;
    let mut worker = Worker::start(Path::new(&python), scratch.path())?;
    println!("Million input samples a second, on the {} path.\n", KernelPath::fastest());
    println!("| Work | decim | Against | Its speed | Ratio |\n|---|--:|---|--:|--:|");
    kernels(&mut worker, scratch.path())?;
    files(&mut worker, scratch.path())
}

fn row(
    [work, peer]: [&str; 2],
    samples: usize,
    turns: usize,
    ours: Side<'_>,
    theirs: Side<'_>,
) -> Result<()> {
    let times = (0..turns).map(|_| Ok((ours()?, theirs()?))).collect::<Result<Vec<_>>>()?;
    let speed =
        |side: fn(&(f64, f64)) -> f64| samples as f64 / 1e6 / median(times.iter().map(side));
    let ratio = median(times.iter().map(|(ours, theirs)| theirs / ours));
    println!(
        "| {work} | {:.0} | {peer} | {:.0} | {ratio:.2} |",
        speed(|turn| turn.0),
        speed(|turn| turn.1)
    );
    Ok(())
}

/// A side that gives the best of a few runs of `work`, as the worker does.
fn best(repeats: usize, mut work: impl FnMut()) -> impl FnMut() -> Result<f64> {
    move || {
        let times = (0..repeats).map(|_| {
            let began = Instant::now();
            work();
            began.elapsed().as_secs_f64()
        });
        Ok(times.fold(f64::MAX, f64::min))
    }
}

fn write_doubles(path: &Path, values: impl Iterator<Item = f64>) -> Result<()> {
    Ok(fs::write(path, values.flat_map(f64::to_ne_bytes).collect::<Vec<_>>())?)
}

/// Writes the chain's filters for the worker. Returns their names, and the day's last output.
fn hand_over(chain: &Chain, folder: &Path) -> Result<(String, f64)> {
    let mut names = String::new();
    for spec in chain.stages().iter().map(|stage| stage.filter().spec()) {
        write_doubles(
            &folder.join(spec.name()),
            [spec.factor().into()].into_iter().chain(spec.taps().iter().copied()),
        )?;
        names = format!("{names} {}", spec.name());
    }
    Ok((names, work::convolved(chain, &data::day_of_counts(1)).pop().context("no output")?))
}

fn kernels(worker: &mut Worker, folder: &Path) -> Result<()> {
    const TURNS: usize = 41;
    write_doubles(&folder.join("day"), data::day_of_counts(1).into_iter().map(f64::from))?;
    let (q330, fastest) = (Chain::q330(), KernelPath::fastest());
    let day = |chain: &Chain, path| best(20, pushing(chain, path, DAY));
    let (names, last) = hand_over(&q330, folder)?;
    let mut peer =
        |task: &str, names: &str, last| worker.time(&format!("{task} day {names}"), last);

    for path in
        KernelPath::available().filter(|&path| path != KernelPath::Portable || path == fastest)
    {
        let work = format!("Q330 chain, a day of i32, {path}");
        row([&work, "IPP, on ready f64"], DAY, TURNS, &mut day(&q330, path), &mut || {
            peer("ipp", &names, last)
        })?;
    }
    let labels = ["Q330 chain, a day", "the FMA limit"];
    row(labels, DAY, TURNS, &mut day(&q330, fastest), &mut best(20, || limit::arithmetic(DAY)))?;
    let labels = ["Q330 chain, pushes of 100", "a push of a day"];
    row(labels, DAY, TURNS, &mut best(20, pushing(&q330, fastest, 100)), &mut day(&q330, fastest))?;
    let labels = ["Q330 chain, pushes of 1", "SciPy `upfirdn`, a day"];
    row(labels, DAY, TURNS, &mut best(3, pushing(&q330, fastest, 1)), &mut || {
        peer("upfirdn", &names, last)
    })?;

    for name in ["EUROPA10_4", "EUROPA10_3", "VLP389"] {
        let filter = Filter::built_in()
            .find(|filter| filter.spec().name() == name)
            .context("no such filter")?;
        let (loaded, work) = (
            single(filter.spec().clone()),
            format!("{name} (÷{}), loaded", filter.spec().factor()),
        );
        let (names, last) = hand_over(&loaded, folder)?;
        row(
            [&work, "its generated twin"],
            DAY,
            TURNS,
            &mut day(&loaded, fastest),
            &mut day(&single(filter), fastest),
        )?;
        row([&work, "IPP"], DAY, TURNS, &mut day(&loaded, fastest), &mut || {
            peer("ipp", &names, last)
        })?;
    }

    let bytes = (0..10)
        .flat_map(|day| data::records("XX.S0.00.LHZ", 1, data::at(day * DAY), &work::steim_day().0))
        .collect::<Vec<_>>();
    fs::write(folder.join("steim"), &bytes)?;
    let mut ours = best(3, || assert_eq!(work::sample_count(&bytes), 10 * DAY));
    row(["Steim2 decoding, headers and check", "pymseed"], 10 * DAY, TURNS, &mut ours, &mut || {
        worker.time("pymseed steim", 10.0 * DAY as f64)
    })
}

fn files(worker: &mut Worker, folder: &Path) -> Result<()> {
    const TURNS: usize = 7;
    let decim = |line: &str, expected: std::ops::RangeInclusive<usize>| {
        let seconds = process::time(folder, &format!("run {line} --quiet -o out"));
        let written = work::sample_count(&fs::read(folder.join("out"))?);
        ensure!(expected.contains(&written), "{line} gives {written} samples");
        Ok(seconds)
    };
    let settled = |stations: usize, days: usize| {
        stations * data::settled_outputs(days * DAY)..=stations * data::settled_outputs(days * DAY)
    };

    data::write_days(&folder.join("year"), 1, 365);
    let mut obspy =
        || worker.time("obspy-year year theirs VLP389 ULP379", 365.0 * (8640.0 + 864.0));
    let labels = ["A year in 365 files, to VHZ and UHZ", "ObsPy script"];
    row(labels, 365 * DAY, TURNS, &mut || decim("year -j 1", settled(1, 365)), &mut obspy)?;

    fs::write(
        folder.join("fast"),
        data::records("XX.S0.00.HHZ", 100, START, &data::day_of_counts(100)),
    )?;
    let mut obspy = || worker.time("obspy-decimate fast theirs", DAY as f64);
    let labels = ["A day of 100 Hz, to 1 Hz", "ObsPy `decimate`"];
    row(
        labels,
        100 * DAY,
        TURNS,
        &mut || decim("fast --rate 1 -j 1", DAY - 200..=DAY),
        &mut obspy,
    )?;

    data::write_days(&folder.join("network"), 60, 30);
    let [mut two, mut one] =
        ["network -j 2", "network -j 1"].map(|line| move || decim(line, settled(60, 30)));
    row(
        ["60 channels of 30 days, two threads", "one thread"],
        1800 * DAY,
        2 * TURNS + 1,
        &mut two,
        &mut one,
    )?;

    println!(
        "\nThe year takes {:.0} MB at its peak.",
        process::peak_memory(folder, "run year -j 1 --quiet -o out")
    );
    Ok(())
}
