//! Offsets, start-ups, gaps and overlaps.

use decim_core::{Chain, Decimator, Filter, Options, Pushed, Span, Spec, Startup, Time};

use crate::support::{Streams, at, derive, noise, q330, single};

fn millis(count: i64) -> Span {
    Span::from_nanos(count * 1_000_000)
}

/// What a second push finds, after 1000 samples from second 0.
fn second_push(options: Options, start: Time, samples: &[i32]) -> (Pushed, Streams) {
    let (mut decimator, mut streams) =
        (Decimator::new(&Chain::q330(), options).unwrap(), Streams::default());
    decimator.push(at(0), &noise(1, 0..1000), |out| streams.add(out));
    (decimator.push(start, samples, |out| streams.add(out)), streams)
}

#[test]
fn labels_keep_the_inputs_offset() {
    for (input, output) in [(69, 69), (499, 499), (500, -500), (580, -420)] {
        let streams = q330(Options::default(), &[(at(3) + millis(input), &[0; 5000])]);
        for (stream, stage) in streams.0.iter().zip(Chain::q330().stages()) {
            assert_eq!(stage.output_rate().grid_offset(stream[0].time), millis(output));
        }
    }
}

#[test]
fn an_even_filter_adds_its_half_sample() {
    let chain = single(Spec::new("EVEN", vec![0.25; 4], 10).unwrap());
    let ramp: Vec<i32> = (0..30).collect();
    let first = derive(&chain, Options::default(), &[(at(0), &ramp)]).last()[0];
    assert_eq!((first.time, first.value), (at(10) - millis(500), 9.5));
}

#[test]
fn settled_is_every_output_with_a_full_window_and_no_other() {
    for start in 0..100 {
        let streams = q330(Options::default(), &[(at(start), &[0; 5000])]);
        for (stream, (step, reach)) in streams.0.iter().zip([(10, 194), (100, 2084)]) {
            let whole = (start + reach..start + 5000 - reach).filter(|second| second % step == 0);
            assert!(stream.iter().map(|point| point.time).eq(whole.map(at)), "start {start}");
        }
    }
}

#[test]
fn hold_starts_full_of_the_first_accepted_value() {
    let mut samples = vec![8_000_000; 5000];
    samples[..4].fill(0);
    let streams = q330(Options::default().with_startup(Startup::Hold), &[(at(0), &samples)]);
    let expected = 8e6 * Filter::vlp389().spec().taps().iter().sum::<f64>();
    assert_eq!(streams.0[0][0].time, at(4 - 194));
    assert!(streams.0[0].iter().all(|point| (point.value - expected).abs() < 1e-6));
    assert_eq!(streams.0[0].iter().filter(|point| point.charging).count(), 39);
}

#[test]
fn half_a_period_is_continuous_and_more_is_not() {
    let found = |late| second_push(Options::default(), at(1000) + millis(late), &[0; 9]).0;
    assert_eq!([found(500), found(-500)], [Pushed::default(), Pushed::default()]);
    assert_eq!(found(501).gap(), Some(at(1000)..at(1000) + millis(501)));
    assert_eq!(
        [found(-501).overlap(), found(-1500).overlap(), found(-50_000).overlap()],
        [1, 1, 9]
    );
}

#[test]
fn an_overlap_is_dropped() {
    let mut repeated = noise(1, 959..2000);
    repeated[..41].fill(7);
    let (pushed, streams) = second_push(Options::default(), at(959), &repeated);
    assert_eq!(pushed.overlap(), 41);
    assert_eq!(streams, q330(Options::default(), &[(at(0), &noise(1, 0..2000))]));
}

#[test]
fn a_gap_starts_every_stage_again() {
    let (start, later) = (at(1030) + millis(400), noise(2, 0..5000));
    let (_, streams) = second_push(Options::socorro(), start, &later);
    let fresh = q330(Options::socorro(), &[(start, &later)]);
    assert!(streams.0.iter().zip(&fresh.0).all(|(all, fresh)| all.ends_with(fresh)));
}

#[test]
fn a_short_gap_is_bridged_by_a_line_and_marked() {
    let ramp: Vec<i32> = (0..9000).map(|second| 3 * second).collect();
    let broken = [(at(0), &ramp[..4000]), (at(4300), &ramp[4300..])];
    let fill = |seconds| Options::default().with_fill_gaps(Span::from_seconds(seconds));
    let (filled, whole) = (q330(fill(300), &broken), q330(fill(0), &[(at(0), &ramp)]));
    for ((filled, whole), reach) in filled.0.iter().zip(&whole.0).zip([194, 2084]) {
        assert_eq!(filled.len(), whole.len());
        for (point, true_point) in filled.iter().zip(whole) {
            assert_eq!((point.time, point.value), (true_point.time, true_point.value));
            assert_eq!(point.padded, (at(4000 - reach)..at(4300 + reach)).contains(&point.time));
        }
    }
    assert_eq!(q330(fill(299), &broken), q330(fill(0), &broken));
}

#[test]
fn a_phase_step_may_give_the_previous_sample_its_output() {
    // The second push begins with the sample that was due for an output, and is then 0.8 s late.
    let chain = single(Spec::new("PICK", vec![1.0], 10).unwrap());
    let ramp: Vec<i32> = (0..30).collect();
    let pushes = [(at(0) + millis(400), &ramp[..10]), (at(10) + millis(800), &ramp[10..])];
    let streams = derive(&chain, Options::default(), &pushes);
    let outputs: Vec<_> =
        streams.last().iter().map(|p| ((p.time - at(0)).seconds(), p.value)).collect();
    assert_eq!(outputs, [(0.4, 0.0), (9.8, 9.0), (19.8, 19.0), (29.8, 29.0)]);
}

#[test]
fn extreme_times_do_not_panic() {
    let mut decimator = Decimator::new(&Chain::q330(), Options::socorro()).unwrap();
    let gaps =
        [Time::MIN, Time::MAX, Time::MIN].map(|start| decimator.push(start, &[1; 999], |_| {}));
    assert_eq!(
        gaps.map(|pushed| (pushed.gap_count(), pushed.overlap())),
        [(0, 0), (1, 0), (0, 999)]
    );
}

#[test]
fn outputs_that_span_a_phase_step_are_marked_also_across_a_checkpoint() {
    let (chain, options, counts) = (Chain::q330(), Options::default(), noise(1, 0..5000));
    let (mut decimator, mut streams) =
        (Decimator::new(&chain, options).unwrap(), Streams::default());
    decimator.push(at(0) + millis(400), &counts, |out| streams.add(out));
    for (second, part) in [(5000, &counts[..50]), (5050, &counts[..])] {
        decimator.push(at(second) + millis(800), part, |out| streams.add(out));
        let saved = serde_json::to_string(&decimator.checkpoint()).unwrap();
        decimator =
            Decimator::resume(&chain, options, &serde_json::from_str(&saved).unwrap()).unwrap();
    }
    for (stream, reach) in streams.0.iter().zip([194.0, 2084.0]) {
        for point in stream {
            let distance = (point.time - at(5000)).abs().seconds();
            assert_eq!(point.stepped, distance < reach, "{point:?}");
        }
    }
}
