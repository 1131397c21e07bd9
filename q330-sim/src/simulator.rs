//! The digitizer: samples of the ground under raw tags, and its faults.

use std::ops::Range;

use decim_core::{Rate, Span, Tag, to_count};

use crate::{Ground, random, wobble};

/// Where in a Q330 a channel comes from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The main digitizer.
    #[default]
    Main,
    /// An auxiliary A/D channel: the same ground, without the delay.
    Auxiliary,
    /// The clock's quality in percent: 100, and 60 for ten minutes after a clock step.
    ClockQuality,
}

impl Source {
    /// How long before its tag a sample shows the ground.
    pub fn delay(self) -> Span {
        Span::from_seconds(if self == Self::Main { 15 } else { 0 })
    }
}

/// Consecutive samples under the raw tag of the first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Packet {
    tag: Tag,
    samples: Vec<i32>,
}

impl Packet {
    /// The raw tag of the first sample.
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// The samples, in counts.
    pub fn samples(&self) -> &[i32] {
        &self.samples
    }
}

/// One channel of a Q330. A sample depends on its tag and the seed, not on where the run began.
///
/// Faults are placed by the time since the start. Clock steps and drift move the instants of
/// sampling, and the tags tell those truly.
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulator {
    ground: Ground,
    start: Tag,
    length: Span,
    rate: Rate,
    source: Source,
    noise: (u64, f64),
    offset: i32,
    drift: f64,
    wobbles: bool,
    gaps: Vec<Range<Span>>,
    repeats: Vec<Range<Span>>,
    steps: Vec<(Span, Span)>,
}

impl Simulator {
    /// The main digitizer at 1 Hz, from the tag `start` for `length`, without noise or faults.
    pub fn new(ground: Ground, start: Tag, length: Span) -> Self {
        Self {
            ground,
            start,
            length,
            rate: Rate::ONE_HZ,
            source: Source::Main,
            noise: (0, 0.0),
            offset: 0,
            drift: 0.0,
            wobbles: false,
            gaps: Vec::new(),
            repeats: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Samples at another rate.
    pub fn with_rate(self, rate: Rate) -> Self {
        Self { rate, ..self }
    }

    /// Takes the channel from another source.
    pub fn with_source(self, source: Source) -> Self {
        Self { source, ..self }
    }

    /// Adds white noise of `amplitude` counts, root mean square.
    pub fn with_noise(self, seed: u64, amplitude: f64) -> Self {
        Self { noise: (seed, amplitude), ..self }
    }

    /// Adds a constant.
    pub fn with_offset(self, offset: i32) -> Self {
        Self { offset, ..self }
    }

    /// Makes every sample period longer by this many parts in a million.
    pub fn with_drift(self, parts_per_million: f64) -> Self {
        Self { drift: parts_per_million * 1e-6, ..self }
    }

    /// Moves each packet's tag by a real station's [`wobble`]. The samples stay as they are.
    pub fn with_wobble(self) -> Self {
        Self { wobbles: true, ..self }
    }

    /// Loses the samples of `length` from `at`.
    pub fn with_gap(mut self, at: Span, length: Span) -> Self {
        self.gaps.push(at..at + length);
        self
    }

    /// Sends the samples of `length` from `at` a second time.
    pub fn with_repeat(mut self, at: Span, length: Span) -> Self {
        self.repeats.push(at..at + length);
        self
    }

    /// Makes every sample from `at` later by `step`.
    pub fn with_clock_step(mut self, at: Span, step: Span) -> Self {
        self.steps.push((at, step));
        self
    }

    /// The output, in packets of at most `size` samples, in the order sent.
    pub fn packets(&self, size: usize) -> impl Iterator<Item = Packet> + '_ {
        let size = size.max(1);
        self.runs().into_iter().flat_map(move |run| {
            run.clone().step_by(size).map(move |first| {
                let samples = (first..run.end).take(size).map(|index| self.sample(index)).collect();
                let tag = self.tag(first);
                let error =
                    if self.wobbles { wobble(tag.label(self.source.delay())) } else { Span::ZERO };
                Packet { tag: Tag::new(tag.since_2000() + error), samples }
            })
        })
    }

    /// The stretches of samples between faults, by number, in the order sent.
    fn runs(&self) -> Vec<Range<i64>> {
        let index = |at: Span| self.rate.count(at).clamp(0, self.rate.count(self.length).max(0));
        let indices = |range: &Range<Span>| index(range.start)..index(range.end);
        let edges =
            self.gaps.iter().chain(&self.repeats).flat_map(|range| [range.start, range.end]);
        let edges =
            edges.chain(self.steps.iter().map(|step| step.0)).chain([Span::ZERO, self.length]);
        let mut edges: Vec<i64> = edges.map(index).collect();
        edges.sort_unstable();
        edges.dedup();

        let mut runs: Vec<Range<i64>> = Vec::new();
        for run in edges.windows(2).map(|pair| pair[0]..pair[1]) {
            let end = run.end;
            if !self.gaps.iter().any(|gap| indices(gap).contains(&run.start)) {
                runs.push(run);
            }
            for repeat in self.repeats.iter().map(indices).filter(|repeat| repeat.end == end) {
                let again: Vec<_> =
                    runs.iter().filter(|run| repeat.contains(&run.start)).cloned().collect();
                runs.extend(again);
            }
        }
        runs
    }

    fn steps_before(&self, index: i64) -> impl Iterator<Item = &(Span, Span)> {
        self.steps.iter().filter(move |(at, _)| self.rate.count(*at) <= index)
    }

    fn tag(&self, index: i64) -> Tag {
        let elapsed = self.rate.span(index);
        let nominal = self.start.since_2000()
            + elapsed
            + Span::from_seconds_f64(elapsed.seconds() * self.drift);
        Tag::new(self.steps_before(index).fold(nominal, |tag, (_, step)| tag + *step))
    }

    fn sample(&self, index: i64) -> i32 {
        if self.source == Source::ClockQuality {
            let recent =
                |(at, _): &(Span, Span)| self.rate.span(index) - *at < Span::from_seconds(600);
            return if self.steps_before(index).any(recent) { 60 } else { 100 };
        }
        let (label, (seed, amplitude)) = (self.tag(index).label(self.source.delay()), self.noise);
        let noise = amplitude * random::bell(seed, label.unix_nanos() as u64);
        to_count(self.ground.at(label) + noise + f64::from(self.offset))
    }
}
