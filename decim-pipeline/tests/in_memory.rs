//! Streams from memory to memory, with this crate alone.

use decim_core::{Filter, Rate, Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{
    Action, Deriver, Plan, Recipe, Rule, Segment, SegmentBuf, Source, WarningKind, derive,
};

fn at(second: i64) -> Time {
    Time::GRID_ORIGIN + Span::from_seconds(second)
}

fn counts() -> Vec<i32> {
    (0..3000).map(|second| second * second % 1009).collect()
}

fn samples(derived: &[SegmentBuf], name: &str) -> Vec<(Time, f64)> {
    let own =
        derived.iter().map(SegmentBuf::as_segment).filter(|it| it.channel().to_string() == name);
    own.flat_map(|segment| {
        (0..).map(move |index| segment.time(index)).zip(segment.samples().values())
    })
    .collect()
}

#[test]
fn segments_in_any_order_give_the_plain_convolution() {
    let [lhz, vmz]: [ChannelId; 2] = ["XX.A..LHZ", "XX.A..VMZ"].map(|name| name.parse().unwrap());
    let counts = counts();
    let part = |channel, from: usize, to| {
        Segment::new(channel, at(from as i64), Rate::ONE_HZ, &counts[from..to])
    };
    let segments = [part(&lhz, 1700, 3000), part(&vmz, 0, 900), part(&lhz, 0, 1800)];
    let mut derived = Vec::new();
    let outcome = derive(&segments, &Rule::new(Recipe::q330()), &mut derived).unwrap();

    let (found, filter) = (samples(&derived, "XX.A..VHZ"), Filter::vlp389());
    assert!(found.iter().map(|sample| sample.0).eq((20..=280).map(|step| at(10 * step))));
    for ((_, value), window) in found.iter().zip(counts[6..].windows(389).step_by(10)) {
        let sum: f64 =
            window.iter().zip(filter.spec().taps()).map(|(&x, tap)| f64::from(x) * tap).sum();
        assert!((value - sum).abs() < 1e-9);
    }
    assert_eq!(outcome.channels[0].continuity.overlap_samples, 100);
    assert!(
        outcome.plan.inputs.iter().map(|input| input.action).eq([Action::Derive, Action::Fail])
    );
    assert!(outcome.warnings.iter().map(|warning| warning.kind).eq([WarningKind::ChannelFailed]));
}

#[test]
fn a_deriver_goes_on_from_its_state() {
    let (channel, rule, counts) =
        ("XX.A..LHZ".parse().unwrap(), Rule::new(Recipe::q330()), counts());
    let whole = Segment::new(&channel, at(0), Rate::ONE_HZ, &counts[..]);
    let (plan, _) = Plan::new(
        &[Source::new(channel.clone(), Rate::ONE_HZ, Default::default())],
        std::slice::from_ref(&rule),
    );
    let (mut saved, mut parts, mut once) = (None, Vec::new(), Vec::new());
    for indices in [0..1234, 1234..3000] {
        let mut deriver = Deriver::new(&rule, &channel);
        deriver.follow_plan(&plan.inputs);
        deriver.resume(saved.as_deref().map(|text| serde_json::from_str(text).unwrap())).unwrap();
        deriver.push(&whole.slice(indices), &mut parts).unwrap();
        deriver.flush(&mut parts).unwrap();
        saved = serde_json::to_string(&deriver.state()).ok();
    }
    derive(&[whole], &rule, &mut once).unwrap();
    assert_eq!(samples(&parts, "XX.A..VHZ"), samples(&once, "XX.A..VHZ"));
}
