//! One input channel, from its records to its sinks.

mod continuity;
mod line;
mod quality;
mod stream;

use std::ops::Range;

pub(crate) use continuity::ContinuityLog;
use decim_core::{Pushed, Rate, Span, Time};
use decim_mseed::{ChannelId, Damage, Record, Samples};
pub(crate) use quality::QualityLog;

use self::line::RateRun;
use self::stream::Streams;
use crate::Error;
use crate::block::{count_before, half_period};
use crate::convert::{now, start_of};
use crate::job::Job;
use crate::report::ChannelReport;
use crate::state::ChannelState;

/// Beyond any error of a clock that merely drifts.
const FAR_FUTURE: Span = Span::from_seconds(30 * 86_400);

/// What became of a record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Taken {
    Filtered,
    AfterGap(Range<Time>),
    /// All its samples had been covered.
    Dropped,
    /// The recipe does not fit its rate.
    Unfit,
}

pub(crate) struct Deriver<'a> {
    job: &'a Job<'a>,
    channel: ChannelId,
    /// The filters for the current rate.
    line: Option<RateRun>,
    streams: Streams<'a>,
    continuity: ContinuityLog,
    samples: Samples,
    samples_in: u64,
    passed: u64,
    resumed_at: Option<Time>,
    /// Whether the saved state is out of date.
    changed: bool,
    /// Whether outputs may have been lost to an error. No state must then be saved.
    failed: bool,
}

impl<'a> Deriver<'a> {
    /// Starts from the channel's saved state, if it has one. The job has admitted the channel.
    pub(crate) fn open(job: &'a Job<'a>, channel: &ChannelId) -> Result<Self, Error> {
        let mut deriver = Self {
            job,
            channel: channel.clone(),
            line: None,
            streams: Streams::new(job),
            continuity: ContinuityLog::default(),
            samples: Samples::default(),
            samples_in: 0,
            passed: 0,
            resumed_at: None,
            changed: false,
            failed: false,
        };
        if let Some((chain, decimator, state)) = job.resume(channel)? {
            deriver.resumed_at = decimator.next_input();
            deriver.changed = !state.held.is_empty();
            deriver.streams.release(channel, state.held)?;
            let outlets = deriver.streams.open(channel, &chain)?;
            deriver.line = Some(RateRun::new(chain, decimator, outlets, state.qualities));
        }
        Ok(deriver)
    }

    pub(crate) fn channel(&self) -> &ChannelId {
        &self.channel
    }

    /// Whether the saved state has passed all input up to `end`. If so, `samples` are counted.
    pub(crate) fn pass(&mut self, end: Time, samples: u64) -> bool {
        let passed = self.resumed_at.is_some_and(|resumed| end <= resumed);
        if passed {
            self.samples_in += samples;
            self.passed += samples;
        }
        passed
    }

    /// Takes the channel's next record. Damage is the record's fault; an error ends the run.
    #[inline]
    pub(crate) fn take(
        &mut self,
        record: &Record<'_>,
        rate: Rate,
    ) -> Result<Result<Taken, Error>, Damage> {
        let count = record.sample_count();
        if self.resumed_at.is_some()
            && self.pass(start_of(record) + rate.span(count as i64), count as u64)
        {
            return Ok(Ok(Taken::Dropped));
        }
        if self.leaps_into_the_future(start_of(record)) {
            return Err(Damage::Field("date, far in the future,"));
        }
        record.decode(&mut self.samples)?;
        Ok(self.filter(record, rate).inspect_err(|_| self.failed = true))
    }

    /// Whether a record is dated so that, once taken, all true data after it would seem late.
    /// A single run over files is safe from that, as it takes such a record last.
    #[inline]
    fn leaps_into_the_future(&self, start: Time) -> bool {
        let leap = self.next_input().filter(|&next| start - next > FAR_FUTURE);
        let is_final = self.job.state.is_some() || !self.job.gathers;
        leap.is_some_and(|next| is_final && next <= now() && start - now() > FAR_FUTURE)
    }

    #[inline]
    fn filter(&mut self, record: &Record<'_>, rate: Rate) -> Result<Taken, Error> {
        let (start, count, mut covered) = (start_of(record), record.sample_count(), 0);
        if self.line.as_ref().is_none_or(|line| line.rate() != rate) {
            // A new start, but not over time that the old rate has covered.
            covered = self
                .next_input()
                .map_or(0, |next| count_before(start, rate, count, next - half_period(rate)));
            if covered < count && !self.start_line(rate)? {
                return Ok(Taken::Unfit);
            }
        }
        self.samples_in += count as u64;
        self.changed = true;
        let pushed = match &mut self.line {
            Some(line) if covered < count => {
                let new = (
                    start + rate.span(covered as i64),
                    self.samples.as_slice().slice(covered..count),
                );
                line.take(record, new, self.job, &mut self.streams, &mut self.continuity)?
            }
            _ => Pushed::default(),
        };
        let dropped = covered + pushed.overlap();
        let passed = self.resumed_at.is_some_and(|resumed| start < resumed);
        if passed {
            self.passed += dropped as u64;
        }
        let overlap = if passed { 0 } else { dropped };
        self.continuity.note_record(record, rate, overlap, &mut self.samples);
        Ok(match pushed.gap() {
            Some(gap) => Taken::AfterGap(gap),
            None if dropped == count => Taken::Dropped,
            None => Taken::Filtered,
        })
    }

    /// A new start at another rate. `false` if the recipe does not fit it.
    fn start_line(&mut self, rate: Rate) -> Result<bool, Error> {
        let Some((chain, decimator)) = self.job.admit(&self.channel, rate)? else {
            return Ok(false);
        };
        if let Some(line) = &mut self.line {
            line.flush(&mut self.streams, &mut self.continuity)?;
            self.continuity.note_rate_change();
        }
        let outlets = self.streams.open(&self.channel, &chain)?;
        self.line = Some(RateRun::new(chain, decimator, outlets, QualityLog::default()));
        Ok(true)
    }

    /// The label that the next input should have.
    pub(crate) fn next_input(&self) -> Option<Time> {
        self.line.as_ref()?.next_input()
    }

    /// Commits every output so far. Returns the state that goes with it, if that needs saving.
    pub(crate) fn commit(&mut self) -> Result<Option<ChannelState>, Error> {
        let (Some(line), false) = (&mut self.line, self.failed) else { return Ok(None) };
        let flushed = line.flush(&mut self.streams, &mut self.continuity);
        flushed.and_then(|()| self.streams.commit()).inspect_err(|_| self.failed = true)?;
        let wanted = std::mem::take(&mut self.changed) && self.job.state.is_some();
        Ok(wanted.then(|| line.state(&self.channel, &self.streams)))
    }

    pub(crate) fn into_report(self) -> ChannelReport {
        ChannelReport {
            channel: self.channel,
            samples_in: self.samples_in,
            passed_samples: self.passed,
            resumed_at: self.resumed_at,
            continuity: self.continuity.into_report(),
            streams: self.streams.into_reports(),
        }
    }
}
