//! Deriving streams from files: index first, then each channel on its own.

use std::fs;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use rayon::prelude::*;

use crate::derive::Deriver;
use crate::job::Job;
use crate::report::{ChannelReport, InputReport, Report, Unfit, push_capped};
use crate::sink::{Place, Store};
use crate::source::{ChannelIndex, Files, Index, Merge, Wanted};
use crate::{Destination, Error, Event, Input, Monitor, Settings, feed};

/// Samples between two reports of progress.
const PROGRESS_STEP: u64 = 1 << 20;

/// Derives the streams of every channel in `inputs` that fits, and writes them to `destination`.
///
/// Files and their records may come in any order. Standard input, if it is the only input, is
/// processed as it arrives.
///
/// # Errors
/// No channel fits, a name or saved state is refused, or a file cannot be read or written. Every
/// file is then whole, and a second run completes the work.
pub fn run(
    inputs: &[Input],
    destination: &Destination,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    let is_feed = inputs == [Input::stdin()];
    let files = Files::list(if is_feed { &[] } else { inputs }, monitor)?;
    if let Place::File(Some(path)) = &destination.0
        && files.include(path)
    {
        return Err(Error::OutputIsInput(path.clone()));
    }
    settings.thread_pool()?.install(|| {
        let job = Job::open(destination, settings, monitor, is_feed)?;
        if is_feed { feed::from_stdin(&job) } else { from_files(&job, &files) }
    })
}

fn from_files(job: &Job<'_>, files: &Files) -> Result<Report, Error> {
    let wanted = Wanted {
        selection: &job.settings.selection,
        span: &|rate| job.settings.needed_input(rate),
    };
    let Index { channels, report: input } = Index::build(files, wanted, job.monitor)?;
    let mut report = Report { input, ..Report::default() };
    let channels = admit(job, files, channels, &mut report)?;
    report.recovered = job.check_output_file()?;
    if report.recovered {
        return Ok(report);
    }

    let total =
        channels.iter().flat_map(|channel| &channel.extents).map(|extent| extent.samples).sum();
    let work = Work { job, files, total, done: AtomicU64::new(0), failed: AtomicBool::new(false) };
    let results = channels.par_iter().with_max_len(1).map(|channel| {
        work.derive(channel).inspect_err(|_| work.failed.store(true, Ordering::Relaxed))
    });
    for result in results.collect::<Vec<_>>() {
        if let Some((channel, input)) = result? {
            report.channels.push(channel);
            report.input.add(input);
        }
    }
    report.stopped = job.monitor.is_stopped();
    if report.stopped && matches!(job.store, Store::File(_)) {
        return Err(Error::Stopped);
    }
    job.finish()?;
    Ok(report)
}

/// The channels that fit. Whatever can be refused is, before anything is written.
fn admit(
    job: &Job<'_>,
    files: &Files,
    found: Vec<ChannelIndex>,
    report: &mut Report,
) -> Result<Vec<ChannelIndex>, Error> {
    let mut channels = Vec::new();
    for channel in found {
        let mut fits = false;
        for &rate in &channel.rates {
            match job.admit(&channel.id, rate)? {
                Some(_) => fits = true,
                None => push_capped(&mut report.unfit, Unfit { channel: channel.id.clone(), rate }),
            }
        }
        if fits {
            job.resume(&channel.id)?;
            channels.push(channel);
        }
    }
    if channels.is_empty() {
        return Err(job.settings.no_channel(report));
    }
    if let Store::Sds(root, _) = &job.store {
        let root = fs::canonicalize(root).map_err(Error::read(root))?;
        let in_archive = |file: usize| {
            fs::canonicalize(&files.0[file].name).is_ok_and(|path| path.starts_with(&root))
        };
        let mut outputs = channels.iter().filter(|channel| job.is_output(&channel.id));
        if let Some(both) =
            outputs.find(|channel| channel.extents.iter().any(|extent| in_archive(extent.file)))
        {
            return Err(Error::ReadsOwnOutput(both.id.clone().into()));
        }
    }
    Ok(channels)
}

struct Work<'a> {
    job: &'a Job<'a>,
    files: &'a Files,
    total: u64,
    done: AtomicU64,
    failed: AtomicBool,
}

impl Work<'_> {
    fn is_over(&self) -> bool {
        self.job.monitor.is_stopped() || self.failed.load(Ordering::Relaxed)
    }

    fn progress(&self, samples: u64) {
        let done = self.done.fetch_add(samples, Ordering::Relaxed) + samples;
        self.job.monitor.emit(Event::Filtered(done, self.total));
    }

    /// `None` if the run was over before the channel's turn.
    fn derive(
        &self,
        channel: &ChannelIndex,
    ) -> Result<Option<(ChannelReport, InputReport)>, Error> {
        if self.is_over() {
            return Ok(None);
        }
        let mut deriver = Deriver::open(self.job, &channel.id)?;
        let mut untold = 0;
        let extents = channel.extents.iter().copied().filter(|extent| {
            let passed = deriver.pass(extent.until, extent.samples);
            untold += if passed { extent.samples } else { 0 };
            !passed
        });
        let mut merge = Merge::new(self.files, channel, extents);
        while !self.is_over() {
            let taken = merge.next(|record, rate| {
                untold += record.sample_count() as u64;
                deriver.take(record, rate)
            })?;
            let Some(taken) = taken else { break };
            taken?;
            if untold >= PROGRESS_STEP {
                self.progress(std::mem::take(&mut untold));
            }
        }
        self.progress(untold);
        let state = deriver.commit()?;
        self.job.save(&channel.id, state)?;
        Ok(Some((deriver.into_report(), merge.report)))
    }
}
