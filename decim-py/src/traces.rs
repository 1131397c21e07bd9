//! Traces through the pipeline, with its rules for order, overlaps, rates and names.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Encoding, SampleSlice};
use decim_pipeline::{Error, Segment, Sink};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::design::{Pairs, resolve};
use crate::errors::{to_python, value_error};
use crate::waiting::interruptible;

#[derive(FromPyObject)]
pub(crate) enum Samples<'py> {
    Integers(PyReadonlyArray1<'py, i32>),
    Floats(PyReadonlyArray1<'py, f32>),
    Doubles(PyReadonlyArray1<'py, f64>),
}

/// The four codes, the start, the rate, the publication version, and the samples.
type Given<'py> = ([String; 4], i64, String, u8, Samples<'py>);

/// The printed name, the channel code, the start, the rate, the publication version, and the samples.
type Derived<'py> = (String, String, i64, String, u8, Bound<'py, PyArray1<f64>>);

/// Evenly spaced outputs.
struct Trace {
    start: Time,
    rate: Rate,
    publication: u8,
    values: Vec<f64>,
}

struct Traces<'a> {
    by_name: BTreeMap<ChannelId, Vec<Trace>>,
    stop: &'a AtomicBool,
}

impl Sink for Traces<'_> {
    /// As in a record, a sample's time stays within 1 % of an input period of its label.
    fn write(&mut self, segment: Segment<'_>) -> Result<(), Error> {
        let (traces, style) =
            (self.by_name.entry(segment.channel().clone()).or_default(), segment.style());
        let (start, rate, publication) = (segment.start(), segment.rate(), style.publication().0);
        let goes_on = |last: &Trace| {
            let apart = start - (last.start + rate.span(last.values.len() as i64));
            (last.rate, last.publication) == (rate, publication)
                && apart.abs().seconds() * style.input_rate().hz() <= 0.008
        };
        if !traces.last().is_some_and(goes_on) {
            traces.push(Trace { start, rate, publication, values: Vec::new() });
        }
        if let (Some(last), SampleSlice::Doubles(values)) = (traces.last_mut(), segment.samples()) {
            last.values.extend_from_slice(values);
        }
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }
}

/// Returns the derived traces, and JSON with the plan, the reports and the warnings. That has the
/// printed name of each of `traces` too.
#[pyfunction]
pub(crate) fn derive<'py>(
    py: Python<'py>,
    traces: Vec<Given<'py>>,
    options: Pairs,
    may_rise: bool,
) -> PyResult<(Vec<Derived<'py>>, String)> {
    let resolved = resolve(&options, None)?;
    let mut rule = resolved.settings.rules()[0].clone().with_encoding(Some(Encoding::Float64));
    if may_rise {
        rule = rule.clone().with_recipe(rule.recipe().clone().with_upsampling());
    }
    let names: Vec<ChannelId> = traces
        .iter()
        .map(|([network, station, location, code], ..)| {
            ChannelId::new(network, station, location, code)
        })
        .collect();
    let mut segments = Vec::new();
    for (name, (_, start, rate, publication, samples)) in names.iter().zip(&traces) {
        let samples: SampleSlice<'_> = match samples {
            Samples::Integers(samples) => samples.as_slice()?.into(),
            Samples::Floats(samples) => samples.as_slice()?.into(),
            Samples::Doubles(samples) => samples.as_slice()?.into(),
        };
        let rate = rate.parse().map_err(|error| value_error(format!("{name}: {error}")))?;
        segments.push(
            Segment::new(name, Time::from_unix_nanos(*start), rate, samples)
                .with_publication(*publication, None),
        );
    }

    let stop = AtomicBool::new(false);
    let mut sink = Traces { by_name: BTreeMap::new(), stop: &stop };
    let found = interruptible(py, &stop, || decim_pipeline::derive(&segments, &rule, &mut sink))?
        .map_err(to_python)?;
    let warnings = [resolved.warnings, found.warnings].concat();
    let json = serde_json::json!({ "names": names, "inputs": found.plan.inputs, "channels": found.channels, "warnings": warnings });
    let derived = sink.by_name.into_iter().flat_map(|(name, traces)| {
        traces.into_iter().map(move |Trace { start, rate, publication, values }| {
            (
                name.to_string(),
                name.channel_codes().concat(),
                start.unix_nanos(),
                rate.to_string(),
                publication,
                values.into_pyarray(py),
            )
        })
    });
    Ok((derived.collect(), json.to_string()))
}
