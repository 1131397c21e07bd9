//! Choosing channels by name.

use std::fmt;
use std::str::FromStr;

use decim_mseed::ChannelId;

use crate::Error;

/// `NET.STA.LOC.CHA` with `*` and `?`, in any letter case. `--` stands for an empty location.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern(pub [String; 4]);

impl Pattern {
    /// Whether the pattern fits `channel`.
    pub fn matches(&self, channel: &ChannelId) -> bool {
        self.fits(&channel.parts())
    }

    /// Whether the pattern fits a name, or the first parts of one.
    pub fn fits(&self, parts: &[String]) -> bool {
        self.0.iter().zip(parts).all(|(pattern, part)| glob(pattern.as_bytes(), part.as_bytes()))
    }
}

fn glob(pattern: &[u8], text: &[u8]) -> bool {
    // Which prefixes of the text the pattern so far can match.
    let mut reached = vec![false; text.len() + 1];
    reached[0] = true;
    for symbol in pattern {
        if *symbol == b'*' {
            (1..=text.len()).for_each(|end| reached[end] |= reached[end - 1]);
        } else {
            for (at, letter) in text.iter().enumerate().rev() {
                reached[at + 1] =
                    reached[at] && (*symbol == b'?' || symbol.eq_ignore_ascii_case(letter));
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
        match <[&str; 4]>::try_from(parts) {
            Ok(parts) if upper.bytes().all(|byte| byte.is_ascii_graphic()) => {
                Ok(Self(parts.map(|part| if part == "--" { "" } else { part }.into())))
            }
            _ => Err(Error::Syntax(text.into(), "a pattern of four parts, such as IU.*.00.LH?")),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.join("."))
    }
}

/// The channels that fit any of some patterns. Without a pattern, that is every channel.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection(pub Vec<Pattern>);

impl Selection {
    /// Whether `channel` is selected.
    pub fn includes(&self, channel: &ChannelId) -> bool {
        self.0.is_empty() || self.0.iter().any(|pattern| pattern.matches(channel))
    }
}

impl FromIterator<Pattern> for Selection {
    fn from_iter<I: IntoIterator<Item = Pattern>>(patterns: I) -> Self {
        Self(patterns.into_iter().collect())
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
        assert!(!["IU.ANM..LHZ", "*.*.??.*", "*.*.*.LH", "*.*.*.*H"].into_iter().any(fits));
        assert!("IU.ANMO".parse::<Pattern>().is_err());
    }
}
