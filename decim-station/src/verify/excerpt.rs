//! One record of the slower stream, with the faster stream around it, and when samples are equal.

use decim_core::{Chain, Decimator, Options, Span, Time, to_count};
use decim_pipeline::half_period;

use crate::reader::Piece;

/// Floats are equal within this share of the peak.
const SINGLE_PRECISION: f64 = 1e-6;
/// A high-pass that began at another time agrees within this share, and so may round the other way.
const HIGH_PASS_PRECISION: f64 = 1e-11;

#[derive(Debug, Clone)]
pub(super) struct Excerpt {
    pub(super) source: Vec<Piece>,
    pub(super) theirs: Piece,
}

/// A sample of the slower stream, and ours for its time, unrounded.
#[derive(Debug, Clone, Copy)]
pub(super) struct Match {
    pub(super) time: Time,
    pub(super) theirs: f64,
    pub(super) ours: f64,
    /// How much later their label is than ours.
    pub(super) lag: Span,
    /// Whether the time of ours is questionable.
    pub(super) is_doubtful: bool,
    /// Whether the source is known to move enough there for its rounding error to be noise.
    pub(super) source_moves: bool,
}

impl Excerpt {
    /// What `chain` makes of the source, in phase with their labels less `shift`.
    pub(super) fn derive(&self, chain: &Chain, shift: Span) -> Vec<(Time, f64)> {
        // Their phase may be any, so the labels are moved until it is the grid's.
        let offset = self.theirs.rate.grid_offset(self.theirs.start - shift);
        let mut ours = Vec::new();
        if let Ok(mut decimator) = Decimator::new(chain, Options::default()) {
            for piece in &self.source {
                decimator.push(piece.start - offset, &piece.values, |out| {
                    ours.extend(out.samples().map(|(time, value)| (time + offset, value)));
                });
            }
        }
        ours
    }

    /// Each of their samples that has one of `ours` at its label less `shift`.
    pub(super) fn against(&self, ours: &[(Time, f64)], shift: Span) -> Vec<Match> {
        let near = half_period(self.theirs.rate);
        let matches = self.theirs.samples().filter_map(|(time, theirs)| {
            let (found, ours) =
                *ours.get(ours.partition_point(|sample| sample.0 < time - shift - near))?;
            (found < time - shift + near).then_some(Match {
                time,
                theirs,
                ours,
                lag: time - found,
                is_doubtful: false,
                source_moves: self.source_moves_at(found),
            })
        });
        matches.collect()
    }

    /// Whether the source's samples around `time` differ from one to the next by more than a count,
    /// on average. Where it stands still, so does its rounding error.
    fn source_moves_at(&self, time: Time) -> bool {
        const REACH: usize = 5;
        let place = self.source.partition_point(|piece| piece.end() <= time);
        self.source.get(place).is_some_and(|Piece { start, rate, values, .. }| {
            let middle = (rate.count(time - *start).max(0) as usize).min(values.len() - 1);
            let near = &values[middle.saturating_sub(REACH)..values.len().min(middle + REACH + 1)];
            near.windows(2).map(|pair| (pair[1] - pair[0]).abs() - 1.0).sum::<f64>() > 0.0
        })
    }

    pub(super) fn tolerance(&self) -> Tolerance {
        let is_source_rounded = self.source.iter().any(|piece| piece.is_integer);
        let is_exact = self.theirs.is_integer && self.source.iter().all(|piece| piece.is_integer);
        let values = self.source.iter().flat_map(|piece| piece.values.iter().copied());
        let precision = if is_exact { 0.0 } else { SINGLE_PRECISION * peak(values) };
        Tolerance { is_integer: self.theirs.is_integer, precision, is_source_rounded }
    }
}

/// When a stored sample equals ours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub(super) is_integer: bool,
    /// How far off our unrounded value may itself be.
    precision: f64,
    /// Whether the stream may come from values that were rounded only afterwards.
    pub(super) is_source_rounded: bool,
}

impl Tolerance {
    /// For samples that were derived from just the input that we have.
    pub(super) fn of_run(theirs: &Piece, matches: &[Match]) -> Self {
        let share = if theirs.is_integer { HIGH_PASS_PRECISION } else { SINGLE_PRECISION };
        let precision = share * peak(matches.iter().map(|sample| sample.ours));
        Self { is_integer: theirs.is_integer, precision, is_source_rounded: false }
    }

    /// Theirs less ours as it would be stored.
    pub(super) fn difference(self, sample: &Match) -> f64 {
        sample.theirs - if self.is_integer { to_count(sample.ours).into() } else { sample.ours }
    }

    /// How far ours would have to move to be stored as theirs. Not above 0 if it is.
    pub(super) fn distance(self, sample: &Match) -> f64 {
        (sample.theirs - sample.ours).abs() - if self.is_integer { 0.5 } else { 0.0 }
    }

    pub(super) fn is_equal(self, sample: &Match) -> bool {
        self.difference(sample) == 0.0 || self.distance(sample) < self.precision
    }

    /// How far apart samples can be that were only rounded, once or twice.
    pub(super) fn slack(self) -> f64 {
        self.precision + f64::from(self.is_source_rounded) + if self.is_integer { 1.5 } else { 0.0 }
    }
}

fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| value.abs().max(most))
}
