//! The method written plainly, sample by sample: the grid, settled outputs, gaps and overlaps.

use decim_core::{Chain, Filter, Interpolator, Span, Stage, Time};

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

/// Each stream of `chain`, unrounded, from `samples` in order of time. Gaps of up to `bridged` seconds
/// are filled, and the phase follows a drifting clock.
pub(crate) fn derive(samples: &[(Time, f64)], chain: &Chain, bridged: f64) -> Vec<Segment> {
    let period = 1.0 / chain.input_rate().hz();
    let mut segments: Vec<Segment> = Vec::new();
    for &(time, value) in samples {
        let last =
            segments.last().and_then(|segment| segment.last()).copied().unwrap_or((Time::MIN, 0.0));
        let missing = ((time - last.0).seconds() / period).round() - 1.0;
        if missing * period > bridged {
            segments.push(Vec::new());
        } else {
            let made_up = (1..=missing as i64).map(|step| {
                let value = last.1 + (value - last.1) * step as f64 / (missing + 1.0);
                (last.0 + chain.input_rate().span(step), value)
            });
            segments.last_mut().unwrap().extend(made_up);
        }
        segments.last_mut().unwrap().extend((missing >= 0.0).then_some((time, value)));
    }
    let mut streams = vec![Vec::new(); chain.stages().iter().filter(|it| it.is_output()).count()];
    for mut segment in segments {
        let mut streams = streams.iter_mut();
        for stage in chain.stages() {
            if let Some(interpolator) = stage.interpolator() {
                segment = interpolate(&segment, interpolator);
            }
            segment = follow_grid(&segment, stage);
            if stage.is_output() {
                let (gain, feedback) =
                    stage.high_pass().map_or((0.0, 0.0), |it| (it.gain(), it.feedback()));
                let passed = segment.iter().scan([0.0; 2], |last, &(time, value)| {
                    *last = [value, gain * (value - last[0]) + feedback * last[1]];
                    Some((time, if gain > 0.0 { last[1] } else { value }))
                });
                streams.next().unwrap().extend(passed);
            }
        }
    }
    streams
}

/// The value at each point of the grid, placed by the label of the input just before it.
fn interpolate(input: &Segment, interpolator: &Interpolator) -> Segment {
    let (design, grid) = (interpolator.design(), interpolator.output_rate());
    let (Some(first), Some(last)) = (input.first(), input.last()) else { return Vec::new() };
    let mut known = std::collections::HashMap::new();
    let points =
        grid.count(first.0 - Time::GRID_ORIGIN) + 1..grid.count(last.0 - Time::GRID_ORIGIN);
    let output = |point: i64| {
        let time = Time::GRID_ORIGIN + grid.span(point);
        let before = input.partition_point(|sample| sample.0 <= time) - 1;
        let since = (time - input[before].0).seconds() * interpolator.input_rate().hz();
        let oldest = (before + since as usize + 1).checked_sub(design.tap_count() / 2)?;
        let taps = known.entry(since.to_bits()).or_insert_with(|| design.taps(since.fract()));
        let window = input.get(oldest..oldest + design.tap_count())?;
        Some((time, window.iter().zip(taps.iter()).map(|(sample, tap)| sample.1 * tap).sum()))
    };
    points.filter_map(output).collect()
}

/// Counts on by the factor, and steps by one input when that is 3/4 of one from the grid.
fn follow_grid(input: &Segment, stage: &Stage) -> Segment {
    let (spec, rate) = (stage.filter().spec(), stage.input_rate());
    let (taps, factor, delay) =
        (spec.taps(), spec.factor() as usize, Span::from_seconds_f64(spec.delay() / rate.hz()));
    let offset = |index: usize| {
        stage.output_rate().grid_offset(input[index].0 - delay).seconds() * rate.hz()
    };
    let Some(first) = input.first() else { return Vec::new() };
    let to_grid = -rate.count(first.0 - delay - Time::GRID_ORIGIN);
    let (mut index, mut outputs) = (to_grid.rem_euclid(factor as i64) as usize, Vec::new());
    while index < input.len() {
        if offset(index).abs() > 0.75 {
            index = index.saturating_add_signed(-offset(index).signum() as isize);
        }
        if let Some(window) =
            (index + 1).checked_sub(taps.len()).and_then(|oldest| input.get(oldest..=index))
        {
            outputs.push((
                input[index].0 - delay,
                window.iter().zip(taps).map(|(sample, tap)| sample.1 * tap).sum(),
            ));
        }
        index += factor;
    }
    outputs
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
