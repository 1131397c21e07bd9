//! Exact resampling, against tones whose value is known at every instant.

use std::f64::consts::TAU;

use decim_core::{
    Alignment, Chain, Checkpoint, Decimator, Error, Filter, KernelPath, Options, Rate, RecordTime,
    Span, Spec, Startup, Time,
};
use proptest::prelude::*;

use crate::support::{Point, Streams, at, derive, noise};

fn rate(text: &str) -> Rate {
    text.parse().unwrap()
}

fn exact(from: Rate, to: Rate) -> Chain {
    Chain::new(from).exact().and_then(|chain| chain.stream_at(to)).unwrap()
}

fn tone(hz: f64, seconds: f64) -> f64 {
    (TAU * hz * seconds + 0.3).sin()
}

/// The outputs for `signal`, of the seconds since `at(0)`, sampled from `offset` on.
fn resample(chain: &Chain, offset: Span, outputs: f64, signal: impl Fn(f64) -> f64) -> Vec<Point> {
    let (from, last) = (chain.input_rate().hz(), chain.stages().last().unwrap());
    let count = (last.window().seconds() + outputs / last.output_rate().hz()) * from;
    let samples: Vec<f64> =
        (0..count as u32).map(|index| signal(offset.seconds() + f64::from(index) / from)).collect();
    let points = derive(chain, Options::default(), &[(at(0) + offset, &samples)]).last().to_vec();
    assert!(
        points.len() as f64 > outputs - 3.0 - last.output_rate().hz() / from,
        "{} outputs",
        points.len()
    );
    assert!(
        points.iter().all(|point| last.output_rate().grid_offset(point.time).abs().nanos() <= 1)
    );
    points
}

/// The instant of the grid that a label, which is rounded to nanoseconds, stands for.
fn instant(grid: Rate, label: Time) -> f64 {
    let ((samples, seconds), origin) =
        (grid.fraction(), (at(0) - Time::GRID_ORIGIN).nanos() / 1_000_000_000);
    let point = i128::from(grid.count(label - Time::GRID_ORIGIN));
    (point * i128::from(seconds) - i128::from(origin) * i128::from(samples)) as f64 / samples as f64
}

fn worst(points: &[Point], grid: Rate, truth: impl Fn(f64) -> f64) -> f64 {
    points
        .iter()
        .map(|point| (point.value - truth(instant(grid, point.time))).abs())
        .fold(0.0, f64::max)
}

fn rates() -> impl Strategy<Value = (Rate, Rate)> {
    let named = [
        "256 150",
        "62.5 1",
        "99.99975 20",
        "20.000221 1",
        "20 20",
        "40 100",
        "100 40",
        "100 20",
        "100 99",
        "1 0.003",
        "3 3",
    ];
    let named = prop::sample::select(named.to_vec())
        .prop_map(|pair| pair.split_once(' ').map(|(a, b)| (rate(a), rate(b))).unwrap());
    let drawn = (1000..300_000u64, 1..1500u64)
        .prop_map(|(from, to)| (Rate::new(from, 1000).unwrap(), Rate::new(to, 10).unwrap()));
    prop_oneof![named, drawn]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(80))]

    #[test]
    fn tones_come_out_at_their_true_value((from, to) in rates(), offset in 0..1_000_000_000i64, low in 0.0..=1.0, high in 0.0..=1.0) {
        let (chain, offset) = (exact(from, to), Span::from_nanos(offset));
        let low = 0.4 * from.min(to).hz() * f64::min(1.2 * low, 1.0);
        let passed = resample(&chain, offset, 150.0, |t| tone(low, t));
        prop_assert!(worst(&passed, to, |t| tone(low, t)) < 1e-6);
        prop_assert!((chain.response(low).re - 1.0).abs() < 1e-6);
        if to < from {
            let high = (to.hz() + (from.hz() - to.hz()) * high * high) / 2.0;
            // What is left may be two tones, the alias and an image. So its power is measured.
            let points = resample(&chain, offset, 150.0, |t| tone(high, t));
            let power = points.iter().map(|point| point.value.powi(2)).sum::<f64>() / points.len() as f64;
            let left = (2.0 * power).sqrt();
            prop_assert!(left < 1e-7, "{left:e} at {high} Hz");
        }
    }

    #[test]
    fn any_start_cut_checkpoint_and_path_give_the_same_bits(
        (from, to) in rates(),
        lengths in prop::collection::vec((1..900usize, prop_oneof![8 => Just(0.0), 4 => -0.01..0.01, 1 => -3.0..4.0f64], -3..4i64), 30..40),
        startup in prop::sample::select(vec![Startup::Settled, Startup::Hold, Startup::Zeros]),
        offset in prop_oneof![Just(0), 0..1_000_000_000i64],
        cut in 1..29usize,
    ) {
        let chain = exact(from, to).stream_at(to.divided_by(2).unwrap()).unwrap();
        let options = Options::default().with_startup(startup).with_fill_gaps(from.span(2));
        let (mut records, mut firsts, mut next) = (Vec::new(), vec![0], at(0) + Span::from_nanos(offset));
        for &(count, late, measured) in &lengths {
            let (samples, seconds) = from.fraction();
            let stated = if measured.abs() == 3 { Rate::new((samples as i64 * 100_000 + measured) as u64, seconds * 100_000).unwrap() } else { from };
            let start = next + Span::from_seconds_f64(late / from.hz());
            records.push(RecordTime::new(start, stated, count));
            firsts.push(firsts[firsts.len() - 1] + count);
            next = start + stated.span(count as i64);
        }
        let samples = noise(7, 0..firsts[records.len()] as i64);
        let run = |options: Options, edges: &[usize]| {
            let (mut decimator, mut streams) = (Decimator::new(&chain, options).unwrap(), Streams::default());
            for pair in edges.windows(2) {
                decimator.push_records(&records[pair[0]..pair[1]], &samples[firsts[pair[0]]..firsts[pair[1]]], |out| streams.add(out));
                let saved: Checkpoint = serde_json::from_str(&serde_json::to_string(&decimator.checkpoint()).unwrap()).unwrap();
                decimator = Decimator::resume(&chain, options, &saved).unwrap();
            }
            let numbered = |(stage, points): (usize, Vec<Point>)| {
                let grid = chain.stages()[stage].output_rate();
                points.into_iter().map(move |it| (stage, grid.count(it.time - Time::GRID_ORIGIN), it.value.to_bits(), it.charging, it.padded))
            };
            streams.0.into_iter().enumerate().flat_map(numbered).collect::<Vec<_>>()
        };
        let whole = run(options, &[0, records.len()]);
        prop_assert!(whole.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)) || startup != Startup::Settled);
        prop_assert!(run(options, &(0..=records.len()).collect::<Vec<_>>()) == whole);
        for path in KernelPath::available() {
            prop_assert!(run(options.with_kernel_path(path), &[0, cut, records.len()]) == whole);
        }
        if startup == Startup::Settled && lengths[cut..(cut + 4).min(lengths.len())].iter().all(|it| it.1.abs() < 0.5) && lengths[cut].0 > 8 {
            prop_assert!(run(options, &[cut, records.len()]).iter().all(|point| whole.binary_search(point).is_ok()));
        }
    }
}

#[test]
fn a_push_that_follows_on_gives_the_bits_of_one_push() {
    for (from, to) in [("3", "2"), ("99.99975", "20"), ("100", "40"), ("7", "7")] {
        let (chain, samples, start) = (
            exact(rate(from), rate(to)),
            noise(1, 0..30_000),
            at(0) + Span::from_nanos(123_456_789),
        );
        let (mut decimator, mut streams) =
            (Decimator::new(&chain, Options::default()).unwrap(), Streams::default());
        let mut done = 0;
        for part in samples[..9000].chunk_by(|a, _| a % 50 != 0).chain(samples[9000..].chunks(7001))
        {
            decimator.push(start + rate(from).span(done), part, |out| streams.add(out));
            done += part.len() as i64;
        }
        let whole = derive(&chain, Options::default(), &[(start, &samples)]);
        assert!(
            streams.last().iter().map(|it| it.value).eq(whole.last().iter().map(|it| it.value))
        );
    }
}

#[test]
fn input_on_the_grid_passes_unchanged() {
    let samples = noise(2, 0..9000);
    for (grid, first) in [(rate("20"), 7), (rate("3"), 1)] {
        let passed =
            derive(&exact(grid, grid), Options::default(), &[(at(0) + grid.span(first), &samples)]);
        assert!(
            passed.last().iter().map(|it| it.value).eq(samples.iter().map(|&it| f64::from(it)))
        );
    }
    let [grid, exact] = [Alignment::Grid, Alignment::Exact].map(|it| {
        derive(&Chain::q330(), Options::default().with_alignment(it), &[(at(3), &samples)])
    });
    assert_eq!(grid, exact);
}

#[test]
fn any_chain_keeps_its_response_and_gets_onto_the_grid() {
    let even = |factor| Filter::new(Spec::new("EVEN", vec![0.1, 0.4, 0.4, 0.1], factor).unwrap());
    let skewed =
        Filter::new(Spec::new("SKEW", vec![0.2, 0.5, 0.3], 1).unwrap().with_delay(0.77).unwrap());
    let made = Chain::new(Rate::ONE_HZ)
        .stream([even(2), skewed])
        .and_then(|chain| chain.stream([even(3)]))
        .unwrap();
    for chain in [Chain::q330(), made] {
        let (hz, grid) = (0.31 * chain.output_rate().hz(), chain.output_rate());
        let response = chain.response(hz);
        let points =
            resample(&chain.exact().unwrap(), Span::from_nanos(69_500_000), 50.0, |t| tone(hz, t));
        assert!(
            worst(&points, grid, |t| response.norm() * tone(hz, t + response.arg() / (TAU * hz)))
                < 1e-6
        );
    }
}

#[test]
fn a_rate_that_is_no_whole_factor_makes_the_whole_chain_exact() {
    let chain = Chain::new(rate("100"))
        .stream_at(rate("50"))
        .and_then(|chain| chain.stream_at(rate("20")))
        .unwrap();
    let points = resample(&chain, Span::from_nanos(3_700_000), 100.0, |t| tone(8.0, t));
    assert!(chain.is_exact() && worst(&points, rate("20"), |t| tone(8.0, t)) < 1e-6);
    assert_eq!(
        Decimator::new(&chain, Options::default().with_alignment(Alignment::None)).err(),
        Some(Error::NeedsGrid)
    );
}

#[test]
fn ratios_and_rates_beyond_the_limits_are_errors() {
    for (from, to, words) in [
        ("1e6", "0.0007", "fall by up to"),
        ("1", "1001", "rise by up to"),
        ("1e9", "3e8", "above 1e8 Hz"),
    ] {
        let error = Chain::new(rate(from)).stream_at(rate(to)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_record_at_another_rate_is_left_out() {
    let mut decimator =
        Decimator::new(&exact(rate("100"), rate("40")), Options::default()).unwrap();
    let records =
        [RecordTime::new(at(0), rate("100"), 100), RecordTime::new(at(1), rate("101"), 70)];
    assert_eq!(decimator.push_records(&records, &[1; 175], |_| {}).unfit(), 75);
    assert_eq!(decimator.next_input(), Some(at(1)));
}

#[test]
fn no_push_allocates() {
    let (mut decimator, mut outputs) =
        (Decimator::new(&exact(rate("100"), rate("40")), Options::default()).unwrap(), 0);
    let (samples, jitter) =
        (noise(1, 0..200_000), |number: i64| Span::from_nanos(number % 7 * 1000));
    let records: Vec<_> = (0..200_000)
        .map(|it| RecordTime::new(at(9000) + rate("100").span(it) + jitter(it), rate("100"), 1))
        .collect();
    let counted = allocation_counter::measure(|| {
        decimator.push(at(0), &samples, |out| outputs += out.values().len());
        decimator.push_records(&records, &samples, |out| outputs += out.values().len());
    });
    assert_eq!((counted.count_total, outputs > 159_000), (0, true));
}

#[test]
fn a_later_start_gives_the_same_bits_where_a_period_is_no_whole_nanoseconds() {
    for (from, offset) in [("3", 500_000_000), ("1024", 123), ("99.99975", 3_700_001), ("7", 0)] {
        let (from, samples, start) =
            (rate(from), noise(3, 0..20_000), at(0) + Span::from_nanos(offset));
        let chain = exact(from, Rate::new((from.hz() * 4.0) as u64, 10).unwrap());
        let values = |first: usize| {
            let derived = derive(
                &chain,
                Options::default(),
                &[(from.count_on(start, first as i64), &samples[first..])],
            );
            derived.last().iter().map(|it| it.value).collect::<Vec<_>>()
        };
        let whole = values(0);
        assert!((1..12).all(|first| whole.ends_with(&values(first))), "{from}");
    }
}
