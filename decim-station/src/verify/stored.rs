//! A stored stream, read in step with the samples that a recipe gives.

use std::ops::Range;

use decim_core::Time;
use decim_mseed::{ChannelId, Flags};
use decim_pipeline::{Error, Segment, half_period};

use super::excerpt::{Match, Tolerance};
use super::pairs::Compared;
use super::tally::Tally;
use super::{Curve, cause};
use crate::reader::{Piece, Pieces};

pub(super) struct StoredStream<'a> {
    pieces: Pieces<'a>,
    span: Range<Time>,
    tally: Tally<'a>,
    /// The piece that is being compared, and its samples that have met one of ours.
    current: Option<Piece>,
    matches: Vec<Match>,
    /// The piece with the most unequal samples, and that with the largest difference.
    worst: [Suspect; 2],
}

#[derive(Default)]
struct Suspect {
    score: f64,
    matches: Vec<Match>,
    slack: f64,
}

impl<'a> StoredStream<'a> {
    /// Only the samples in `span` count.
    pub(super) fn new(pieces: Pieces<'a>, span: Range<Time>, tally: Tally<'a>) -> Self {
        Self { pieces, span, tally, current: None, matches: Vec::new(), worst: Default::default() }
    }

    pub(super) fn name(&self) -> &ChannelId {
        self.pieces.channel()
    }

    /// Takes our next samples.
    pub(super) fn compare(&mut self, ours: &Segment<'_>) -> Result<(), Error> {
        let labelled = || (0..).map(|index| ours.time(index)).zip(ours.samples().values());
        self.tally.add_supported(ours.coverage());
        self.tally.show(Curve::Ours, labelled());
        let (half, is_doubtful) =
            (half_period(ours.rate()), ours.quality().flags().contains(Flags::QUESTIONABLE_TIME));
        for (time, ours) in labelled() {
            while self.current.as_ref().is_none_or(|piece| piece.end() - half <= time) {
                if !self.advance()? {
                    return Ok(());
                }
            }
            let Some(piece) = self.current.as_ref().filter(|it| it.start - half <= time) else {
                continue;
            };
            let index =
                piece.rate.count(time - piece.start).clamp(0, piece.values.len() as i64 - 1);
            let (label, theirs) =
                (piece.start + piece.rate.span(index), piece.values[index as usize]);
            if self.matches.last().is_none_or(|last| last.time < label) {
                self.matches.push(Match {
                    time: label,
                    theirs,
                    ours,
                    lag: label - time,
                    is_doubtful,
                    source_moves: false,
                });
            }
        }
        Ok(())
    }

    /// Judges the current piece, and says whether there is another.
    fn advance(&mut self) -> Result<bool, Error> {
        if let Some(piece) = self.current.take() {
            let matches = std::mem::take(&mut self.matches);
            let tolerance = Tolerance::of_run(&piece, &matches);
            let unequal = self.tally.add(&piece, &matches, tolerance);
            let largest =
                matches.iter().map(|it| tolerance.difference(it).abs()).fold(0.0, f64::max);
            for (worst, score) in self.worst.iter_mut().zip([unequal as f64, largest]) {
                if score > worst.score {
                    *worst = Suspect { score, matches: matches.clone(), slack: tolerance.slack() };
                }
            }
        }
        while self.current.is_none() {
            let Some(piece) = self.pieces.next().transpose()? else { return Ok(false) };
            self.current = piece.within(self.span.clone());
        }
        Ok(true)
    }

    pub(super) fn finish(mut self, compared: &mut Compared) -> Result<(), Error> {
        while self.advance()? {}
        let slack = self.worst[0].slack.max(self.worst[1].slack);
        let [most, largest] = self.worst.map(|suspect| suspect.matches);
        let explain = || {
            let shift = || cause::shift_within(&most, slack);
            cause::explain_values(&[&most[..], &largest].concat(), slack).or_else(shift)
        };
        compared.add(self.tally.finish(explain), self.pieces);
        Ok(())
    }
}
