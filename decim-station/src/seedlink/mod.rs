//! A small blocking client for SeedLink 3 and 4.

mod handshake;
mod link;
mod packet;

use std::time::Duration;

use decim_core::Time;
use decim_mseed::Record;

use self::link::Link;
use crate::{Monitor, Pattern};

/// Why a connection ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The network or the server failed in a way that may pass.
    Link(String),
    /// The server does not speak SeedLink, or refuses all that is asked.
    Unusable(String),
    Stopped,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Protocol {
    V3 = 3,
    V4 = 4,
}

/// Where a station's packets are to begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Resume {
    Sequence(u64),
    Time(Time),
}

/// What is wanted of one station, or of all that fit its wildcards.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Request {
    /// Network and station.
    pub(crate) station: [String; 2],
    pub(crate) patterns: Vec<Pattern>,
    /// Each is a fall-back for the one before, and the server's next packet for the last.
    pub(crate) starts: Vec<Resume>,
}

/// A packet of data.
#[derive(Debug)]
pub(crate) struct Packet<'a> {
    pub(crate) sequence: u64,
    pub(crate) record: Result<Record<'a>, decim_mseed::Damage>,
}

/// A connection in the phase of data transfer.
#[derive(Debug)]
pub(crate) struct Client<'a> {
    link: Link<'a>,
    protocol: Protocol,
}

impl<'a> Client<'a> {
    /// Connects, and asks for `requests`.
    pub(crate) fn connect(
        server: &str,
        requests: &[Request],
        timeout: Duration,
        monitor: &'a Monitor,
    ) -> Result<Self, Failure> {
        let mut link = Link::connect(server, timeout, monitor)?;
        let protocol = handshake::negotiate(&mut link, requests, monitor)?;
        Ok(Self { link, protocol })
    }

    pub(crate) fn has_unread_bytes(&self) -> bool {
        !self.link.received().is_empty()
    }

    /// The next packet of data, or `None` if none has come after a short wait.
    pub(crate) fn next(&mut self) -> Result<Option<Packet<'_>>, Failure> {
        let Some(frame) = packet::frame(self.link.received(), self.protocol)? else {
            if !self.link.receive()? {
                self.link.keep_alive()?;
            }
            return Ok(None);
        };
        let payload = &self.link.take(frame.length)[frame.payload_at..];
        Ok(frame.sequence.map(|sequence| Packet { sequence, record: Record::parse(payload) }))
    }
}

/// The start of what a server sent, safe to show.
fn excerpt(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes[..bytes.len().min(40)].escape_ascii())
}
