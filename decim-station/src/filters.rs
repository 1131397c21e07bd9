//! Finding filters and chains: built in, by name in a file, or by path.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use decim_core::{Filter, Rate, Time};
use decim_pipeline::text::{printable, shown};
pub use decim_pipeline::{ChainSpec, built_in_chains};
use decim_pipeline::{Error, Pattern, Warning, WarningKind};
use fir_spec::Spec;
use fir_spec::text::Encoding;

/// The largest text file that is read.
const MAX_TEXT_BYTES: u64 = 256 << 20;

/// Reads a text file in any of the encodings that people save.
pub(crate) fn read_text(path: &Path) -> Result<(String, Encoding), Error> {
    let (file, mut bytes) = (File::open(path).map_err(Error::read(path))?, Vec::new());
    let stated = file.metadata().map_err(Error::read(path))?.len();
    if stated <= MAX_TEXT_BYTES {
        file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes).map_err(Error::read(path))?;
    }
    if stated.max(bytes.len() as u64) > MAX_TEXT_BYTES {
        let (name, limit) = (shown(path), MAX_TEXT_BYTES >> 20);
        return Err(Error::Invalid(format!(
            "{name} is larger than the limit of {limit} MiB; cut it down to the part needed"
        )));
    }
    if bytes.starts_with(b"\x1f\x8b") {
        return Err(Error::Invalid(format!("{} is gzipped; unpack it first", shown(path))));
    }
    fir_spec::text::decode(&bytes)
        .map_err(|error| Error::Invalid(format!("{}: {error}", shown(path))))
}

/// Which filters of a file are meant. The default is all.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Picker {
    /// In a RESP or StationXML file, the channel.
    pub(crate) channel: Option<Pattern>,
    /// In such a file, the number of the stage.
    pub(crate) stage: Option<u32>,
    /// In such a file, a time within the channel's epoch.
    pub(crate) epoch: Option<Time>,
    /// The decimation factor of a filter whose file has none.
    pub(crate) factor: Option<u32>,
}

/// The filters that can be called by name, and the files that they were read from.
/// [`Choices::library`](crate::choices::Choices::library) makes one.
#[derive(Debug, Default)]
pub struct Library {
    picker: Picker,
    /// The folder that relative paths start from.
    folder: PathBuf,
    loaded: Vec<Filter>,
    /// The input rate that a response file states for a filter, by the filter's name.
    rates: HashMap<String, Rate>,
    paths: Vec<PathBuf>,
    /// About the filters that have been called.
    warnings: Vec<Warning>,
    /// Whether a response file has been read, a factor was missing, and a loaded filter was called.
    has_picked: bool,
    has_used_factor: bool,
    has_called: bool,
}

impl Library {
    /// The built-in filters, and those that `picker` picks in `files`. Paths in a chain start from `folder`.
    pub(crate) fn open(folder: &Path, files: &[PathBuf], picker: Picker) -> Result<Self, Error> {
        let mut library = Self { picker, folder: folder.into(), ..Self::default() };
        for path in files {
            let filters = library.load(path)?;
            library.loaded.extend(filters);
        }
        Ok(library)
    }

    /// The filters of the files that it was opened with.
    pub fn loaded(&self) -> &[Filter] {
        &self.loaded
    }

    /// Every file that has been read.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// A warning for each filter that has been called or read, and whose delay is in doubt.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The rate that `chain` is meant for: a built-in chain's, or the one that a file states.
    pub fn input_rate(&self, chain: &ChainSpec) -> Option<Rate> {
        chain.input_rate().or_else(|| self.rates.get(chain.first_filter()?.spec().name()).copied())
    }

    /// Reads a chain such as `A+B,C`, whose words are built-in names, loaded names or paths.
    ///
    /// # Errors
    /// A word is none of those, or a file is refused.
    pub fn chain(&mut self, text: &str) -> Result<ChainSpec, Error> {
        if text.contains([',', '+']) && self.folder.join(text).is_file() {
            return Ok(self.filter(text)?.into());
        }
        ChainSpec::parse(text, |word| self.filter(word))
    }

    /// The filters of a file that are picked, at least one.
    ///
    /// # Errors
    /// The file cannot be read, or holds no such filter.
    pub fn read(&mut self, path: &Path) -> Result<Vec<Filter>, Error> {
        let filters = self.load(path)?;
        self.warnings.extend(filters.iter().filter_map(|filter| doubtful_delay(filter.spec())));
        Ok(filters)
    }

    fn load(&mut self, path: &Path) -> Result<Vec<Filter>, Error> {
        self.paths.push(path.into());
        let text = read_text(path)?.0;
        let specs = match self.parse(&text, path, None) {
            Err(Error::NeedsFactor(_)) if self.picker.factor.is_some() => {
                self.has_used_factor = true;
                self.parse(&text, path, self.picker.factor)
            }
            Ok(specs) if self.picker.factor.is_some() => {
                // A factor also takes the place of the one in a SAC file's name.
                let with_factor = self.parse(&text, path, self.picker.factor)?;
                self.has_used_factor |= with_factor != specs;
                Ok(with_factor)
            }
            other => other,
        };
        Ok(specs?.into_iter().map(Filter::new).collect())
    }

    /// A warning for each choice that has had no effect on the chains that were read.
    pub(crate) fn unused_choices(&self) -> Vec<Warning> {
        let Picker { channel, stage, epoch, factor } = &self.picker;
        let picks = "it picks a filter in a RESP or StationXML file, and none was read";
        let unused = [
            (
                channel.is_some() && !self.has_picked,
                "--channel",
                picks,
                "To choose input channels, use --select.",
            ),
            (stage.is_some() && !self.has_picked, "--stage", picks, "Leave it out."),
            (
                epoch.is_some() && !self.has_picked,
                "--epoch",
                picks,
                "To choose a time, use --start and --end.",
            ),
            (
                factor.is_some() && !self.has_used_factor,
                "--factor",
                "no filter lacks a factor",
                "To choose a rate, use --rate.",
            ),
            (
                !self.loaded.is_empty() && !self.has_called,
                "--filters",
                "none of its filters is called",
                "Call one with --chain.",
            ),
        ];
        let warning = |(_, flag, why, remedy)| Warning::no_effect(flag, why, remedy);
        unused.into_iter().filter(|choice| choice.0).map(warning).collect()
    }

    fn parse(&mut self, text: &str, path: &Path, factor: Option<u32>) -> Result<Vec<Spec>, Error> {
        let refused = |cause: &dyn Display, needs_factor: bool| {
            let text = format!("{}: {cause}", shown(path));
            if needs_factor { Error::NeedsFactor(text) } else { Error::Filter(text) }
        };
        let Some(all) =
            decim_response::read_filters(text).map_err(|error| refused(&error, false))?
        else {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            return fir_spec::read(text, &name, factor)
                .map_err(|error| refused(&error, error.needs_factor()));
        };
        self.has_picked = true;
        let Picker { channel, stage, epoch, .. } = &self.picker;
        let picked = all.iter().filter(|found| {
            channel
                .iter()
                .all(|pattern| found.channel().is_none_or(|channel| pattern.matches(channel)))
                && stage.is_none_or(|stage| stage == found.stage())
                && epoch.is_none_or(|time| found.holds_at(time))
        });
        let mut specs = Vec::new();
        for found in picked {
            let spec = found.spec(factor).map_err(|error| refused(&error, error.needs_factor()))?;
            self.rates.extend(found.input_rate().map(|rate| (spec.name().to_owned(), rate)));
            specs.push(spec);
        }
        match (all.is_empty(), specs.is_empty()) {
            (true, _) => Err(refused(&"it holds no FIR stage", false)),
            (false, true) => {
                let names = listed(all.iter().map(|found| found.name()));
                Err(refused(
                    &format!("no FIR stage fits --channel, --stage and --epoch; it has {names}"),
                    false,
                ))
            }
            (false, false) => Ok(specs),
        }
    }

    /// One filter: by loaded name, by built-in name, or by path.
    fn filter(&mut self, word: &str) -> Result<Filter, Error> {
        let is_named = |filter: &Filter| filter.spec().name().eq_ignore_ascii_case(word);
        let mut candidates: Vec<Filter> =
            self.loaded.iter().filter(|filter| is_named(filter)).cloned().collect();
        self.has_called |= !candidates.is_empty();
        if candidates.is_empty() {
            candidates.extend(Filter::built_in().find(is_named));
        }
        if candidates.is_empty() {
            if !self.folder.join(word).exists() && !word.contains(std::path::is_separator) {
                return Err(Error::Filter(format!(
                    "{word:?} is no filter's name and no file; `decim filter list` gives the names"
                )));
            }
            candidates = self.load(&self.folder.join(word))?;
        }
        let figures = |filter: &Filter| {
            let spec = filter.spec();
            (spec.taps().to_vec(), spec.factor(), spec.gain(), spec.delay())
        };
        if candidates.iter().any(|other| figures(other) != figures(&candidates[0])) {
            return Err(Error::Filter(format!(
                "{} holds several filters: {}\n  Pick one with --channel, --stage and --epoch, or give the file to --filters and call one by name.",
                printable(word),
                listed(candidates.iter().map(|filter| filter.spec().name().to_owned()))
            )));
        }
        self.warnings.extend(doubtful_delay(candidates[0].spec()));
        Ok(candidates.swap_remove(0))
    }
}

/// A warning if the delay is far from the taps' centre of mass, by which a low-pass filter delays
/// slow signals. A minimum-phase filter with a delay of 0 is near enough.
fn doubtful_delay(spec: &Spec) -> Option<Warning> {
    let taps = spec.taps();
    let (sum, size) = (taps.iter().sum::<f64>(), taps.iter().map(|tap| tap.abs()).sum::<f64>());
    let centre = (0..).zip(taps).map(|(place, tap)| f64::from(place) * tap).sum::<f64>() / sum;
    let is_far = (centre - spec.delay()).abs() > (taps.len() as f64 / 4.0).max(2.0);
    (is_far && 10.0 * sum.abs() > size).then(|| {
        let (name, delay) = (spec.name(), spec.delay());
        let cause = format!(
            "the filter {name} is taken to delay by {delay} samples, but its taps delay by {centre:.1}"
        );
        let remedy = "If the labels come out shifted, check the order of the taps. \
                      Or write it as .fir with `decim filter convert`, and correct DELAY there.";
        Warning::new(WarningKind::DoubtfulDelay, cause, remedy)
    })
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
