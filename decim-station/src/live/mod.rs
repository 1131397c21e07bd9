//! The pipeline fed by a SeedLink server, for as long as it is let run.

mod positions;

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use decim_archive::{StateFolder, start_of};
use decim_core::Time;
use decim_link::seedlink::{Client, Packet};
use decim_link::{Failure, Observer};
use decim_mseed::{ChannelId, Damage, Item};
use decim_pipeline::Error;

use self::positions::Positions;
use crate::destination::Destination;
use crate::feed::{Context, Feed, station_of};
use crate::findings::Findings;
use crate::monitor::{Event, Monitor, POLL};
use crate::report::Report;
use crate::saved::SavedStates;
use crate::settings::Settings;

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
        let store = Destination::sds(archive).open(true, monitor)?;
        let states =
            settings.state.as_deref().map(|folder| StateFolder::open(folder, monitor.stop_flag()));
        let (states, findings) =
            (states.transpose()?.map(SavedStates::new), Findings::new(monitor));
        let context = Context {
            settings,
            store: &store,
            states: states.as_ref(),
            monitor,
            findings: &findings,
        };
        let mut feed = Feed::new(context, Path::new(server), "packet");
        let positions = Positions::load(context, &mut feed, server)?;
        findings.go_on();
        let mut session = Session {
            server,
            context,
            feed,
            positions,
            wait: FIRST_WAIT,
            suspect: None,
            is_skipping: false,
            by_time: false,
            heard: Some(HashSet::new()),
            latencies_due: None,
        };
        // After an error nothing more is saved, so the next start asks for those packets again.
        session.follow()?;
        session.commit()?;
        session.feed.finish()?;
        if findings.edit(|report| report.channels.is_empty()) {
            findings.take_error().map_or(Ok(()), Err)?;
        }
        Ok(Report { stopped: false, ..findings.into_report() })
    })
}

#[derive(Debug)]
struct LinkEvents<'a>(&'a Monitor);

impl Observer for LinkEvents<'_> {
    fn is_stopped(&self) -> bool {
        self.0.is_stopped()
    }

    fn connected(&self, greeting: &str, version: u8) {
        self.0.emit(Event::Connected(greeting, version));
    }

    fn refused(&self, command: &str, words: &str) {
        self.0.emit(Event::Refused(command, words));
    }
}

struct Session<'a> {
    server: &'a str,
    context: Context<'a>,
    feed: Feed<'a>,
    positions: Positions<'a>,
    wait: Duration,
    /// The sequence number of a damaged packet that has been asked for again.
    suspect: Option<u64>,
    /// Whether the packet before was skipped as damaged.
    is_skipping: bool,
    /// Whether the next connection is to ask by time.
    by_time: bool,
    /// The known channels that this connection has brought. `None` while a gap is taken as it is:
    /// from asking by time until a connection has brought progress.
    heard: Option<HashSet<ChannelId>>,
    /// `None` before the first flush.
    latencies_due: Option<Instant>,
}

impl Session<'_> {
    /// Connects and reads, over and over, until a stop.
    fn follow(&mut self) -> Result<(), Error> {
        let Context { settings, monitor, .. } = self.context;
        let mut has_connected = false;
        loop {
            for (channel, next) in self.feed.next_inputs() {
                self.positions.note_next_input(channel, next)?;
            }
            let requests = self.positions.requests(std::mem::take(&mut self.by_time));
            let failure = match Client::connect(
                self.server,
                &requests,
                settings.timeout,
                &LinkEvents(monitor),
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
            monitor.emit(Event::Disconnected(&cause, self.wait));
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
        let mut has_progressed = false;
        let failure = loop {
            match client.next_packet() {
                Err(failure) => break failure,
                Ok(None) => {}
                Ok(Some(packet)) => match self.take(&packet)? {
                    ControlFlow::Break(cause) => break Failure::Link(cause),
                    ControlFlow::Continue(progress) => has_progressed |= progress,
                },
            }
            if self.feed.is_due() {
                self.commit()?;
                self.latencies_due.get_or_insert_with(Instant::now);
            }
            if let Some(due) = self.latencies_due.as_mut().filter(|due| Instant::now() >= **due) {
                *due = Instant::now() + LATENCY_INTERVAL;
                self.feed.emit_latencies();
            }
        };
        if has_progressed {
            self.wait = FIRST_WAIT;
        }
        let may_ask_by_time = !self.by_time && (has_progressed || self.heard.is_some());
        self.heard = may_ask_by_time.then(HashSet::new);
        if client.has_unread_bytes() {
            // If even the first packet was lost, its time is unknown, so all are asked for.
            self.positions.wanted_from.get_or_insert(Time::GRID_ORIGIN);
        }
        Ok(failure)
    }

    /// Takes a packet, and says whether it moved its station; or gives a cause to connect again.
    fn take(
        &mut self,
        &Packet { sequence, record, .. }: &Packet<'_>,
    ) -> Result<ControlFlow<String, bool>, Error> {
        let record = match record {
            Ok(record) => record,
            Err(damage) => return Ok(self.skip(sequence, damage).map_continue(|()| false)),
        };
        let (channel, start) = (record.channel(), start_of(&record));
        let station = station_of(&channel);
        self.positions.wanted_from.get_or_insert(start);
        if self.positions.is_unplaced(&station) {
            // Some servers go on from the newest number of any station, so all are saved together.
            self.positions.place(&station, sequence)?;
            self.commit()?;
        }
        // A server that has lost or renumbered our place may yet have the data.
        if let (Some(heard), Some(rate)) = (&mut self.heard, record.rate())
            && let Some(next) = self.positions.next_input(&station, &channel)
            && heard.insert(channel.clone())
            && (start - next).seconds() * rate.hz() > 0.5
        {
            self.by_time = true;
            return Ok(ControlFlow::Break(format!(
                "{channel} does not go on where it was, so it is asked for by time"
            )));
        }
        match self.feed.take(Item::Record(record))? {
            None => {
                (self.is_skipping, self.suspect) =
                    (false, self.suspect.filter(|&suspect| suspect != sequence))
            }
            Some(damage) => {
                if let ControlFlow::Break(cause) = self.skip(sequence, damage) {
                    return Ok(ControlFlow::Break(format!("{channel}: {cause}")));
                }
            }
        }
        Ok(ControlFlow::Continue(self.positions.advance(&station, sequence.wrapping_add(1))))
    }

    /// A packet may have been damaged on the way, so the first of a row gets a second chance.
    fn skip(&mut self, sequence: u64, damage: Damage) -> ControlFlow<String> {
        if !self.is_skipping && self.suspect.replace(sequence) != Some(sequence) {
            return ControlFlow::Break(format!("packet {sequence} is damaged: {damage}"));
        }
        self.is_skipping = true;
        self.feed.note_damage(sequence, damage);
        ControlFlow::Continue(())
    }

    /// Outputs, then the filters' states, then the sequence numbers: each is safe before the next
    /// says so.
    fn commit(&mut self) -> Result<(), Error> {
        self.feed.commit()?;
        self.feed.unwritten().for_each(|channel| self.positions.hold_back(&station_of(channel)));
        if self.feed.unwritten().next().is_some() && !self.feed.is_working() {
            self.context.findings.take_error().map_or(Ok(()), Err)?;
        }
        self.positions.save()
    }
}
