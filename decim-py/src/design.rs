//! A chain for arrays at one rate, which is worth keeping from call to call.

use std::path::Path;

use decim_core::{Alignment, Chain, Decimator, Options, Rate, Time};
use decim_station::choices::{Choices, Resolved};
use pyo3::prelude::*;

use crate::errors::{to_python, value_error};

/// Pairs of a flag's name and its text.
pub(crate) type Pairs = Vec<(String, String)>;

pub(crate) fn choices(options: &Pairs) -> PyResult<Choices> {
    let mut choices = Choices::default();
    for (key, text) in options {
        choices
            .set(key, text)
            .map_err(|error| value_error(format!("{}: {error}", key.replace('-', "_"))))?;
    }
    Ok(choices)
}

pub(crate) fn resolve(options: &Pairs, config: Option<&Path>) -> PyResult<Resolved> {
    choices(options)?.resolve(config).map_err(to_python)
}

#[pyclass(frozen, module = "decim._native")]
#[derive(Debug)]
pub(crate) struct Design {
    /// The input's true rate. The chain's is the nominal one.
    pub(crate) rate: Rate,
    pub(crate) chain: Chain,
    pub(crate) options: Options,
    /// Whether it depends on files, which may change.
    #[pyo3(get)]
    has_files: bool,
}

#[pymethods]
impl Design {
    #[new]
    fn new(rate: &str, options: Pairs) -> PyResult<Self> {
        let (rate, resolved): (Rate, _) =
            (rate.parse().map_err(value_error)?, resolve(&options, None)?);
        let (rule, has_files) = (&resolved.settings.rules()[0], !resolved.files.is_empty());
        let (options, nominal) = (rule.options(), rule.recipe().nominal_rate(rate));
        let is_exact = options.alignment() == Alignment::Exact;
        let recipe =
            if is_exact { rule.recipe().clone().with_upsampling() } else { rule.recipe().clone() };
        let chain_from = |rate| recipe.chain_for(rate, options.alignment()).map_err(value_error);
        let Some(chain) = chain_from(if rule.is_exact(nominal) { nominal } else { rate })? else {
            let advice = if chain_from(nominal)?.is_some() {
                "; for a measured rate, give align=\"exact\""
            } else {
                ""
            };
            return Err(value_error(format!(
                "input at {rate} Hz does not fit: {}{advice}",
                recipe.describe_input()
            )));
        };
        Decimator::check(&chain, options).map_err(value_error)?;
        Ok(Self { rate, chain, options, has_files })
    }

    /// For each stream: its rate, and how far its window reaches before and after a label.
    #[getter]
    fn streams(&self) -> Vec<(String, i64, i64)> {
        let streams = self.chain.stages().iter().filter(|stage| stage.is_output());
        streams
            .map(|it| {
                (
                    it.output_rate().to_string(),
                    (it.window() - it.delay()).nanos(),
                    it.delay().nanos(),
                )
            })
            .collect()
    }

    /// The label of the sample `count` places after the one at `start`.
    fn label(&self, start: i64, count: i64) -> i64 {
        self.rate.count_on(Time::from_unix_nanos(start), count).unix_nanos()
    }
}

/// A length of time such as `90` or `10m`, in seconds.
#[pyfunction]
pub(crate) fn seconds(text: &str) -> PyResult<f64> {
    Ok(decim_pipeline::parse_span(text).map_err(value_error)?.seconds())
}
