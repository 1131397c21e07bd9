//! One table of decim against its peers. `cargo xtask peers` runs this.
//!
//! The two sides of a row take turns, so that both meet the same machine. A figure is the median
//! over the turns, but for the last, which sets each side's best turn against the other's.

mod limit;
mod resampling;
mod worker;

use std::fs;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use benches::data::{self, Clock, DAY, START};
use benches::process::{self, median};
use benches::work::{self, pushing, single};
use decim_core::{Chain, Filter, KernelPath};

use self::worker::{Python, Worker};

const TURNS: usize = 41;

type Side<'a> = &'a mut dyn FnMut() -> Result<f64>;

fn main() -> Result<()> {
    let python = std::env::args_os().nth(1).context("run `cargo xtask peers`")?;
    let scratch = tempfile::tempdir()?;
    let python = Python { interpreter: Path::new(&python), folder: scratch.path() };
    println!("Million input samples a second, on the {} path.\n", KernelPath::fastest());
    let part = std::env::args().nth(2);
    if part.as_deref() == Some("resampling") {
        return on_one_core(|| resampling::table(&mut python.worker()?));
    }
    println!("| Work | decim | Against | Its speed | Ratio | Best against best |");
    println!("|---|--:|---|--:|--:|--:|");
    on_one_core(|| {
        kernels(&mut python.worker()?, python.folder)?;
        files(python)
    })?;
    if part.as_deref() == Some("decimation") {
        return Ok(());
    }
    threads(python.folder)?;
    on_one_core(|| resampling::table(&mut python.worker()?))
}

/// Keeps `work` and its processes on one core, as the cores of a shared machine differ.
#[cfg(target_os = "linux")]
fn on_one_core(work: impl FnOnce() -> Result<()>) -> Result<()> {
    use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
    let this = nix::unistd::Pid::this();
    let (all, mut one) = (sched_getaffinity(this)?, CpuSet::new());
    one.set(sched_getcpu()?)?;
    sched_setaffinity(this, &one)?;
    work()?;
    Ok(sched_setaffinity(this, &all)?)
}

#[cfg(not(target_os = "linux"))]
fn on_one_core(_: impl FnOnce() -> Result<()>) -> Result<()> {
    anyhow::bail!("the peers are measured on Linux only")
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
    let least = |side: fn(&(f64, f64)) -> f64| times.iter().map(side).fold(f64::MAX, f64::min);
    let of_best = least(|turn| turn.1) / least(|turn| turn.0);
    println!(
        "| {work} | {:.0} | {peer} | {:.0} | {ratio:.2} | {of_best:.2} |",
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

/// The seconds that `decim run` takes to write a number of samples in `expected`.
fn decim(folder: &Path, line: &str, expected: RangeInclusive<usize>) -> Result<f64> {
    let seconds = process::time(folder, &format!("run {line} --quiet -o out"));
    let written = work::sample_count(&fs::read(folder.join("out"))?);
    ensure!(expected.contains(&written), "{line} gives {written} samples");
    Ok(seconds)
}

fn files(python: Python<'_>) -> Result<()> {
    let (folder, year) = (python.folder, data::settled_outputs(365 * DAY));
    data::write_days(Clock::Wobbling, &folder.join("year"), 1, 365);
    fs::write(
        folder.join("fast"),
        data::records("XX.S0.00.HHZ", 100, START, &data::day_of_counts(100)),
    )?;
    for (clock, peer) in ["ObsPy script", "the same, less its imports"].into_iter().enumerate() {
        let mut obspy = || {
            Ok(python
                .time_script("obspy_year.py year theirs VLP389 ULP379", 365.0 * (8640.0 + 864.0))?
                [clock])
        };
        let mut ours = || decim(folder, "year -j 1", year..=year);
        row(["A year in 365 files, to VHZ and UHZ", peer], 365 * DAY, 15, &mut ours, &mut obspy)?;
    }
    for (clock, peer) in
        ["ObsPy `decimate` script", "the same, less its imports"].into_iter().enumerate()
    {
        let mut obspy =
            || Ok(python.time_script("obspy_decimate.py fast theirs", DAY as f64)?[clock]);
        let mut ours = || decim(folder, "fast --rate 1 -j 1", DAY - 200..=DAY);
        row(["A day of 100 Hz, to 1 Hz", peer], 100 * DAY, 7, &mut ours, &mut obspy)?;
    }

    data::write_days(Clock::Perfect, &folder.join("perfect-year"), 1, 365);
    let counts = data::day_of_counts(40).repeat(10);
    for (name, clock) in [("days", Clock::Wobbling), ("perfect-days", Clock::Perfect)] {
        fs::write(folder.join(name), data::records_by(clock, "XX.S0.00.BHZ", 40, START, &counts))?;
    }
    for (work, line, samples, expected) in [
        ("A year in 365 files, to VHZ and UHZ", "year -j 1", 365 * DAY, year..=year),
        (
            "Ten days of 40 Hz, to 1 Hz",
            "days --rate 1 -j 1",
            counts.len(),
            10 * DAY - 200..=10 * DAY,
        ),
    ] {
        let mut wobbling = || decim(folder, line, expected.clone());
        let mut perfect = || decim(folder, &format!("perfect-{line}"), expected.clone());
        row([work, "the same with perfect times"], samples, TURNS, &mut wobbling, &mut perfect)?;
    }
    Ok(())
}

fn threads(folder: &Path) -> Result<()> {
    data::write_days(Clock::Wobbling, &folder.join("network"), 60, 30);
    let count = 60 * data::settled_outputs(30 * DAY);
    let [mut two, mut one] =
        ["network -j 2", "network -j 1"].map(|line| move || decim(folder, line, count..=count));
    row(
        ["60 channels of 30 days, two threads", "one thread"],
        1800 * DAY,
        TURNS,
        &mut two,
        &mut one,
    )?;
    println!(
        "\nThe year takes {:.0} MB at its peak.",
        process::peak_memory(folder, "run year -j 1 --quiet -o out")
    );
    Ok(())
}
