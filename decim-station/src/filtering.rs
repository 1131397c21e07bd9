//! Taking one channel's records through its deriver, on as many threads as are free.
//!
//! A long channel is cut into stretches. A helper starts each one from nothing, a little early. If
//! it then stands just as the deriver does that arrives there, its outputs are taken. If not, that
//! deriver does the stretch again. So the outputs never depend on the threads.

use std::ops::Range;

use decim_archive::InputReport;
use decim_archive::source::{ChannelIndex, Choice, Extent, InputFile, Merge};
use decim_core::{Span, Time};
use decim_pipeline::{Deriver, Error, PlannedInput, Rule, Segment, SegmentBuf, Sink, Waypoint};
use rayon::prelude::*;

use crate::findings::Findings;
use crate::monitor::Progress;
use crate::outputs::Outputs;

/// Samples between two reports of progress.
const PROGRESS_STEP: u64 = 1 << 20;
/// A stretch has at least this many samples, and is at least this many times as long as its warm-up.
const STRETCH_SAMPLES: u64 = 1 << 19;
const STRETCH_WARM_UPS: i64 = 16;
/// The stretches that are under way at once: at most so many for each thread, and in so many bytes.
const STRETCHES_PER_THREAD: usize = 12;
const BYTES_PER_THREAD: f64 = 3e6;

#[derive(Clone, Copy)]
pub(crate) struct Filtering<'a> {
    pub(crate) files: &'a [InputFile],
    pub(crate) index: &'a ChannelIndex,
    pub(crate) rule: &'a Rule,
    pub(crate) inputs: &'a [PlannedInput],
    pub(crate) progress: &'a Progress<'a>,
    pub(crate) findings: &'a Findings<'a>,
    /// Records that end by this time have been taken.
    pub(crate) taken_until: Time,
    /// In order. A waypoint is noted before the first record from each of these times.
    pub(crate) waypoint_times: &'a [Time],
}

/// The records that begin in `starts`, and the extents that hold them and those of the warm-up.
struct Stretch<'a> {
    starts: Range<Time>,
    extents: &'a [Extent],
}

/// What reading has come upon.
#[derive(Default)]
struct Passed {
    waypoints: Vec<(Time, Waypoint)>,
    report: InputReport,
}

/// A stretch as a helper has derived it.
struct Attempt<'a> {
    /// The helper at the end of its warm-up, and at the end of the stretch.
    first: Deriver<'a>,
    last: Deriver<'a>,
    outputs: Vec<SegmentBuf>,
    passed: Passed,
}

struct Discard;

impl Sink for Discard {
    fn write(&mut self, _: Segment<'_>) -> Result<(), Error> {
        Ok(())
    }
}

impl Filtering<'_> {
    /// Pushes those records of `extents` that begin in `starts`, until a stop is asked for. Returns the
    /// waypoints among them.
    pub(crate) fn filter(
        &self,
        mut extents: Vec<Extent>,
        starts: Range<Time>,
        deriver: &mut Deriver<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Vec<(Time, Waypoint)>, Error> {
        let _busy = self.progress.count_as_busy();
        extents.sort_unstable();
        let (stretches, mut passed) = (self.cut(&extents, starts), Passed::default());
        let outcome = self.filter_stretches(&stretches, deriver, outputs, &mut passed);
        self.findings.add_input(passed.report, Vec::new());
        outcome.map(|()| passed.waypoints)
    }

    /// `None` if the channel cannot be cut: its outputs depend on more than the input near them.
    fn warm_up(&self) -> Option<Span> {
        let mut longest = Span::ZERO;
        for input in self.inputs.iter().filter(|input| !input.streams.is_empty()) {
            let (chain, (before, after)) =
                self.rule.chain(input.rate).ok()?.zip(self.rule.reach(input.rate))?;
            chain.stages().iter().all(|stage| stage.high_pass().is_none()).then_some(())?;
            longest = longest.max(before + after);
        }
        (self.rule.is_local() && !self.index.has_rival_copies()).then_some(longest)
    }

    /// A warm-up begins with an extent, and ends where no earlier extent has a record left.
    fn cut<'e>(&self, extents: &'e [Extent], starts: Range<Time>) -> Vec<Stretch<'e>> {
        let total: u64 = extents.iter().map(Extent::samples).sum();
        let is_worth_it = rayon::current_num_threads() > 1 && total >= 2 * STRETCH_SAMPLES;
        let Some(warm_up) = is_worth_it.then(|| self.warm_up()).flatten() else {
            return vec![Stretch { starts, extents }];
        };
        let (mut stretches, mut first, mut from) = (Vec::new(), 0, starts.start);
        let (mut samples, mut reached) = (0, Time::MIN);
        for (place, extent) in extents.iter().enumerate() {
            let (start, begun) = (extent.span().start, from.max(extents[first].span().start));
            let handover = start + warm_up;
            let is_long = (start - begun).nanos() / STRETCH_WARM_UPS >= warm_up.nanos();
            if samples >= STRETCH_SAMPLES && is_long && reached <= handover && handover < starts.end
            {
                let end = extents.partition_point(|it| it.span().start < handover);
                stretches.push(Stretch { starts: from..handover, extents: &extents[first..end] });
                (first, from, samples) = (place, handover, 0);
            }
            (samples, reached) = (samples + extent.samples(), reached.max(extent.span().end));
        }
        stretches.push(Stretch { starts: from..starts.end, extents: &extents[first..] });
        stretches
    }

    /// While the helpers derive one wave of stretches, the wave before is checked and written.
    fn filter_stretches<'r>(
        &self,
        stretches: &[Stretch<'_>],
        deriver: &mut Deriver<'r>,
        outputs: &mut Outputs<'_>,
        passed: &mut Passed,
    ) -> Result<(), Error> {
        let Some((first, mut rest)) = stretches.split_first() else { return Ok(()) };
        let (mut wave, model) = (vec![(first, None)], deriver.helper());
        while !wave.is_empty() && !self.progress.is_stopped() {
            let is_shared = self.progress.has_idle_threads();
            let next;
            (next, rest) =
                rest.split_at(if is_shared { self.wave_length(rest) } else { rest.len().min(1) });
            let attempt = |stretch| {
                (stretch, is_shared.then(|| self.attempt(stretch, model.helper())).flatten())
            };
            let write = || self.write_wave(wave, deriver, outputs, passed);
            let written;
            (written, wave) = match is_shared {
                true => {
                    rayon::join(write, || next.par_iter().with_max_len(1).map(attempt).collect())
                }
                false => (write(), next.iter().map(attempt).collect()),
            };
            written?;
        }
        Ok(())
    }

    fn wave_length(&self, stretches: &[Stretch<'_>]) -> usize {
        let threads = rayon::current_num_threads();
        let shares = self
            .inputs
            .iter()
            .map(|input| input.streams.iter().map(|it| it.rate.hz() / input.rate.hz()).sum());
        let bytes_per_sample = 8.0 * shares.fold(0.0, f64::max);
        let mut room = BYTES_PER_THREAD * threads as f64;
        let fitting = stretches.iter().take(STRETCHES_PER_THREAD * threads).take_while(|stretch| {
            room -=
                bytes_per_sample * stretch.extents.iter().map(Extent::samples).sum::<u64>() as f64;
            room > 0.0
        });
        fitting.count().max(threads).min(stretches.len())
    }

    /// `None` after any error, which the deriver itself will then meet.
    fn attempt<'r>(&self, stretch: &Stretch<'_>, mut helper: Deriver<'r>) -> Option<Attempt<'r>> {
        let mut merge = Merge::new(self.files, self.index, stretch.extents.iter().copied());
        let in_warm_up =
            |_: &mut Deriver<'_>, span: Range<Time>, _| match span.start < stretch.starts.start {
                true => Choice::Take,
                false => Choice::Stop,
            };
        merge
            .read(&mut helper, in_warm_up, |helper, segment| {
                helper.push(segment, &mut Discard).map(drop)
            })
            .ok()?;
        helper.flush(&mut Discard).ok()?;
        merge.take_report();
        let (first, mut outputs, mut passed) =
            (helper.end_warm_up(), Vec::new(), Passed::default());
        self.read(&mut merge, &stretch.starts, &mut helper, &mut outputs, &mut passed).ok()?;
        (!self.progress.is_stopped()).then_some(Attempt { first, last: helper, outputs, passed })
    }

    fn write_wave<'r>(
        &self,
        wave: Vec<(&Stretch<'_>, Option<Attempt<'r>>)>,
        deriver: &mut Deriver<'r>,
        outputs: &mut Outputs<'_>,
        passed: &mut Passed,
    ) -> Result<(), Error> {
        for (stretch, attempt) in wave.into_iter().take_while(|_| !self.progress.is_stopped()) {
            let Some(attempt) = attempt.filter(|attempt| deriver.continues_like(&attempt.first))
            else {
                outputs.merge_gathered()?;
                let mut merge = Merge::new(self.files, self.index, stretch.extents.iter().copied());
                self.read(&mut merge, &stretch.starts, deriver, outputs, passed)?;
                continue;
            };
            deriver.take_over(attempt.last);
            attempt
                .outputs
                .into_iter()
                .try_for_each(|segment| outputs.gather(segment.as_segment()))?;
            passed.waypoints.extend(attempt.passed.waypoints);
            passed.report.add(attempt.passed.report);
        }
        outputs.merge_gathered()
    }

    /// Pushes the records that begin in `starts`, and hands on all outputs but those of rival copies.
    fn read(
        &self,
        merge: &mut Merge<'_>,
        starts: &Range<Time>,
        deriver: &mut Deriver<'_>,
        sink: &mut dyn Sink,
        passed: &mut Passed,
    ) -> Result<(), Error> {
        let [first, end] = [starts.start, starts.end]
            .map(|edge| self.waypoint_times.partition_point(|&time| time <= edge));
        let mut untold = 0;
        for &until in self.waypoint_times[first..end].iter().chain([&starts.end]) {
            let choose = |deriver: &mut Deriver<'_>, span: Range<Time>, count| {
                if span.start >= until || self.progress.is_stopped() {
                    return Choice::Stop;
                }
                if span.start < starts.start || span.end <= self.taken_until {
                    return Choice::Skip;
                }
                untold += count as u64;
                if untold >= PROGRESS_STEP {
                    self.progress.advance(std::mem::take(&mut untold));
                }
                if deriver.skip_if_processed(span, count as u64) {
                    Choice::Skip
                } else {
                    Choice::Take
                }
            };
            let read = merge
                .read(deriver, choose, |deriver, segment| deriver.push(segment, sink).map(drop));
            passed.report.add(merge.take_report());
            let waypoint = read.and_then(|()| deriver.waypoint(sink))?;
            let is_wanted =
                self.waypoint_times.binary_search(&until).is_ok() && !self.progress.is_stopped();
            passed
                .waypoints
                .extend(waypoint.filter(|_| is_wanted).map(|waypoint| (until, waypoint)));
        }
        self.progress.advance(untold);
        Ok(())
    }
}
