//! The method written plainly, sample by sample: the grid, settled outputs, gaps and overlaps.

use decim_core::{Filter, Span, Time};

use crate::support::{Streams, stored};

type Segment = Vec<(Time, f64)>;

/// VHZ and UHZ from every 1 Hz channel in `bytes`.
pub(crate) fn q330(bytes: &[u8]) -> Streams {
    let mut records = stored(bytes);
    records.sort_by_key(|record| (record.channel.clone(), record.samples[0].0));
    let mut streams = Streams::new();
    for channel in records.chunk_by(|a, b| a.channel == b.channel) {
        let mut segments: Vec<Segment> = Vec::new();
        for &(time, value) in
            channel.iter().flat_map(|record| &record.samples).filter(|sample| sample.1.is_finite())
        {
            match segments
                .last()
                .map(|segment| (time - segment[segment.len() - 1].0).seconds() - 1.0)
            {
                Some(..-0.5) => {}
                Some(..=0.5) => segments.last_mut().unwrap().push((time, value)),
                _ => segments.push(vec![(time, value)]),
            }
        }
        for segment in segments {
            let fast = decimate(&segment, &Filter::vlp389(), 1);
            let slow = decimate(&fast, &Filter::ulp379(), 10);
            for (band, samples) in
                [("V", fast), ("U", slow)].into_iter().filter(|(_, samples)| !samples.is_empty())
            {
                let (head, code) = channel[0].channel.rsplit_once('.').unwrap();
                let rounded = samples.into_iter().map(|(time, value)| (time, value.round()));
                streams.entry(format!("{head}.{band}{}", &code[1..])).or_default().extend(rounded);
            }
        }
    }
    streams
}

fn decimate(input: &Segment, filter: &Filter, period: i64) -> Segment {
    let (taps, step) = (filter.spec().taps(), Span::from_seconds(period).nanos());
    let outputs = input.windows(taps.len()).filter_map(|window| {
        let label = window[taps.len() - 1].0 - Span::from_nanos(step * (taps.len() as i64 / 2));
        let is_nearest = (label.unix_nanos() + step / 2).rem_euclid(10 * step) < step;
        is_nearest
            .then(|| (label, window.iter().zip(taps).map(|(sample, tap)| sample.1 * tap).sum()))
    });
    outputs.collect()
}

/// Asserts equal values, and times that agree as well as records keep them: to 1 % of a second.
#[track_caller]
pub(crate) fn assert_agree(ours: &Streams, expected: &Streams) {
    assert!(!expected.is_empty() && ours.keys().eq(expected.keys()), "{:?}", ours.keys());
    for (channel, expected) in expected {
        assert_eq!(ours[channel].len(), expected.len(), "{channel}");
        for (a, b) in ours[channel].iter().zip(expected) {
            assert!(
                a.1 == b.1 && (a.0 - b.0).abs().seconds() <= 0.01,
                "{channel}: {a:?} against {b:?}"
            );
        }
    }
}
