//! A check from options, as the command line and Python ask for it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use decim_archive::source::Input;
use decim_core::Filter;
use decim_pipeline::{Error, Warning};

use super::{Observer, Verification, by_name, by_recipe};
use crate::choices::{Choices, Resolved};
use crate::monitor::{Event, Monitor};
use crate::reader::Archive;
use crate::settings::Settings;

/// Checks stored streams against their sources.
///
/// With a recipe, it derives what [`run`](crate::run) would, and looks for the same samples in the
/// input. Without one, it does what [`verify`](super::verify) does.
#[derive(Debug, Clone)]
#[must_use]
pub struct Verifier {
    settings: Settings,
    /// Without a recipe, the filters to try where a stream differs.
    others: Option<Vec<Filter>>,
    files: Vec<PathBuf>,
    warnings: Vec<Warning>,
}

impl Verifier {
    /// A check of the streams that `settings` derive.
    pub fn new(settings: Settings) -> Self {
        Self { settings, others: None, files: Vec::new(), warnings: Vec::new() }
    }

    /// A check by these options. There is a recipe if there is a `config` file, or an option that
    /// bears on a stream's name or samples.
    ///
    /// # Errors
    /// As for [`Choices::resolve`].
    pub fn from_choices(choices: &Choices, config: Option<&Path>) -> Result<Self, Error> {
        let Resolved { settings, files, warnings } = choices.resolve(config)?;
        if config.is_some() || choices.has_recipe() {
            return Ok(Self { files, warnings, ..Self::new(settings) });
        }
        Ok(Self { files, others: Some(choices.library()?.loaded().into()), ..Self::new(settings) })
    }

    /// Sets the number of threads, which is otherwise that of the cores.
    pub fn with_jobs(self, jobs: NonZeroUsize) -> Self {
        Self { settings: self.settings.with_jobs(jobs), ..self }
    }

    /// The filter and config files that were read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Checks the streams in `inputs`, which hold their sources too. A fault stays with its channel,
    /// and is a warning.
    ///
    /// # Errors
    /// There is no pair of a source and a stream, every channel fails, or a stop was asked for.
    pub fn verify(
        &self,
        inputs: &[Input],
        observer: Option<&dyn Observer>,
        monitor: &Monitor,
    ) -> Result<Verification, Error> {
        self.warnings.iter().for_each(|warning| monitor.emit(Event::Warning(warning)));
        let mut verification = self.settings.thread_pool()?.install(|| {
            let Some(others) = &self.others else {
                return by_recipe::verify(inputs, &self.settings.rules, observer, monitor);
            };
            let rule = &self.settings.rules[0];
            let (selection, span) = (rule.selection(), rule.span());
            let archive = &Archive::open_until_stopped(
                inputs,
                selection,
                by_name::needed_input(&span),
                monitor,
            )?;
            by_name::Check { inputs, archive, selection, span, others, observer, monitor }.verify()
        })?;
        verification.warnings.splice(..0, self.warnings.iter().cloned());
        Ok(verification)
    }
}
