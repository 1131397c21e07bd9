//! `run`, `sync` and `verify` on files. Each returns its report as JSON.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use decim_station::report::Warning;
use decim_station::verify::Verifier;
use decim_station::{Destination, Error, Input, Monitor, Settings, check_not_input};
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::Value;

use crate::design::{Pairs, choices, resolve};
use crate::errors::{to_python, value_error};
use crate::waiting::interruptible;

/// The arguments that are about a whole run.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Setup {
    options: Pairs,
    config: Option<PathBuf>,
    state: Option<PathBuf>,
    jobs: Option<NonZeroUsize>,
    dry_run: bool,
}

impl Setup {
    /// Does `work`, and puts the warnings about the options before those of its report.
    fn report<T: Serialize + Send>(
        &self,
        py: Python<'_>,
        output: Option<&PathBuf>,
        work: impl FnOnce(&Settings, &Monitor) -> Result<T, Error> + Send,
    ) -> PyResult<String> {
        let (resolved, monitor) =
            (resolve(&self.options, self.config.as_deref())?, Monitor::default());
        output
            .iter()
            .try_for_each(|path| check_not_input(path, &resolved.files))
            .map_err(to_python)?;
        let mut settings = resolved.settings;
        if let Some(folder) = &self.state {
            settings = settings.with_state(folder);
        }
        if let Some(jobs) = self.jobs {
            settings = settings.with_jobs(jobs);
        }
        let report = interruptible(py, &monitor.stop_flag(), || work(&settings, &monitor))?
            .map_err(to_python)?;
        Ok(with_warnings(serde_json::to_value(report).map_err(value_error)?, &resolved.warnings)
            .to_string())
    }
}

fn with_warnings(mut report: Value, early: &[Warning]) -> Value {
    let later = report["warnings"].as_array().into_iter().flatten().cloned();
    report["warnings"] =
        early.iter().map(|warning| serde_json::json!(warning)).chain(later).collect();
    if let Some(count) = report.pointer_mut("/totals/warnings") {
        *count = (count.as_u64().unwrap_or(0) + early.len() as u64).into();
    }
    report
}

#[pyfunction]
pub(crate) fn run(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    destination: PathBuf,
    is_archive: bool,
    setup: Setup,
) -> PyResult<String> {
    let (inputs, file): (Vec<_>, _) =
        (inputs.into_iter().map(Input::path).collect(), (!is_archive).then_some(&destination));
    let destination =
        if is_archive { Destination::sds(&destination) } else { Destination::file(&destination) };
    match setup.dry_run {
        true => setup.report(py, file, |settings, monitor| {
            decim_station::plan(&inputs, &destination, settings, monitor)
        }),
        false => setup.report(py, file, |settings, monitor| {
            decim_station::run(&inputs, &destination, settings, monitor)
        }),
    }
}

#[pyfunction]
pub(crate) fn sync(
    py: Python<'_>,
    archive: PathBuf,
    destination: PathBuf,
    setup: Setup,
) -> PyResult<String> {
    let sync = if setup.dry_run { decim_station::preview_sync } else { decim_station::sync };
    setup.report(py, None, |settings, monitor| sync(&archive, &destination, settings, monitor))
}

#[pyfunction]
pub(crate) fn verify(py: Python<'_>, inputs: Vec<PathBuf>, setup: Setup) -> PyResult<String> {
    let inputs: Vec<_> = inputs.into_iter().map(Input::path).collect();
    let verifier = Verifier::from_choices(&choices(&setup.options)?, setup.config.as_deref());
    let verifier = setup.jobs.into_iter().fold(verifier.map_err(to_python)?, Verifier::with_jobs);
    let monitor = Monitor::default();
    let found =
        interruptible(py, &monitor.stop_flag(), || verifier.verify(&inputs, None, &monitor))?;
    let found = found.map_err(to_python)?;
    found.require_samples().map_err(to_python)?;
    serde_json::to_string(&found).map_err(value_error)
}
