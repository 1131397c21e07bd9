//! An archive that changes at random, and after each sync must hold what a plain reference derives.

use std::collections::BTreeMap;
use std::fs;

use decim_archive::faults;
use decim_core::{Chain, Span, Time};
use decim_station::choices::Choices;
use decim_station::{Destination, Input, Monitor, Settings};

use crate::reference;
use crate::support::{DAY, Desk, Make, at, day_path, stored};

const INPUT: &str = "XX.A..LHZ";
const RECORD: i64 = 120;
/// The quality code of the station's own samples.
const THEIRS: u8 = 3;

struct Scenario {
    options: &'static str,
    /// The input's period in seconds, and the records in a file.
    period: i64,
    records: i64,
    /// How many periods late a record is, by its number.
    clock: fn(i64) -> f64,
}

struct Random(u64);

impl Random {
    fn below(&mut self, end: i64) -> i64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as i64 % end
    }
}

#[derive(Clone, Copy)]
struct Record {
    /// Corrections so far, each of which changes the values.
    version: i64,
    /// In periods.
    shift: f64,
    is_misdated: bool,
}

struct Model<'a> {
    scenario: &'a Scenario,
    desk: Desk,
    random: Random,
    /// By number, with those of the files that have been purged.
    records: BTreeMap<i64, Record>,
    purged_files: i64,
    end: i64,
}

impl Model<'_> {
    fn bytes(&self, number: i64) -> Vec<u8> {
        let Scenario { period, records, clock, .. } = *self.scenario;
        let record = self.records[&number];
        let value =
            |index: i64| ((index * (index + record.version * 77)) % 20_011 + 500_000) as i32;
        let values: Vec<i32> = (number * RECORD..(number + 1) * RECORD).map(value).collect();
        let first = (-2 * records * RECORD * period).max(-2 * DAY)
            + 20 * DAY * i64::from(record.is_misdated);
        let start = at(first + number * RECORD * period)
            + Span::from_seconds_f64((clock(number) + record.shift) * period as f64);
        Make { rate: (1, period as u64), length: 1024, ..Make::named(INPUT) }
            .records(start, &values[..])
            .concat()
    }

    /// Whole days go into day files.
    fn path(&self, file: i64) -> String {
        match self.scenario.records * RECORD * self.scenario.period {
            DAY => day_path("archive", INPUT, 58 + file),
            _ => format!("archive/loose/part{file:02}"),
        }
    }

    fn write(&self, file: i64) {
        let numbers =
            self.records.range(file * self.scenario.records..(file + 1) * self.scenario.records);
        let bytes: Vec<u8> = numbers.flat_map(|(&number, _)| self.bytes(number)).collect();
        self.desk.put(&self.path(file), bytes);
    }

    /// Makes one change. The two files after a purged one stay as they are, so that what the purged
    /// one gave is still what the reference makes of it.
    fn change(&mut self, may_purge: bool) -> &'static str {
        let (per_file, fresh) =
            (self.scenario.records, Record { version: 0, shift: 0.0, is_misdated: false });
        let (first, last) = (self.purged_files + 2 * self.purged_files.min(1), self.end / per_file);
        let file = first + self.random.below((last - first).max(1));
        let (numbers, cut) =
            (file * per_file..(file + 1) * per_file, file * per_file + self.random.below(per_file));
        let name = match if last <= first { 0 } else { self.random.below(8) } {
            0 | 1 => {
                let (old, holes) = (self.end, self.random.below(2));
                self.end += per_file / 2 + self.random.below(per_file);
                self.records.extend(
                    (old..self.end)
                        .filter(|number| holes == 0 || number % 37 != 5)
                        .map(|it| (it, fresh)),
                );
                (old / per_file..=self.end / per_file).for_each(|file| self.write(file));
                return "append";
            }
            2 => {
                numbers.for_each(|number| _ = self.records.entry(number).or_insert(fresh));
                "late fill"
            }
            3 => {
                let shift = [0.0, 0.0, 0.3, -0.05][self.random.below(4) as usize];
                self.records
                    .range_mut(numbers)
                    .for_each(|(_, it)| (it.version, it.shift) = (it.version + 1, shift));
                "correction"
            }
            4 => {
                let lost =
                    if self.random.below(2) == 0 { cut..numbers.end } else { numbers.start..cut };
                self.records.retain(|number, _| !lost.contains(number));
                "truncation"
            }
            5 => {
                self.records.entry(cut).or_insert(fresh).is_misdated = true;
                "wrong date"
            }
            6 if may_purge => {
                fs::remove_file(self.desk.path(&self.path(self.purged_files))).unwrap();
                self.purged_files += 1;
                return "purge";
            }
            _ => {
                self.records.remove(&cut);
                "lost record"
            }
        };
        self.write(file);
        name
    }

    fn check(&self, chain: &Chain, bridged: f64, own: &[Vec<u8>], history: &str) {
        let mut input: Vec<_> =
            self.records.keys().flat_map(|&number| stored(&self.bytes(number))).collect();
        input.sort_by_key(|record| record.samples[0].0);
        let input: Vec<_> = input.into_iter().flat_map(|record| record.samples).collect();
        let files =
            self.desk.files("archive").into_iter().filter(|(name, _)| !name.contains(".decim"));
        let bytes: Vec<u8> = files.flat_map(|(_, bytes)| bytes).collect();
        assert!(
            own.iter().all(|record| bytes.chunks(512).any(|found| found == record)),
            "{history}"
        );

        // The interpolation's cubics stand in for its formula, to 3e-8 of the signal.
        let tolerance = if chain.is_exact() { 1e-3 } else { 5e-7 };
        let (records, theirs) = (stored(&bytes), stored(&own.concat()));
        let outputs = chain.stages().iter().filter(|stage| stage.is_output());
        for (stage, mut expected) in outputs.zip(reference::derive(&input, chain, bridged)) {
            let name = decim_station::with_band_for(INPUT.parse().unwrap(), stage.output_rate())
                .to_string();
            let half = 0.5 / stage.output_rate().hz();
            let taken: Vec<Time> = theirs
                .iter()
                .filter(|it| it.channel == name)
                .flat_map(|it| &it.samples)
                .map(|it| it.0)
                .collect();
            expected.retain(|sample| {
                !taken.iter().any(|&time| (sample.0 - time).abs().seconds() < half)
            });
            let ours = records
                .iter()
                .filter(|record| record.channel == name && record.publication != THEIRS);
            let ours: Vec<_> = ours.flat_map(|record| &record.samples).collect();
            for (ours, expected) in ours.iter().zip(&expected) {
                // After a step, the label of the input just gone is worked out from the next record's.
                let is_on_time =
                    (ours.0 - expected.0).abs().seconds() < 0.5 * self.scenario.period as f64;
                assert!(
                    is_on_time && (ours.1 - expected.1).abs() < tolerance,
                    "{name}: {ours:?} against {expected:?}; {history}"
                );
            }
            assert_eq!(ours.len(), expected.len(), "{name}: {history}");
        }
    }

    /// Without a purge, the day files are those of a fresh run too, to the last label.
    fn check_against_run(&self, settings: &Settings, history: &str) {
        let inputs: Vec<_> = (0..=self.end / self.scenario.records)
            .map(|file| Input::path(self.desk.path(&self.path(file))))
            .collect();
        let _ = fs::remove_dir_all(self.desk.path("fresh"));
        decim_station::run(
            &inputs,
            &Destination::sds(self.desk.path("fresh")),
            settings,
            &Monitor::default(),
        )
        .unwrap();
        let (fresh, kept) = (self.desk.archive("fresh"), self.desk.archive("archive"));
        assert!(fresh.iter().all(|(name, samples)| kept[name] == *samples), "{history}");
    }
}

fn follow(scenario: &Scenario, seed: u64) {
    let mut model = Model {
        scenario,
        desk: Desk::new(),
        random: Random(seed),
        records: BTreeMap::new(),
        purged_files: 0,
        end: 0,
    };
    let mut choices = Choices::default();
    let options = format!("{} mix=true encoding=float64", scenario.options);
    options
        .split_whitespace()
        .filter_map(|it| it.split_once('='))
        .for_each(|(key, value)| choices.set(key, value).unwrap());
    let plain = choices.resolve(None).unwrap().settings.with_jobs(2.try_into().unwrap());
    let settings = plain.clone().with_state(model.desk.path("state"));
    let recipe = choices.extend_recipe(if choices.has("rate") {
        Default::default()
    } else {
        decim_station::Recipe::q330()
    });
    let chain = recipe
        .chain_for(
            decim_core::Rate::new(1, scenario.period as u64).unwrap(),
            choices.options().alignment(),
        )
        .unwrap()
        .unwrap();

    let (name, rate) =
        if scenario.period == 1 { ("XX.A..VHZ", (1, 10)) } else { ("XX.A..UHZ", (1, 100)) };
    let has_own = seed.is_multiple_of(2);
    let own = Make { rate, publication: THEIRS, ..Make::named(name) }
        .records(at(1000), &[7; 90][..usize::from(has_own) * 90]);
    own.iter().for_each(|record| model.desk.put(&day_path("archive", name, 60), record));
    let (archive, mut history) = (model.desk.path("archive"), format!("seed {seed}:"));
    for night in 0..14 {
        for turn in 0..if night == 0 { 3 } else { 1 + model.random.below(2) } {
            history += &format!(" {}", model.change(night > 4 && turn == 0));
            if model.random.below(4) == 0 {
                let kills = model.random.below(2) == 0;
                faults::arm(&model.desk.path(""), model.random.below(30) as usize, kills);
                let _ = decim_station::sync(&archive, &archive, &settings, &Monitor::default());
                history +=
                    if faults::disarm(&model.desk.path("")) { " (fails)" } else { " (syncs)" };
            }
        }
        history += ";";
        let report =
            decim_station::sync(&archive, &archive, &settings, &Monitor::default()).unwrap();
        assert_eq!(report.totals.faults, 0, "{history}");
        model.check(&chain, choices.options().fill_gaps().seconds(), &own, &history);
        if model.purged_files == 0 && !has_own && !choices.has("remove-dc") {
            model.check_against_run(&plain, &history);
        }
        let before = model.desk.files("");
        let again =
            decim_station::sync(&archive, &archive, &settings, &Monitor::default()).unwrap();
        assert!(again.channels.is_empty() && model.desk.files("") == before, "{history}");
    }
}

fn holds(scenario: Scenario) {
    let seeds = std::env::var("DECIM_SEEDS").map_or(4, |count| count.parse().unwrap());
    (0..seeds).for_each(|seed| follow(&scenario, seed));
}

const DAYS: Scenario = Scenario { options: "rate=0.01", period: 10, records: 72, clock: |_| 0.0 };

#[test]
fn with_the_q330_chain() {
    holds(Scenario { options: "", period: 1, records: 90, ..DAYS });
}

#[test]
fn with_a_designed_chain() {
    holds(DAYS);
}

#[test]
fn with_filled_gaps() {
    holds(Scenario { options: "rate=0.01 fill-gaps=1500", ..DAYS });
}

#[test]
fn with_a_high_pass() {
    holds(Scenario { options: "rate=0.01 remove-dc=0.0005", ..DAYS });
}

#[test]
fn with_a_drifting_clock() {
    holds(Scenario { clock: |record| record as f64 * 0.0071, ..DAYS });
}

#[test]
fn with_a_clock_that_wobbles_around_half_a_period() {
    holds(Scenario { clock: |record| 0.5 + ((record * 7919 % 13) as f64 - 6.3) * 0.004, ..DAYS });
}

#[test]
fn with_an_exact_chain_and_a_drifting_clock() {
    holds(Scenario {
        options: "rate=0.01 align=exact",
        clock: |record| 0.013 + record as f64 * 0.0071,
        ..DAYS
    });
}
