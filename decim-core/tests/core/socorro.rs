//! Socorro mode against a sample-by-sample model of Quanterra's description.

use std::collections::VecDeque;

use decim_core::{Filter, Options, Span, Time, to_count};

use crate::support::{BASE, at, noise, q330};

const SECONDS_TO_2000: i64 = 946_684_800;

struct Model {
    taps: Vec<f64>,
    modulus: i64,
    delay: i64,
    slipping: bool,
    /// Each value, and whether it is made of real data alone.
    contents: VecDeque<(f64, bool)>,
    count: usize,
    outputs: Vec<(Time, i32, bool)>,
}

impl Model {
    fn new(filter: &Filter, modulus: i64, delay: i64) -> Self {
        let taps = filter.spec().taps().to_vec();
        let contents = vec![(0.0, false); taps.len()].into();
        Self { taps, modulus, delay, slipping: true, contents, count: 0, outputs: Vec::new() }
    }

    fn take(&mut self, tag: i64, input: (f64, bool)) -> Option<(f64, bool)> {
        self.slipping &= tag % self.modulus != self.modulus - 1;
        if self.slipping {
            return None;
        }
        self.contents.pop_back();
        self.contents.push_front(input);
        self.count += 1;
        (self.count % 10 == 1).then(|| {
            let sum: f64 = self.taps.iter().zip(&self.contents).map(|(tap, x)| tap * x.0).sum();
            let real = self.contents.iter().all(|x| x.1);
            let label = at(tag - self.delay + SECONDS_TO_2000 - BASE);
            self.outputs.push((label, sum.round() as i32, !real));
            (sum, real)
        })
    }
}

#[test]
fn socorro_mode_equals_the_model() {
    for (source_delay, start) in [15, 0].into_iter().flat_map(|d| (0..100).map(move |s| (d, s))) {
        let samples = noise(7, start..start + 4500);
        let mut vlp = Model::new(&Filter::vlp389(), 10, source_delay + 194);
        let mut ulp = Model::new(&Filter::ulp379(), 100, source_delay + 194 + 1890);
        for (tag, &sample) in (BASE - SECONDS_TO_2000 + start + source_delay..).zip(&samples) {
            vlp.take(tag, (sample.into(), true)).and_then(|output| ulp.take(tag, output));
        }

        let options = Options::socorro().with_source_delay(Span::from_seconds(source_delay));
        let streams = q330(options, &[(at(start), &samples)]);
        for (stream, model) in streams.0.iter().zip([&vlp, &ulp]) {
            let ours: Vec<_> =
                stream.iter().map(|p| (p.time, to_count(p.value), p.charging)).collect();
            assert_eq!(ours, model.outputs, "delay {source_delay}, start {start}");
            assert!(ours[0].2 && !ours[ours.len() - 1].2);
        }
        let first = (streams.0[0][0].time - at(0)).nanos() / 1_000_000_000;
        assert_eq!(first.rem_euclid(10), if source_delay == 15 { 0 } else { 5 });
    }
}
