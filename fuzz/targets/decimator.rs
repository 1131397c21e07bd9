//! Any pushes into a `Decimator`, against a plain convolution of the samples that it must accept.
#![no_main]

use decim_core::{
    Chain, Decimator, Filter, KernelPath, Options, Output, Rate, RecordTime, Span, Spec, Time,
};
use decim_fuzz::{START, counts, plant_seeds};

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |bytes: &[u8]| check(bytes));

/// A value, its second after [`START`], and the number of its segment.
type Sample = (f64, i64, usize);

/// Four bytes for each of two filters, and then four for each record.
fn seeds() -> [Vec<u8>; 2] {
    let steady = [[40, 9, 0, 1], [10, 3, 1, 4]].into_iter().chain([[0, 200, 1, 0]; 12]);
    let rough = [[3, 1, 1, 2], [7, 4, 0, 0], [0, 90, 0, 3], [250, 90, 2, 8], [9, 70, 4, 255]];
    [steady.flatten().collect(), rough.concat()]
}

fn check(bytes: &[u8]) {
    let [first, second, records @ ..] = bytes.as_chunks::<4>().0 else { return };
    let specs = [first, second].map(spec);
    let streams = specs.iter().map(|spec| [Filter::new(spec.clone())]);
    let chain = streams.fold(Chain::new(Rate::ONE_HZ), |chain, it| chain.stream(it).unwrap());
    let paths: Vec<_> = KernelPath::available().collect();
    let options = Options::default().with_kernel_path(paths[usize::from(first[3]) % paths.len()]);
    let mut decimator = Decimator::new(&chain, options).unwrap();

    let mut found: [Vec<(Time, f64)>; 2] = Default::default();
    let mut emit = |out: Output<'_>| found[out.stage()].extend(out.samples());
    let (mut accepted, mut waiting, mut samples, mut second) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    for &[step, length, wobble, action] in records {
        second += i64::from(step as i8);
        let count = i64::from(length) * if action & 16 == 0 { 1 } else { 8 };
        let mut values: Vec<f64> =
            counts(second.abs()..second.abs() + count).into_iter().map(f64::from).collect();
        if let Some(value) = values.get_mut(usize::from(wobble)).filter(|_| action & 8 != 0) {
            *value = f64::NAN;
        }
        accept(&mut accepted, second, &values);
        let start =
            START + Span::from_seconds(second) + Span::from_nanos(i64::from(wobble % 5) * 1000);
        second += count;
        if action & 1 == 1 && waiting.is_empty() {
            decimator.push(start, &values, &mut emit);
        } else {
            waiting.push(RecordTime::new(start, Rate::ONE_HZ, values.len()));
            samples.extend(values);
        }
        if action & 2 != 0 {
            decimator.push_records(
                &std::mem::take(&mut waiting),
                &std::mem::take(&mut samples),
                &mut emit,
            );
        }
        if action & 4 != 0 {
            decimator = Decimator::resume(&chain, options, &decimator.checkpoint()).unwrap();
        }
    }
    decimator.push_records(&waiting, &samples, &mut emit);

    let mut period = 1;
    for (spec, found) in specs.iter().zip(found) {
        accepted = convolve(&accepted, period, spec);
        period *= i64::from(spec.factor());
        assert_eq!(found.len(), accepted.len());
        for ((time, value), (expected, second, _)) in found.into_iter().zip(&accepted) {
            assert!((0..=4000).contains(&(time - START - Span::from_seconds(*second)).nanos()));
            assert!((value - expected).abs() < 1e-6, "{value} is not {expected}");
        }
    }
}

/// An odd symmetric filter, or an asymmetric one with a whole delay.
fn spec(&[half, factor, shape, delay]: &[u8; 4]) -> Spec {
    let (half, factor) =
        (usize::from(half % 64) + 1, [1, 2, 3, 4, 5, 6, 10, 20][usize::from(factor % 8)]);
    let taps: Vec<f64> =
        (0..half).map(|tap| (1 + tap * tap % 7) as f64 / (10 * half) as f64).collect();
    if shape % 2 == 0 || half == 1 {
        return Spec::from_half("ODD", &taps, 2 * half - 1, factor).unwrap();
    }
    let spec = Spec::new("ANY", [&taps[..], &[0.5]].concat(), factor).unwrap();
    spec.with_delay((usize::from(delay) % half) as f64).unwrap()
}

/// A sample counts if it is finite and later than all before it. After a hole, a new segment begins.
fn accept(accepted: &mut Vec<Sample>, first: i64, values: &[f64]) {
    for (second, &value) in (first..).zip(values).filter(|(_, value)| value.is_finite()) {
        match accepted.last() {
            Some(&(_, last, _)) if second <= last => {}
            Some(&(_, last, segment)) => {
                accepted.push((value, second, segment + usize::from(second > last + 1)))
            }
            None => accepted.push((value, second, 0)),
        }
    }
}

/// The outputs whose windows lie in one segment, and whose labels lie on the grid.
fn convolve(input: &[Sample], period: i64, spec: &Spec) -> Vec<Sample> {
    let origin = (START - Time::GRID_ORIGIN).nanos() / 1_000_000_000;
    let output = |window: &[Sample]| {
        let (_, newest, segment) = *window.last()?;
        let label = newest - spec.delay() as i64 * period;
        let sum = || window.iter().rev().zip(spec.taps()).map(|(sample, tap)| sample.0 * tap).sum();
        let is_due = (origin + label) % (period * i64::from(spec.factor())) == 0;
        (is_due && window[0].2 == segment).then(|| (sum(), label, segment))
    };
    input.windows(spec.taps().len()).filter_map(output).collect()
}
