//! A series boiled down to what a picture can show, however long it is.

use std::ops::Range;

use decim_core::{Rate, Span, Time};

const COLUMNS: usize = 950;

/// What falls in one column of pixels.
#[derive(Debug, Clone, Copy, Default)]
struct Column {
    /// The lowest and the highest sample.
    extremes: Option<[(Time, f64); 2]>,
    charging: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Trace {
    pub(super) rate: Option<Rate>,
    span: Range<Time>,
    columns: Vec<Column>,
    /// From the first label of each unbroken run to the end of its last period, in any order.
    runs: Vec<Range<Time>>,
}

impl Trace {
    pub(super) fn new(span: &Range<Time>) -> Self {
        let columns = vec![Column::default(); COLUMNS];
        Self { rate: None, span: span.clone(), columns, runs: Vec::new() }
    }

    /// Takes samples in order of time. Those outside the span are left out.
    pub(super) fn add(&mut self, rate: Rate, samples: impl Iterator<Item = (Time, f64)>) {
        let (span, period) = (self.span.clone(), rate.span(1));
        let half = Span::from_nanos(period.nanos() / 2);
        for sample in samples.filter(|sample| span.contains(&sample.0)) {
            self.rate = Some(rate);
            match self.runs.last_mut() {
                Some(run) if (sample.0 - run.end).abs() <= half => run.end = sample.0 + period,
                _ => self.runs.push(sample.0..sample.0 + period),
            }
            let place = self.column_of(sample.0);
            let [low, high] = self.columns[place].extremes.get_or_insert([sample; 2]);
            *low = if sample.1 < low.1 { sample } else { *low };
            *high = if sample.1 >= high.1 { sample } else { *high };
        }
    }

    pub(super) fn mark_charging(&mut self, span: Range<Time>) {
        let places = self.column_of(span.start)..=self.column_of(span.end);
        self.columns[places].iter_mut().for_each(|column| column.charging = true);
    }

    fn column_of(&self, time: Time) -> usize {
        let share =
            (time - self.span.start).seconds() / (self.span.end - self.span.start).seconds();
        ((share * COLUMNS as f64) as usize).min(COLUMNS - 1)
    }

    /// The times without samples, at the edges of the span too.
    fn gaps(&self) -> Vec<Range<Time>> {
        let period = self.rate.map_or(Span::ZERO, |rate| rate.span(1));
        let mut runs = self.runs.clone();
        runs.sort_unstable_by_key(|run| run.start);
        // At an edge, less than a period holds no sample.
        let (mut gaps, mut reached, mut least) = (Vec::new(), self.span.start, period);
        for run in runs {
            gaps.extend((run.start - reached >= least).then_some(reached..run.start));
            (reached, least) = (reached.max(run.end), Span::from_nanos(period.nanos() / 2));
        }
        gaps.extend((self.span.end - reached >= period).then_some(reached..self.span.end));
        gaps
    }

    /// The line through the extremes, in parts that gaps divide.
    pub(super) fn lines(&self) -> Vec<Vec<(Time, f64)>> {
        let mut follows_gap = vec![false; COLUMNS];
        self.gaps().iter().for_each(|gap| follows_gap[self.column_of(gap.end)] = true);
        let mut lines = vec![Vec::new()];
        for (column, follows_gap) in self.columns.iter().zip(follows_gap) {
            let Some([a, b]) = column.extremes else { continue };
            lines.extend(follows_gap.then(Vec::new));
            let last = lines.len() - 1;
            lines[last].extend(if a.0 <= b.0 { [a, b] } else { [b, a] });
        }
        lines.retain(|line| !line.is_empty());
        lines
    }

    /// The stretches with gaps, and those that are charging, as fractions of the span.
    pub(super) fn shades(&self) -> [Vec<Range<f64>>; 2] {
        let mut in_gap = vec![false; COLUMNS];
        for gap in self.gaps() {
            in_gap[self.column_of(gap.start)..=self.column_of(gap.end)].fill(true);
        }
        [in_gap, self.columns.iter().map(|column| column.charging).collect()].map(|marks| {
            let mut done = 0.0;
            let runs = marks.chunk_by(|a, b| a == b).filter_map(|run| {
                let start = done;
                done += run.len() as f64 / COLUMNS as f64;
                run[0].then_some(start..done)
            });
            runs.collect()
        })
    }
}
