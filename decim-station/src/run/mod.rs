//! Deriving streams from files: index, plan, and then each channel on its own.

mod channel;
mod survey;

use decim_archive::source::Input;
use decim_archive::{StateFolder, check_not_input};
use decim_pipeline::{Error, Plan};

use self::channel::ChannelRun;
use self::survey::Survey;
use crate::destination::{Destination, Store};
use crate::findings::Findings;
use crate::monitor::{Monitor, Progress};
use crate::report::Report;
use crate::saved::{self, SavedStates};
use crate::settings::Settings;
use crate::workers;

/// Derives the streams of every channel in `inputs` that fits, and writes them to `destination`.
///
/// Files and their records may come in any order. Standard input, if it is the only input, is
/// processed as it arrives. A fault stays with its channel or file, and is a warning in the report.
///
/// # Errors
/// No channel fits, every channel fails, or the destination cannot be written. Every file is then
/// whole, and a second run completes the work.
pub fn run(
    inputs: &[Input],
    destination: &Destination,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    settings.thread_pool()?.install(|| {
        if inputs == [Input::stdin()] {
            destination.file_path().map_or(Ok(()), |path| check_not_input(path, [""; 0]))?;
            return crate::feed::from_stdin(destination, settings, monitor);
        }
        let findings = Findings::new(monitor);
        let mut survey = Survey::new(inputs, destination, settings, monitor, &findings)?;
        if survey.plan.derived().next().is_none() && !survey.may_be_empty {
            return Err(findings.why_nothing(&settings.rules));
        }
        let store = destination.open(false, monitor)?;
        let states =
            settings.state.as_deref().map(|folder| StateFolder::open(folder, monitor.stop_flag()));
        let states = states.transpose()?.map(SavedStates::new);
        survey.check(settings, store.archive(), states.as_ref(), &findings);
        if states
            .as_ref()
            .map_or(Ok(false), |states| states.check_output_file(destination.file_path()))?
        {
            return Ok(Report { recovered: true, ..findings.into_report() });
        }

        derive_all(&survey, settings, (&store, states.as_ref()), monitor, &findings)?;
        if monitor.is_stopped() && matches!(store, Store::File(_)) {
            return Err(Error::Stopped);
        }
        if findings.edit(|report| report.channels.is_empty()) && !monitor.is_stopped() {
            findings.take_error().map_or(Ok(()), Err)?;
        }
        findings.go_on();
        saved::finish(&store, states.as_ref())?;
        Ok(findings.into_report())
    })
}

/// What [`run`] would do with the same arguments, with all its conflicts. Nothing is created.
///
/// # Errors
/// The output file is an input or must not be replaced, or the input has no selected time series.
pub fn plan(
    inputs: &[Input],
    destination: &Destination,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Plan, Error> {
    settings.thread_pool()?.install(|| {
        let findings = Findings::new(monitor);
        let mut survey = Survey::new(inputs, destination, settings, monitor, &findings)?;
        if survey.plan.inputs.is_empty() && !survey.may_be_empty {
            return Err(findings.why_nothing(&settings.rules));
        }
        let states = settings.state.as_deref().map(StateFolder::preview).map(SavedStates::new);
        survey.check(settings, destination.preview().as_ref(), states.as_ref(), &findings);
        states
            .iter()
            .try_for_each(|states| states.check_output_file(destination.file_path()).map(drop))?;
        survey.plan.warnings = findings.into_report().warnings;
        Ok(survey.plan)
    })
}

fn derive_all(
    survey: &Survey,
    settings: &Settings,
    (store, states): (&Store, Option<&SavedStates>),
    monitor: &Monitor,
    findings: &Findings<'_>,
) -> Result<(), Error> {
    let channels: Vec<_> = survey.derived().collect();
    let samples =
        channels.iter().flat_map(|(index, _)| index.extents()).map(|extent| extent.samples());
    let (progress, first_inputs) = (Progress::new(monitor, samples.sum()), survey.first_inputs());
    workers::try_for_each(channels.into_iter(), |(index, inputs)| {
        if monitor.is_stopped() {
            return Ok(());
        }
        let first_stream = inputs.iter().flat_map(|input| &input.streams).next();
        let first_input = first_stream.map_or(index.channel(), |it| first_inputs[&it.channel]);
        let run = ChannelRun {
            files: &survey.files,
            index,
            inputs,
            settings,
            progress: &progress,
            findings,
        };
        match run.derive(store, states, first_input) {
            Err(error) if store.is_fatal(&error) => return Err(error),
            Err(Error::Stopped) => {}
            Err(error) => findings.fail(index.channel(), error),
            Ok(()) => findings.go_on(),
        }
        Ok(())
    })
}
