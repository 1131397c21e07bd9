use decim_core::{Chain, Decimator, Filter, Options, Output, Rate, Sample, Span, Spec, Time};

/// A multiple of 100 s.
pub(crate) const BASE: i64 = 1_700_000_000;

pub(crate) fn at(second: i64) -> Time {
    Time::from_unix_nanos(0) + Span::from_seconds(BASE + second)
}

/// Noise that depends on its place alone.
pub(crate) fn noise(seed: u64, places: std::ops::Range<i64>) -> Vec<i32> {
    let value = |place: i64| {
        let mixed = (place as u64 ^ seed).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as i32 >> 8
    };
    places.map(value).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Point {
    pub(crate) time: Time,
    pub(crate) value: f64,
    pub(crate) charging: bool,
    pub(crate) padded: bool,
    pub(crate) stepped: bool,
}

/// The outputs of each stage.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Streams(pub(crate) Vec<Vec<Point>>);

impl Streams {
    pub(crate) fn add(&mut self, out: Output<'_>) {
        self.0.resize(self.0.len().max(out.stage() + 1), Vec::new());
        let (charging, padded, stepped) =
            (out.is_charging(), out.is_padded(), out.spans_phase_step());
        let points =
            out.samples().map(|(time, value)| Point { time, value, charging, padded, stepped });
        self.0[out.stage()].extend(points);
    }

    pub(crate) fn last(&self) -> &[Point] {
        self.0.last().map_or(&[], Vec::as_slice)
    }
}

pub(crate) fn derive<T: Sample>(
    chain: &Chain,
    options: Options,
    pushes: &[(Time, &[T])],
) -> Streams {
    let (mut decimator, mut streams) =
        (Decimator::new(chain, options).unwrap(), Streams::default());
    for (start, samples) in pushes {
        decimator.push(*start, samples, |out| streams.add(out));
    }
    streams
}

pub(crate) fn q330<T: Sample>(options: Options, pushes: &[(Time, &[T])]) -> Streams {
    derive(&Chain::q330(), options, pushes)
}

pub(crate) fn single(spec: Spec) -> Chain {
    Chain::new(Rate::ONE_HZ).stream([Filter::new(spec)]).unwrap()
}
