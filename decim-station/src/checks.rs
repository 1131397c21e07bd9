//! What the plan cannot know: whether the destination will take a channel's streams.

use std::fs;
use std::ops::Range;
use std::path::Path;

use decim_archive::sds::SdsArchive;
use decim_core::{Rate, Time};
use decim_pipeline::{Error, PlannedInput};

use crate::settings::Settings;

/// Checks the streams of one channel's `inputs`, before anything is written. The channel is derived
/// during `span`, from the files at `paths`.
pub(crate) fn check_streams<'a>(
    inputs: &[PlannedInput],
    settings: &Settings,
    archive: Option<&SdsArchive>,
    span: Option<Range<Time>>,
    mut paths: impl Iterator<Item = &'a Path>,
) -> Result<(), Error> {
    let Some(PlannedInput { channel, rule, .. }) = inputs.first() else { return Ok(()) };
    let (format, rule) = (settings.writing[*rule].format, &settings.rules[*rule]);
    let streams = || inputs.iter().flat_map(|input| &input.streams);
    streams().try_for_each(|stream| format.check(&stream.channel))?;
    let Some(archive) = archive else { return Ok(()) };

    if streams().any(|stream| stream.channel == *channel)
        && let Ok(root) = fs::canonicalize(archive.root())
        && paths.any(|path| fs::canonicalize(path).is_ok_and(|path| path.starts_with(&root)))
    {
        return Err(Error::ReadsOwnOutput(channel.clone().into()));
    }
    let Some(span) = span else { return Ok(()) };
    let span = span.start.max(rule.span().start)..span.end.min(rule.span().end);
    streams().try_for_each(|stream| {
        let rates: Vec<Rate> =
            streams().filter(|it| it.channel == stream.channel).map(|it| it.rate).collect();
        archive.check_target(&stream.channel, &rates, span.clone(), rule.recipe().has_fixed_rates())
    })
}
