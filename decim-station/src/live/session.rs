//! One connection after another, and what becomes of each packet.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use decim_archive::{replace_file, start_of};
use decim_link::seedlink::{Client, Handshake, Packet};
use decim_link::{Failure, Observer};
use decim_mseed::{ChannelId, Damage, Item, Record};
use decim_pipeline::{Error, Warning, WarningKind};

use super::backoff::Backoff;
use super::ending::{Ending, unfinished};
use super::outbox::Outbox;
use super::positions::{Positions, Station};
use super::reorder::Reorder;
use super::status::{self, Links};
use crate::feed::{Context, Feed, station_of};
use crate::monitor::{Event, Monitor};

const LATENCY_INTERVAL: Duration = Duration::from_secs(600);
/// The status file is written at least this often, and after each flush.
const STATUS_INTERVAL: Duration = Duration::from_secs(10);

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

pub(super) struct Session<'a> {
    server: &'a str,
    context: Context<'a>,
    feed: Feed<'a>,
    positions: Positions<'a>,
    reorder: Reorder,
    outbox: Option<&'a Outbox<'a>>,
    ending: Option<Ending>,
    backoff: Backoff,
    links: Links,
    /// The sequence number of a damaged packet that has been asked for again.
    suspect: Option<u64>,
    /// Whether the packet before was skipped as damaged.
    is_skipping: bool,
    /// Whether the next connection is to ask by time.
    by_time: bool,
    /// The known channels that this connection has brought.
    heard: HashSet<ChannelId>,
    /// The stations that a warning has called unknown.
    unknown: HashSet<Station>,
    /// `None` before the first flush.
    latencies_due: Option<Instant>,
    status_due: Instant,
    is_status_failing: bool,
}

impl<'a> Session<'a> {
    pub(super) fn new(
        server: &'a str,
        context: Context<'a>,
        outbox: Option<&'a Outbox<'a>>,
    ) -> Result<Self, Error> {
        let mut feed = Feed::new(context, Path::new(server), "packet");
        let positions = Positions::load(context, &mut feed, server)?;
        context.findings.go_on();
        Ok(Self {
            server,
            context,
            feed,
            positions,
            reorder: Reorder::new(context.settings.reorder()),
            outbox,
            ending: Ending::new(&context.settings.rules),
            backoff: Backoff::default(),
            links: Links::default(),
            suspect: None,
            is_skipping: false,
            by_time: false,
            heard: HashSet::new(),
            unknown: HashSet::new(),
            latencies_due: None,
            status_due: Instant::now(),
            is_status_failing: false,
        })
    }

    /// After an error nothing more is saved, so the next start asks for those packets again.
    pub(super) fn run(mut self) -> Result<(), Error> {
        self.follow()?;
        self.release_overdue(true)?;
        self.commit()?;
        if !self.context.monitor.is_stopped() {
            self.context.findings.warn(unfinished(&self.feed));
        }
        self.feed.finish()
    }

    /// Connects and reads, over and over, until a stop or the end of the span.
    fn follow(&mut self) -> Result<(), Error> {
        let monitor = self.context.monitor;
        loop {
            let failure = self.connect_and_read()?;
            self.links.is_up = false;
            match failure {
                Failure::Stopped => return Ok(()),
                Failure::Unusable(cause) if self.links.connections == 0 => {
                    return Err(Error::Server(self.server.into(), cause));
                }
                Failure::Denied(cause) if self.links.packets == 0 => {
                    return Err(Error::Denied(self.server.into(), cause));
                }
                other => {
                    monitor.emit(Event::Disconnected(&other.to_string(), self.backoff.next_wait()))
                }
            }
            // A handshake may take long, and no sample is to wait for it.
            self.release_overdue(false)?;
            self.commit()?;
            self.backoff.wait(|| monitor.is_stopped());
        }
    }

    fn connect_and_read(&mut self) -> Result<Failure, Error> {
        for (channel, next) in self.feed.next_inputs() {
            self.positions.note_next_input(channel, next)?;
        }
        let events = LinkEvents(self.context.monitor);
        let handshake = match Handshake::begin(self.server, &self.context.settings.link, &events) {
            Ok(handshake) => handshake,
            Err(failure) => return Ok(failure),
        };
        for station in self
            .positions
            .unknown_to(&handshake)
            .into_iter()
            .filter(|it| self.unknown.insert(it.clone()))
        {
            let cause = format!("{} has no station {} now", self.server, station.join("."));
            self.context.findings.warn([Warning::new(
                WarningKind::NoMatch,
                cause,
                "Check its spelling in --select.",
            )]);
        }
        let requests = self.positions.requests(&handshake, self.by_time)?;
        let client = match handshake.request(&requests) {
            Ok(client) => client,
            Err(failure) => return Ok(failure),
        };
        (self.by_time, self.links.is_up, self.links.connections) =
            (false, true, self.links.connections + 1);
        self.heard.clear();
        self.ending.iter_mut().for_each(Ending::note_connection);
        self.positions.note_asked();
        self.commit()?;
        self.read(client)
    }

    /// Takes packets until the connection ends.
    fn read(&mut self, mut client: Client<'_>) -> Result<Failure, Error> {
        loop {
            match client.next_packet() {
                Err(failure) => return Ok(failure),
                Ok(None) => {}
                Ok(Some(packet)) => {
                    if let ControlFlow::Break(cause) = self.take(&packet)? {
                        return Ok(Failure::Link(cause));
                    }
                }
            }
            self.release_overdue(false)?;
            if self.feed.is_due() {
                self.commit()?;
                self.latencies_due.get_or_insert_with(Instant::now);
            }
            let now = Instant::now();
            if let Some(due) = self.latencies_due.as_mut().filter(|due| now >= **due) {
                *due = now + LATENCY_INTERVAL;
                self.feed.emit_latencies();
            }
            if now >= self.status_due {
                self.write_status();
            }
            if self
                .ending
                .as_mut()
                .is_some_and(|ending| ending.is_over(&self.feed, &self.positions))
            {
                return Ok(Failure::Stopped);
            }
        }
    }

    /// Takes a packet, or gives a cause to connect again.
    fn take(
        &mut self,
        &Packet { sequence, record, .. }: &Packet<'_>,
    ) -> Result<ControlFlow<String>, Error> {
        self.links.packets += 1;
        let record = match record {
            Ok(record) => record,
            Err(damage) => return Ok(self.skip(sequence, damage)),
        };
        let (channel, start) = (record.channel(), start_of(&record));
        let station = station_of(&channel);
        self.ending.iter_mut().for_each(|ending| ending.note_packet(&station, start));
        // A server that has lost or renumbered our place may yet have the data.
        if let Some(next) = self.positions.unasked_input(&station, &channel)
            && !self.heard.contains(&channel)
            && self.heard.insert(channel.clone())
            && leaves_gap(&record, next)
        {
            self.positions.wake(&channel);
            self.by_time = true;
            return Ok(ControlFlow::Break(format!(
                "{channel} does not go on where it was, so it is asked for by time"
            )));
        }
        if must_wait(&self.feed, &station, &channel, &record) {
            self.reorder.hold(&channel, start, sequence, record.bytes());
        } else if let Some(damage) = self.feed.take(Item::Record(record))? {
            if let ControlFlow::Break(cause) = self.skip(sequence, damage) {
                return Ok(ControlFlow::Break(format!("{channel}: {cause}")));
            }
        } else {
            (self.is_skipping, self.suspect) =
                (false, self.suspect.filter(|&suspect| suspect != sequence));
        }
        self.release(&station, &channel)?;
        if self.positions.advance(&station, sequence.wrapping_add(1))? {
            self.backoff = Backoff::default();
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Takes those of the channel's held packets that need or can wait no longer.
    fn release(&mut self, station: &Station, channel: &ChannelId) -> Result<(), Error> {
        loop {
            let fits = |bytes: &[u8]| {
                Record::parse(bytes)
                    .is_ok_and(|record| !must_wait(&self.feed, station, channel, &record))
            };
            let Some(held) = self.reorder.release(channel, |held| fits(&held.bytes)) else {
                return Ok(());
            };
            if let Some(damage) = self
                .feed
                .take(Record::parse(&held.bytes).map_or_else(Item::Damaged, Item::Record))?
            {
                self.feed.note_damage(held.sequence, damage);
            }
        }
    }

    fn release_overdue(&mut self, is_final: bool) -> Result<(), Error> {
        self.reorder
            .overdue(is_final)
            .iter()
            .try_for_each(|channel| self.release(&station_of(channel), channel))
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
        self.feed.commit(|records| self.outbox.map_or(Ok(()), |outbox| outbox.add(records)))?;
        self.feed.unwritten().for_each(|channel| self.positions.hold_back(&station_of(channel)));
        if self.feed.unwritten().next().is_some() && !self.feed.is_working() {
            self.context.findings.take_error().map_or(Ok(()), Err)?;
        }
        self.positions.save(self.reorder.first_sequences())?;
        self.write_status();
        Ok(())
    }

    fn write_status(&mut self) {
        self.status_due = Instant::now()
            + STATUS_INTERVAL.min(self.context.settings.flush.max(Duration::from_secs(1)));
        let Some(path) = &self.context.settings.status_file else { return };
        let links = Links {
            held_packets: self.reorder.count(),
            datalink: self.outbox.map(Outbox::figures),
            ..self.links
        };
        let failure = replace_file(
            path,
            status::text(links, &self.feed.health().collect::<Vec<_>>()).as_bytes(),
        )
        .err();
        let was_failing = std::mem::replace(&mut self.is_status_failing, failure.is_some());
        self.context.findings.warn(
            failure
                .filter(|_| !was_failing)
                .map(|it| Warning::from_error(WarningKind::NoStatus, &it)),
        );
    }
}

fn leaves_gap(record: &Record<'_>, next: decim_core::Time) -> bool {
    record.rate().is_some_and(|rate| (start_of(record) - next).seconds() * rate.hz() > 0.5)
}

/// Whether packets that belong before `record` may yet come.
fn must_wait(feed: &Feed<'_>, station: &Station, channel: &ChannelId, record: &Record<'_>) -> bool {
    let health = feed.health_of(station, channel).filter(|health| !health.is_finished);
    health.and_then(|health| health.next_input).is_some_and(|next| leaves_gap(record, next))
}
