//! Outputs fall on the grid and show the ground of their label, whenever acquisition began.

use decim_core::{Alignment, Chain, Decimator, Options, Span, Tag, Time};
use proptest::prelude::*;
use q330_sim::{Ground, Simulator, Source};

/// A tag that is a multiple of 100 s.
const BASE: i64 = 820_000_000;
const AMPLITUDE: f64 = 1e7;

fn seconds(count: i64) -> Span {
    Span::from_seconds(count)
}

fn derive(simulator: &Simulator, options: Options, size: usize) -> [Vec<(Time, f64)>; 2] {
    let mut decimator = Decimator::new(&Chain::q330(), options).unwrap();
    let mut streams = [Vec::new(), Vec::new()];
    for packet in simulator.packets(size) {
        decimator.push_tagged(packet.tag(), packet.samples(), |out| {
            streams[out.stage()].extend(out.samples());
        });
    }
    streams
}

#[derive(Debug, PartialEq)]
struct Verdict {
    on_grid: bool,
    sine_on_time: bool,
    pulse_on_time: bool,
}

const RIGHT: Verdict = Verdict { on_grid: true, sine_on_time: true, pulse_on_time: true };

/// Times are measured from the signals alone, to a twentieth of a second, whatever the gain.
fn check(source: Source, options: Options, offset: i64, size: usize, seed: u64) -> Verdict {
    let streams = |ground| {
        let simulator = Simulator::new(ground, Tag::new(seconds(BASE + offset)), seconds(12_000));
        derive(&simulator.with_source(source).with_noise(seed, 3.0), options, size)
    };
    let (period, peak) = (1000, Time::GRID_ORIGIN + seconds(BASE + 6037));
    let sine = streams(Ground::still().with_sine(seconds(period), AMPLITUDE));
    let pulse = streams(Ground::still().with_pulse(peak, seconds(300), AMPLITUDE));
    let sine_lag = |stream: &[(Time, f64)], step: i64| {
        let turn = std::f64::consts::TAU / period as f64;
        let cycles = &stream[..(5 * period / step) as usize];
        let angle = |time: Time| turn * ((time - Time::GRID_ORIGIN).seconds() % period as f64);
        let along =
            |wave: fn(f64) -> f64| cycles.iter().map(|&(t, y)| y * wave(angle(t))).sum::<f64>();
        along(f64::cos).atan2(along(f64::sin)) / turn
    };
    let pulse_lag = |stream: &Vec<(Time, f64)>| {
        let moment: f64 = stream.iter().map(|&(time, y)| (time - peak).seconds() * y).sum();
        moment / stream.iter().map(|sample| sample.1).sum::<f64>()
    };
    let with_steps = || sine.iter().zip([10, 100]);
    Verdict {
        on_grid: with_steps().all(|(stream, step)| {
            stream.iter().all(|(time, _)| time.unix_nanos() % seconds(step).nanos() == 0)
        }),
        sine_on_time: with_steps().all(|(stream, step)| sine_lag(stream, step).abs() < 0.05),
        pulse_on_time: pulse.iter().all(|stream| pulse_lag(stream).abs() < 0.05),
    }
}

fn socorro() -> Options {
    Options::default().with_alignment(Alignment::Socorro)
}

#[test]
fn every_start_offset_is_aligned() {
    for offset in 0..100 {
        for options in [Options::default(), socorro()] {
            assert_eq!(check(Source::Main, options, offset, 412, 1), RIGHT, "offset {offset}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]
    #[test]
    fn any_start_chunking_and_seed_is_aligned(offset in -500..500i64, size in 1..20_000usize, seed: u64) {
        prop_assert_eq!(check(Source::Main, Options::default(), offset, size, seed), RIGHT);
    }
}

#[test]
fn without_the_clutch_the_check_fails() {
    let options = Options::default().with_alignment(Alignment::None);
    assert_eq!(check(Source::Main, options, 37, 412, 1), Verdict { on_grid: false, ..RIGHT });
}

#[test]
fn with_a_wrong_source_delay_the_check_fails() {
    let verdict =
        check(Source::Main, Options::default().with_source_delay(seconds(14)), 37, 412, 1);
    assert_eq!(verdict, Verdict { on_grid: true, sine_on_time: false, pulse_on_time: false });
}

#[test]
fn a_channel_without_delay_is_on_the_grid_except_on_socorro() {
    let [grid, socorro] = [Options::default(), socorro()]
        .map(|options| check(Source::Auxiliary, options.with_source_delay(Span::ZERO), 37, 412, 1));
    assert_eq!((grid, socorro), (RIGHT, Verdict { on_grid: false, ..RIGHT }));
}

#[test]
fn a_drifting_clock_stays_near_the_grid_without_a_gap() {
    let ground = Ground::still().with_sine(seconds(5000), AMPLITUDE);
    for drift in [100.0, -100.0] {
        let simulator = Simulator::new(ground.clone(), Tag::new(seconds(BASE)), seconds(50_000));
        let streams = derive(&simulator.with_drift(drift), Options::default(), 97);
        for (stream, stage) in streams.iter().zip(Chain::q330().stages()) {
            let rate = stage.output_rate();
            let worst = stream.iter().map(|sample| rate.grid_offset(sample.0).abs()).max().unwrap();
            assert!((0.7..=0.75).contains(&worst.seconds()), "{worst}");
            assert!(stream.windows(2).all(|pair| rate.count(pair[1].0 - pair[0].0) == 1));
            assert!(
                stream.iter().all(|&(time, y)| (y - ground.at(time)).abs() < 0.021 * AMPLITUDE)
            );
        }
    }
}

#[test]
fn faults_come_where_they_are_put() {
    let simulator = Simulator::new(Ground::still(), Tag::new(seconds(0)), seconds(2000))
        .with_source(Source::ClockQuality)
        .with_gap(seconds(100), seconds(50))
        .with_repeat(seconds(300), seconds(20))
        .with_clock_step(seconds(1000), Span::from_nanos(400_000_000));
    let packets = simulator.packets(600);
    let seen: Vec<_> = packets
        .map(|p| (p.tag().since_2000().seconds(), p.samples().len(), p.samples()[0]))
        .collect();
    let before_the_step = [(0, 100), (150, 150), (300, 20), (300, 20), (320, 600), (920, 80)];
    assert_eq!(seen[..6], before_the_step.map(|(tag, count)| (f64::from(tag), count, 100)));
    assert_eq!(seen[6..], [(1000.4, 600, 60), (1600.4, 400, 100)]);
}
