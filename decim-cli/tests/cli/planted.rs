//! Any one fault in a random archive of mixed rates leaves every sound channel as it was.

use std::os::unix::fs::symlink;

use proptest::prelude::*;

use crate::network::gzipped;
use crate::support::{DAY, Desk, Make, Streams, at, day_path};
use crate::tones::Tone;

const STATIONS: [&str; 4] = ["A", "B", "C", "D"];

#[derive(Debug, Clone, Copy)]
enum Fault {
    OddRate,
    NameClash,
    Misdated,
    ZeroedDay,
    DanglingLink,
    CutGzip,
    DamagedRecord,
    EmptyState,
    TargetIsText,
    TargetAtAnotherRate,
    TargetWithGain,
    DifferingCopy,
    ShortSegments,
}

/// A source's band code, its rate, how far off that its clock is in ppm, and its start.
type Source = (char, u64, u64, f64);

fn leak(name: String) -> &'static str {
    name.leak()
}

fn records(
    station: &str,
    (band, hz, ppm, start): Source,
    seconds: u64,
) -> (&'static str, Vec<Vec<u8>>) {
    let name = leak(format!("XX.{station}..{band}HZ"));
    let make = Make { rate: (hz * 1_000_000, 1_000_000 + ppm), ..Make::named(name) };
    (name, Tone(0.05).records(make, start, (seconds * hz) as usize))
}

/// Plants the fault at `station`. Returns the status and the words that must name it.
fn plant(desk: &Desk, fault: Fault, station: &str, source: Source) -> (i32, String) {
    let (name, mut sound) = records(station, source, 200);
    let (path, next_day) = (day_path("in", name, 60), day_path("in", name, 61));
    let target = leak(format!("XX.{station}..LHZ"));
    let constant = |name, rate, start| {
        Make { rate, ..Make::named(name) }.records(at(start), &[7; 150][..]).concat()
    };
    let append = |more: Vec<u8>| desk.put(&path, [desk.get(&path), more].concat());
    match fault {
        Fault::OddRate => append(constant(name, (2 * source.1 + 1, 2), 900)),
        Fault::NameClash => {
            let name = leak(format!("XX.{station}..LKO"));
            desk.put(&day_path("in", name, 60), constant(name, (2, 1), 0));
            return (3, name.into());
        }
        Fault::Misdated => append(constant(name, (source.1, 1), 20 * DAY)),
        Fault::ZeroedDay => desk.put(&next_day, [0; 4096]),
        Fault::DanglingLink => symlink("nowhere", desk.path(&next_day)).unwrap(),
        Fault::CutGzip => desk.put(&(next_day + ".gz"), &gzipped(&sound.concat())[..900]),
        Fault::DamagedRecord => {
            sound[1][203] ^= 1;
            desk.put(&path, sound.concat());
        }
        Fault::EmptyState => desk.put(&format!("state/{name}.state"), ""),
        Fault::TargetIsText => desk.put(&day_path("sds", target, 60), "some text"),
        Fault::TargetAtAnotherRate => {
            desk.put(&day_path("sds", target, 60), constant(target, (2, 1), 9000))
        }
        Fault::TargetWithGain => {
            desk.put(&day_path("sds", target, 60), constant(target, (1, 1), 0));
            return (3, target.into());
        }
        Fault::DifferingCopy => desk.put("in/copy", constant(name, (source.1, 1), 100)),
        Fault::ShortSegments => {
            let is_kept = |place: &usize| place % (sound.len() / 4).max(2) != 1;
            desk.put(
                &path,
                (0..sound.len())
                    .filter(is_kept)
                    .flat_map(|place| sound[place].clone())
                    .collect::<Vec<_>>(),
            );
        }
    }
    let is_harmless =
        matches!(fault, Fault::Misdated | Fault::DifferingCopy | Fault::ShortSegments);
    (if is_harmless { 0 } else { 3 }, name.into())
}

fn any_source() -> impl Strategy<Value = Source> {
    let kinds = prop::sample::select(vec![('B', 20), ('B', 40), ('S', 50), ('H', 100), ('E', 100)]);
    (kinds, prop::sample::select(vec![0, 0, 4, 60]), 0.0..50.0)
        .prop_map(|((band, hz), ppm, start)| (band, hz, ppm, start))
}

fn any_fault() -> impl Strategy<Value = Fault> {
    use Fault::*;
    prop::sample::select(vec![
        OddRate,
        NameClash,
        Misdated,
        ZeroedDay,
        DanglingLink,
        CutGzip,
        DamagedRecord,
        EmptyState,
        TargetIsText,
        TargetAtAnotherRate,
        TargetWithGain,
        DifferingCopy,
        ShortSegments,
    ])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 80, failure_persistence: None, max_shrink_iters: 20, ..Default::default() })]

    #[test]
    fn a_planted_fault_is_named_and_stays_where_it_is(
        sources in prop::collection::vec((any_source(), any::<bool>()), 2..=4),
        victim: prop::sample::Index,
        fault in any_fault(),
    ) {
        let desk = Desk::new();
        for (station, &(source, has_faster)) in STATIONS.iter().zip(&sources) {
            for source in [Some(source), has_faster.then_some(('C', 250, 0, 0.0))].into_iter().flatten() {
                let (name, records) = records(station, source, 200);
                desk.put(&day_path("in", name, 60), records.concat());
            }
        }
        prop_assert_eq!(desk.ok("run in --rate 1 --sds clean --quiet").err, "");

        let victim = victim.index(sources.len());
        let (status, name) = plant(&desk, fault, STATIONS[victim], sources[victim].0);
        desk.run("run in --rate 1 --sds sds --state state --quiet").is(status, &["warning: ", &name]);
        let is_sound = |name: &String| !name.starts_with(&format!("XX.{}.", STATIONS[victim]));
        let [found, expected] = ["sds", "clean"].map(|archive| {
            desk.archive(archive).into_iter().filter(|(name, _)| is_sound(name)).collect::<Streams>()
        });
        prop_assert!(expected.len() == sources.len() - 1 && found == expected);
    }
}
