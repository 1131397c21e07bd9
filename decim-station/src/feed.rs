//! Deriving streams from records as they arrive, all channels at once.

use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, Damage, Item, Reader, Record};
use rayon::prelude::*;

use crate::convert::{Rates, now, start_of};
use crate::derive::{Deriver, Taken};
use crate::job::Job;
use crate::report::{Damaged, Report, Unfit, push_capped};
use crate::sink::Store;
use crate::source::{MAX_CHANNELS, Needed, STANDARD_INPUT, Slots, Waiting, detect_format};
use crate::{Error, Event};

/// A feed that is catching up is committed after this many input samples, to bound the memory.
const MOST_WAITING: usize = 1 << 25;
/// What a record costs besides its samples, in the same measure.
const RECORD_WEIGHT: usize = 200;

pub(crate) struct Feed<'a> {
    job: &'a Job<'a>,
    /// The file or server, for messages.
    source: &'a Path,
    slots: Slots,
    rates: Rates,
    channels: Vec<Channel<'a>>,
    report: Report,
    /// When the oldest record came that is not yet committed.
    waiting_since: Option<Instant>,
    waiting_samples: usize,
    /// How long the last commit took.
    commit_time: Duration,
}

struct Channel<'a> {
    id: ChannelId,
    /// `None` until a record fits.
    deriver: Option<Deriver<'a>>,
    needed: Needed,
    /// Whether a dropped record has been told of since the last commit.
    is_late: bool,
}

impl<'a> Feed<'a> {
    pub(crate) fn new(job: &'a Job<'a>, source: &'a Path) -> Self {
        Self {
            job,
            source,
            slots: Slots::default(),
            rates: Rates::default(),
            channels: Vec::new(),
            report: Report::default(),
            waiting_since: None,
            waiting_samples: 0,
            commit_time: Duration::ZERO,
        }
    }

    /// Takes any record. Damage is the record's fault; an error ends the run.
    pub(crate) fn take(&mut self, record: &Record<'_>) -> Result<Result<(), Damage>, Error> {
        self.waiting_since.get_or_insert_with(Instant::now);
        let Self { job, slots, channels, report, .. } = self;
        let slot = slots.slot(record, |id| {
            job.settings.selection.includes(&id).then(|| {
                channels.push(Channel {
                    id,
                    deriver: None,
                    needed: Needed::default(),
                    is_late: false,
                });
                channels.len() - 1
            })
        });
        match (slot, self.rates.of(record)) {
            (Some(MAX_CHANNELS..), _) => Err(Error::TooManyChannels(self.source.into())),
            (Some(slot), Ok(Some(rate))) => {
                report.input.records += 1;
                self.waiting_samples += record.sample_count() + RECORD_WEIGHT;
                channels[slot].take(job, record, rate, report)
            }
            (Some(_), other) => Ok(other.map(|_| report.input.other_records += 1)),
            (None, _) => Ok(Ok(())),
        }
    }

    pub(crate) fn note_damage(&mut self, offset: u64, damage: Damage) {
        let damaged = Damaged::new(self.source, offset, damage);
        self.job.monitor.emit(Event::Damaged(&damaged));
        self.report.input.add_damage(damaged);
    }

    /// Whether a commit must begin now, to end before the oldest sample has waited too long.
    pub(crate) fn is_due(&self) -> bool {
        let limit = self.job.settings.flush;
        let patience = limit.mul_f64(0.9).saturating_sub(2 * self.commit_time).max(limit / 2);
        let is_late = self.waiting_since.is_some_and(|since| since.elapsed() >= patience);
        matches!(self.job.store, Store::Sds(..))
            && (is_late || self.waiting_samples >= MOST_WAITING)
    }

    /// Commits every channel's output, and then its state.
    pub(crate) fn commit(&mut self) -> Result<(), Error> {
        let began = Instant::now();
        self.channels.iter_mut().for_each(|channel| channel.is_late = false);
        let derivers = self.channels.par_iter_mut().filter_map(|channel| channel.deriver.as_mut());
        derivers.try_for_each(|deriver| {
            let state = deriver.commit()?;
            self.job.save(deriver.channel(), state)
        })?;
        (self.waiting_since, self.waiting_samples, self.commit_time) = (None, 0, began.elapsed());
        Ok(())
    }

    pub(crate) fn emit_latencies(&self) {
        let now = now();
        self.next_inputs()
            .for_each(|(channel, next)| self.job.monitor.emit(Event::Latency(channel, now - next)));
    }

    /// The label that each channel's next input should have.
    pub(crate) fn next_inputs(&self) -> impl Iterator<Item = (&ChannelId, Time)> {
        self.channels
            .iter()
            .filter_map(|channel| Some((&channel.id, channel.deriver.as_ref()?.next_input()?)))
    }

    pub(crate) fn into_report(self) -> Report {
        let derivers = self.channels.into_iter().filter_map(|channel| channel.deriver);
        let mut channels: Vec<_> = derivers.map(Deriver::into_report).collect();
        channels.sort_by(|a, b| a.channel.cmp(&b.channel));
        Report { channels, ..self.report }
    }
}

impl<'a> Channel<'a> {
    fn take(
        &mut self,
        job: &'a Job<'a>,
        record: &Record<'_>,
        rate: Rate,
        report: &mut Report,
    ) -> Result<Result<(), Damage>, Error> {
        if self.needed.update(rate, |rate| job.settings.needed_input(rate)) {
            let unfit = Unfit { channel: self.id.clone(), rate };
            match job.admit(&self.id, rate)? {
                Some(_) if self.deriver.is_none() => {
                    self.deriver = Some(Deriver::open(job, &self.id)?)
                }
                None if !report.unfit.contains(&unfit) => {
                    job.monitor.emit(Event::Unfit(&self.id, rate));
                    push_capped(&mut report.unfit, unfit);
                }
                _ => {}
            }
        }
        let start = start_of(record);
        let is_needed = self.needed.meets(start..start + rate.span(record.sample_count() as i64));
        let Some(deriver) = self.deriver.as_mut().filter(|_| is_needed) else {
            return Ok(Ok(()));
        };
        let taken = match deriver.take(record, rate) {
            Ok(taken) => taken?,
            Err(damage) => return Ok(Err(damage)),
        };
        match taken {
            Taken::AfterGap(gap) => job.monitor.emit(Event::Gap(&self.id, gap)),
            Taken::Dropped if !std::mem::replace(&mut self.is_late, true) => {
                job.monitor.emit(Event::Late(&self.id, start))
            }
            _ => {}
        }
        Ok(Ok(()))
    }
}

/// Keeps the first bytes that pass, to say what they were if they turn out to be no miniSEED.
struct StartRecorder<'a, R>(R, &'a mut Vec<u8>);

impl<R: Read> Read for StartRecorder<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.extend(buffer[..count].iter().take(1024 - self.1.len()));
        Ok(count)
    }
}

pub(crate) fn from_stdin(job: &Job<'_>) -> Result<Report, Error> {
    job.check_output_file()?;
    let (source, mut start) = (Path::new(STANDARD_INPUT), Vec::new());
    let mut feed = Feed::new(job, source);
    let read =
        read_all(&mut feed, Reader::new(StartRecorder(Waiting::new(io::stdin()), &mut start)));
    // What has arrived cannot be read again, so an archive gets it even if the run fails.
    let committed = feed.commit();
    let has_records = read?;
    committed?;
    let mut report = feed.into_report();
    (report.input.files, report.stopped) = (1, job.monitor.is_stopped());
    if report.channels.is_empty() {
        return Err(match detect_format(&start[..]) {
            _ if report.stopped => Error::Stopped,
            Ok(Some(kind)) if !has_records => Error::NotMiniseed(source.into(), kind),
            _ => job.settings.no_channel(&report),
        });
    }
    job.finish()?;
    Ok(report)
}

/// Reads to the end or a stop, and says whether there was any record.
fn read_all(feed: &mut Feed<'_>, mut reader: Reader<impl Read>) -> Result<bool, Error> {
    let mut has_records = false;
    while !feed.job.monitor.is_stopped() {
        match reader.next_item() {
            Ok(None) => break,
            Ok(Some((offset, Item::Record(record)))) => {
                has_records = true;
                feed.take(&record)?.unwrap_or_else(|damage| feed.note_damage(offset, damage));
            }
            Ok(Some((offset, Item::Damaged(damage)))) => feed.note_damage(offset, damage),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
            Err(error) => return Err(Error::Read(feed.source.into(), error)),
        }
        if feed.is_due() {
            feed.commit()?;
        }
    }
    Ok(has_records)
}
