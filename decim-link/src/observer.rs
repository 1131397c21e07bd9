//! What a client tells its caller: events, and why a connection ended.

use std::fmt::{self, Debug};
use std::io;

/// Hears what happens on a connection, and can stop it.
pub trait Observer: Debug + Sync {
    /// Whether to give up. Anything that waits asks this twenty times a second.
    fn is_stopped(&self) -> bool;

    /// A server with this greeting has accepted the request, in this version of the protocol.
    fn connected(&self, greeting: &str, version: u8);

    /// The server has refused `command`, in these `words`.
    fn refused(&self, command: &str, words: &str);
}

/// Why a connection ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// The network or the server failed in a way that may pass.
    Link(String),
    /// The server does not speak the protocol, or refuses all that is asked.
    Unusable(String),
    /// The server wants a log-in, or does not accept the one that was given.
    Denied(String),
    /// The observer asked for a stop.
    Stopped,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Link(cause) | Self::Unusable(cause) | Self::Denied(cause) => f.write_str(cause),
            Self::Stopped => f.write_str("stopped"),
        }
    }
}

impl std::error::Error for Failure {}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Link(error.to_string())
    }
}
