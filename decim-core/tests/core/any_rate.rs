//! Designed chains, the EuropaT's chains, and the high-pass, measured with tones.

use std::f64::consts::{PI, TAU};

use decim_core::{Chain, Error, Filter, Options, Rate, Span, Spec, Time};

use crate::support::{Point, at, derive, noise};

fn rate(text: &str) -> Rate {
    text.parse().unwrap()
}

fn designed(from: &str, to: &str) -> Chain {
    Chain::new(rate(from)).stream_at(rate(to)).unwrap()
}

/// The last stream for a unit tone of `share` times its rate, and the tone itself.
fn tone(chain: &Chain, share: f64, outputs: i64) -> (Vec<Point>, impl Fn(Time) -> f64 + use<>) {
    let (input, hz) = (chain.input_rate(), share * chain.output_rate().hz());
    let length = chain.stages().last().unwrap().window() + chain.output_rate().span(outputs);
    let wave = move |seconds: f64| (TAU * hz * seconds + 1.0).sin();
    let samples: Vec<f64> =
        (3..3 + input.count(length)).map(|i| wave(i as f64 / input.hz())).collect();
    let streams = derive(chain, Options::default(), &[(at(0) + input.span(3), &samples)]);
    (streams.last().to_vec(), move |time| wave((time - at(0)).seconds()))
}

fn check_tones(chain: &Chain) {
    let name = format!("{} Hz to {} Hz", chain.input_rate(), chain.output_rate());
    for share in [0.013, 0.21, 0.39] {
        let (stream, wave) = tone(chain, share, 80);
        assert!(stream.len() >= 79, "{name}");
        for point in stream {
            assert!(
                chain.output_rate().grid_offset(point.time).abs() <= Span::from_nanos(1),
                "{name}"
            );
            let error = (point.value - wave(point.time)).abs();
            assert!(error < 2e-6, "{name} at {share}: {error}");
        }
    }
    let rates =
        chain.stages().iter().map(|stage| stage.output_rate().hz() / chain.output_rate().hz());
    for share in rates.flat_map(|folding| [folding - 0.39, folding - 0.1]) {
        let loudest =
            tone(chain, share, 80).0.iter().map(|point| point.value.abs()).fold(0.0, f64::max);
        assert!(loudest < 1e-7, "{name} at {share}: {loudest}");
    }
}

#[test]
fn designed_chains_pass_tones_and_stop_aliases() {
    for (from, to) in [("100", "1"), ("250", "10"), ("200", "50"), ("40", "0.1"), ("101", "1")] {
        check_tones(&designed(from, to));
    }
}

#[test]
fn rates_are_exact() {
    assert_eq!(["1e-2", "0.010", "2/200"].map(rate), [Rate::new(1, 100).unwrap(); 3]);
    assert_eq!(
        ["0.1", "1/600", "30000"].map(|text| rate(text).to_string()),
        ["0.1", "1/600", "30000"]
    );
    assert!(
        ["0", "-1", "1/0", "1e99", "", "fast"].iter().all(|text| text.parse::<Rate>().is_err())
    );
    assert_eq!(rate("30000").span(30_000 * 86_400 * 365), Span::from_seconds(86_400 * 365));
}

#[test]
fn the_high_pass_follows_its_formula_and_is_3_db_down_at_its_corner() {
    let pick = Filter::new(Spec::new("PICK", vec![1.0], 2).unwrap());
    let chain = Chain::new(rate("200")).stream([pick]).unwrap();
    assert_eq!(chain.clone().remove_dc(50.0).err(), Some(Error::Corner(rate("100"))));
    let chain = chain.remove_dc(0.1).unwrap();

    let (samples, w) = (noise(1, 0..2000), PI * 0.1 / 100.0);
    let (mut x, mut y) = (0.0, 0.0);
    let streams = derive(&chain, Options::default(), &[(at(0), &samples)]);
    for (point, &sample) in streams.last().iter().zip(samples.iter().step_by(2)) {
        (x, y) =
            (f64::from(sample), (f64::from(sample) - x) / (1.0 + w) + y * (1.0 - w) / (1.0 + w));
        assert!((point.value - y).abs() < 1e-6);
    }
    let settled = &tone(&chain, 0.001, 6000).0[4000..];
    let peak = settled.iter().map(|point| point.value).fold(0.0, f64::max);
    assert!((20.0 * peak.log10() + 3.01).abs() < 0.01, "{peak}");
}

#[cfg(feature = "europa")]
mod europa {
    use super::*;

    #[test]
    fn europa_chains_pass_tones_and_stop_aliases() {
        Chain::europa().for_each(|chain| check_tones(&chain));
    }

    #[test]
    fn the_guides_delays_come_out_of_the_taps_and_of_an_impulse() {
        let rows = include_str!("../../filters/europa/chains.tsv").lines().skip(1);
        assert_eq!(Chain::europa().count(), 11);
        for (chain, row) in Chain::europa().zip(rows) {
            let columns: Vec<&str> = row.split('\t').collect();
            let stated: f64 = columns[2].parse().unwrap();
            assert_eq!(chain.output_rate(), rate(columns[0]));
            assert!(
                (chain.stages().last().unwrap().delay().seconds() - stated).abs() < 1e-6,
                "{row}"
            );

            // One sample at a time: the largest output appears this long after the impulse.
            let mut decimator = decim_core::Decimator::new(&chain, Options::default()).unwrap();
            let (input, impulse, mut peak) = (chain.input_rate(), 7 * 30_000, (0.0, 0, at(0)));
            for index in 0..2 * impulse {
                decimator.push(at(0) + input.span(index), &[i32::from(index == impulse)], |out| {
                    if out.values()[0] > peak.0 {
                        peak = (out.values()[0], index, out.start());
                    }
                });
            }
            assert!((input.span(peak.1 - impulse).seconds() - stated).abs() < 1e-6, "{row}");
            assert_eq!(peak.2, at(7));
        }
    }
}
