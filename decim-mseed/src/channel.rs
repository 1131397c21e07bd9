//! A channel's name.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use crate::Error;

/// The codes that name a channel. It prints as `IU.ANMO.00.LHZ`.
///
/// Codes come from files, so in print every character but a letter, a digit, `-` and `_` is
/// written as `%XX`. The printed name is thus safe in a path, a terminal, CSV and XML.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChannelId {
    /// Network, station, location, band, source and subsource. Clones share them.
    codes: Arc<[Box<str>; 6]>,
}

impl ChannelId {
    /// A name from its four parts. `channel` is `LHZ`, or `L_H_Z` if a code is not one letter.
    pub fn new(network: &str, station: &str, location: &str, channel: &str) -> Self {
        let mut parts: Vec<String> = channel.splitn(3, '_').map(String::from).collect();
        if parts.len() < 3 {
            let mut letters = channel.chars();
            parts = letters.by_ref().take(2).map(String::from).collect();
            parts.resize(2, String::new());
            parts.push(letters.collect());
        }
        let codes = [network, station, location, &parts[0], &parts[1], &parts[2]];
        Self { codes: codes.map(|code| code.trim().into()).into() }
    }

    /// The network, station, location and channel, as they are printed.
    pub fn parts(&self) -> [String; 4] {
        let [network, station, location, band, source, subsource] =
            self.codes.each_ref().map(|code| escaped(code));
        let joint = if self.codes[3..].iter().all(|code| code.len() == 1) { "" } else { "_" };
        [network, station, location, [band, source, subsource].join(joint)]
    }

    /// The band code, the first of the channel's three.
    pub fn band(&self) -> &str {
        &self.codes[3]
    }

    /// The channel's band, source and subsource codes, as they are stored. Any may be empty.
    pub fn channel_codes(&self) -> [&str; 3] {
        [&self.codes[3], &self.codes[4], &self.codes[5]]
    }

    /// The same name with another band, source and subsource.
    #[must_use]
    pub fn with_channel_codes(mut self, codes: [&str; 3]) -> Self {
        Arc::make_mut(&mut self.codes)[3..].clone_from_slice(&codes.map(Box::from));
        self
    }

    /// The same name with another band code.
    #[must_use]
    pub fn with_band(mut self, band: char) -> Self {
        Arc::make_mut(&mut self.codes)[3] = band.to_string().into();
        self
    }

    /// The same name with another location code.
    #[must_use]
    pub fn with_location(mut self, location: &str) -> Self {
        Arc::make_mut(&mut self.codes)[2] = location.into();
        self
    }

    /// From bytes 8 to 19 of a miniSEED 2 header. A code ends at a NUL or at what is not ASCII.
    pub(crate) fn from_fixed(bytes: &[u8]) -> Self {
        let codes = FIXED.map(|(at, width)| {
            let text = bytes[at..at + width].iter().take_while(|byte| (1..128).contains(*byte));
            text.filter(|&&byte| byte != b' ').copied().map(char::from).collect()
        });
        Self { codes: codes.into() }
    }

    pub(crate) fn to_fixed(&self) -> Result<[u8; 12], Error> {
        let mut bytes = [b' '; 12];
        for ((at, width), code) in FIXED.into_iter().zip(self.codes.iter()) {
            if code.len() > width || !code.is_ascii() {
                return Err(Error::CodeTooLong(self.to_string()));
            }
            bytes[at..at + code.len()].copy_from_slice(code.as_bytes());
        }
        Ok(bytes)
    }

    /// From a miniSEED 3 source identifier. One of another scheme than FDSN's is a station code.
    pub(crate) fn from_identifier(bytes: &[u8]) -> Self {
        let text = String::from_utf8_lossy(bytes);
        let codes = text
            .strip_prefix("FDSN:")
            .and_then(|codes| codes.split('_').map(Box::from).collect::<Vec<_>>().try_into().ok());
        codes.map_or_else(|| Self::new("", &text, "", ""), |codes| Self { codes: Arc::new(codes) })
    }

    pub(crate) fn to_identifier(&self) -> Result<String, Error> {
        let identifier = format!("FDSN:{}", self.codes.join("_"));
        let fits = identifier.len() <= 255 && identifier.matches('_').count() == 5;
        if fits { Ok(identifier) } else { Err(Error::Identifier(self.to_string())) }
    }
}

/// The place and width of each code in a miniSEED 2 header, from byte 8.
const FIXED: [(usize, usize); 6] = [(10, 2), (0, 5), (5, 2), (7, 1), (8, 1), (9, 1)];

fn escaped(code: &str) -> String {
    code.bytes().fold(String::new(), |mut text, byte| {
        if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) {
            text.push(byte.into());
        } else {
            let _ = write!(text, "%{byte:02X}");
        }
        text
    })
}

impl fmt::Display for ChannelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.parts().join("."))
    }
}

/// Reads `NET.STA.LOC.CHA`.
impl FromStr for ChannelId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split('.').collect::<Vec<_>>()[..] {
            [network, station, location, channel] => {
                Ok(Self::new(network, station, location, channel))
            }
            _ => Err(Error::Name(text.into())),
        }
    }
}

impl serde::Serialize for ChannelId {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
