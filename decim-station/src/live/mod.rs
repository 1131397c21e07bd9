//! The pipeline fed by a SeedLink server, for as long as it is let run.

mod positions;

use std::path::Path;
use std::time::{Duration, Instant};

use self::positions::Positions;
use crate::feed::Feed;
use crate::job::Job;
use crate::monitor::POLL;
use crate::report::Report;
use crate::seedlink::{Client, Failure};
use crate::{Destination, Error, Event, Monitor, Settings};

/// The wait before connecting again, which doubles up to the longest while no data comes.
const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(30);

const LATENCY_INTERVAL: Duration = Duration::from_secs(600);

/// Derives streams from the SeedLink server at `server`, a `host:port`, into the SDS `archive`,
/// until the monitor's stop flag is set. It connects again by itself whenever the link fails.
///
/// The settings' selection says what to ask for. With saved state, a later call goes on from the
/// next packet.
///
/// # Errors
/// At first contact, the server is no SeedLink server or refuses every station. Or as for
/// [`run`](crate::run).
pub fn live(
    server: &str,
    archive: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    settings.thread_pool()?.install(|| {
        let job = Job::open(&Destination::sds(archive), settings, monitor, true)?;
        let mut session = Session {
            server,
            job: &job,
            feed: Feed::new(&job, Path::new(server)),
            positions: Positions::load(&job, server)?,
            wait: FIRST_WAIT,
            suspect: None,
            latencies_due: Instant::now(),
        };
        // After an error nothing more is saved, so the next start asks for those packets again.
        session.follow()?;
        session.commit()?;
        Ok(session.feed.into_report())
    })
}

struct Session<'a> {
    server: &'a str,
    job: &'a Job<'a>,
    feed: Feed<'a>,
    positions: Positions<'a>,
    wait: Duration,
    /// The sequence number of a damaged packet that has been asked for again.
    suspect: Option<u64>,
    latencies_due: Instant,
}

impl Session<'_> {
    /// Connects and reads, over and over, until a stop.
    fn follow(&mut self) -> Result<(), Error> {
        let Job { settings, monitor, .. } = self.job;
        let mut has_connected = false;
        loop {
            let failure = match Client::connect(
                self.server,
                &self.positions.requests(),
                settings.timeout,
                monitor,
            ) {
                Ok(client) => {
                    has_connected = true;
                    self.read(client)?
                }
                Err(failure) => failure,
            };
            let cause = match failure {
                Failure::Stopped => return Ok(()),
                Failure::Unusable(cause) if !has_connected => {
                    return Err(Error::Server(self.server.into(), cause));
                }
                Failure::Unusable(cause) | Failure::Link(cause) => cause,
            };
            monitor.tell(Event::Disconnected(&cause, self.wait));
            let until = Instant::now() + self.wait;
            self.wait = (2 * self.wait).min(LONGEST_WAIT);
            // A handshake may take long, and no sample is to wait for it.
            self.commit()?;
            while Instant::now() < until && !monitor.is_stopped() {
                std::thread::sleep(POLL);
            }
        }
    }

    /// Takes packets until the connection ends.
    fn read(&mut self, mut client: Client<'_>) -> Result<Failure, Error> {
        loop {
            match client.next() {
                Err(failure) => return Ok(failure),
                Ok(None) => {}
                Ok(Some(packet)) => {
                    let taken = match &packet.record {
                        Ok(record) => self.feed.take(record)?,
                        Err(damage) => Err(*damage),
                    };
                    if let Err(damage) = taken {
                        // It may have been damaged on the way, so it gets a second chance.
                        if self.suspect.replace(packet.sequence) != Some(packet.sequence) {
                            self.positions.pin(&packet)?;
                            return Ok(Failure::Link(format!(
                                "packet {} is damaged: {damage}",
                                packet.sequence
                            )));
                        }
                        self.feed.note_damage(packet.sequence, damage);
                    }
                    if self.positions.advance(&packet)? {
                        self.wait = FIRST_WAIT;
                    }
                }
            }
            if self.feed.is_due() {
                self.commit()?;
                if Instant::now() >= self.latencies_due {
                    self.latencies_due = Instant::now() + LATENCY_INTERVAL;
                    self.feed.tell_latencies();
                }
            }
        }
    }

    /// Outputs, then the filters' states, then the sequence numbers: each is safe before the next
    /// says so.
    fn commit(&mut self) -> Result<(), Error> {
        self.feed.commit()?;
        self.positions.save()
    }
}
