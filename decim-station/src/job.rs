//! What the channels of one run share: settings, destination, state, names and locks.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use decim_core::{Alignment, Chain, Decimator, Rate, Span, Time};
use decim_mseed::ChannelId;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::lock::lock;
use crate::naming::Names;
use crate::report::{Report, Unfit};
use crate::sink::{Packer, Store};
use crate::state::{ChannelState, StateFolder};
use crate::{Destination, Error, Monitor, Settings};

/// Time constants after which a high-pass has forgotten its start, to one part in 10¹³.
const SETTLING: f64 = 30.0;

#[derive(Debug)]
pub(crate) struct Job<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) monitor: &'a Monitor,
    pub(crate) store: Store,
    pub(crate) state: Option<StateFolder>,
    /// Whether records are gathered into long pushes. A feed has too many channels open for that.
    pub(crate) gathers: bool,
    admitted: Mutex<Admitted>,
    /// States that wait for the output file that they cover.
    waiting: Mutex<Vec<(ChannelId, ChannelState)>>,
}

#[derive(Debug, Default)]
struct Admitted {
    inputs: HashSet<ChannelId>,
    names: Names,
    /// Output files that a killed run had finished.
    recovered: Vec<PathBuf>,
}

impl<'a> Job<'a> {
    pub(crate) fn open(
        destination: &Destination,
        settings: &'a Settings,
        monitor: &'a Monitor,
        is_feed: bool,
    ) -> Result<Self, Error> {
        Ok(Self {
            settings,
            monitor,
            store: Store::open(destination, is_feed)?,
            state: settings.state.as_deref().map(StateFolder::open).transpose()?,
            gathers: !is_feed,
            admitted: Mutex::default(),
            waiting: Mutex::default(),
        })
    }

    /// Checks, names and locks a channel's streams, and gives a fresh decimator for them.
    /// `None` if the recipe does not fit the rate.
    pub(crate) fn admit(
        &self,
        channel: &ChannelId,
        rate: Rate,
    ) -> Result<Option<(Chain, Decimator)>, Error> {
        let refused = |error| Error::Chain(channel.clone().into(), error);
        let Some(chain) = self.settings.recipe.chain(rate).map_err(refused)? else {
            return Ok(None);
        };
        let decimator = Decimator::new(&chain, self.settings.options).map_err(refused)?;
        let admitted = &mut *lock(&self.admitted);
        for (_, name) in self.settings.recipe.names(channel, &chain)? {
            if admitted.names.claim(channel, &name)? {
                Packer::check(&name, self.settings.format)?;
                if let Store::Sds(_, locks) = &self.store {
                    locks.take(&name)?;
                }
            }
        }
        if let (true, Some(state)) = (admitted.inputs.insert(channel.clone()), &self.state) {
            admitted.recovered.extend(state.take(channel)?);
        }
        Ok(Some((chain, decimator)))
    }

    pub(crate) fn is_output(&self, channel: &ChannelId) -> bool {
        lock(&self.admitted).names.is_output(channel)
    }

    /// The decimator of an admitted channel as its saved state has it.
    pub(crate) fn resume(
        &self,
        channel: &ChannelId,
    ) -> Result<Option<(Chain, Decimator, ChannelState)>, Error> {
        let Some(folder) = &self.state else { return Ok(None) };
        let Some(state) = folder.load(channel)? else { return Ok(None) };
        let refused =
            |error: decim_core::Error| Error::State(folder.path(channel), error.to_string());
        let chain = self.settings.recipe.chain(state.rate).ok().flatten();
        let chain = chain.ok_or(decim_core::Error::OtherChain).map_err(refused)?;
        let decimator =
            Decimator::resume(&chain, self.settings.options, &state.checkpoint).map_err(refused)?;
        self.admit(channel, state.rate)?;
        Ok(Some((chain, decimator, state)))
    }

    /// Refuses an output file that saved state could not make again. Returns `true` instead if it
    /// is one whose state has just been recovered.
    pub(crate) fn check_output_file(&self) -> Result<bool, Error> {
        let (Store::File(file), Some(_)) = (&self.store, &self.state) else { return Ok(false) };
        let Some(path) = file.path().filter(|path| path.is_file()) else { return Ok(false) };
        let is_same = |other: &PathBuf| same_file::is_same_file(path, other).unwrap_or(false);
        let recovered = lock(&self.admitted).recovered.iter().any(is_same);
        if recovered { Ok(true) } else { Err(Error::OutputExists(path.into())) }
    }

    /// Saves a channel's state, as soon as the output that it has committed is safe.
    pub(crate) fn save(
        &self,
        channel: &ChannelId,
        state: Option<ChannelState>,
    ) -> Result<(), Error> {
        match (&self.store, &self.state, state) {
            (Store::Sds(..), Some(folder), Some(state)) => return folder.save(channel, &state),
            (Store::File(_), _, Some(state)) => lock(&self.waiting).push((channel.clone(), state)),
            _ => {}
        }
        Ok(())
    }

    /// Puts an output file in place together with its states: they are first saved as pending,
    /// which the next run honours only if it finds the file.
    pub(crate) fn finish(&self) -> Result<(), Error> {
        let Store::File(file) = &self.store else { return Ok(()) };
        let Some(folder) = &self.state else { return file.finish(|_| Ok(())) };
        let waiting = lock(&self.waiting);
        file.finish(|receipt| {
            waiting
                .iter()
                .try_for_each(|(channel, state)| folder.save_pending(channel, state, receipt))
        })?;
        waiting.iter().try_for_each(|(channel, state)| folder.save(channel, state))?;
        waiting
            .iter()
            .filter(|_| file.path().is_some())
            .try_for_each(|(channel, _)| folder.drop_pending(channel))
    }
}

impl Settings {
    pub(crate) fn thread_pool(&self) -> Result<ThreadPool, Error> {
        let pool = ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, usize::from)).build();
        pool.map_err(|error| Error::Threads(error.to_string()))
    }

    /// The input at `rate` that the outputs of the span depend on. `None` if none fits.
    pub(crate) fn needed_input(&self, rate: Rate) -> Option<Range<Time>> {
        let chain = self.recipe.chain(rate).ok()??;
        let last = chain.stages().last()?;
        let slack = last.output_rate().span(2) + self.options.fill_gaps();
        let corner_hz = last.high_pass().map_or(f64::INFINITY, |high_pass| high_pass.corner_hz());
        let settling = Span::from_seconds_f64(SETTLING / (TAU * corner_hz));
        let start = match self.options.alignment() {
            Alignment::Grid => self.span.start - (last.window() - last.delay()) - settling - slack,
            // The others count on from the start of the segment, wherever that is.
            _ => Time::MIN,
        };
        Some(start..self.span.end + last.delay() + slack)
    }

    /// Why a run has nothing to do.
    pub(crate) fn no_channel(&self, report: &Report) -> Error {
        let listed = report
            .unfit
            .iter()
            .take(5)
            .map(|Unfit { channel, rate }| format!("{channel} has {rate} Hz"));
        let (listed, more) =
            (listed.collect::<Vec<_>>().join(", "), report.unfit.len().saturating_sub(5));
        Error::NoChannel(match (report.input.damaged.first(), more) {
            (_, 1..) => format!("{}, and {listed}, like {more} more", self.recipe.describe_input()),
            _ if !listed.is_empty() => format!("{}, and {listed}", self.recipe.describe_input()),
            (Some(first), _) => {
                format!("{} is damaged at byte {}: {}", first.source, first.offset, first.cause)
            }
            _ if self.selection.0.is_empty() => "the input holds no time series".into(),
            _ => "the input holds no time series that is selected".into(),
        })
    }
}
