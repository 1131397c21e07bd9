//! The keys of the options, and reading their values. An error says what would do.

use std::num::NonZeroU32;

use decim_archive::Format;
use decim_core::{Alignment, Rate, Span, Startup, Time};
use decim_mseed::{Encoding, Version};
use decim_pipeline::{Pattern, parse_span, parse_time};

type Check = fn(&str) -> Result<(), String>;

const KEYS: [(&str, Check); 26] = [
    ("select", |text| pattern(text).map(drop)),
    ("exclude", |text| pattern(text).map(drop)),
    ("shard", |text| shard(text).map(drop)),
    ("start", |text| time(text).map(drop)),
    ("end", |text| time(text).map(drop)),
    ("chain", |_| Ok(())),
    ("rate", |text| rate(text).map(drop)),
    ("remove-dc", |text| positive(text).map(drop)),
    ("location", |text| location(text).map(drop)),
    ("keep-names", switch),
    ("filters", |_| Ok(())),
    ("channel", |text| channel(text).map(drop)),
    ("stage", |text| stage(text).map(drop)),
    ("epoch", |text| time(text).map(drop)),
    ("factor", |text| factor(text).map(drop)),
    ("align", |text| alignment(text).map(drop)),
    ("source-delay", |text| span(text).map(drop)),
    ("startup", |text| startup(text).map(drop)),
    ("fill-gaps", |text| span(text).map(drop)),
    ("missing", |text| finite(text).map(drop)),
    ("format", |text| version(text).map(drop)),
    ("encoding", |text| encoding(text).map(drop)),
    ("record-length", |text| record_length(text).map(drop)),
    ("overwrite", switch),
    ("mix", switch),
    ("append-only", switch),
];

/// Flags that are about a whole run, and so have no place in a rule.
const RUN_KEYS: [&str; 16] = [
    "state",
    "sds",
    "output",
    "jobs",
    "flush",
    "timeout",
    "json",
    "quiet",
    "dry-run",
    "config",
    "keepalive",
    "protocol",
    "login",
    "reorder",
    "datalink",
    "status",
];

/// The key as it is spelt here. `_` may stand for `-`.
pub(super) fn key(word: &str) -> Result<&'static str, String> {
    let dashed = word.replace('_', "-");
    if RUN_KEYS.contains(&&*dashed) {
        return Err(format!(
            "{word:?} is no option of a rule; give --{dashed} on the command line"
        ));
    }
    let keys = KEYS.map(|(key, _)| key);
    let found = keys.into_iter().find(|key| *key == dashed);
    found.ok_or_else(|| {
        format!("{word:?} is no option; the nearest is {:?}", nearest(&dashed, &keys))
    })
}

pub(super) fn nearest<'a>(word: &str, known: &[&'a str]) -> &'a str {
    let likeness = |known: &&str| strsim::jaro_winkler(&word.to_lowercase(), known);
    known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}

pub(super) fn check(key: &str, text: &str) -> Result<(), String> {
    KEYS.iter().filter(|(known, _)| *known == key).try_for_each(|(_, check)| check(text))
}

pub(super) fn is_list(key: &str) -> bool {
    matches!(key, "select" | "exclude" | "rate" | "filters")
}

pub(super) fn is_switch(key: &str) -> bool {
    matches!(key, "keep-names" | "overwrite" | "mix" | "append-only")
}

fn one_of<T: Copy>(text: &str, words: &[(&str, T)]) -> Result<T, String> {
    let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text.trim()));
    let all = || words.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", ");
    found.map(|(_, value)| *value).ok_or_else(|| format!("{text:?} is none of {}", all()))
}

fn switch(text: &str) -> Result<(), String> {
    if matches!(text, "true" | "false") {
        Ok(())
    } else {
        Err(format!("{text:?} is neither true nor false"))
    }
}

pub(super) fn alignment(text: &str) -> Result<Alignment, String> {
    one_of(
        text,
        &[
            ("grid", Alignment::Grid),
            ("exact", Alignment::Exact),
            ("socorro", Alignment::Socorro),
            ("none", Alignment::None),
        ],
    )
}

pub(super) fn startup(text: &str) -> Result<Startup, String> {
    one_of(
        text,
        &[("settled", Startup::Settled), ("zeros", Startup::Zeros), ("hold", Startup::Hold)],
    )
}

pub(super) fn version(text: &str) -> Result<Version, String> {
    one_of(text, &[("mseed2", Version::Two), ("mseed3", Version::Three)])
}

pub(super) fn encoding(text: &str) -> Result<Encoding, String> {
    use Encoding::*;
    one_of(
        text,
        &[
            ("steim1", Steim1),
            ("steim2", Steim2),
            ("int16", Int16),
            ("int32", Int32),
            ("float32", Float32),
            ("float64", Float64),
        ],
    )
}

pub(super) fn record_length(text: &str) -> Result<usize, String> {
    let length = text.trim().parse().map_err(|_| format!("{text:?} is no number of bytes"))?;
    Format::new(Version::Two, None, length).map(|_| length).map_err(|error| error.to_string())
}

pub(super) fn pattern(text: &str) -> Result<Pattern, String> {
    text.parse::<Pattern>().map_err(|error| error.to_string())
}

/// A pattern, or just a channel code.
pub(super) fn channel(text: &str) -> Result<Pattern, String> {
    if text.contains('.') { pattern(text) } else { pattern(&format!("*.*.*.{text}")) }
}

pub(super) fn shard(text: &str) -> Result<(u32, NonZeroU32), String> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    let shard = numbers.filter(|(index, count): &(u32, NonZeroU32)| *index <= count.get());
    shard.ok_or_else(|| format!("{text:?} is no share such as 3/8, counted from 0 or from 1"))
}

pub(super) fn time(text: &str) -> Result<Time, String> {
    parse_time(text).map_err(|error| error.to_string())
}

pub(super) fn span(text: &str) -> Result<Span, String> {
    let span = parse_span(text).map_err(|error| error.to_string())?;
    if span < Span::ZERO { Err(format!("{text:?} is negative")) } else { Ok(span) }
}

pub(super) fn rate(text: &str) -> Result<Rate, String> {
    text.parse::<Rate>().map_err(|error| error.to_string())
}

pub(super) fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("{text:?} is no number"))
}

pub(super) fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| format!("{text:?} is not above 0"))
}

pub(super) fn stage(text: &str) -> Result<u32, String> {
    text.trim().parse().map_err(|_| format!("{text:?} is no whole number"))
}

pub(super) fn factor(text: &str) -> Result<u32, String> {
    let factor = Some(stage(text)?).filter(|factor| (1..=fir_spec::MAX_FACTOR).contains(factor));
    factor.ok_or_else(|| format!("a factor is 1 to {}", fir_spec::MAX_FACTOR))
}

pub(super) fn location(text: &str) -> Result<String, String> {
    let is_code =
        text.len() <= 8 && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    match text {
        "--" => Ok(String::new()),
        _ if is_code => Ok(text.to_ascii_uppercase()),
        _ => Err("a location code has up to 8 letters and digits, and 2 in miniSEED 2".into()),
    }
}
