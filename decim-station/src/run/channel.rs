//! One channel of a run, from its files to its streams and its saved state.

use decim_archive::source::{ChannelIndex, InputFile};
use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::{Deriver, Error, PlannedInput};

use crate::dates;
use crate::destination::Store;
use crate::filtering::Filtering;
use crate::findings::Findings;
use crate::monitor::Progress;
use crate::outputs::Outputs;
use crate::reader::arrival_of;
use crate::saved::SavedStates;
use crate::settings::Settings;

#[derive(Clone, Copy)]
pub(super) struct ChannelRun<'a> {
    pub(super) files: &'a [InputFile],
    pub(super) index: &'a ChannelIndex,
    pub(super) inputs: &'a [PlannedInput],
    pub(super) settings: &'a Settings,
    pub(super) progress: &'a Progress<'a>,
    pub(super) findings: &'a Findings<'a>,
}

impl ChannelRun<'_> {
    /// In an output file, the channel's streams stand with those of `first_input`.
    pub(super) fn derive(
        self,
        store: &Store,
        states: Option<&SavedStates>,
        first_input: &ChannelId,
    ) -> Result<(), Error> {
        let (channel, rule) = (self.index.channel(), self.inputs[0].rule);
        let mut deriver = Deriver::new(&self.settings.rules[rule], channel);
        deriver.follow_plan(self.inputs);
        deriver.set_arrival(arrival_of(self.index));
        let unclaimed_until = states.map_or(Ok(Time::MIN), |states| states.resume(&mut deriver))?;

        let start = self.index.extents().iter().map(|extent| extent.span().start).min();
        let mut outputs = Outputs::new(store, channel, self.settings.writing[rule])
            .with_claims(states.map(|states| (states.folder(), unclaimed_until)))
            .with_file_order(first_input, start.unwrap_or(Time::MIN));
        outputs.open(self.inputs);
        if let Err(error) = self.filter(&mut deriver, &mut outputs, states.is_some()) {
            outputs.discard();
            return Err(error);
        }
        states.iter().try_for_each(|states| states.save(&mut deriver, unclaimed_until, store))?;

        let (mut report, warnings) = deriver.finish();
        outputs.complete(&mut report);
        self.findings.warn(warnings.into_iter().filter(|_| !self.progress.is_stopped()));
        self.findings.edit(|whole| whole.add_channel(report));
        Ok(())
    }

    fn filter(
        self,
        deriver: &mut Deriver<'_>,
        outputs: &mut Outputs<'_>,
        has_state: bool,
    ) -> Result<(), Error> {
        deriver.write_held(outputs)?;
        let resumed_at = has_state.then(|| deriver.next_input().unwrap_or(Time::MIN));
        let (left_out, warnings) = dates::judge(self.index, self.files, resumed_at);
        self.findings.warn(warnings);
        let mut extents = self.index.extents().to_vec();
        extents.retain(|extent| {
            let is_used = left_out.contains(extent)
                || deriver.skip_if_processed(extent.span(), extent.samples());
            if is_used {
                self.progress.advance(extent.samples());
            }
            !is_used
        });
        let Self { files, index, inputs, settings, progress, findings } = self;
        let rule = &settings.rules[inputs[0].rule];
        let filtering = Filtering {
            files,
            index,
            rule,
            inputs,
            progress,
            findings,
            taken_until: Time::MIN,
            waypoint_times: &[],
        };
        filtering.filter(extents, Time::MIN..Time::MAX, deriver, outputs)?;
        deriver.flush(outputs)?;
        self.findings.warn(outputs.commit()?);
        outputs.sync_claims()
    }
}
