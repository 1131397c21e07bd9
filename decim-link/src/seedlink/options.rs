//! How to speak to a server.

use std::fmt;
use std::time::Duration;

/// A version of SeedLink.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// Version 3.
    V3 = 3,
    /// Version 4.
    V4 = 4,
}

/// A user's name and password, or a token. Nothing that prints it shows the secret.
#[derive(Clone, PartialEq, Eq)]
pub struct Login(Vec<String>);

impl Login {
    /// Reads `USER PASSWORD`, or a JSON web token alone. `None` for any other number of words.
    pub fn parse(text: &str) -> Option<Self> {
        let words: Vec<String> =
            text.trim_start_matches('\u{FEFF}').split_whitespace().map(String::from).collect();
        (matches!(words.len(), 1 | 2) && !words.concat().contains(char::is_control))
            .then_some(Self(words))
    }

    pub(super) fn command(&self) -> String {
        format!("AUTH {} {}", if self.0.len() == 1 { "JWT" } else { "USERPASS" }, self.0.join(" "))
    }

    /// What a server has said, without the secret.
    pub(super) fn hide(&self, words: &str) -> String {
        self.0.last().map_or_else(|| words.into(), |secret| words.replace(secret, "***"))
    }
}

impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Login")
    }
}

/// How to speak to a server. The default takes the highest version, and has no log-in.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How long the server may be silent, in the transfer of data: 600 s.
    pub timeout: Duration,
    /// After how long a silence to ask for a sign of life. The default is 240 s, or a third of a
    /// time-out that is shorter than its default.
    pub keepalive: Option<Duration>,
    /// The only version to speak.
    pub protocol: Option<Protocol>,
    /// For version 4.
    pub login: Option<Login>,
}

impl Default for Options {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(600), keepalive: None, protocol: None, login: None }
    }
}

impl Options {
    pub(super) fn keepalive_interval(&self) -> Duration {
        let is_short = self.timeout < Self::default().timeout;
        self.keepalive.unwrap_or(if is_short { self.timeout / 3 } else { Duration::from_secs(240) })
    }

    /// How long the reply to a command may take.
    pub(super) fn reply_timeout(&self) -> Duration {
        self.timeout.min(Duration::from_secs(30))
    }
}
