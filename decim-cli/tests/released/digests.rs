//! Checksums of outputs, as the first release gave them.

use std::fmt::Write;
use std::fs;

use decim_core::{Alignment, Chain, Checkpoint, Decimator, Options, Rate, Span, Startup, Time};
use decim_station::{Format, RecordWriter};

const START: Time = Time::from_unix_nanos(1_709_164_837_069_538_000);

/// A random walk in integers, which is the same on every machine.
fn counts(count: usize) -> Vec<i32> {
    let (mut seed, mut value) = (1u64, 0);
    let step = |_| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        value += (seed >> 53) as i32 - 1024 - value / 256;
        value
    };
    (0..count).map(step).collect()
}

/// Pushes of 500 samples with a short gap, a repeat, and a clock that gains `drift` of a period
/// with each push.
fn pushes(rate: Rate, count: usize, drift: f64) -> Vec<(Time, Vec<i32>)> {
    let all = counts(count);
    let numbers = (0..count / 500).filter(|&number| number != 40);
    let numbers = numbers.flat_map(|number| vec![number; if number == 60 { 2 } else { 1 }]);
    let push = |number: usize| {
        let gained = Span::from_seconds_f64(number as f64 * drift / rate.hz());
        (START + rate.span(500 * number as i64) + gained, all[500 * number..][..500].to_vec())
    };
    numbers.map(push).collect()
}

/// The count and the CRC-32C of each stream's labels and values.
fn digest(decimator: &mut Decimator, pushes: &[(Time, Vec<i32>)]) -> String {
    let mut streams = std::collections::BTreeMap::<usize, (usize, u32)>::new();
    for (start, samples) in pushes {
        decimator.push(*start, samples, |out| {
            let (count, sum) = streams.entry(out.stage()).or_default();
            for (time, value) in out.samples() {
                let words = [time.unix_nanos().to_le_bytes(), value.to_le_bytes()];
                (*count, *sum) = (*count + 1, crc32c::crc32c_append(*sum, words.as_flattened()));
            }
        });
    }
    streams.values().map(|(count, sum)| format!(" {count}:{sum:08x}")).collect()
}

fn designed(from: &str, rates: &[&str]) -> Chain {
    let chain = Chain::new(from.parse().unwrap());
    rates.iter().fold(chain, |chain, rate| chain.stream_at(rate.parse().unwrap()).unwrap())
}

#[test]
fn unrounded_outputs_keep_their_bits() {
    let plain = Options::default();
    let mut cases = vec![
        ("q330", Chain::q330(), plain),
        ("q330, socorro", Chain::q330(), Options::socorro()),
        ("q330, none", Chain::q330(), plain.with_alignment(Alignment::None)),
        ("q330, hold", Chain::q330(), plain.with_startup(Startup::Hold)),
        ("q330, filled", Chain::q330(), plain.with_fill_gaps(Span::from_seconds(600))),
        ("q330, high-pass", Chain::q330().remove_dc(0.001).unwrap(), plain),
        ("100 to 20 and 1", designed("100", &["20", "1"]), plain),
        ("100 to 1", designed("100", &["1"]), plain),
        ("40 to 20", designed("40", &["20"]), plain),
        ("20 to 1 and 0.1", designed("20", &["1", "0.1"]), plain),
    ];
    cases.extend(Chain::europa().skip(3).step_by(4).map(|chain| ("europa", chain, plain)));
    let mut table = String::new();
    for (name, chain, options) in cases {
        for drift in [0.0, 0.021] {
            let pushes = pushes(chain.input_rate(), 100_000, drift);
            let digest = digest(&mut Decimator::new(&chain, options).unwrap(), &pushes);
            writeln!(table, "{name}, drift {drift}:{digest}").unwrap();
        }
    }
    insta::assert_snapshot!(table);
}

#[test]
fn files_of_clean_channels_keep_their_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (name, hz) in [("LHZ", 1), ("BHZ", 40)] {
        let (channel, rate) = (format!("XX.TEST.00.{name}").parse().unwrap(), Rate::new(hz, 1));
        let (rate, mut bytes) = (rate.unwrap(), Vec::new());
        let mut writer = RecordWriter::new(&channel, rate, Format::default());
        for (start, samples) in pushes(rate, 200_000, 0.0) {
            writer.push(start, &samples, &mut bytes).unwrap();
        }
        writer.finish(&mut bytes).unwrap();
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let mut table = String::new();
    for line in [
        "LHZ",
        "LHZ --encoding float64",
        "LHZ --format mseed3 --startup zeros --fill-gaps 10m",
        "BHZ --rate 1 --chain q330 --encoding float64",
        "BHZ --rate 20,1 --location 20 --record-length 4096",
    ] {
        let mut command = crate::binary::decim();
        command.args(["run", "-o", "-"]).args(line.split(' ')).current_dir(folder.path());
        let bytes = command.output().unwrap().stdout;
        writeln!(table, "{line}: {}:{:08x}", bytes.len(), crc32c::crc32c(&bytes)).unwrap();
    }
    insta::assert_snapshot!(table);
}

/// Postcard's bytes do not name their fields, so a new field would shift them.
#[test]
fn a_checkpoint_of_version_1_resumes_from_a_format_without_names() {
    let (chain, options) = (Chain::q330(), Options::default());
    let pushes = pushes(Rate::ONE_HZ, 15_000, 0.0);
    let mut unbroken = Decimator::new(&chain, options).unwrap();
    digest(&mut unbroken, &pushes[..11]);
    let bytes = include_bytes!("../data/format-1/checkpoint.postcard");
    let checkpoint: Checkpoint = postcard::from_bytes(bytes).unwrap();
    let mut resumed = Decimator::resume(&chain, options, &checkpoint).unwrap();
    assert_eq!(digest(&mut resumed, &pushes[11..]), digest(&mut unbroken, &pushes[11..]));
}
