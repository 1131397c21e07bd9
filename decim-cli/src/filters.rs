//! Finding filters and chains: built in, by name in a file, or by path.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use decim_core::{Chain, Filter, Rate};
use decim_station::text::printable;
use decim_station::{Error, Recipe};
use fir_spec::Spec;
use fir_spec::text::Encoding;

use crate::args::FilterArgs;

/// The largest filter or response file.
const MAX_TEXT_BYTES: u64 = 256 << 20;

/// Reads a text file in any of the encodings that people save.
pub(crate) fn read_text(path: &Path) -> Result<(String, Encoding)> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| {
        let length = file.metadata()?.len();
        if length > MAX_TEXT_BYTES {
            Ok(length)
        } else {
            Ok(file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)? as u64)
        }
    });
    let length = read.map_err(|error| Error::Read(path.into(), error))?;
    ensure!(
        length <= MAX_TEXT_BYTES,
        "{} is larger than the limit of {} MiB; cut it down to the part needed",
        shown(path),
        MAX_TEXT_BYTES >> 20
    );
    fir_spec::text::decode(&bytes).with_context(|| shown(path))
}

pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// The built-in chains, by name.
pub(crate) fn built_in_chains() -> impl Iterator<Item = (String, Chain)> {
    let europa = Chain::europa().map(|chain| (format!("europa-{}", chain.output_rate()), chain));
    std::iter::once(("q330".into(), Chain::q330())).chain(europa)
}

/// The filters that a chain's text names.
#[derive(Debug, Default)]
pub(crate) struct Streams {
    streams: Vec<Vec<Filter>>,
    /// The rate that it is meant for, if it begins with a built-in chain.
    input_rate: Option<Rate>,
}

impl Streams {
    pub(crate) fn single(filter: Filter) -> Self {
        Self { streams: vec![vec![filter]], input_rate: None }
    }

    pub(crate) fn recipe(self) -> Result<Recipe> {
        Ok(match self.input_rate {
            Some(rate) => Recipe::from_chain(
                &self.streams.into_iter().try_fold(Chain::new(rate), Chain::stream)?,
            ),
            None => Recipe::from_filters(self.streams),
        })
    }
}

#[derive(Debug)]
pub(crate) struct Library<'a> {
    args: &'a FilterArgs,
    /// Those of the `--filters` files.
    pub(crate) loaded: Vec<Filter>,
    /// The input rate that a response file states for a filter, by the filter's name.
    rates: HashMap<String, Rate>,
    paths: Vec<PathBuf>,
}

impl<'a> Library<'a> {
    pub(crate) fn open(args: &'a FilterArgs) -> Result<Self> {
        let mut library =
            Self { args, loaded: Vec::new(), rates: HashMap::new(), paths: Vec::new() };
        for path in &args.files {
            let filters = library.read(path)?;
            library.loaded.extend(filters);
        }
        Ok(library)
    }

    /// The rate that `streams` is meant for: a built-in chain's, or the one that a file states.
    pub(crate) fn input_rate(&self, streams: &Streams) -> Option<Rate> {
        let stated = || self.rates.get(streams.streams.first()?.first()?.spec().name()).copied();
        streams.input_rate.or_else(stated)
    }

    /// Every file that has been read.
    pub(crate) fn into_paths(self) -> Vec<PathBuf> {
        self.paths
    }

    /// The filters of a file that the flags pick, at least one.
    pub(crate) fn read(&mut self, path: &Path) -> Result<Vec<Filter>> {
        self.paths.push(path.into());
        let specs = self.parse(&read_text(path)?.0, path).with_context(|| shown(path))?;
        Ok(specs.into_iter().map(Filter::new).collect())
    }

    fn parse(&mut self, text: &str, path: &Path) -> Result<Vec<Spec>> {
        let FilterArgs { channel, stage, epoch, factor, .. } = self.args;
        let Some(all) = decim_response::read_filters(text)? else {
            return Ok(fir_spec::read(
                text,
                &path.file_name().unwrap_or_default().to_string_lossy(),
                *factor,
            )?);
        };
        ensure!(!all.is_empty(), "it holds no FIR stage");
        let picked = all.iter().filter(|found| {
            channel
                .iter()
                .all(|pattern| found.channel().is_none_or(|channel| pattern.matches(channel)))
                && stage.is_none_or(|stage| stage == found.stage())
                && epoch.is_none_or(|time| found.holds_at(time))
        });
        let mut specs = Vec::new();
        for found in picked {
            let spec = found.spec(*factor)?;
            self.rates.extend(found.input_rate().map(|rate| (spec.name().to_owned(), rate)));
            specs.push(spec);
        }
        ensure!(
            !specs.is_empty(),
            "no FIR stage fits --channel, --stage and --epoch; it has {}",
            listed(all.iter().map(|found| found.name()))
        );
        Ok(specs)
    }

    /// Reads a chain such as `A+B,C`.
    pub(crate) fn chain(&mut self, text: &str) -> Result<Streams> {
        if Path::new(text).is_file() && text.contains([',', '+']) {
            return Ok(Streams::single(self.filter(text)?));
        }
        let mut found = Streams::default();
        for stream in text.split(',') {
            let mut filters = Vec::new();
            for word in stream.split('+').map(str::trim) {
                ensure!(
                    !word.is_empty(),
                    "the chain {text:?} lacks a filter beside a comma or a plus"
                );
                let Some((_, chain)) =
                    built_in_chains().find(|(name, _)| name.eq_ignore_ascii_case(word))
                else {
                    filters.push(self.filter(word)?);
                    continue;
                };
                if found.streams.is_empty() && filters.is_empty() {
                    found.input_rate = Some(chain.input_rate());
                }
                // The chain's last stream stays open, as a plus may follow.
                for (count, stage) in (1..).zip(chain.stages()) {
                    filters.push(stage.filter().clone());
                    if stage.is_output() && count < chain.stages().len() {
                        found.streams.push(std::mem::take(&mut filters));
                    }
                }
            }
            found.streams.push(filters);
        }
        Ok(found)
    }

    /// One filter: by name in a `--filters` file, by built-in name, or by path.
    fn filter(&mut self, word: &str) -> Result<Filter> {
        let is_named = |filter: &Filter| filter.spec().name().eq_ignore_ascii_case(word);
        let mut candidates: Vec<Filter> =
            self.loaded.iter().filter(|filter| is_named(filter)).cloned().collect();
        if candidates.is_empty() {
            candidates.extend(Filter::built_in().find(is_named));
        }
        if candidates.is_empty() {
            let is_path = Path::new(word).exists() || word.contains(std::path::is_separator);
            ensure!(
                is_path,
                "{word:?} is no filter's name and no file; `decim filter list` gives the names"
            );
            candidates = self.read(Path::new(word))?;
        }
        let figures = |filter: &Filter| {
            let spec = filter.spec();
            (spec.taps().to_vec(), spec.factor(), spec.gain(), spec.delay())
        };
        if candidates.iter().any(|other| figures(other) != figures(&candidates[0])) {
            bail!(
                "{} holds several filters: {}\n  Pick one with --channel, --stage and --epoch, or give the file to --filters and call one by name.",
                printable(word),
                listed(candidates.iter().map(|filter| filter.spec().name().to_owned()))
            );
        }
        Ok(candidates.swap_remove(0))
    }
}

fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 16;
    let more = if names.len() > SHOWN {
        format!(" and {} more", names.len() - SHOWN)
    } else {
        String::new()
    };
    printable(&names.take(SHOWN).collect::<Vec<_>>().join(", ")) + &more
}
