//! Adding the channels that a run would write to a StationXML inventory.

use std::collections::BTreeMap;
use std::path::Path;

use decim_archive::source::Wanted;
use decim_core::Rate;
use decim_mseed::ChannelId;
use decim_pipeline::text::{printable, shown};
use decim_pipeline::{Action, Error, Plan, Rule, Source, Spans, Warning, WarningKind};
use decim_response::{Action as Outcome, Change, Inventory, NewStream};

use crate::filters::read_text;
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::scope::Scope;
use crate::settings::Settings;

/// An inventory with its derived channels.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Extended {
    /// The new file, in the encoding of the old.
    pub bytes: Vec<u8>,
    /// What was done about each epoch of a derived channel.
    pub channels: Vec<Change>,
    /// What the user should know.
    pub warnings: Vec<Warning>,
}

/// Adds the channels that [`run`](crate::run) would write with these settings to the inventory at
/// `path`. With [`Settings::with_overwrite`], they replace those that it has.
///
/// # Errors
/// The file cannot be read or is not StationXML, no channel fits, or every channel fails.
pub fn add_derived_channels(
    path: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Extended, Error> {
    let in_file =
        |error: decim_response::Error| Error::Invalid(format!("{}: {error}", shown(path)));
    let (text, encoding) = read_text(path)?;
    let inventory = Inventory::parse(&text).map_err(in_file)?;
    let (rules, findings) = (&settings.rules, Findings::new(monitor));
    let scope = Scope::new(rules, monitor);

    let mut epochs: BTreeMap<(ChannelId, Rate), Spans> = BTreeMap::new();
    for (channel, rate, epoch) in inventory.epochs() {
        if let Some(rule) = scope.group(&channel) {
            epochs.entry((channel, scope.nominal_rate(rule, rate))).or_default().add(epoch);
        }
    }
    let sources: Vec<_> = epochs
        .into_iter()
        .map(|((channel, rate), spans)| Source::new(channel, rate, spans))
        .collect();
    let (plan, failures) = Plan::new(&sources, rules);
    failures.into_iter().for_each(|(channel, error)| findings.fail(&channel, error));
    findings.warn(plan.warnings.iter().cloned().chain(scope.unmatched()));
    findings.edit(|report| report.add_passed_over(&plan.inputs));
    if plan.derived().next().is_none() {
        return Err(match findings.why_nothing(rules) {
            // The usual remedy is for miniSEED.
            error @ Error::NoChannel(_) => {
                Error::Invalid(format!("{error}. Check --select, and --rate or --chain"))
            }
            error => error,
        });
    }

    let overwrites = settings.writing.iter().any(|writing| writing.overwrites());
    let streams = |source: decim_response::Source<'_>| {
        Ok(streams_of(source, &plan, rules).unwrap_or_default())
    };
    let (xml, channels) = inventory.add_channels(overwrites, streams).map_err(in_file)?;
    let mut warnings: Vec<_> = channels.iter().filter_map(|it| warning_of(it, path)).collect();
    warnings.dedup();
    if channels.iter().all(|change| change.action == Outcome::Failed) && !warnings.is_empty() {
        return Err(Error::Invalid(warnings[0].to_string()));
    }
    findings.warn(warnings);
    Ok(Extended {
        bytes: encoding.encode(&xml),
        channels,
        warnings: findings.into_report().warnings,
    })
}

fn warning_of(change: &Change, path: &Path) -> Option<Warning> {
    let warning = if change.action == Outcome::Failed {
        let cause = format!("{}: {}", shown(path), change.note.as_ref()?);
        Warning::new(
            WarningKind::ChannelFailed,
            cause,
            "Correct the file, or give the new channel another location code with --location.",
        )
    } else {
        let epoch =
            change.start.as_ref().map(|start| format!(", from {start}")).unwrap_or_default();
        let cause = format!("in {}{epoch}, {}", shown(path), change.contradiction.as_ref()?);
        let remedy = "The new channels follow the stages. Correct whichever figure is wrong.";
        Warning::new(WarningKind::SensitivityDiffers, printable(&cause), remedy)
    };
    Some(warning.with_channel(&change.source).with_file(path))
}

fn streams_of(
    source: decim_response::Source<'_>,
    plan: &Plan,
    rules: &[Rule],
) -> Option<Vec<NewStream>> {
    let inputs = plan.inputs_of(source.channel());
    let rule = &rules[inputs.first()?.rule];
    let rate = rule.recipe().nominal_rate(source.rate());
    let input = inputs.iter().find(|input| input.rate == rate && input.action == Action::Derive)?;
    let chain = rule.chain(rate).ok()??;
    let streams = input.streams.iter();
    Some(
        streams
            .map(|it| NewStream::new(it.channel.clone(), chain.up_to(it.stages.len() - 1)))
            .collect(),
    )
}
