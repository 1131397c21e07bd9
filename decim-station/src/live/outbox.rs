//! Sending records on to a DataLink server.
//!
//! Each flush puts its records in a file of the state folder before any state says that they are
//! done. A thread sends the files in order, and removes each once the server has acknowledged it all.

use std::collections::VecDeque;
use std::fs;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use decim_archive::StateFolder;
use decim_link::datalink::Writer;
use decim_link::{Failure, Observer};
use decim_mseed::Record;
use decim_pipeline::{Error, Warning, WarningKind};

use super::backoff::Backoff;
use crate::findings::{Findings, lock};
use crate::monitor::{Event, Monitor, POLL};

const SUFFIX: &str = ".outbox";
const TIMEOUT: Duration = Duration::from_secs(30);
/// How long sending goes on after the feed has ended. The rest waits for the next start.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(super) struct Outbox<'a> {
    server: &'a str,
    folder: &'a StateFolder,
    monitor: &'a Monitor,
    /// What this process's files begin with. Feeds that share a state folder each have their own.
    prefix: String,
    /// The numbers of the files that wait, and the next number.
    queue: Mutex<(VecDeque<u64>, u64)>,
    closed_at: Mutex<Option<Instant>>,
    is_up: AtomicBool,
    sent: AtomicU64,
}

impl<'a> Outbox<'a> {
    pub(super) fn open(
        server: &'a str,
        folder: &'a StateFolder,
        monitor: &'a Monitor,
    ) -> Result<Self, Error> {
        let mut slot = 0;
        while !folder.try_keep(&format!("outbox {slot}"))? {
            slot += 1;
        }
        // Files whose names begin so are never taken for input.
        let prefix = format!(".decim-{slot}-");
        let waiting: VecDeque<u64> = folder
            .names(SUFFIX)?
            .iter()
            .filter_map(|it| it.strip_prefix(&prefix)?.parse().ok())
            .collect();
        let next = waiting.back().map_or(0, |last| last.saturating_add(1));
        let (closed_at, is_up, sent) = Default::default();
        Ok(Self {
            server,
            folder,
            monitor,
            prefix,
            queue: Mutex::new((waiting, next)),
            closed_at,
            is_up,
            sent,
        })
    }

    fn name(&self, number: u64) -> String {
        format!("{}{number:012}{SUFFIX}", self.prefix)
    }

    /// Keeps `records` durably, until they have been sent.
    pub(super) fn add(&self, records: &[u8]) -> Result<(), Error> {
        if !records.is_empty() {
            let number = lock(&self.queue).1;
            self.folder.save_bytes(&self.name(number), records)?;
            let mut queue = lock(&self.queue);
            queue.0.push_back(number);
            queue.1 += 1;
        }
        Ok(())
    }

    /// Whether the link is up, the records that have been sent, and the flushes that wait.
    pub(super) fn figures(&self) -> (bool, u64, usize) {
        (
            self.is_up.load(Ordering::Relaxed),
            self.sent.load(Ordering::Relaxed),
            lock(&self.queue).0.len(),
        )
    }

    /// Says that nothing more will be added.
    pub(super) fn close(&self) {
        *lock(&self.closed_at) = Some(Instant::now());
    }

    fn is_closed(&self) -> bool {
        lock(&self.closed_at).is_some()
    }

    /// Sends until the outbox is closed, and then for a little longer.
    pub(super) fn send(&self, findings: &Findings<'_>) {
        let (mut backoff, mut writer, mut is_told) = (Backoff::default(), None, false);
        loop {
            let (is_last_try, first) = (self.is_closed(), lock(&self.queue).0.front().copied());
            let Some(number) = first else {
                if is_last_try {
                    return;
                }
                std::thread::sleep(POLL);
                continue;
            };
            let was_connected = writer.is_some();
            let Err(cause) = self.send_file(number, &mut writer) else {
                lock(&self.queue).0.pop_front();
                (backoff, is_told) = (Backoff::default(), false);
                continue;
            };
            writer = None;
            self.is_up.store(false, Ordering::Relaxed);
            // A server may close a link that has been idle, so only a new one that fails is news.
            if was_connected && !self.is_stopped() {
                continue;
            }
            if !std::mem::replace(&mut is_told, true) || is_last_try {
                let cause = format!("records cannot be sent to {}: {cause}", self.server);
                let remedy =
                    "They wait in the state folder, and are sent when the server takes them.";
                findings.warn([Warning::new(WarningKind::Undelivered, cause, remedy)]);
            }
            if is_last_try {
                return;
            }
            backoff.wait(|| self.is_closed());
        }
    }

    /// After a failure, the file holds just the records that were not acknowledged.
    fn send_file<'s>(&'s self, number: u64, writer: &mut Option<Writer<'s>>) -> Result<(), String> {
        let writer = match writer {
            Some(writer) => writer,
            None => writer.insert(
                Writer::connect(self.server, TIMEOUT, self)
                    .map_err(|failure| failure.to_string())?,
            ),
        };
        let name = self.name(number);
        let bytes = match fs::read(self.folder.path(&name)) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(()),
            other => {
                other.map_err(|error| Error::Read(self.folder.path(&name), error).to_string())?
            }
        };
        let (mut records, mut length) = (Vec::new(), 0);
        while let Ok(record) = Record::parse(&bytes[length..]) {
            length += record.bytes().len();
            records.push(record);
        }
        let mut done = 0;
        let sent = writer.write(&records, |record| {
            done += record.bytes().len();
            self.sent.fetch_add(1, Ordering::Relaxed);
        });
        let noted = match done {
            _ if done == bytes.len() => self.folder.remove(&name),
            0 => Ok(()),
            _ => self.folder.save_bytes(&name, &bytes[done..]),
        };
        noted.map_err(|error| error.to_string())?;
        sent.map_err(|failure: Failure| failure.to_string())?;
        if done < bytes.len() {
            return Err(format!(
                "{} is damaged; remove it, and the rest is sent",
                self.folder.path(&name).display()
            ));
        }
        Ok(())
    }
}

impl Observer for Outbox<'_> {
    fn is_stopped(&self) -> bool {
        lock(&self.closed_at).is_some_and(|closed| closed.elapsed() > GRACE)
    }

    fn connected(&self, greeting: &str, _: u8) {
        self.is_up.store(true, Ordering::Relaxed);
        self.monitor.emit(Event::Sending(greeting));
    }

    fn refused(&self, _: &str, _: &str) {}
}
