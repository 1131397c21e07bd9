//! A decimator's outputs as segments, with their names and their quality.

use decim_core::{Output, Span};
use decim_mseed::{ChannelId, Flags, Quality};

use super::continuity::ContinuityLog;
use super::quality::QualityLog;
use super::streams::Streams;
use crate::error::Error;
use crate::rule::Route;
use crate::segment::{Segment, Sink, Style};

/// Where outputs and findings go.
pub(super) struct Outlet<'a> {
    pub(super) streams: &'a mut Streams,
    pub(super) continuity: &'a mut ContinuityLog,
    pub(super) sink: &'a mut dyn Sink,
}

/// What each output of a stream needs, worked out once.
#[derive(Debug, Clone)]
pub(super) struct Stream {
    /// Its place among the channel's streams.
    place: usize,
    name: ChannelId,
    delay: Span,
    window: Span,
}

impl Stream {
    pub(super) fn open_all(route: &Route, streams: &mut Streams) -> Vec<Option<Self>> {
        let stream = |(number, place): (usize, Option<usize>)| {
            let (stage, name) =
                (&route.chain.stages()[number], route.names.iter().find(|it| it.0 == number)?);
            Some(Self {
                place: place?,
                name: name.1.clone(),
                delay: stage.delay(),
                window: stage.window(),
            })
        };
        streams.open(route).into_iter().enumerate().map(stream).collect()
    }
}

/// Writes an output, cut where the quality of the inputs in its windows changes.
#[inline]
pub(super) fn write(
    out: Output<'_>,
    Stream { place, name, delay, window }: &Stream,
    (style, period_excess): (Style, f64),
    qualities: &QualityLog,
    outlet: &mut Outlet<'_>,
) -> Result<(), Error> {
    let marks = Flags::CHARGING.when(out.is_charging())
        | Flags::PADDED.when(out.is_padded())
        | Flags::QUESTIONABLE_TIME.when(out.spans_phase_step());
    // The filters delay by so many samples, which at a measured rate is not quite the nominal time.
    let correction = match period_excess == 0.0 {
        true => Span::ZERO,
        false => Span::from_seconds_f64(delay.seconds() * period_excess),
    };
    let whole = Segment::new(name, out.start() - correction, out.rate(), out.values())
        .with_style(Style { rate: out.rate(), ..style });
    let (last, mut done) = (whole.last_time(), 0);
    while done < whole.len() {
        let start = whole.time(done);
        let newest = start + correction + *delay;
        let (quality, steady) = qualities.worst(newest - *window..=newest);
        let end = match start + steady > last {
            true => whole.len(),
            false => whole.count_before(start + steady).max(done + 1),
        };
        let part = whole.slice(done..end).with_quality(quality.worst(Quality::new(marks, None)));
        outlet.streams.write(*place, &part, outlet.sink)?;
        done = end;
    }
    Ok(())
}
