//! Records written and read back, and headers made by hand from the SEED manual.

use std::io::Read;

use decim_mseed::{
    Damage, Encoder, Encoding, Error, Flags, Header, Item, Quality, Reader, Record, SampleRate,
    Samples, Timestamp, Version,
};
use proptest::prelude::*;

/// 2024-02-29.
const START: i64 = 1_709_164_800_000_000_000;

fn header(start: i64, rate: (u64, u64)) -> Header {
    let rate = SampleRate::new(rate.0, rate.1).unwrap();
    Header::new("XX.TEST.00.LHZ".parse().unwrap(), Timestamp::from_unix_nanos(start), rate)
}

fn write(version: Version, encoding: Encoding, header: &Header, mut samples: &[i32]) -> Vec<u8> {
    let (encoder, mut bytes) = (Encoder::new(version, encoding, 512).unwrap(), Vec::new());
    while !samples.is_empty() {
        samples = &samples[encoder.encode(header, samples, &mut bytes).unwrap()..];
    }
    bytes
}

/// The samples of the sound records, and the damage with its offsets.
fn read(source: impl Read) -> (Vec<f64>, Vec<(u64, Damage)>) {
    let (mut reader, mut samples) = (Reader::new(source), Samples::default());
    let (mut values, mut damage) = (Vec::new(), Vec::new());
    while let Some((offset, item)) = reader.next_item().unwrap() {
        let decoded = match item {
            Item::Record(record) => {
                let _ = (record.channel().to_string(), record.quality(), record.has_leap_second());
                record.decode(&mut samples)
            }
            Item::Damaged(cause) => Err(cause),
        };
        match decoded {
            Ok(()) => values.extend(samples.as_slice().values()),
            Err(cause) => damage.push((offset, cause)),
        }
    }
    (values, damage)
}

/// A miniSEED 2 record of the samples 1, 2, 3, with `patches` written over it.
fn patched(patches: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = write(Version::Two, Encoding::Int32, &header(START, (1, 1)), &[1, 2, 3]);
    patches.iter().for_each(|(at, patch)| bytes[*at..at + patch.len()].copy_from_slice(patch));
    bytes
}

fn rate_of(pair: [i16; 2], blockette_100: Option<f32>) -> Option<(u64, u64)> {
    let mut bytes = patched(&[(32, pair.map(i16::to_be_bytes).as_flattened())]);
    if let Some(rate) = blockette_100 {
        bytes[50..52].copy_from_slice(&[0, 56]);
        bytes[56..64].copy_from_slice([[0, 100, 0, 0], rate.to_be_bytes()].as_flattened());
    }
    Record::parse(&bytes).unwrap().rate().map(SampleRate::fraction)
}

fn start_of(bytes: &[u8]) -> i64 {
    Record::parse(bytes).unwrap().start().unix_nanos()
}

fn any_version() -> impl Strategy<Value = Version> {
    prop::sample::select(vec![Version::Two, Version::Three])
}

/// Steps of every width, in runs.
fn any_samples() -> impl Strategy<Value = Vec<i32>> {
    let run = (0..32u32, prop::collection::vec(any::<i32>(), 1..60));
    prop::collection::vec(run, 1..20).prop_map(|runs| {
        runs.into_iter().flat_map(|(shift, run)| run.into_iter().map(move |x| x >> shift)).collect()
    })
}

proptest! {
    #[test]
    fn integers_come_back(
        version in any_version(),
        encoding in prop::sample::select(vec![Encoding::Steim1, Encoding::Steim2, Encoding::Int16, Encoding::Int32]),
        samples in any_samples(),
    ) {
        let bytes = write(version, encoding, &header(START, (1, 1)), &samples);
        prop_assert_eq!(read(&bytes[..]), (samples.into_iter().map(f64::from).collect(), vec![]));
    }

    #[test]
    fn headers_come_back(
        version in any_version(),
        micros in -9_000_000_000_000_000..9_000_000_000_000_000i64,
        rate in prop_oneof![(1..30_000u64, 1..30_000u64), (1..2u64, 1..1000u64).prop_map(|(a, b)| (a, b * 1000))],
        timing in 0..=100u8,
    ) {
        let quality = Quality::new(Flags::CHARGING | Flags::PADDED | Flags::CLIPPED | Flags::QUESTIONABLE_TIME, Some(timing));
        let mut header = header(micros * 1000, rate);
        header.set_quality(quality);
        let bytes = write(version, Encoding::Steim2, &header, &[1]);
        let record = Record::parse(&bytes).unwrap();
        prop_assert_eq!((record.start().unix_nanos(), record.quality()), (micros * 1000, quality));
        prop_assert_eq!(record.rate(), SampleRate::new(rate.0, rate.1));
        prop_assert_eq!(record.channel().to_string(), "XX.TEST.00.LHZ");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn a_mutated_or_cut_record_costs_no_other_and_little_memory(
        version in any_version(),
        edits in prop::collection::vec((prop_oneof![0..72usize, 0..512usize], any::<u8>()), 1..4),
        cut in prop_oneof![Just(512), 1..512usize],
    ) {
        let record = |level: i32| {
            let samples: Vec<i32> = (0..150).map(|i| level + i * i % 1000).collect();
            write(version, Encoding::Steim2, &header(START, (1, 1)), &samples)
        };
        let (before, mut middle, after) = (record(0), record(5000), [record(9000), record(7000)].concat());
        edits.iter().for_each(|&(at, byte)| middle.get_mut(at).into_iter().for_each(|old| *old = byte));
        middle.truncate(cut);
        let (bytes, mut values) = ([&before[..], &middle, &after].concat(), Vec::new());
        let memory = allocation_counter::measure(|| values = read(&bytes[..]).0);
        prop_assert!(values.starts_with(&read(&before[..]).0) && values.ends_with(&read(&after[..]).0));
        prop_assert!(memory.bytes_max < 1 << 20);
    }
}

#[test]
fn a_rate_reads_the_same_however_it_is_stated() {
    assert_eq!([[-10, 1], [-10, -1], [1, -10]].map(|pair| rate_of(pair, None)), [Some((1, 10)); 3]);
    assert_eq!(
        [[-10, -10], [32760, -819], [0, 0]].map(|pair| rate_of(pair, None)),
        [Some((1, 100)), Some((40, 1)), None]
    );
    assert_eq!(rate_of([-10, 1], Some(0.1)), Some((1, 10)));
    assert_eq!(rate_of([0, 0], Some(0.1)), Some((1, 10)));
    assert_eq!(rate_of([-600, 1], Some(1.6667e-3)), Some((1, 600)));
    let (samples, seconds) = rate_of([20, 1], Some(19.99995)).unwrap();
    assert_eq!((samples as f64 / seconds as f64) as f32, 19.99995);
}

#[test]
fn a_start_just_before_a_second_comes_back_also_at_a_years_end() {
    for (second, micros) in [START, 1_735_689_600_000_000_000, 0]
        .into_iter()
        .flat_map(|s| (1..=50).map(move |m| (s, m)))
    {
        let start = second - micros * 1000;
        assert_eq!(
            start_of(&write(Version::Two, Encoding::Steim2, &header(start, (1, 1)), &[0])),
            start
        );
    }
}

#[test]
fn a_time_correction_is_applied_exactly_once() {
    let correction = (-1500i32).to_be_bytes();
    assert_eq!(start_of(&patched(&[(40, &correction)])), START - 150_000_000);
    assert_eq!(start_of(&patched(&[(40, &correction), (36, &[2])])), START);
}

#[test]
fn a_full_fraction_and_second_60_carry() {
    assert_eq!(start_of(&patched(&[(28, &10_000u16.to_be_bytes())])), START + 1_000_000_000);
    let leap = patched(&[(24, &[23, 59, 60])]);
    assert_eq!(start_of(&leap), START + 86_400_000_000_000);
    assert!(Record::parse(&leap).unwrap().has_leap_second());
}

#[test]
fn a_date_before_1970_is_read() {
    // 1964-03-28 is 2105 days before 1970.
    assert_eq!(start_of(&patched(&[(20, &[0x07, 0xAC, 0, 88])])), -2105 * 86_400_000_000_000);
}

#[test]
fn what_steim_cannot_hold_falls_back_to_plain_integers() {
    let encoding = |samples: &[i32]| {
        let bytes = write(Version::Two, Encoding::Steim2, &header(START, (1, 1)), samples);
        assert!(read(&bytes[..]).0.into_iter().eq(samples.iter().map(|&x| f64::from(x))));
        Record::parse(&bytes).unwrap().encoding().unwrap()
    };
    assert_eq!(encoding(&[0, (1 << 29) - 1, 0]), Encoding::Steim2);
    for samples in [[0, 1 << 29], [0, -(1 << 29)], [i32::MAX, -i32::MAX], [i32::MIN; 2]] {
        assert_eq!(encoding(&samples), Encoding::Int32);
    }
}

#[test]
fn legacy_encodings_follow_their_formulas() {
    let words = [0x0801u16, 0x2FFF, 0xA001].map(u16::to_be_bytes);
    let decoded = |code: u8| read(&patched(&[(52, &[code]), (64, words.as_flattened())])[..]).0;
    assert_eq!(decoded(14), [1.0, 2047.0 / 4.0, -2047.0 / 1024.0]);
    assert_eq!(decoded(16), [2049.0 - 8191.0, 12_287.0 - 8191.0, 2.0 * 16.0]);
    assert_eq!(decoded(30), [-2047.0 * 1024.0, -256.0, 1.0]);
    assert_eq!(decoded(32), [2049.0, 12_287.0, -24_575.0]);
}

#[test]
fn damage_is_named_with_its_offset() {
    let damage = |version, at: usize, byte: u8| {
        let one = write(version, Encoding::Steim2, &header(START, (1, 1)), &[5, 6, 8]);
        let mut bytes = one.repeat(3);
        bytes[one.len() + at] = byte;
        let (values, damage) = read(&bytes[..]);
        assert_eq!((values.len(), damage.len(), damage[0].0), (6, 1, one.len() as u64));
        damage[0].1
    };
    assert_eq!(damage(Version::Three, 80, 9), Damage::Crc);
    assert_eq!(damage(Version::Three, 39, 0x7F), Damage::Length);
    assert_eq!(damage(Version::Two, 75, 9), Damage::LastSample);
    assert_eq!(damage(Version::Two, 30, 0xFF), Damage::SampleCount);
    assert_eq!(damage(Version::Two, 54, 30), Damage::Length);
    assert_eq!(damage(Version::Two, 54, 10), Damage::Truncated);
    assert_eq!(damage(Version::Two, 52, 77), Damage::Encoding(77));
    assert_eq!(damage(Version::Two, 6, b'X'), Damage::NotARecord);
}

#[test]
fn a_source_that_trickles_gives_the_same_records() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }
    let noise = [&b"000007"[..], &[b' '; 250]].concat();
    let three = write(Version::Three, Encoding::Steim1, &header(START, (1, 1)), &[4, 5]);
    let bytes = [patched(&[]), noise, three, patched(&[])].concat();
    assert_eq!(read(Trickle(&bytes)), (vec![1.0, 2.0, 3.0, 4.0, 5.0, 1.0, 2.0, 3.0], vec![]));
}

#[test]
fn codes_print_as_harmless_text_and_must_fit_the_version() {
    let hostile = patched(&[(8, b"../\x1b,")]);
    assert_eq!(Record::parse(&hostile).unwrap().channel().to_string(), "XX.%2E%2E%2F%1B%2C.00.LHZ");

    let long = Header::new(
        "XX.LONGNAME..LHZ".parse().unwrap(),
        Timestamp::from_unix_nanos(0),
        SampleRate::new(1, 1).unwrap(),
    );
    let encode = |version| {
        Encoder::new(version, Encoding::Int32, 256).unwrap().encode(
            &long,
            &[1][..],
            &mut Vec::new(),
        )
    };
    assert_eq!(
        (encode(Version::Two), encode(Version::Three)),
        (Err(Error::CodeTooLong("XX.LONGNAME..LHZ".into())), Ok(1))
    );
}

#[test]
fn publication_versions_become_quality_codes_as_in_libmseed() {
    let start = Timestamp::from_unix_nanos(0);
    let mut header =
        Header::new("XX.A..LHZ".parse().unwrap(), start, SampleRate::new(1, 1).unwrap());
    let encode = |version, header: &Header| {
        let mut bytes = Vec::new();
        let encoder = Encoder::new(version, Encoding::Int32, 512).unwrap();
        encoder.encode(header, &[1][..], &mut bytes).unwrap();
        bytes
    };
    let codes = [0, 1, 2, 3, 4, 5].map(|publication| {
        header.set_publication(publication);
        encode(Version::Two, &header)[6]
    });
    assert_eq!(&codes, b"DRDQMD");

    header.set_data_quality(Some('Q'));
    let flags = Flags::CALIBRATION | Flags::SATURATED | Flags::SPIKES | Flags::GLITCHES;
    header.set_quality(Quality::new(flags, None));
    let [two, three] = [Version::Two, Version::Three].map(|version| encode(version, &header));
    assert_eq!((two[6], &two[36..39]), (b'Q', &[0x01, 0, 0x0D][..]));
    let [two, three] = [&two, &three].map(|bytes| Record::parse(bytes).unwrap());
    assert_eq!((three.publication(), three.data_quality()), (5, Some('Q')));
    assert_eq!([two.quality().flags(), three.quality().flags()], [flags; 2]);
}
