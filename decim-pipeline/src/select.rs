//! Choosing channels by name.

use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

use decim_mseed::ChannelId;

use crate::error::Error;

/// `NET.STA.LOC.CHA` with `*`, `?` and sets such as `[ZNE]`, `[1-3]` or `[!Z]`, in any letter case.
/// `--` stands for an empty location.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern([String; 4]);

impl Pattern {
    /// Whether the pattern fits `channel`.
    pub fn matches(&self, channel: &ChannelId) -> bool {
        self.may_match(&channel.parts().each_ref().map(|part| Some(part.as_str())))
    }

    /// Whether the pattern fits those printed parts of a name that are known.
    pub fn may_match(&self, parts: &[Option<&str>; 4]) -> bool {
        // A code of fewer than three letters is printed as `X__`, and people write it as `X`.
        let fits = |pattern: &str, part: &str| {
            glob(pattern, part) || part.ends_with('_') && glob(pattern, &part.replace('_', ""))
        };
        self.0.iter().zip(parts).all(|(pattern, part)| part.is_none_or(|part| fits(pattern, part)))
    }

    /// The four parts with `?` in place of each set, for a server that knows no sets.
    pub fn wildcard_parts(&self) -> [String; 4] {
        let symbol = |symbol: &str| if symbol.len() > 1 { "?".into() } else { symbol.to_owned() };
        self.0.each_ref().map(|part| symbols(part).map(symbol).collect())
    }
}

/// Each character of a pattern, or each set with its brackets.
fn symbols(mut pattern: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let length = if pattern.starts_with('[') { pattern.find(']')? + 1 } else { 1 };
        let symbol;
        (symbol, pattern) = pattern.split_at_checked(length)?;
        Some(symbol)
    })
}

fn symbol_fits(symbol: &str, letter: u8) -> bool {
    let in_set = |set: &[u8]| {
        let in_range = |range: &[u8]| range[1] == b'-' && (range[0]..=range[2]).contains(&letter);
        set.contains(&letter) || set.windows(3).any(in_range)
    };
    match symbol.as_bytes() {
        [b'[', b'!' | b'^', set @ .., b']'] => !in_set(set),
        [b'[', set @ .., b']'] => in_set(set),
        single => single == b"?" || single == [letter],
    }
}

fn glob(pattern: &str, text: &str) -> bool {
    // Which prefixes of the text the pattern so far can match.
    let mut reached = vec![false; text.len() + 1];
    reached[0] = true;
    for symbol in symbols(pattern) {
        if symbol == "*" {
            (1..=text.len()).for_each(|end| reached[end] |= reached[end - 1]);
        } else {
            for (at, letter) in text.bytes().enumerate().rev() {
                reached[at + 1] = reached[at] && symbol_fits(symbol, letter.to_ascii_uppercase());
            }
            reached[0] = false;
        }
    }
    reached[text.len()]
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let upper = text.trim().to_ascii_uppercase();
        let parts = if upper == "*" { vec!["*"; 4] } else { upper.split('.').collect() };
        let is_sound = |part: &&str| {
            part.bytes().all(|byte| byte.is_ascii_graphic())
                && symbols(part).map(str::len).sum::<usize>() == part.len()
        };
        match <[&str; 4]>::try_from(parts) {
            Ok(parts) if parts.iter().all(is_sound) => {
                Ok(Self(parts.map(|part| if part == "--" { "" } else { part }.into())))
            }
            _ => {
                Err(Error::Syntax(text.into(), "a pattern of four parts, such as IU.*.00.LH[ZNE]"))
            }
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.join("."))
    }
}

/// The channels that fit any of some patterns, less those that are excluded. Without a pattern,
/// that is every channel.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection {
    patterns: Vec<Pattern>,
    /// If there are any, a channel must fit one of these too.
    narrowing: Vec<Pattern>,
    excluded: Vec<Pattern>,
    shard: Option<(u32, NonZeroU32)>,
}

impl Selection {
    /// Leaves out the channels that fit any of `patterns`.
    #[must_use]
    pub fn excluding(mut self, patterns: impl IntoIterator<Item = Pattern>) -> Self {
        self.excluded.extend(patterns);
        self
    }

    /// Keeps only the channels that also fit any of `patterns`, if there are any.
    #[must_use]
    pub fn narrowed(self, patterns: impl IntoIterator<Item = Pattern>) -> Self {
        Self { narrowing: patterns.into_iter().collect(), ..self }
    }

    /// Keeps one of `count` shares of the stations. A station's share follows from its name alone.
    /// `index` is taken modulo `count`, so shares may be numbered from 0 or from 1.
    #[must_use]
    pub fn with_shard(self, index: u32, count: NonZeroU32) -> Self {
        Self { shard: Some((index % count, count)), ..self }
    }

    /// Whether `channel` is selected.
    pub fn includes(&self, channel: &ChannelId) -> bool {
        *self == Self::default()
            || self.may_include(&channel.parts().each_ref().map(|part| Some(part.as_str())))
    }

    /// Whether a channel may be selected, of whose printed name only some parts are known.
    pub fn may_include(&self, parts: &[Option<&str>; 4]) -> bool {
        let surely_matches = |pattern: &Pattern| {
            pattern.may_match(parts)
                && pattern.0.iter().zip(parts).all(|(own, part)| part.is_some() || own == "*")
        };
        let is_in_shard = match (self.shard, parts) {
            (Some((index, count)), [Some(network), Some(station), ..]) => {
                station_hash(network, station) % count == index
            }
            _ => true,
        };
        let allows = |patterns: &[Pattern]| {
            patterns.is_empty() || patterns.iter().any(|it| it.may_match(parts))
        };
        is_in_shard
            && allows(&self.patterns)
            && allows(&self.narrowing)
            && !self.excluded.iter().any(surely_matches)
    }

    /// Patterns of which each selected channel fits one. Without any, that may be every channel.
    pub fn patterns(&self) -> &[Pattern] {
        if self.narrowing.is_empty() { &self.patterns } else { &self.narrowing }
    }

    /// The patterns that exclude.
    pub fn excluded(&self) -> &[Pattern] {
        &self.excluded
    }

    /// Whether only a share of the stations is selected.
    pub fn is_shard(&self) -> bool {
        self.shard.is_some()
    }
}

/// FNV-1a, stirred so that names in a row spread evenly. Shares must stay, so it never changes.
fn station_hash(network: &str, station: &str) -> u32 {
    let bytes = network.bytes().chain([b'.']).chain(station.bytes());
    let hash = bytes.fold(0xCBF2_9CE4_8422_2325u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
    });
    ((hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

impl FromIterator<Pattern> for Selection {
    fn from_iter<I: IntoIterator<Item = Pattern>>(patterns: I) -> Self {
        Self { patterns: patterns.into_iter().collect(), ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_part_by_part() {
        let channel = "IU.ANMO..LHZ".parse().unwrap();
        let fits = |text: &str| text.parse::<Pattern>().unwrap().matches(&channel);
        assert!(["iu.anmo..lhz", "*", "*.A*O.--.L?Z", "I?.*N*.*.*"].into_iter().all(fits));
        assert!(["*.*.*.LH[zne]", "*.[A-C]*.*.[!B]HZ"].into_iter().all(fits));
        assert!(!["IU.ANM..LHZ", "*.*.??.*", "*.*.*.LH", "*.*.*.*H"].into_iter().any(fits));
        assert!(!["*.*.*.LH[NE]", "*.*.*.LH[!Z]", "*.[B-Z]*.*.*"].into_iter().any(fits));
        assert!(
            ["IU.ANMO", "*.*.*.LH[Z"].iter().all(|text| text
                .parse::<Pattern>()
                .unwrap_err()
                .to_string()
                .contains(text))
        );
    }

    #[test]
    fn each_station_is_in_one_shard_and_the_shards_are_even() {
        let count = NonZeroU32::new(4).unwrap();
        let shards = [1, 2, 3, 4].map(|index| Selection::default().with_shard(index, count));
        let mut sizes = [0; 4];
        for station in 0..1000 {
            let channel = format!("XX.S{station}..LHZ").parse().unwrap();
            let takers: Vec<_> = (0..4).filter(|&shard| shards[shard].includes(&channel)).collect();
            assert_eq!(takers.len(), 1);
            sizes[takers[0]] += 1;
        }
        assert!(sizes.iter().all(|size| (200..300).contains(size)), "{sizes:?}");
    }
}
