//! Criterion's benchmarks. Throughput is in input samples.

use std::hint::black_box;

use benches::data::{self, DAY, START};
use benches::work::{self, pushing, single};
use criterion::{Criterion, Throughput};
use decim_core::{Chain, Filter, KernelPath};
use decim_station::{Destination, Input, Monitor, Recipe, Settings};

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut measure = |name: &str, case: &str, samples: usize, work: &mut dyn FnMut()| {
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::Elements(samples as u64))
            .bench_function(case, |bencher| bencher.iter(&mut *work));
    };
    let (q330, fastest, filter) = (Chain::q330(), KernelPath::fastest(), Filter::vlp389());
    for path in KernelPath::available() {
        measure("q330", &path.to_string(), DAY, &mut pushing(&q330, path, DAY));
    }
    for size in [1, 100, DAY] {
        measure("push", &size.to_string(), DAY, &mut pushing(&q330, fastest, size));
    }
    let (loaded, plain) = (single(filter.spec().clone()), single(work::unfoldable(filter.spec())));
    for (case, chain) in [("generated", single(filter)), ("loaded", loaded), ("not folded", plain)]
    {
        measure("VLP389", case, DAY, &mut pushing(&chain, fastest, DAY));
    }

    let (counts, bytes) = work::steim_day();
    measure("steim2", "decode", DAY, &mut || {
        assert_eq!(work::sample_count(black_box(&bytes)), DAY)
    });
    measure("steim2", "encode", DAY, &mut || {
        assert!(data::records("XX.S0.00.LHZ", 1, START, &counts) == bytes)
    });

    let folder = tempfile::tempdir().expect("a scratch folder");
    let (days, output) = (folder.path().join("days"), folder.path().join("out"));
    data::write_days(data::Clock::Wobbling, &days, 1, 30);
    let settings = Settings::new(Recipe::q330()).with_jobs(std::num::NonZero::<usize>::MIN);
    measure("files", "30 days", 30 * DAY, &mut || {
        let report = decim_station::run(
            &[Input::path(&days)],
            &Destination::file(&output),
            &settings,
            &Monitor::default(),
        );
        let written: u64 = report.expect("a run").channels[0]
            .streams
            .iter()
            .map(|stream| stream.samples_out)
            .sum();
        assert_eq!(written as usize, data::settled_outputs(30 * DAY));
    });
    criterion.final_summary();
}
