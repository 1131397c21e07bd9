//! All that a run learns before it writes: the files, their index, and the plan.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use decim_archive::check_not_input;
use decim_archive::sds::SdsArchive;
use decim_archive::source::{ChannelIndex, Index, Input, InputFile, Listing};
use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::{Deriver, Error, Plan, PlannedInput, Source, Spans};
use rayon::prelude::*;

use crate::checks::check_streams;
use crate::destination::Destination;
use crate::findings::Findings;
use crate::monitor::{Event, Monitor};
use crate::saved::SavedStates;
use crate::scope::{Scope, no_day_in_span};
use crate::settings::Settings;

#[derive(Debug)]
pub(super) struct Survey {
    pub(super) files: Vec<InputFile>,
    /// By name.
    channels: Vec<ChannelIndex>,
    pub(super) plan: Plan,
    /// Whether it is no error if there is nothing to derive, as the run is one of several.
    pub(super) may_be_empty: bool,
}

impl Survey {
    pub(super) fn new(
        inputs: &[Input],
        destination: &Destination,
        settings: &Settings,
        monitor: &Monitor,
        findings: &Findings<'_>,
    ) -> Result<Self, Error> {
        let scope = Scope::new(&settings.rules, monitor);
        let Listing { files, mut errors, has_other_dates, .. } = Listing::new(inputs, &scope)?;
        if let Some(output) = destination.file_path() {
            let named = inputs.iter().filter_map(Input::as_path);
            check_not_input(output, named.chain(files.iter().map(InputFile::path)))?;
        }
        let done = AtomicU64::new(0);
        let progress = || {
            monitor
                .emit(Event::Indexed(done.fetch_add(1, Ordering::Relaxed) + 1, files.len() as u64))
        };
        let index = Index::build(&files, &scope, &progress)?;
        errors.extend(index.errors);

        let sources = index.channels.iter().flat_map(|index| {
            index
                .rates()
                .iter()
                .map(|(rate, spans)| Source::new(index.channel().clone(), *rate, spans.clone()))
        });
        let (plan, failures) = Plan::new(&sources.collect::<Vec<_>>(), &settings.rules);
        let is_shard = scope.is_shard();
        let may_be_empty =
            failures.is_empty() && errors.is_empty() && (has_other_dates || is_shard);
        failures.into_iter().for_each(|(channel, error)| findings.fail(&channel, error));
        findings.add_input(index.report, errors);
        findings.warn(plan.warnings.iter().cloned().chain(scope.unmatched()));
        findings.edit(|report| report.add_passed_over(&plan.inputs));
        if may_be_empty && !is_shard && plan.derived().next().is_none() {
            findings.warn([no_day_in_span()]);
        }
        Ok(Self { files, channels: index.channels, plan, may_be_empty })
    }

    /// The channels that are derived.
    pub(super) fn derived(&self) -> impl Iterator<Item = (&ChannelIndex, &[PlannedInput])> {
        self.plan.derived().filter_map(|inputs| {
            let place =
                self.channels.binary_search_by(|index| index.channel().cmp(&inputs[0].channel));
            Some((&self.channels[place.ok()?], inputs))
        })
    }

    /// For each stream, the first by name of the channels that give it.
    pub(super) fn first_inputs(&self) -> HashMap<&ChannelId, &ChannelId> {
        let inputs = self.plan.inputs.iter().rev();
        inputs
            .flat_map(|input| input.streams.iter().map(|stream| (&stream.channel, &input.channel)))
            .collect()
    }

    /// Takes each channel's state, and makes those fail whose state or streams are refused.
    pub(super) fn check(
        &mut self,
        settings: &Settings,
        archive: Option<&SdsArchive>,
        states: Option<&SavedStates>,
        findings: &Findings<'_>,
    ) {
        let check = |index: &ChannelIndex, inputs: &[PlannedInput]| {
            let mut deriver = Deriver::new(&settings.rules[inputs[0].rule], index.channel());
            if let Some(states) = states {
                states.take(index.channel())?;
                states.resume(&mut deriver)?;
            }
            let all: Spans = index.extents().iter().map(|extent| extent.span()).collect();
            let new = all
                .hull()
                .map(|hull| hull.start.max(deriver.next_input().unwrap_or(Time::MIN))..hull.end);
            let paths = index.extents().iter().map(|extent| self.files[extent.file()].path());
            check_streams(inputs, settings, archive, new, paths)
        };
        let channels = self.derived().collect::<Vec<_>>().into_par_iter();
        let failures: Vec<_> = channels
            .filter_map(|(index, inputs)| {
                Some((index.channel().clone(), check(index, inputs).err()?))
            })
            .collect();
        for (channel, error) in failures {
            self.plan.fail(&channel, &error);
            findings.fail(&channel, error);
        }
    }
}
