//! Each channel's saved state, and how it is put in place together with an output file.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use decim_archive::{OutputFile, Receipt, StateFolder};
use decim_core::Time;
use decim_mseed::ChannelId;
use decim_pipeline::{Deriver, DeriverState, Error};
use serde::{Deserialize, Serialize};

use crate::destination::Store;
use crate::findings::lock;

pub(crate) const STATE_SUFFIX: &str = ".state";
const PENDING_SUFFIX: &str = ".pending";

/// Where one channel stands.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct ChannelState {
    #[serde(flatten)]
    deriver: DeriverState,
    /// Up to here, output was written without a note of which records are ours. Format 1 lacks the
    /// key, and wrote all its output so.
    #[serde(default = "all_time")]
    unclaimed_until: Time,
}

fn all_time() -> Time {
    Time::MAX
}

/// State that counts only if the output file that it covers came into being.
#[derive(Serialize, Deserialize)]
struct Pending {
    output: Receipt,
    state: ChannelState,
}

#[derive(Debug)]
pub(crate) struct SavedStates {
    folder: StateFolder,
    /// Output files that a killed run had finished.
    recovered: Mutex<Vec<PathBuf>>,
    /// States that wait for the output file that they cover.
    waiting: Mutex<Vec<(ChannelId, ChannelState)>>,
}

impl SavedStates {
    pub(crate) fn new(folder: StateFolder) -> Self {
        Self { folder, recovered: Mutex::default(), waiting: Mutex::default() }
    }

    pub(crate) fn folder(&self) -> &StateFolder {
        &self.folder
    }

    /// Locks the channel, and settles what a killed run left pending.
    pub(crate) fn take(&self, channel: &ChannelId) -> Result<(), Error> {
        self.folder.lock(channel)?;
        let name = format!("{channel}{PENDING_SUFFIX}");
        let Some(Pending { output, state }) = self.folder.load(&name)? else { return Ok(()) };
        if output.is_in_place()? {
            self.write(channel, &state)?;
            lock(&self.recovered).push(output.path().into());
        }
        self.folder.remove(&name)
    }

    /// Makes `deriver` go on from its channel's state. Returns up to when the channel's output may
    /// have been written without a note of which records are ours.
    pub(crate) fn resume(&self, deriver: &mut Deriver<'_>) -> Result<Time, Error> {
        let name = format!("{}{STATE_SUFFIX}", deriver.channel());
        let refused = |cause: String| Error::State(self.folder.path(&name), cause);
        let state: Option<ChannelState> = self.folder.load(&name)?;
        if let Some(other) = state
            .as_ref()
            .map(|it| it.deriver.channel())
            .filter(|it| *it != deriver.channel().to_string())
        {
            return Err(refused(format!("it is the state of {other:?}")));
        }
        let unclaimed_until = state.as_ref().map_or(Time::MIN, |state| state.unclaimed_until);
        deriver
            .resume(state.map(|state| state.deriver))
            .map_err(|error| refused(error.to_string()))?;
        Ok(unclaimed_until.min(deriver.next_input().unwrap_or(Time::MIN)))
    }

    /// Whether the channel's state is missing or whole, whatever options it was saved with.
    pub(crate) fn is_sound(&self, channel: &ChannelId) -> bool {
        self.folder.load::<ChannelState>(&format!("{channel}{STATE_SUFFIX}")).is_ok()
    }

    /// Saves a channel's state, as soon as the output that it has committed is safe.
    pub(crate) fn save(
        &self,
        deriver: &mut Deriver<'_>,
        unclaimed_until: Time,
        store: &Store,
    ) -> Result<(), Error> {
        let Some(state) = deriver.state().map(|deriver| ChannelState { deriver, unclaimed_until })
        else {
            return Ok(());
        };
        if let Store::Sds(_) = store {
            return self.write(deriver.channel(), &state);
        }
        lock(&self.waiting).push((deriver.channel().clone(), state));
        Ok(())
    }

    /// Refuses an output file that saved state could not make again. Returns `true` instead if it is
    /// one whose state has just been recovered.
    pub(crate) fn check_output_file(&self, path: Option<&Path>) -> Result<bool, Error> {
        let Some(path) = path.filter(|path| path.is_file()) else { return Ok(false) };
        let is_same = |other: &PathBuf| same_file::is_same_file(path, other).unwrap_or(false);
        let is_recovered = lock(&self.recovered).iter().any(is_same);
        if is_recovered { Ok(true) } else { Err(Error::OutputExists(path.into())) }
    }

    /// Puts an output file in place together with its states: they are first saved as pending, which
    /// the next run honours only if it finds the file.
    fn finish(&self, file: &OutputFile) -> Result<(), Error> {
        let waiting = lock(&self.waiting);
        let pending = |channel: &ChannelId| format!("{channel}{PENDING_SUFFIX}");
        file.finish(|receipt| {
            waiting.iter().try_for_each(|(channel, state)| {
                self.folder.save(
                    &pending(channel),
                    &Pending { output: receipt.clone(), state: state.clone() },
                )
            })
        })?;
        waiting.iter().try_for_each(|(channel, state)| self.write(channel, state))?;
        let mut settled = waiting.iter().filter(|_| file.path().is_some());
        settled.try_for_each(|(channel, _)| self.folder.remove(&pending(channel)))
    }

    fn write(&self, channel: &ChannelId, state: &ChannelState) -> Result<(), Error> {
        self.folder.save(&format!("{channel}{STATE_SUFFIX}"), state)
    }
}

/// Puts an output file in place, with any states that wait for it.
pub(crate) fn finish(store: &Store, states: Option<&SavedStates>) -> Result<(), Error> {
    match (store, states) {
        (Store::File(file), Some(states)) => states.finish(file),
        (Store::File(file), None) => file.finish(|_| Ok(())),
        (Store::Sds(_), _) => Ok(()),
    }
}
