//! One record of the slower stream, with the faster stream around it.

use decim_core::{Chain, Decimator, Options, Rate, Span, Time, to_count};
use decim_pipeline::half_period;

use crate::reader::Piece;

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
            (found < time - shift + near).then_some(Match { time, theirs, ours, lag: time - found })
        });
        matches.collect()
    }

    /// `value` as the slower stream would record it.
    pub(super) fn recorded(&self, value: f64) -> f64 {
        if self.theirs.is_integer { to_count(value).into() } else { value }
    }

    /// The difference up to which samples are equal: none for integers, and single precision else.
    pub(super) fn precision(&self) -> f64 {
        let values = self.source.iter().flat_map(|piece| &piece.values);
        if self.theirs.is_integer {
            0.0
        } else {
            1e-6 * values.fold(0.0, |most, x| x.abs().max(most))
        }
    }

    /// The difference that is no finding. A station derives 0.01 Hz from values that it has not yet
    /// rounded, and we have only its rounded ones.
    pub(super) fn allowance(&self, chain: &Chain) -> f64 {
        let is_rounded =
            chain.input_rate() != Rate::ONE_HZ && self.source.iter().any(|piece| piece.is_integer);
        self.precision() + f64::from(u8::from(is_rounded))
    }
}
