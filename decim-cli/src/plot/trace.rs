//! A channel boiled down to what a picture can show, however long it is.

use std::ops::Range;

use anyhow::Result;
use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Flags};
use decim_station::Pieces;

const COLUMNS: usize = 950;

/// What falls in one column of pixels.
#[derive(Debug, Clone, Copy, Default)]
struct Column {
    /// The lowest and the highest sample.
    extremes: Option<[(Time, f64); 2]>,
    begins_segment: bool,
    gap: bool,
    charging: bool,
}

#[derive(Debug)]
pub(super) struct Trace {
    pub(super) channel: ChannelId,
    pub(super) rate: Option<Rate>,
    span: Range<Time>,
    columns: Vec<Column>,
}

impl Trace {
    pub(super) fn read(pieces: &mut Pieces<'_>, span: &Range<Time>) -> Result<Self> {
        let (channel, columns) = (pieces.channel().clone(), vec![Column::default(); COLUMNS]);
        let (mut trace, mut end) =
            (Self { channel, rate: None, span: span.clone(), columns }, None);
        for piece in pieces {
            let Some(piece) = piece?.within(span.clone()) else { continue };
            trace.rate = Some(piece.rate());
            if let Some(end) = end.replace(piece.end()).filter(|_| piece.begins_segment()) {
                trace.between(end, piece.start()).iter_mut().for_each(|column| column.gap = true);
                trace.between(piece.start(), piece.start())[0].begins_segment = true;
            }
            if piece.quality().flags().contains(Flags::CHARGING) {
                trace
                    .between(piece.start(), piece.end())
                    .iter_mut()
                    .for_each(|column| column.charging = true);
            }
            for sample in piece.samples() {
                let [low, high] =
                    trace.between(sample.0, sample.0)[0].extremes.get_or_insert([sample; 2]);
                *low = if sample.1 < low.1 { sample } else { *low };
                *high = if sample.1 >= high.1 { sample } else { *high };
            }
        }
        Ok(trace)
    }

    /// The columns from one time's to another's, at least one.
    fn between(&mut self, from: Time, to: Time) -> &mut [Column] {
        let length = (self.span.end - self.span.start).seconds();
        let column = |time: Time| {
            (((time - self.span.start).seconds() / length * COLUMNS as f64) as usize)
                .min(COLUMNS - 1)
        };
        let first = column(from);
        &mut self.columns[first..=column(to).max(first)]
    }

    /// The line through the extremes, in parts that gaps divide.
    pub(super) fn lines(&self) -> Vec<Vec<(Time, f64)>> {
        let segments = self.columns.chunk_by(|_, next| !next.begins_segment);
        let points = |column: &Column| {
            column.extremes.map(|[a, b]| if a.0 <= b.0 { [a, b] } else { [b, a] })
        };
        segments.map(|columns| columns.iter().filter_map(points).flatten().collect()).collect()
    }

    /// The stretches with gaps, and those that are charging, as fractions of the span.
    pub(super) fn shades(&self) -> [Vec<Range<f64>>; 2] {
        [|column: &Column| column.gap, |column: &Column| column.charging].map(|is_marked| {
            let mut done = 0.0;
            let runs =
                self.columns.chunk_by(|a, b| is_marked(a) == is_marked(b)).filter_map(|run| {
                    let start = done;
                    done += run.len() as f64 / COLUMNS as f64;
                    is_marked(&run[0]).then_some(start..done)
                });
            runs.collect()
        })
    }
}
