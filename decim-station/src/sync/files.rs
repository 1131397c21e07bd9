//! One channel's input files: which have changed, and their index as far as it is needed.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;

use decim_archive::source::{ChannelIndex, Index, InputFile, Wanted};
use decim_archive::{DayName, Stamp};
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::text::shown;
use decim_pipeline::{Error, Rule, Source, Spans, Warning, WarningKind};
use rayon::prelude::*;

use super::context::Context;
use super::ledger::SeenFile;
use crate::changes::{FileChange, InputChange};
use crate::dates;
use crate::findings::lock;

/// The files that are indexed side by side, before their indexes are joined.
const AT_ONCE: usize = 512;

pub(super) struct Files<'a> {
    context: Context<'a>,
    rule: &'a Rule,
    pub(super) listed: Vec<InputFile>,
    /// For each of those: what it holds, unless it cannot be read, and whether `index` has it.
    seen: Vec<(Option<SeenFile>, bool)>,
    /// Those that the ledger knows, and that `--start` or `--end` has left out.
    unlisted: Vec<SeenFile>,
    pub(super) index: ChannelIndex,
}

/// How the files differ from those of the ledger.
#[derive(Debug, Default)]
pub(super) struct Differences {
    pub(super) files: Vec<InputChange>,
    /// The times at which the input may be other than it was.
    pub(super) changed: Spans,
    /// The times that files covered before they changed.
    pub(super) withdrawn: Spans,
    /// The rates in the files that are new or have changed.
    pub(super) rates: Vec<Rate>,
}

impl<'a> Files<'a> {
    /// Compares the files at `paths` with the `known` ones, and reads the headers of those that differ.
    pub(super) fn compare(
        context: Context<'a>,
        (channel, rule): (&ChannelId, &'a Rule),
        paths: &[Box<Path>],
        known: Vec<SeenFile>,
    ) -> Result<(Self, Differences), Error> {
        let listed: Vec<_> =
            paths.iter().map(|path| InputFile::walked(context.root.join(path))).collect();
        let stamps = listed
            .par_iter()
            .with_min_len(256)
            .map(|file| fs::metadata(file.path()).map(|it| Stamp::of(&it)));
        let stamps: Vec<_> = stamps.map(Result::ok).collect();
        let mut known: HashMap<String, _> =
            known.into_iter().map(|SeenFile(path, stamp, rates)| (path, (stamp, rates))).collect();
        let (mut seen, mut stale) = (Vec::new(), Vec::new());
        for (path, stamp) in paths.iter().zip(stamps) {
            let old = known
                .remove_entry(&*path.to_string_lossy())
                .map(|(path, old)| SeenFile(path, old.0, old.1));
            if old.as_ref().is_none_or(|old| Some(old.1) != stamp) {
                stale.push((seen.len(), stamp.unwrap_or_default()));
            }
            seen.push((old, false));
        }
        let index = ChannelIndex::new(channel.clone());
        let mut files = Self { context, rule, listed, seen, unlisted: Vec::new(), index };
        let (mut differences, mut gone) = (Differences::default(), Vec::new());
        for some in stale.chunks(AT_ONCE) {
            let scans = some.par_iter().map(|&(place, stamp)| {
                stamp.wait_until_stable();
                files.scan(place)
            });
            for (&(place, stamp), scan) in some.iter().zip(scans.collect::<Result<Vec<_>, _>>()?) {
                let name = paths[place].to_string_lossy().into_owned();
                gone.extend(files.take_in(
                    place,
                    SeenFile(name, stamp, Vec::new()),
                    scan,
                    &mut differences,
                ));
            }
        }
        context.findings.warn(dates::judge(&files.index, &files.listed, None).1);

        for (path, (stamp, rates)) in known.into_iter().collect::<BTreeMap<_, _>>() {
            let old = SeenFile(path, stamp, rates);
            if files.is_left_out(&old.0) {
                files.unlisted.push(old)
            } else if is_emptied(&context.root.join(&old.0)) {
                differences.changed.extend(old.spans());
                differences.withdrawn.extend(old.spans());
                differences.files.push(InputChange { file: old.0, change: FileChange::Replaced });
            } else {
                gone.push(old)
            }
        }
        gone.iter().for_each(|old| files.note_gone(old, &mut differences));
        Ok((files, differences))
    }

    /// Reads the headers of one file. Beside them come the other selected channels that it holds.
    fn scan(&self, place: usize) -> Result<(Index, Vec<ChannelId>), Error> {
        let wanted = OneChannel { files: self, others: Mutex::default() };
        let index = Index::of_file(place, &self.listed[place], &wanted)?;
        Ok((index, std::mem::take(&mut lock(&wanted.others))))
    }

    /// Takes what a scan has found in a file that differs. Returns what it was, if it cannot be read.
    fn take_in(
        &mut self,
        place: usize,
        mut new: SeenFile,
        (index, others): (Index, Vec<ChannelId>),
        differences: &mut Differences,
    ) -> Option<SeenFile> {
        let (path, old) = (self.listed[place].path(), self.seen[place].0.take());
        let is_void = index.channels.is_empty();
        let is_unreadable =
            matches!(index.errors.first(), Some(Error::Read(..))) || is_void && !path.exists();
        if is_void && !index.errors.is_empty() {
            // Without a stamp it is looked at, and told of, until it is mended.
            new.1 = Stamp::default();
        }
        self.context.findings.add_input(index.report, index.errors);
        self.context.findings.warn(others.first().and_then(|other| stray_warning(path, other)));
        if is_unreadable {
            return old;
        }
        for part in &index.channels {
            new.2.extend(part.rates().clone());
            self.index.append(part);
        }
        if old.as_ref() != Some(&new) {
            let change = match &old {
                None => FileChange::New,
                Some(old) if new.1.has_grown_from(old.1) => FileChange::Grown,
                Some(_) => FileChange::Replaced,
            };
            differences.files.push(InputChange { file: new.0.clone(), change });
            differences.withdrawn.extend(old.iter().flat_map(SeenFile::spans));
            differences.changed.extend(old.iter().chain([&new]).flat_map(SeenFile::spans));
            let rates =
                new.2.iter().map(|it| it.0).filter(|rate| !differences.rates.contains(rate));
            differences.rates.extend(rates.collect::<Vec<_>>());
        }
        self.seen[place] = (Some(new), true);
        None
    }

    /// Whether the date in a file's name may have kept it from being listed.
    fn is_left_out(&self, path: &str) -> bool {
        let name = Path::new(path).file_name().and_then(|name| DayName::parse(name.to_str()?));
        let needed = self.rule.needed_input_by_name(self.index.channel());
        name.is_some_and(|name| {
            name.day().span().end <= needed.start || needed.end <= name.day().span().start
        })
    }

    /// A file that has gone takes nothing away. But where it was one of two copies, the other now counts.
    fn note_gone(&self, old: &SeenFile, differences: &mut Differences) {
        let is_missing = fs::symlink_metadata(self.context.root.join(&old.0))
            .is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound);
        let change = if is_missing { FileChange::Deleted } else { FileChange::Unreadable };
        differences.files.push(InputChange { file: old.0.clone(), change });
        let own: Spans = old.spans().collect();
        for other in self.present().filter(|other| other.spans().any(|span| own.meets(&span))) {
            let other: Spans = other.spans().collect();
            let shared = own.intersection(&other);
            if shared.length() + shared.length() >= own.length().min(other.length()) {
                differences.changed.extend(shared.iter());
            }
        }
    }

    pub(super) fn present(&self) -> impl Iterator<Item = &SeenFile> {
        self.seen.iter().filter_map(|(seen, _)| seen.as_ref())
    }

    /// All that the ledger is to know.
    pub(super) fn known(&self) -> impl Iterator<Item = &SeenFile> {
        self.present().chain(&self.unlisted)
    }

    pub(super) fn sources(&self) -> impl Iterator<Item = Source> {
        let mut rates: BTreeMap<Rate, Spans> = BTreeMap::new();
        for (rate, spans) in self.present().flat_map(|seen| &seen.2) {
            rates.entry(*rate).or_default().extend(spans.iter());
        }
        rates
            .into_iter()
            .map(|(rate, spans)| Source::new(self.index.channel().clone(), rate, spans))
    }

    /// Adds to the index the unchanged files that hold any of `span`.
    pub(super) fn index_span(&mut self, span: Range<Time>) -> Result<(), Error> {
        let meets = |seen: &SeenFile| seen.2.iter().any(|(_, spans)| spans.meets(&span));
        let is_needed =
            |place: &usize| matches!(&self.seen[*place], (Some(seen), false) if meets(seen));
        let places: Vec<usize> = (0..self.seen.len()).filter(is_needed).collect();
        for some in places.chunks(AT_ONCE) {
            let scans =
                some.par_iter().map(|&place| self.scan(place)).collect::<Result<Vec<_>, _>>()?;
            for (&place, (mut index, _)) in some.iter().zip(scans) {
                // Its damage was told of when it was new. What matters now is that it is still there.
                if index.channels.is_empty() {
                    return Err(index
                        .errors
                        .pop()
                        .unwrap_or_else(|| Error::Changed(self.listed[place].path().into())));
                }
                index.channels.iter().for_each(|part| self.index.append(part));
                self.seen[place].1 = true;
            }
        }
        Ok(())
    }
}

/// Whether a file that is not listed for a channel any more is still there, without any of its records.
fn is_emptied(path: &Path) -> bool {
    let is_day_file = path.file_name().and_then(|name| DayName::parse(name.to_str()?)).is_some();
    let read_to_end = |mut file: fs::File| std::io::copy(&mut file, &mut std::io::sink());
    !is_day_file && path.is_file() && fs::File::open(path).and_then(read_to_end).is_ok()
}

/// `None` for a file that may hold any channel, as it is not named for one.
fn stray_warning(path: &Path, other: &ChannelId) -> Option<Warning> {
    DayName::parse(path.file_name()?.to_str()?)?;
    let cause = format!("{} holds records of {other} too, which are left out", shown(path));
    let remedy = "Move them to that channel's day file, or give this file a name of another form.";
    Some(Warning::new(WarningKind::Unreadable, cause, remedy).with_channel(other).with_file(path))
}

/// Wants all of one channel, whatever the rule's span is.
struct OneChannel<'a> {
    files: &'a Files<'a>,
    others: Mutex<Vec<ChannelId>>,
}

impl Wanted for OneChannel<'_> {
    fn may_include(&self, _: &[Option<&str>; 4]) -> bool {
        true
    }

    fn span_by_name(&self, _: &ChannelId) -> Range<Time> {
        Time::MIN..Time::MAX
    }

    fn group(&self, channel: &ChannelId) -> Option<usize> {
        let is_own = channel == self.files.index.channel();
        if !is_own && self.files.context.scope.group(channel).is_some() {
            lock(&self.others).push(channel.clone());
        }
        is_own.then_some(0)
    }

    fn nominal_rate(&self, _: usize, stated: Rate) -> Rate {
        self.files.rule.recipe().nominal_rate(stated)
    }

    fn span(&self, _: usize, rate: Rate) -> Option<Range<Time>> {
        self.files.rule.reach(rate).map(|_| Time::MIN..Time::MAX)
    }

    fn is_stopped(&self) -> bool {
        self.files.context.progress.is_stopped()
    }
}
