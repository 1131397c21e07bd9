//! A long channel on several threads gives the bytes and the report of one thread.

use decim_core::Span;
use decim_mseed::{Flags, Quality};

use crate::support::{Desk, LHZ, Make, at, day_path, signal};

/// 50 days with gaps, repeats, flags, and a clock that drifts for a while.
fn long_channel() -> Desk {
    let desk = Desk::new();
    for day in 0..50 {
        let piece = |piece: i64| {
            let first = piece * 4320;
            let late = Span::from_seconds_f64(0.013 * piece.clamp(300, 700) as f64);
            let flags = Flags::SPIKES.when(piece % 97 == 0);
            let make = Make {
                quality: Quality::new(flags, Some((piece / 150) as u8)),
                ..Make::named(LHZ)
            };
            let records = make.records(at(first) + late, &signal(first..first + 4320)[..]).concat();
            records.repeat([0, 2, 1][(piece % 211).min(2) as usize])
        };
        desk.put(
            &day_path("in", LHZ, 60 + day),
            (20 * day..20 * day + 20).flat_map(piece).collect::<Vec<_>>(),
        );
    }
    desk
}

#[test]
fn the_bytes_and_the_report_do_not_depend_on_the_threads() {
    let desk = long_channel();
    for (number, line) in [
        "run in -o OUT/file --encoding float64",
        "run in --sds OUT/sds --startup hold --fill-gaps 5000",
        "run in --sds OUT/sds --rate 0.2 --state OUT/state --end 2024.105",
        "sync in --sds OUT/sds --state OUT-state",
        "run in -o OUT/file --rate 0.3 --format mseed3",
    ]
    .into_iter()
    .enumerate()
    {
        let [one, two, five] = [1, 2, 5].map(|jobs| {
            let out = format!("out{number}-{jobs}");
            std::fs::create_dir(desk.path(&out)).unwrap();
            let report =
                desk.ok(&format!("{} --json --jobs {jobs}", line.replace("OUT", &out))).json();
            let mut files = desk.files(&out);
            files.retain(|name, _| !name.starts_with("state"));
            (report, files)
        });
        assert!(one.0["totals"]["samples_out"].as_u64() > Some(400_000), "{line}");
        assert_eq!([&one.0, &one.0], [&two.0, &five.0], "{line}");
        assert!(one.1 == two.1 && one.1 == five.1, "{line}");
    }
    for jobs in [1, 5] {
        desk.ok(&format!("run in --sds out2-{jobs}/sds --rate 0.2 --state out2-{jobs}/state"));
    }
    assert!(desk.files("out2-1/sds") == desk.files("out2-5/sds"));
}
