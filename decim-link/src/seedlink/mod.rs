//! A small blocking client for SeedLink 3 and 4.

mod handshake;
mod packet;

use std::time::Duration;

use decim_mseed::{Record, Timestamp};

use crate::connection::Connection;
use crate::observer::{Failure, Observer};

/// A version of SeedLink.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// Version 3.
    V3 = 3,
    /// Version 4.
    V4 = 4,
}

/// Where a station's packets are to begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    /// At the packet of this number.
    Sequence(u64),
    /// At this time.
    Time(Timestamp),
}

/// What is wanted of one station, or of all that fit its wildcards.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Network and station.
    pub station: [String; 2],
    /// Patterns of the location and the channel.
    pub patterns: Vec<[String; 2]>,
    /// Each is a fall-back for the one before, and the server's next packet for the last.
    pub starts: Vec<Resume>,
}

impl Request {
    /// A request with these fields.
    pub fn new(station: [String; 2], patterns: Vec<[String; 2]>, starts: Vec<Resume>) -> Self {
        Self { station, patterns, starts }
    }
}

/// A packet of data.
#[derive(Debug)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// Its number.
    pub sequence: u64,
    /// Its record, or what is wrong with that.
    pub record: Result<Record<'a>, decim_mseed::Damage>,
}

/// A connection in the phase of data transfer.
#[derive(Debug)]
pub struct Client<'a> {
    connection: Connection<'a>,
    protocol: Protocol,
}

impl<'a> Client<'a> {
    /// Connects, and asks for `requests`.
    ///
    /// # Errors
    /// The server cannot be reached, does not speak SeedLink, or refuses every request.
    pub fn connect(
        server: &str,
        requests: &[Request],
        timeout: Duration,
        observer: &'a dyn Observer,
    ) -> Result<Self, Failure> {
        let mut connection = Connection::connect(server, timeout, observer)?;
        let protocol = handshake::negotiate(&mut connection, requests, observer)?;
        Ok(Self { connection, protocol })
    }

    /// Whether more has been received than has been taken as packets.
    pub fn has_unread_bytes(&self) -> bool {
        !self.connection.received().is_empty()
    }

    /// The next packet of data, or `None` if none has come after a short wait.
    ///
    /// # Errors
    /// The link has failed, or a stop was asked for.
    pub fn next_packet(&mut self) -> Result<Option<Packet<'_>>, Failure> {
        let Some(frame) = packet::frame(self.connection.received(), self.protocol)? else {
            if !self.connection.receive()? {
                self.connection.keep_alive()?;
            }
            return Ok(None);
        };
        let payload = &self.connection.take(frame.length)[frame.payload_at..];
        Ok(frame.sequence.map(|sequence| Packet { sequence, record: Record::parse(payload) }))
    }
}
