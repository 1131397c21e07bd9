//! The transfer of data.

use std::time::Duration;

use decim_mseed::{MAX_RECORD_LENGTH, Record};

use super::options::{Options, Protocol};
use super::packet;
use crate::connection::Connection;
use crate::observer::Failure;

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
    keepalive: Duration,
    /// Whether a sign of life has been asked for.
    has_prodded: bool,
}

impl<'a> Client<'a> {
    pub(super) fn new(
        mut connection: Connection<'a>,
        protocol: Protocol,
        options: &Options,
    ) -> Self {
        connection.timeout = options.timeout;
        Self { connection, protocol, keepalive: options.keepalive_interval(), has_prodded: false }
    }

    /// The next packet of data, or `None` if none has come after a short wait.
    ///
    /// # Errors
    /// The link has failed, the server will send no data, or a stop was asked for.
    pub fn next_packet(&mut self) -> Result<Option<Packet<'_>>, Failure> {
        if self.connection.received().starts_with(b"E") {
            self.connection.wait_for(3)?;
        }
        if self.connection.received().starts_with(b"ERR") {
            return self.take_error().map(|()| None);
        }
        let Some(frame) =
            packet::frame(self.connection.received(), self.protocol, MAX_RECORD_LENGTH)?
        else {
            if !self.connection.receive()? {
                self.has_prodded |= self.connection.keep_alive(self.keepalive)?;
            }
            return Ok(None);
        };
        let payload = &self.connection.take(frame.length)[frame.payload_at..];
        Ok(frame.sequence.map(|sequence| Packet { sequence, record: Record::parse(payload) }))
    }

    /// A server without INFO refuses the keep-alive, which is a sign of life too. Ringserver asks for
    /// a log-in only here, and in version 3 does not say what it wants.
    fn take_error(&mut self) -> Result<(), Failure> {
        match self.connection.line()? {
            words if words.contains("AUTH") => {
                Err(Failure::Denied(format!("it wants a log-in: {words}")))
            }
            _ if self.has_prodded => Ok(()),
            words if words == "ERROR" => {
                Err(Failure::Denied("it answers END with ERROR, and may want a log-in".into()))
            }
            words => Err(Failure::Link(format!("it answers END with {words}"))),
        }
    }
}
