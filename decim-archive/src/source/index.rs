//! Where each channel's records lie in many files.

use std::collections::btree_map::{BTreeMap, Entry};

use decim_pipeline::{Error, MAX_CHANNELS};
use rayon::prelude::*;

use super::extent::ChannelIndex;
use super::file::InputFile;
use super::wanted::Wanted;
use crate::report::InputReport;

/// What the headers of some files say.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Index {
    /// The channels with a time series, by name.
    pub channels: Vec<ChannelIndex>,
    /// The files and records.
    pub report: InputReport,
    /// Why some files gave nothing, or only a part.
    pub errors: Vec<Error>,
}

impl Index {
    /// Reads the headers of all `files`, on the current thread pool. `progress` is called after each.
    ///
    /// # Errors
    /// There are too many channels, or a stop was asked for.
    pub fn build(
        files: &[InputFile],
        wanted: &dyn Wanted,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Self, Error> {
        const AT_ONCE: usize = 512;
        let (mut channels, mut whole) = (BTreeMap::new(), Self::default());
        for (batch, some) in files.chunks(AT_ONCE).enumerate() {
            let scans = some.par_iter().enumerate().map(|(number, file)| {
                Self::of_file(batch * AT_ONCE + number, file, wanted).inspect(|_| progress())
            });
            for (found, file) in scans.collect::<Result<Vec<_>, _>>()?.into_iter().zip(some) {
                whole.report.add(found.report);
                whole.errors.extend(found.errors);
                for part in found.channels {
                    match channels.entry(part.channel.clone()) {
                        Entry::Occupied(known) => ChannelIndex::append(known.into_mut(), &part),
                        Entry::Vacant(place) => _ = place.insert(part),
                    }
                }
                if channels.len() > MAX_CHANNELS {
                    return Err(Error::TooManyChannels(file.path().into()));
                }
            }
        }
        Ok(Self { channels: channels.into_values().collect(), ..whole })
    }

    /// Reads the headers of one file, whose place in its list is `number`.
    ///
    /// # Errors
    /// As for [`build`](Self::build).
    pub fn of_file(number: usize, file: &InputFile, wanted: &dyn Wanted) -> Result<Self, Error> {
        let mut index = Self::default();
        match super::scan::scan(number as u32, file, wanted, &mut index.channels, &mut index.report)
        {
            Err(error @ (Error::Stopped | Error::TooManyChannels(_))) => return Err(error),
            other => index.errors.extend(other.err()),
        }
        Ok(index)
    }
}
