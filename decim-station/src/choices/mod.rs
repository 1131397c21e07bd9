//! Options as text, under the names of the flags. The command line, a config file and Python all
//! make their [`Settings`] through here.
//!
//! ```
//! use decim_station::choices::Choices;
//!
//! let mut choices = Choices::default();
//! choices.set("rate", "20,1")?;
//! choices.set("select", "GE.*.*.HH?")?;
//! let settings = choices.resolve(None)?.settings;
//! # Ok::<(), decim_station::Error>(())
//! ```

mod config;
mod values;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use decim_archive::Format;
use decim_core::{Alignment, Options, Time};
use decim_mseed::Version;
use decim_pipeline::text::{iso, shown};
use decim_pipeline::{Error, Pattern, Recipe, Selection, Warning};

use crate::filters::{Library, Picker};
use crate::settings::Settings;

/// Options that have been given. The default has none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Choices {
    /// The checked texts of each key. Only a list has more than one.
    given: BTreeMap<&'static str, Vec<String>>,
    /// The folder that paths in the chain start from.
    folder: PathBuf,
}

/// Settings, and what came to light in making them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Resolved {
    /// The rules. The state folder, the threads and a feed's times are yet to be set.
    pub settings: Settings,
    /// The files that were read, which no output may replace.
    pub files: Vec<PathBuf>,
    /// A warning for each option that has no effect, and each filter that is in doubt.
    pub warnings: Vec<Warning>,
}

impl Choices {
    /// Sets the option `key`, such as `fill-gaps`, or adds to it if it is a list. A switch takes
    /// `true` or `false`.
    ///
    /// # Errors
    /// There is no such key, or `text` is no value for it. The message says what would do.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), Error> {
        let key = values::key(key).map_err(Error::Invalid)?;
        let parts: Vec<&str> = if key == "rate" { text.split(',').collect() } else { vec![text] };
        parts.iter().try_for_each(|part| values::check(key, part)).map_err(Error::Invalid)?;
        let texts = self.given.entry(key).or_default();
        if !values::is_list(key) {
            texts.clear();
        }
        texts.extend(parts.into_iter().map(String::from));
        Ok(())
    }

    /// Whether the option `key` has been given, and is not a switch that is off.
    pub fn has(&self, key: &str) -> bool {
        self.given.get(key).is_some_and(|texts| !(values::is_switch(key) && texts == &["false"]))
    }

    /// Whether an option has been given that bears on a stream's name or samples.
    pub(crate) fn has_recipe(&self) -> bool {
        let names = ["chain", "rate", "location", "keep-names"];
        let samples =
            ["remove-dc", "align", "source-delay", "startup", "fill-gaps", "missing", "encoding"];
        names.iter().chain(&samples).any(|key| self.has(key))
    }

    /// The settings that these options make, alone or over each rule of a `config` file.
    ///
    /// An option given here wins over the file. Where that has several rules, a selection given here
    /// narrows theirs, so that each channel keeps its own rule.
    ///
    /// # Errors
    /// A file cannot be read or is refused, or the options do not go together.
    pub fn resolve(&self, config: Option<&Path>) -> Result<Resolved, Error> {
        let Some(path) = config else { return self.resolve_rule(self.selection()) };
        let rules = config::read(path)?;
        let mut resolved = rules.iter().map(|(line, rule)| {
            let (merged, own) = (self.over(rule), rule.selection());
            let selection = match rules.len() {
                1 => merged.selection(),
                _ => self.sharded(
                    own.narrowed(self.patterns("select")).excluding(self.patterns("exclude")),
                ),
            };
            merged.resolve_rule(selection).map_err(|error| {
                let advice = error.remedy().map(|remedy| format!(". {remedy}")).unwrap_or_default();
                Error::Invalid(format!("{}, the rule at line {line}: {error}{advice}", shown(path)))
            })
        });
        let first = resolved.next().unwrap_or_else(|| Err(config::no_rule(path)))?;
        let mut all = resolved.try_fold(first, |mut all, next| {
            let next = next?;
            all.settings = all.settings.or(next.settings);
            all.files.extend(next.files);
            all.warnings.extend(next.warnings);
            Ok::<_, Error>(all)
        })?;
        all.files.push(path.into());
        all.warnings.dedup();
        Ok(all)
    }

    /// The channels that `select`, `exclude` and `shard` leave.
    pub fn selection(&self) -> Selection {
        self.sharded(
            Selection::from_iter(self.patterns("select")).excluding(self.patterns("exclude")),
        )
    }

    /// From `start` to `end`.
    ///
    /// # Errors
    /// The end is not after the start.
    pub fn span(&self) -> Result<Range<Time>, Error> {
        let start = self.get("start", values::time).unwrap_or(Time::MIN);
        let end = self.get("end", values::time).unwrap_or(Time::MAX);
        if start < end {
            Ok(start..end)
        } else {
            Err(Error::Invalid(format!("--end {} is not after --start {}", iso(end), iso(start))))
        }
    }

    /// The records that `format`, `encoding` and `record-length` ask for.
    ///
    /// # Errors
    /// There are no such records.
    pub fn format(&self) -> Result<Format, Error> {
        let version = self.get("format", values::version).unwrap_or(Version::Two);
        let length = self.get("record-length", values::record_length).unwrap_or(512);
        Format::new(version, self.get("encoding", values::encoding), length)
    }

    /// The filters of the `filters` files, as `channel`, `stage`, `epoch` and `factor` pick them.
    ///
    /// # Errors
    /// A file cannot be read, or holds no such filter.
    pub fn library(&self) -> Result<Library, Error> {
        let picker = Picker {
            channel: self.get("channel", values::channel),
            stage: self.get("stage", values::stage),
            epoch: self.get("epoch", values::time),
            factor: self.get("factor", values::factor),
        };
        Library::open(&self.folder, &self.all("filters", |text| Ok(PathBuf::from(text))), picker)
    }

    /// `recipe` with what `rate`, `remove-dc`, `location` and `keep-names` add to it.
    pub fn extend_recipe(&self, recipe: Recipe) -> Recipe {
        let mut recipe = recipe.with_rates(self.all("rate", values::rate));
        if let Some(corner_hz) = self.get("remove-dc", values::positive) {
            recipe = recipe.with_dc_removal(corner_hz);
        }
        if let Some(code) = self.get("location", values::location) {
            recipe = recipe.with_location(&code);
        }
        if self.has("keep-names") { recipe.with_input_names() } else { recipe }
    }

    /// What `align`, `startup`, `source-delay` and `fill-gaps` say.
    pub fn options(&self) -> Options {
        let plain = Options::default();
        plain
            .with_alignment(self.get("align", values::alignment).unwrap_or_default())
            .with_startup(self.get("startup", values::startup).unwrap_or_default())
            .with_source_delay(
                self.get("source-delay", values::span).unwrap_or(plain.source_delay()),
            )
            .with_fill_gaps(self.get("fill-gaps", values::span).unwrap_or_default())
    }

    fn resolve_rule(&self, selection: Selection) -> Result<Resolved, Error> {
        let mut library = self.library()?;
        let recipe = match self.get("chain", |text| Ok(text.to_owned())) {
            Some(chain) => library.chain(&chain)?.into_recipe()?,
            None if self.has("rate") => Recipe::default(),
            None => Recipe::q330(),
        };
        let mut settings = Settings::new(self.extend_recipe(recipe))
            .with_options(self.options())
            .with_selection(selection)
            .with_span(self.span()?)
            .with_format(self.format()?)
            .with_overwrite(self.has("overwrite"))
            .with_mix(self.has("mix"))
            .with_append_only(self.has("append-only"));
        if self.has("append-only") && self.has("overwrite") {
            return Err(Error::Invalid(
                "--append-only and --overwrite do not go together; leave one out".into(),
            ));
        }
        if let Some(value) = self.get("missing", values::finite) {
            settings = settings.with_missing(value);
        }

        let mut warnings = [library.warnings(), &library.unused_choices()].concat();
        if self.has("source-delay") && self.options().alignment() != Alignment::Socorro {
            warnings.push(Warning::no_effect(
                "--source-delay",
                "only Socorro's clutch uses it",
                "Add --align socorro, or leave it out.",
            ));
        }
        if self.has("mix") && self.has("overwrite") {
            warnings.push(Warning::no_effect(
                "--mix",
                "--overwrite fills every hole anyway",
                "Leave one of them out.",
            ));
        }
        Ok(Resolved { settings, files: library.paths().into(), warnings })
    }

    /// These options, and those of `rule` that they leave open.
    fn over(&self, rule: &Self) -> Self {
        let folder = if self.has("chain") { &self.folder } else { &rule.folder }.clone();
        Self { given: rule.given.clone().into_iter().chain(self.given.clone()).collect(), folder }
    }

    fn sharded(&self, selection: Selection) -> Selection {
        match self.get("shard", values::shard) {
            Some((index, count)) => selection.with_shard(index, count),
            None => selection,
        }
    }

    fn patterns(&self, key: &str) -> Vec<Pattern> {
        self.all(key, values::pattern)
    }

    fn get<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Option<T> {
        self.all(key, parse).pop()
    }

    /// Each text has been checked, so none is lost here.
    fn all<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Vec<T> {
        self.given.get(key).into_iter().flatten().filter_map(|text| parse(text).ok()).collect()
    }
}
