//! The TCP connection: buffered, watchful of silence, and never deaf to a stop.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use crate::observer::{Failure, Observer};

/// How long a wait goes without looking for a stop.
const POLL: Duration = Duration::from_millis(50);
/// The longest line of a reply.
const MAX_LINE: usize = 1024;

#[derive(Debug)]
pub(crate) struct Connection<'a> {
    stream: TcpStream,
    observer: &'a dyn Observer,
    /// How long the server may be silent.
    pub(crate) timeout: Duration,
    buffer: Vec<u8>,
    used: usize,
    /// How long has been spent waiting, since the last byte and since the last keep-alive.
    silence: Duration,
    unprodded: Duration,
}

impl<'a> Connection<'a> {
    pub(crate) fn connect(
        server: &str,
        timeout: Duration,
        observer: &'a dyn Observer,
    ) -> Result<Self, Failure> {
        // Looking up a name and connecting cannot be interrupted, so they get a thread.
        let ((sender, result), server) = (mpsc::channel(), server.to_owned());
        std::thread::spawn(move || sender.send(dial(&server, timeout)));
        let stream = loop {
            match result.recv_timeout(POLL) {
                Ok(stream) => break stream?,
                Err(_) if observer.is_stopped() => return Err(Failure::Stopped),
                Err(_) => {}
            }
        };
        stream.set_read_timeout(Some(POLL))?;
        stream.set_write_timeout(Some(timeout))?;
        stream.set_nodelay(true)?;
        let (silence, unprodded) = Default::default();
        Ok(Self { stream, observer, timeout, buffer: Vec::new(), used: 0, silence, unprodded })
    }

    pub(crate) fn send(&mut self, command: &str) -> Result<(), Failure> {
        self.write(format!("{command}\r\n").as_bytes())
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        Ok(self.stream.write_all(bytes)?)
    }

    /// What has come and is not yet taken.
    pub(crate) fn received(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    pub(crate) fn take(&mut self, count: usize) -> &[u8] {
        self.used += count;
        &self.buffer[self.used - count..self.used]
    }

    /// Waits briefly for more bytes, and says whether any came.
    pub(crate) fn receive(&mut self) -> Result<bool, Failure> {
        if self.observer.is_stopped() {
            return Err(Failure::Stopped);
        }
        self.buffer.drain(..std::mem::take(&mut self.used));
        let (mut chunk, began) = ([0; 1 << 14], Instant::now());
        match self.stream.read(&mut chunk) {
            Ok(0) => Err(Failure::Link("the server hung up".into())),
            Ok(count) => {
                self.buffer.extend(&chunk[..count]);
                (self.silence, self.unprodded) = Default::default();
                Ok(true)
            }
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) =>
            {
                self.silence += began.elapsed();
                self.unprodded += began.elapsed();
                if self.silence >= self.timeout {
                    return Err(Failure::Link(format!(
                        "the server has been silent for {:?}",
                        self.timeout
                    )));
                }
                Ok(false)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Asks for a sign of life, if the server has been quiet for `interval`. Says whether it did.
    pub(crate) fn keep_alive(&mut self, interval: Duration) -> Result<bool, Failure> {
        if self.unprodded < interval {
            return Ok(false);
        }
        self.unprodded = Duration::ZERO;
        self.send("INFO ID").map(|()| true)
    }

    /// Waits until `count` bytes have come.
    pub(crate) fn wait_for(&mut self, count: usize) -> Result<(), Failure> {
        while self.received().len() < count {
            self.receive()?;
        }
        Ok(())
    }

    /// The next line, safe to show.
    pub(crate) fn line(&mut self) -> Result<String, Failure> {
        loop {
            if let Some(end) = self.received().iter().take(MAX_LINE).position(|&byte| byte == b'\n')
            {
                // Some servers put a lone carriage return between a word and its explanation.
                let line = String::from_utf8_lossy(self.take(end + 1)).trim().replace('\r', " ");
                return Ok(line.replace(char::is_control, "\u{FFFD}"));
            }
            if self.received().len() >= MAX_LINE {
                return Err(Failure::Unusable(format!(
                    "the reply {} has no end",
                    excerpt(self.received())
                )));
            }
            self.receive()?;
        }
    }
}

fn dial(server: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut failure = ErrorKind::AddrNotAvailable.into();
    for address in server.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, timeout) {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

/// The start of what a server sent, safe to show.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes[..bytes.len().min(40)].escape_ascii())
}
