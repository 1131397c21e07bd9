//! An output depends on the data alone, bit for bit.

use decim_core::{
    Alignment, Chain, Decimator, Error, Filter, KernelPath, Options, Rate, RecordTime, Span, Spec,
    Startup,
};
use proptest::prelude::*;

use crate::support::{Streams, at, derive, noise, q330, single};

fn any_options() -> impl Strategy<Value = Options> {
    let alignments =
        prop::sample::select(vec![Alignment::Grid, Alignment::Socorro, Alignment::None]);
    let startups = prop::sample::select(vec![Startup::Settled, Startup::Zeros, Startup::Hold]);
    (alignments, startups, 0..10i64).prop_map(|(alignment, startup, fill)| {
        let options = Options::default().with_alignment(alignment).with_startup(startup);
        options.with_fill_gaps(Span::from_seconds(fill))
    })
}

/// Odd, even and asymmetric.
fn any_spec() -> impl Strategy<Value = Spec> {
    (prop::collection::vec(-1.0..1.0, 1..120), 0..3usize, 1..24u32, 0.5..4.0).prop_map(
        |(taps, shape, factor, gain)| {
            let spec = match shape {
                2 => Spec::new("ANY", taps, factor),
                _ => Spec::from_half("ANY", &taps, 2 * taps.len() - shape, factor),
            };
            spec.unwrap().with_gain(gain).unwrap()
        },
    )
}

/// Noise with a few missing samples.
fn floats(seed: u64, count: i64) -> Vec<f64> {
    let samples = noise(seed, 0..count).into_iter();
    samples.map(|x| if x % 3001 == 0 { f64::NAN } else { f64::from(x) / 7.0 }).collect()
}

fn through_json(decimator: &Decimator) -> decim_core::Checkpoint {
    serde_json::from_str(&serde_json::to_string(&decimator.checkpoint()).unwrap()).unwrap()
}

proptest! {
    #[test]
    fn many_records_at_once_give_what_single_pushes_give(
        options in any_options(),
        specs in prop::collection::vec(any_spec(), 1..4),
        steps in prop::collection::vec(
            prop_oneof![20 => Just(0), 30 => -3000..3000i64, 10 => 0..99_000_000i64, 1 => -3_000_000_000..3_000_000_000i64],
            1..500,
        ),
        (sign, size, seed) in (prop_oneof![Just(1), Just(-1)], 1..90usize, any::<u64>()),
    ) {
        let streams = specs.into_iter().map(|spec| [Filter::new(spec)]);
        let chain = streams.fold(Chain::new(Rate::ONE_HZ), |chain, it| chain.stream(it).unwrap());
        let samples = floats(seed, (size * steps.len()) as i64);
        let [mut single, mut many] = [0; 2].map(|_| Decimator::new(&chain, options).unwrap());
        let (mut expected, mut found) = (Streams::default(), Streams::default());
        let (mut records, mut start) = (Vec::new(), at(0));
        for (step, part) in steps.iter().zip(samples.chunks(size)) {
            start = start + Span::from_nanos(sign * step) + Rate::ONE_HZ.span(size as i64);
            single.push(start, part, |out| expected.add(out));
            records.push(RecordTime::new(start, Rate::ONE_HZ, size));
        }
        many.push_records(&records, &samples, |out| found.add(out));
        prop_assert_eq!(found, expected);
        prop_assert_eq!(many.checkpoint(), single.checkpoint());
    }

    #[test]
    fn any_cutting_gives_the_same_bits(
        options in any_options(),
        sizes in prop::collection::vec(prop_oneof![0..12usize, 0..500usize, 0..9000usize], 1..20),
        start in 0..100i64,
        seed: u64,
    ) {
        let samples = floats(seed, sizes.iter().sum::<usize>() as i64);
        let mut done = 0;
        let pieces: Vec<_> = sizes.iter().map(|size| {
            done += size;
            (at(start + (done - size) as i64), &samples[done - size..done])
        }).collect();
        prop_assert_eq!(q330(options, &pieces), q330(options, &[(at(start), &samples)]));
    }

    #[test]
    fn a_resume_at_any_sample_gives_the_same_bits(
        options in any_options(),
        cut in prop_oneof![0..120usize, 0..6000usize],
        start in 0..100i64,
        seed: u64,
    ) {
        let (chain, samples) = (Chain::q330().remove_dc(0.001).unwrap(), floats(seed, 6000));
        let (mut first, mut streams) = (Decimator::new(&chain, options).unwrap(), Streams::default());
        first.push(at(start), &samples[..cut], |out| streams.add(out));
        let mut second = Decimator::resume(&chain, options, &through_json(&first)).unwrap();
        second.push(at(start + cut as i64), &samples[cut..], |out| streams.add(out));
        prop_assert_eq!(streams, derive(&chain, options, &[(at(start), &samples)]));
    }

    #[test]
    fn settled_outputs_do_not_depend_on_the_start(early in 0..300i64, later in 0..300i64, seed: u64) {
        let [a, b] = [early, early + later]
            .map(|start| q330(Options::default(), &[(at(start), &noise(seed, start..6000))]));
        prop_assert!(b.0.len() == 2 && a.0.iter().zip(&b.0).all(|(a, b)| a.ends_with(b)));
    }

    #[test]
    fn every_path_and_layout_equals_a_plain_convolution(spec in any_spec(), count in 1..9000i64, seed: u64) {
        let (chain, samples) = (single(spec.clone()), noise(seed, 0..count));
        let options = Options::default().with_alignment(Alignment::None).with_startup(Startup::Zeros);
        let streams = derive(&chain, options, &[(at(0), &samples)]);
        let factor = spec.factor() as usize;
        prop_assert_eq!(streams.last().len(), samples.len().div_ceil(factor));
        for (point, newest) in streams.last().iter().zip((0..).step_by(factor)) {
            let terms = spec.taps().iter().zip(samples[..=newest].iter().rev());
            let plain = terms.map(|(tap, &x)| tap * f64::from(x)).sum::<f64>() * spec.gain();
            prop_assert!((point.value - plain).abs() < 1e-5, "{} against {plain}", point.value);
        }
        let floats: Vec<f32> = samples.iter().map(|&x| x as f32).collect();
        let pieces: Vec<_> = (0..).step_by(41).map(at).zip(samples.chunks(41)).collect();
        for options in KernelPath::available().map(|path| options.with_kernel_path(path)) {
            prop_assert_eq!(&derive(&chain, options, &[(at(0), &samples)]), &streams);
            prop_assert_eq!(&derive(&chain, options, &[(at(0), &floats)]), &streams);
            prop_assert_eq!(&derive(&chain, options, &pieces), &streams);
        }
    }
}

#[test]
fn generated_kernels_equal_their_loaded_twins_on_every_path() {
    let samples = noise(3, 0..40_000);
    let pushes = [(at(0), &samples[..700]), (at(700), &samples[700..])];
    for filter in Filter::built_in() {
        let expected = derive(&single(filter.spec().clone()), Options::default(), &pushes);
        let generated = Chain::new(Rate::ONE_HZ).stream([filter.clone()]).unwrap();
        for path in KernelPath::available() {
            let streams = derive(&generated, Options::default().with_kernel_path(path), &pushes);
            assert!(streams == expected && streams.last().len() > 1000, "{filter:?} on {path}");
        }
    }
}

#[test]
fn a_push_longer_than_every_buffer_equals_short_ones() {
    let samples = noise(5, 0..400_000);
    let pieces: Vec<_> = (0..).step_by(999).map(at).zip(samples.chunks(999)).collect();
    assert!(q330(Options::default(), &pieces) == q330(Options::default(), &[(at(0), &samples)]));
}

#[test]
fn a_checkpoint_is_refused_by_another_chain_or_other_options() {
    let checkpoint = Decimator::new(&Chain::q330(), Options::default()).unwrap().checkpoint();
    let refusal = |chain: &Chain, options| Decimator::resume(chain, options, &checkpoint).err();
    let louder = Filter::new(Filter::vlp389().spec().clone().with_gain(4.0).unwrap());
    let other = Chain::new(Rate::ONE_HZ).stream([louder]).unwrap().stream([Filter::ulp379()]);
    assert_eq!(refusal(&other.unwrap(), Options::default()), Some(Error::OtherChain));
    assert_eq!(refusal(&Chain::q330(), Options::socorro()), Some(Error::OtherOptions));
    assert_eq!(refusal(&Chain::q330(), Options::default()), None);
}

#[test]
fn a_checkpoint_with_extreme_numbers_is_refused_or_harmless() {
    let mut decimator = Decimator::new(&Chain::q330(), Options::default()).unwrap();
    decimator.push(at(0), &noise(1, 0..5000), |_| {});
    let json = serde_json::to_string(&decimator.checkpoint()).unwrap();
    let mut refused = 0;
    for ((colon, _), extreme) in
        json.match_indices(':').flat_map(|m| [(m, i64::MIN), (m, i64::MAX)])
    {
        let rest = json[colon + 1..].trim_start_matches(|c: char| c == '-' || c.is_ascii_digit());
        let Ok(checkpoint) = serde_json::from_str(&format!("{}{extreme}{rest}", &json[..=colon]))
        else {
            continue;
        };
        match Decimator::resume(&Chain::q330(), Options::default(), &checkpoint) {
            Ok(mut resumed) => {
                resumed.push(at(5000) + Span::from_nanos(1), &[0; 500], |_| {});
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused >= 16, "{refused}");
}

#[test]
fn no_push_allocates() {
    let options = Options::default().with_fill_gaps(Span::from_seconds(5));
    let mut decimator = Decimator::new(&Chain::q330(), options).unwrap();
    let (samples, mut outputs) = (noise(1, 0..400_000), 0);
    let counted = allocation_counter::measure(|| {
        for (start, count) in [(0, 1), (1, 100), (104, 86_400), (86_000, 1000), (99_000, 400_000)] {
            decimator.push(at(start), &samples[..count], |out| outputs += out.values().len());
        }
    });
    assert_eq!((counted.count_total, outputs > 50_000), (0, true));
}

#[test]
fn a_checkpoint_whose_phase_step_never_ends_is_refused() {
    let (chain, options) = (Chain::q330(), Options::default().with_alignment(Alignment::Exact));
    let mut decimator = Decimator::new(&chain, options).unwrap();
    decimator.push(at(0), &noise(1, 0..1000), |_| {});
    let mut saved = serde_json::to_value(decimator.checkpoint()).unwrap();
    saved["version_2"]["stepped"][0] = i64::MAX.into();
    let resumed = Decimator::resume(&chain, options, &serde_json::from_value(saved).unwrap());
    assert_eq!(resumed.err(), Some(Error::Checkpoint));
}
