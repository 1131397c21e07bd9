//! The picture of a check: for each stream, our samples, the stored ones and their difference.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use anyhow::{Context, Result};
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_station::Error;
use decim_station::verify::{Curve, Observer};

use super::streams::{MOST_PANELS, shown_span, stacked};
use super::trace::Trace;

const CURVES: [(Curve, &str); 3] = [
    (Curve::Ours, "ours, derived from the source"),
    (Curve::Theirs, "theirs, as stored"),
    (Curve::Difference, "difference, theirs less ours"),
];

#[derive(Debug)]
pub(crate) struct Comparison {
    limits: Range<Time>,
    panels: OnceLock<(Range<Time>, Vec<Panel>)>,
}

#[derive(Debug)]
struct Panel {
    stream: ChannelId,
    curve: Curve,
    title: String,
    trace: Mutex<Trace>,
}

impl Comparison {
    pub(crate) fn new(limits: Range<Time>) -> Self {
        Self { limits, panels: OnceLock::new() }
    }

    pub(crate) fn draw(self) -> Result<String> {
        let (span, panels) = self.panels.into_inner().context("there is nothing to draw")?;
        let finished =
            |it: Panel| (it.title, it.trace.into_inner().unwrap_or_else(PoisonError::into_inner));
        stacked(&panels.into_iter().map(finished).collect::<Vec<_>>(), &span)
    }
}

impl Observer for Comparison {
    fn begin(&self, streams: &[&ChannelId], span: Range<Time>) -> Result<(), Error> {
        let (most, count) = (MOST_PANELS / CURVES.len(), streams.len());
        if count > most {
            return Err(Error::Invalid(format!(
                "--plot draws up to {most} streams, not {count}; choose some with --select"
            )));
        }
        let span = shown_span(span, &self.limits);
        let panels = streams.iter().flat_map(|&stream| {
            CURVES.map(|(curve, name)| Panel {
                stream: stream.clone(),
                curve,
                title: format!("{stream}: {name}"),
                trace: Mutex::new(Trace::new(&span)),
            })
        });
        self.panels.get_or_init(|| (span.clone(), panels.collect()));
        Ok(())
    }

    fn add(&self, stream: &ChannelId, curve: Curve, rate: Rate, samples: &[(Time, f64)]) {
        let mut panels = self.panels.get().into_iter().flat_map(|(_, panels)| panels);
        if let Some(panel) = panels.find(|it| it.curve == curve && it.stream == *stream) {
            let mut trace = panel.trace.lock().unwrap_or_else(PoisonError::into_inner);
            trace.add(rate, samples.iter().copied());
        }
    }
}
