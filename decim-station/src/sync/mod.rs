//! Keeping an archive's derived channels right, at the cost of what has changed.

mod channel;
mod context;
mod files;
mod ledger;
mod listing;
mod redo;

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use decim_archive::StateFolder;
use decim_archive::sds::SdsArchive;
use decim_mseed::ChannelId;
use decim_pipeline::{Action, Error, Plan, Warning, WarningKind};

use self::channel::{Channel, Opened};
use self::context::Context;
use self::listing::ChannelFiles;
use crate::destination::Store;
use crate::findings::Findings;
use crate::monitor::{Event, Monitor, Progress};
use crate::report::Report;
use crate::saved::SavedStates;
use crate::scope::{Scope, no_day_in_span};
use crate::settings::Settings;
use crate::workers;

/// Brings the derived channels in the archive `destination` up to date with the folder `source`,
/// which may be the same. `settings` must have a state folder.
///
/// Afterwards, the samples written under that folder are those that a fresh [`run`](crate::run) over
/// `source` would give, plus those from input that has since been deleted. Only what has changed is
/// read. A fault stays with its channel or file, and is a warning in the report.
///
/// # Errors
/// There is no state folder, an alignment counts from the start of a segment, no channel fits, or
/// every channel fails. Every file is then whole, and a second sync completes the work.
pub fn sync(
    source: &Path,
    destination: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    let state = check(source, settings)?;
    let archive = SdsArchive::open(destination, monitor.stop_flag())?;
    sync_all(source, (archive, StateFolder::open(state, monitor.stop_flag())?), settings, monitor)
}

/// The report that [`sync`] would give with the same arguments. Nothing is created or changed.
///
/// # Errors
/// As for [`sync`].
pub fn preview_sync(
    source: &Path,
    destination: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    let folders =
        (SdsArchive::preview(destination), StateFolder::preview(check(source, settings)?));
    let mut report = sync_all(source, folders, settings, monitor)?;
    report.sync.get_or_insert_default().dry_run = true;
    Ok(report)
}

/// Returns the state folder.
fn check<'s>(source: &Path, settings: &'s Settings) -> Result<&'s Path, Error> {
    if !settings.rules.iter().all(|rule| rule.is_local()) {
        return Err(Error::Invalid(
            "sync cannot work with --align none or socorro, whose outputs depend on where a segment began; use --align grid, or `decim run`".into(),
        ));
    }
    if settings.writing.iter().any(|writing| writing.only_appends) {
        return Err(Error::Invalid("sync corrects records, so it cannot work with --append-only; fill holes with `decim run`".into()));
    }
    fs::read_dir(source).map_err(Error::read(source))?;
    settings
        .state
        .as_deref()
        .ok_or_else(|| Error::Invalid("sync needs a state folder; give it with --state".into()))
}

fn sync_all(
    root: &Path,
    (archive, state): (SdsArchive, StateFolder),
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    let (scope, findings) = (Scope::new(&settings.rules, monitor), Findings::new(monitor));
    let (store, states, progress) =
        (Store::Sds(archive), SavedStates::new(state), Progress::new(monitor, 0));
    let context = Context {
        root,
        settings,
        scope: &scope,
        store: &store,
        states: &states,
        progress: &progress,
        findings: &findings,
    };
    let has_other_dates = settings.thread_pool()?.install(|| {
        let (stations, has_other_dates) = listing::list(root, states.folder(), &scope, &findings)?;
        let (done, total) = (AtomicU64::new(0), stations.len() as u64);
        workers::try_for_each(
            stations.into_iter().take_while(|_| !monitor.is_stopped()),
            |channels| {
                match sync_station(context, channels) {
                    Ok(()) | Err(Error::Stopped) => {
                        monitor.emit(Event::Synced(done.fetch_add(1, Ordering::Relaxed) + 1, total))
                    }
                    error => error?,
                }
                Ok(())
            },
        )?;
        Ok::<_, Error>(has_other_dates)
    })?;

    findings.warn(scope.unmatched().filter(|_| !monitor.is_stopped()));
    if findings.edit(|report| report.sync.is_none()) && !monitor.is_stopped() {
        findings.take_error().map_or(Ok(()), Err)?;
        if has_other_dates {
            findings.warn([no_day_in_span()]);
        } else if !scope.is_shard() {
            return Err(findings.why_nothing(&settings.rules));
        }
    }
    let mut report = findings.into_report();
    report.sync.get_or_insert_default().changes.sort_by(|a, b| a.channel.cmp(&b.channel));
    Ok(report)
}

/// Only channels of one station can conflict, so each station has a plan of its own.
fn sync_station(context: Context<'_>, listed: Vec<ChannelFiles>) -> Result<(), Error> {
    let findings = context.findings;
    let opened: Vec<_> = listed
        .into_iter()
        .filter_map(|(id, paths)| Some((Opened::new(context, id)?, paths)))
        .collect();
    let written: Vec<ChannelId> =
        opened.iter().flat_map(|(channel, _)| channel.written()).collect();
    let sources = opened.into_iter().filter(|(channel, _)| !written.contains(&channel.id));
    let channels = sources
        .map(|(channel, paths)| channel.compare(context, &paths))
        .collect::<Result<Vec<_>, _>>()?;

    let sources: Vec<_> = channels.iter().flat_map(|channel| channel.files.sources()).collect();
    let (plan, failures) = Plan::new(&sources, &context.settings.rules);
    failures.into_iter().for_each(|(channel, error)| findings.fail(&channel, error));
    findings.edit(|report| report.add_passed_over(&plan.inputs));
    for channel in channels.into_iter().take_while(|_| !context.progress.is_stopped()) {
        let id = channel.opened.id.clone();
        let inputs = plan.inputs_of(&id);
        findings.warn(
            plan.warnings.iter().filter(|warning| is_news(warning, &channel, &plan)).cloned(),
        );
        let outcome = match inputs.iter().any(|input| input.action == Action::Derive) {
            true => channel.update(inputs),
            false if inputs.iter().any(|input| input.action == Action::OwnOutput) => Ok(()),
            false => channel.pass_over(!inputs.is_empty()),
        };
        match outcome {
            Ok(()) | Err(Error::Stopped) => {}
            Err(error) => findings.fail(&id, error),
        }
    }
    Ok(())
}

/// Whether a warning of the plan is about `channel`, and was not given by an earlier sync.
fn is_news(warning: &Warning, channel: &Channel<'_>, plan: &Plan) -> bool {
    let id = &channel.opened.id;
    let mut gaps = plan.inputs_of(id).iter().filter(|input| input.action == Action::Gap);
    let has_new_gap = warning.kind == WarningKind::OddRate
        && gaps.any(|input| channel.differences.rates.contains(&input.rate));
    warning.channel.as_ref() == Some(id) && (channel.is_new() || has_new_gap)
}
