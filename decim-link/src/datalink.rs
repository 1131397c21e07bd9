//! A small blocking client that writes records to a DataLink server, such as ringserver.

use std::time::{Duration, Instant};

use decim_mseed::{Record, Version};

use crate::connection::{Connection, excerpt};
use crate::observer::{Failure, Observer};

/// The most writes that wait for their acknowledgement at once.
const MOST_UNDER_WAY: usize = 64;
/// The longest message that may follow a reply.
const MAX_MESSAGE: usize = 4096;

/// A connection on which records can be written.
#[derive(Debug)]
pub struct Writer<'a> {
    connection: Connection<'a>,
    window: usize,
}

impl<'a> Writer<'a> {
    /// Connects, and exchanges names.
    ///
    /// # Errors
    /// The server cannot be reached, or does not speak DataLink.
    pub fn connect(
        server: &str,
        timeout: Duration,
        observer: &'a dyn Observer,
    ) -> Result<Self, Failure> {
        let mut writer =
            Self { connection: Connection::connect(server, timeout, observer)?, window: 1 };
        let began = Instant::now();
        writer.send(concat!("ID decim/", env!("CARGO_PKG_VERSION")), &[])?;
        let greeting = writer.header()?;
        let Some(greeting) = greeting.strip_prefix("ID ") else {
            return Err(Failure::Unusable(format!(
                "it answers ID with {}",
                excerpt(greeting.as_bytes())
            )));
        };
        // A write whose acknowledgement is lost must be repeated. So several are under way only where
        // the server is too far off for one at a time.
        writer.window = (began.elapsed().as_millis() as usize / 5).pow(2).clamp(1, MOST_UNDER_WAY);
        observer.connected(greeting, 1);
        Ok(writer)
    }

    /// Writes `records` in order, and calls `stored` for each that the server has acknowledged.
    ///
    /// # Errors
    /// The link fails, the server refuses a record, or a stop was asked for.
    pub fn write(
        &mut self,
        records: &[Record<'_>],
        mut stored: impl FnMut(&Record<'_>),
    ) -> Result<(), Failure> {
        for some in records.chunks(self.window) {
            let sent = some
                .iter()
                .try_for_each(|record| self.send(&write_command(record), record.bytes()));
            for record in some {
                self.acknowledgement().map_err(|failure| match (&sent, failure) {
                    (Err(first), Failure::Link(_)) => first.clone(),
                    (_, failure) => failure,
                })?;
                stored(record);
            }
        }
        Ok(())
    }

    fn send(&mut self, header: &str, payload: &[u8]) -> Result<(), Failure> {
        let length = u8::try_from(header.len())
            .map_err(|_| Failure::Unusable(format!("{header} is too long")))?;
        self.connection.write(&[b"DL", &[length][..], header.as_bytes(), payload].concat())
    }

    fn header(&mut self) -> Result<String, Failure> {
        self.connection.wait_for(3)?;
        let &[b'D', b'L', length, ..] = self.connection.received() else {
            let reply = excerpt(self.connection.received());
            return Err(Failure::Unusable(format!(
                "this is not a DataLink server: it answers {reply}"
            )));
        };
        self.connection.take(3);
        self.text(length.into())
    }

    fn text(&mut self, length: usize) -> Result<String, Failure> {
        self.connection.wait_for(length)?;
        Ok(String::from_utf8_lossy(self.connection.take(length)).replace(char::is_control, " "))
    }

    fn acknowledgement(&mut self) -> Result<(), Failure> {
        let header = self.header()?;
        let length = header
            .split(' ')
            .nth(2)
            .and_then(|length| length.parse().ok())
            .filter(|&it| it <= MAX_MESSAGE);
        match (header.split(' ').next(), length) {
            (Some("OK"), Some(length)) => self.text(length).map(drop),
            (Some("ERROR"), Some(length)) => {
                Err(Failure::Unusable(format!("it refuses a record: {}", self.text(length)?)))
            }
            _ => Err(Failure::Unusable(format!(
                "it answers WRITE with {}",
                excerpt(header.as_bytes())
            ))),
        }
    }
}

/// Servers of every age take miniSEED 2 under its old form of name.
fn write_command(record: &Record<'_>) -> String {
    let channel = record.channel();
    let [network, station, location, code] = channel.parts();
    let stream = match record.version() {
        Version::Two => format!("{network}_{station}_{location}_{code}/MSEED"),
        _ => format!(
            "FDSN:{network}_{station}_{location}_{}/MSEED3",
            channel.channel_codes().join("_")
        ),
    };
    let seconds = record
        .rate()
        .map_or(0.0, |rate| record.sample_count().saturating_sub(1) as f64 / rate.hz());
    let start = record.start().unix_nanos() / 1000;
    format!(
        "WRITE {stream} {start} {} A {}",
        start.saturating_add((seconds * 1e6).round() as i64),
        record.bytes().len()
    )
}
