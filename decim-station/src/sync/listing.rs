//! Which files belong to which channel. A day file says so by its name, and any other is read once.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::Path;

use decim_archive::source::{Index, InputFile, Wanted, walk};
use decim_archive::{DayName, Stamp, StateFolder, parse_printed};
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::Error;
use rayon::prelude::*;

use super::ledger::LEDGER_SUFFIX;
use crate::feed::station_of;
use crate::findings::Findings;
use crate::scope::Scope;

/// The stamp and the channels of each file without a day file's name.
const LOOSE_FILES: &str = "loose-files.list";

type LooseFiles = BTreeMap<String, (Stamp, Vec<String>)>;

/// A channel, and its files' paths within the archive, in the order in which `run` would take them.
pub(super) type ChannelFiles = (ChannelId, Vec<Box<Path>>);

/// The selected channels that have files or a ledger, station by station.
pub(super) fn list(
    root: &Path,
    state: &StateFolder,
    scope: &Scope<'_>,
    findings: &Findings<'_>,
) -> Result<(Vec<Vec<ChannelFiles>>, bool), Error> {
    let (mut channels, mut loose) = (BTreeMap::<String, Vec<Box<Path>>>::new(), Vec::new());
    let listing = walk(root, scope, &mut |path| {
        let path: Box<Path> = within(root, &path).into();
        match path.file_name().and_then(|name| DayName::parse(name.to_str()?)) {
            Some(name) => match channels.get_mut(name.printed_channel()) {
                Some(paths) => paths.push(path),
                None => _ = channels.insert(name.printed_channel().into(), vec![path]),
            },
            None => loose.push(path),
        }
    })?;
    findings.add_input(Default::default(), listing.errors);

    // The state folder may lie inside the archive.
    let own = fs::canonicalize(state.path("")).ok().zip(fs::canonicalize(root).ok());
    if let Some(inside) = own.as_ref().and_then(|(own, root)| own.strip_prefix(root).ok()) {
        let is_root = inside.as_os_str().is_empty();
        loose.retain(|path| path.parent() != Some(inside) || is_root && !is_state_file(path));
    }
    let known = read_loose_files(root, &loose, state, scope, findings)?;
    for path in &loose {
        for name in known.get(&*path.to_string_lossy()).into_iter().flat_map(|entry| &entry.1) {
            channels.entry(name.clone()).or_default().push(path.clone());
        }
    }
    if !loose.is_empty() {
        channels.values_mut().for_each(|paths| paths.sort());
    }
    state.names(LEDGER_SUFFIX)?.into_iter().for_each(|name| _ = channels.entry(name).or_default());

    let mut stations: BTreeMap<_, Vec<ChannelFiles>> = BTreeMap::new();
    for (name, paths) in channels {
        let channel = parse_printed(&name);
        if scope.group(&channel).is_some() {
            stations.entry(station_of(&channel)).or_default().push((channel, paths));
        }
    }
    Ok((stations.into_values().collect(), listing.has_other_dates))
}

/// `path` begins with the very bytes of `root`, as the walk has joined the two.
fn within<'p>(root: &Path, path: &'p Path) -> &'p Path {
    let quick = path.to_str().zip(root.to_str()).and_then(|(path, root)| path.strip_prefix(root));
    let quick = quick.map(|rest| Path::new(rest.trim_start_matches(std::path::is_separator)));
    quick.or_else(|| path.strip_prefix(root).ok()).unwrap_or(path)
}

fn is_state_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ["sync", "state", "own", "list"].iter().any(|it| ending == *it))
}

/// The list holds every channel, whatever is selected, so that all shards can share it.
fn read_loose_files(
    root: &Path,
    paths: &[Box<Path>],
    state: &StateFolder,
    scope: &Scope<'_>,
    findings: &Findings<'_>,
) -> Result<LooseFiles, Error> {
    // A list that is damaged costs only the time to make it again.
    let known: LooseFiles = state.load(LOOSE_FILES).ok().flatten().unwrap_or_default();
    let entry = |path: &Path| {
        let (name, file) =
            (path.to_string_lossy().into_owned(), InputFile::walked(root.join(path)));
        let stamp =
            fs::metadata(file.path()).map(|metadata| Stamp::of(&metadata)).unwrap_or_default();
        if let Some(same) = known.get(&name).filter(|known| known.0 == stamp) {
            return Ok(Some((name, same.clone())));
        }
        stamp.wait_until_stable();
        let index = Index::of_file(0, &file, &EveryChannel(scope))?;
        if index.channels.is_empty() {
            let is_sound = index.errors.is_empty();
            findings.add_input(index.report, index.errors);
            return Ok(is_sound.then_some((name, (stamp, Vec::new()))));
        }
        Ok(Some((
            name,
            (stamp, index.channels.iter().map(|it| it.channel().to_string()).collect()),
        )))
    };
    let found = paths
        .par_iter()
        .filter_map(|path| entry(path).transpose())
        .collect::<Result<LooseFiles, Error>>()?;
    if found != known {
        state.while_locked(LOOSE_FILES, || state.save(LOOSE_FILES, &found))?;
    }
    Ok(found)
}

/// Wants the name of every channel, and none of its records.
struct EveryChannel<'a>(&'a Scope<'a>);

impl Wanted for EveryChannel<'_> {
    fn may_include(&self, _: &[Option<&str>; 4]) -> bool {
        true
    }

    fn span_by_name(&self, _: &ChannelId) -> Range<Time> {
        Time::MIN..Time::MAX
    }

    fn group(&self, _: &ChannelId) -> Option<usize> {
        Some(0)
    }

    fn nominal_rate(&self, _: usize, _: Rate) -> Rate {
        Rate::ONE_HZ
    }

    fn span(&self, _: usize, _: Rate) -> Option<Range<Time>> {
        None
    }

    fn is_stopped(&self) -> bool {
        self.0.is_stopped()
    }
}
