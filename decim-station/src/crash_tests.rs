//! Every change to the disk is made to fail, or to be the last before a kill, and the run repeated.

use std::fs;
use std::path::Path;

use decim_core::{Rate, Span, Time};

use crate::{
    Destination, Error, Format, Input, Monitor, Recipe, RecordWriter, Selection, Settings,
};
use decim_archive::faults;

const EVENING: Time = Time::from_unix_nanos(1_709_157_600_000_000_000);

/// Three nights of two channels, in a file each. The second runs over midnight.
fn nights(folder: &Path) -> Vec<Input> {
    let night = |night: i64| {
        let mut bytes = Vec::new();
        for name in ["XX.A..LHZ", "XX.B..LHZ"] {
            let counts: Vec<i32> =
                (night * 5000..(night + 1) * 5000).map(|i| (i * i % 10_007) as i32).collect();
            let mut writer =
                RecordWriter::new(&name.parse().unwrap(), Rate::ONE_HZ, Format::default());
            writer.push(EVENING + Span::from_seconds(night * 5000), &counts, &mut bytes).unwrap();
            writer.finish(&mut bytes).unwrap();
        }
        let path = folder.join(format!("night{night}"));
        fs::write(&path, bytes).unwrap();
        Input::path(path)
    };
    (0..3).map(night).collect()
}

/// Every sample as stored, so that one written twice shows.
fn samples(folder: &Path) -> Vec<(String, Time, f64)> {
    let mut all = Vec::new();
    let report = crate::each_record(
        &[Input::path(folder)],
        &Selection::default(),
        |channel, start, rate, samples| {
            all.extend(
                (0..)
                    .zip(samples.values())
                    .map(|(i, value)| (channel.to_string(), start + rate.span(i), value)),
            );
            Ok::<(), Error>(())
        },
    );
    assert_eq!(report.unwrap().damaged_count, 0);
    all.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    all
}

fn survives_every_fault(
    destination: fn(&Path, usize) -> Destination,
    change: fn(Settings) -> Settings,
) {
    let source = tempfile::tempdir().unwrap();
    let (inputs, whole) = (nights(source.path()), source.path().join("whole"));
    let plain = change(Settings::new(Recipe::q330()).with_jobs(1.try_into().unwrap()));
    crate::run(&inputs, &Destination::sds(&whole), &plain, &Monitor::default()).unwrap();
    let expected = samples(&whole);

    for kills in [false, true] {
        for after in 0.. {
            let folder = tempfile::tempdir().unwrap();
            let (out, settings) =
                (folder.path().join("out"), plain.clone().with_state(folder.path().join("state")));
            fs::create_dir(&out).unwrap();
            let night = |n: usize| {
                crate::run(&inputs[n..=n], &destination(&out, n), &settings, &Monitor::default())
            };
            night(0).unwrap();
            let before = samples(&out);

            faults::arm(folder.path(), after, kills);
            let outcome = night(1);
            if !faults::disarm(folder.path()) {
                assert!(after > 15, "only {after} changes were made");
                break;
            }
            let is_told = match &outcome {
                Ok(report) => report.warnings.iter().any(|it| it.cause.contains("cannot write")),
                Err(error) => matches!(error, Error::Write(..)),
            };
            assert!(is_told, "change {after}: {outcome:?}");
            let left = samples(&out);
            assert!(before.iter().all(|sample| left.contains(sample)), "change {after}");

            night(1).unwrap_or_else(|error| panic!("change {after}: {error}"));
            night(2).unwrap();
            assert!(samples(&out) == expected, "change {after}, kills: {kills}");
        }
    }
}

#[test]
fn an_archive_survives_every_fault() {
    survives_every_fault(|out, _| Destination::sds(out), |plain| plain);
}

#[test]
fn an_archive_that_is_overwritten_survives_every_fault() {
    survives_every_fault(|out, _| Destination::sds(out), |plain| plain.with_overwrite(true));
}

#[test]
fn an_archive_that_is_only_appended_to_survives_every_fault() {
    survives_every_fault(|out, _| Destination::sds(out), |plain| plain.with_append_only(true));
}

#[test]
fn output_files_survive_every_fault() {
    survives_every_fault(
        |out, night| Destination::file(out.join(format!("{night}.mseed"))),
        |plain| plain,
    );
}
