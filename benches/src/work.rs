//! Work in this process.

use std::hint::black_box;

use decim_core::{Alignment, Chain, Decimator, Filter, KernelPath, Options, Rate, Spec};
use decim_mseed::{Item, Reader, Samples};

use crate::data::{DAY, START, at, day_of_counts, records};

/// A chain of one filter from 1 Hz.
pub fn single(filter: impl Into<Filter>) -> Chain {
    Chain::new(Rate::ONE_HZ).stream([filter.into()]).expect("a rate in range")
}

/// The filter with its first tap off by one bit, so that it cannot be folded.
pub fn unfoldable(spec: &Spec) -> Spec {
    let mut taps = spec.taps().to_vec();
    taps[0] = taps[0].next_up();
    Spec::new(spec.name(), taps, spec.factor()).expect("as sound as it was")
}

/// What a plain convolution makes of `counts`: the outputs of whole windows, every nth from the first.
pub fn convolved(chain: &Chain, counts: &[i32]) -> Vec<f64> {
    let input = counts.iter().copied().map(f64::from).collect();
    chain.stages().iter().map(|stage| stage.filter().spec()).fold(input, |input: Vec<f64>, spec| {
        let output = |newest: usize| {
            input[..=newest].iter().rev().zip(spec.taps()).map(|(x, tap)| x * tap).sum::<f64>()
        };
        (0..input.len())
            .step_by(spec.factor() as usize)
            .map(|newest| output(newest) * spec.gain())
            .collect()
    })
}

/// A closure that pushes the next day through `chain`, `size` samples at a time.
pub fn pushing(chain: &Chain, path: KernelPath, size: usize) -> impl FnMut() + use<> {
    let (counts, options) = (day_of_counts(1), Options::default().with_kernel_path(path));
    let mut checked =
        Decimator::new(chain, options.with_alignment(Alignment::None)).expect("an available path");
    let mut outputs = Vec::new();
    for (number, part) in counts.chunks(size).enumerate() {
        checked.push(at(number * size), part, |out| {
            outputs.extend(out.values().iter().filter(|_| out.stage() + 1 == chain.stages().len()));
        });
    }
    let plain = convolved(chain, &counts);
    let agree =
        outputs.iter().rev().zip(plain.iter().rev()).all(|(a, b): (&f64, _)| (a - b).abs() < 1e-6);
    assert!(agree && outputs.len() > plain.len() * 9 / 10, "the outputs are wrong");

    let (mut decimator, mut second) =
        (Decimator::new(chain, options).expect("an available path"), 0);
    move || {
        for part in counts.chunks(size) {
            decimator.push(at(second), black_box(part), |out| {
                black_box(out.values());
            });
            second += part.len();
        }
    }
}

/// Reads and checks every record, and gives each one's samples to `take`.
pub fn decode(bytes: &[u8], mut take: impl FnMut(&Samples)) {
    let (mut reader, mut samples) = (Reader::new(bytes), Samples::default());
    while let Some((_, item)) = reader.next_item().expect("memory is readable") {
        assert!(matches!(item, Item::Record(record) if record.decode(&mut samples).is_ok()));
        take(&samples);
    }
}

/// A day of 1 Hz counts, and its Steim2 records, which have been checked to hold them.
pub fn steim_day() -> (Vec<i32>, Vec<u8>) {
    let (counts, mut decoded) = (day_of_counts(1), Vec::with_capacity(DAY));
    let bytes = records("XX.S0.00.LHZ", 1, START, &counts);
    decode(&bytes, |samples| decoded.extend(samples.as_slice().values().map(|value| value as i32)));
    assert!(decoded == counts, "the samples are wrong");
    (counts, bytes)
}

/// The number of samples in some records.
pub fn sample_count(bytes: &[u8]) -> usize {
    let mut count = 0;
    decode(bytes, |samples| count += samples.as_slice().len());
    count
}
