//! The state folder: a checksummed file for each channel, and one for each station of a feed.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use decim_core::{Checkpoint, Rate};
use decim_mseed::ChannelId;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::block::Block;
use crate::derive::QualityLog;
use crate::durable::{self, read_if_present};
use crate::lock::Locks;
use crate::sink::Receipt;

const MAGIC: &str = "decim-state";
const VERSION: u32 = 1;
/// Above the state of the longest chain that can be designed.
const MAX_LENGTH: u64 = 1 << 27;

/// Where one channel stands.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChannelState {
    pub(crate) channel: String,
    pub(crate) rate: Rate,
    pub(crate) checkpoint: Checkpoint,
    pub(crate) qualities: QualityLog,
    /// Outputs beyond the end of the run's span, by stage. The next run writes them.
    pub(crate) held: Vec<(usize, Block)>,
}

/// State that counts only if the output file that it covers came into being.
#[derive(Serialize, Deserialize)]
struct Pending {
    output: Receipt,
    state: ChannelState,
}

#[derive(Debug)]
pub(crate) struct StateFolder {
    folder: PathBuf,
    locks: Locks,
}

impl StateFolder {
    pub(crate) fn open(folder: &Path) -> Result<Self, Error> {
        Ok(Self { locks: Locks::open(folder, "state")?, folder: folder.into() })
    }

    pub(crate) fn path(&self, channel: &ChannelId) -> PathBuf {
        self.folder.join(format!("{channel}.state"))
    }

    fn pending_path(&self, channel: &ChannelId) -> PathBuf {
        self.folder.join(format!("{channel}.pending"))
    }

    /// Locks the channel, and settles what a killed run left pending. Returns that run's output
    /// file if it was finished.
    pub(crate) fn take(&self, channel: &ChannelId) -> Result<Option<PathBuf>, Error> {
        self.locks.take(channel)?;
        let path = self.pending_path(channel);
        let Some(Pending { output, state }) = load(&path)? else { return Ok(None) };
        let finished = output.is_in_place()?;
        if finished {
            self.save(channel, &state)?;
        }
        self.drop_pending(channel)?;
        Ok(finished.then_some(output.path))
    }

    pub(crate) fn load(&self, channel: &ChannelId) -> Result<Option<ChannelState>, Error> {
        let path = self.path(channel);
        match load::<ChannelState>(&path)? {
            Some(state) if state.channel != channel.to_string() => {
                Err(Error::State(path, format!("it is the state of {:?}", state.channel)))
            }
            state => Ok(state),
        }
    }

    pub(crate) fn save(&self, channel: &ChannelId, state: &ChannelState) -> Result<(), Error> {
        save(&self.path(channel), state)
    }

    pub(crate) fn save_pending(
        &self,
        channel: &ChannelId,
        state: &ChannelState,
        output: &Receipt,
    ) -> Result<(), Error> {
        save(&self.pending_path(channel), &Pending { output: output.clone(), state: state.clone() })
    }

    pub(crate) fn drop_pending(&self, channel: &ChannelId) -> Result<(), Error> {
        let path = self.pending_path(channel);
        durable::step(&path, || fs::remove_file(&path))
    }

    /// The files whose names end in `suffix`, each with the rest of its name.
    pub(crate) fn files(&self, suffix: &str) -> Result<Vec<(String, PathBuf)>, Error> {
        let entries = fs::read_dir(&self.folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let named = entries.map_err(Error::read(&self.folder))?.into_iter().filter_map(|entry| {
            Some((entry.file_name().to_str()?.strip_suffix(suffix)?.to_owned(), entry.path()))
        });
        Ok(named.collect())
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }
}

pub(crate) fn save(path: &Path, content: &impl Serialize) -> Result<(), Error> {
    let mut body = serde_json::to_vec(content).map_err(|error| Error::write(path)(error.into()))?;
    body.push(b'\n');
    let header = format!("{MAGIC} {VERSION} {:08x}\n", crc32c::crc32c(&body));
    durable::replace_locked(path, &[header.as_bytes(), &body].concat())
}

pub(crate) fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Error> {
    let refuse = |cause: &str| Error::State(path.into(), cause.into());
    // The start alone tells a file of another kind, however large.
    let mut start = [0; MAGIC.len()];
    if let Ok(mut file) = File::open(path) {
        let known = file.read_exact(&mut start).is_ok() && start == MAGIC.as_bytes();
        if !known || file.metadata().is_ok_and(|metadata| metadata.len() > MAX_LENGTH) {
            return Err(refuse("it is damaged, or is no state file"));
        }
    }
    let Some(bytes) = read_if_present(path)? else { return Ok(None) };
    let damaged = || refuse("it is damaged: its checksum does not match");
    let (header, body) =
        str::from_utf8(&bytes).ok().and_then(|text| text.split_once('\n')).ok_or_else(damaged)?;
    let [MAGIC, version, checksum] = header.split(' ').collect::<Vec<_>>()[..] else {
        return Err(damaged());
    };
    if version != VERSION.to_string() {
        return Err(refuse(&format!(
            "its format is version {version:.9?}, and this decim reads {VERSION}"
        )));
    }
    if checksum != format!("{:08x}", crc32c::crc32c(body.as_bytes())) {
        return Err(damaged());
    }
    serde_json::from_str(body).map(Some).map_err(|error| refuse(&format!("it is damaged: {error}")))
}
