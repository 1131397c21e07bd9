//! `decim response`

use std::path::PathBuf;

use anyhow::{Context, Result};
use decim_response::{Action, Change, Inventory, NewStream, Source};
use decim_station::text::printable;
use decim_station::{Error, Recipe};

use crate::args::{ChainArgs, ReportArgs, SelectArgs};
use crate::console::{self, Status, say};
use crate::filters::{read_text, shown};

/// Add the derived channels, with their responses, to StationXML
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  decim response IU.ANMO.xml -o with-derived.xml
  decim response network.xml --select '*.*.*.HH?' --rate 1 --chain q330 -o with-derived.xml")]
pub(crate) struct Args {
    /// A StationXML file, version 1.0 to 1.2
    #[arg(value_name = "INVENTORY.xml")]
    inventory: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    select: SelectArgs,
    /// Replace channels that the file has already
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        self.report.check_beside(&self.output)?;
        let ((recipe, mut inputs), selection) = (self.chain.recipe()?, self.select.selection());
        let (text, encoding) = read_text(&self.inventory)?;
        let streams = |source: Source<'_>| {
            if selection.includes(source.channel()) {
                streams(&recipe, source)
            } else {
                Ok(Vec::new())
            }
        };
        let inventory = Inventory::parse(&text).map_err(anyhow::Error::from);
        let outcome =
            inventory.and_then(|inventory| inventory.add_channels(self.overwrite, streams));
        let (xml, changes) = outcome.with_context(|| shown(&self.inventory))?;
        if changes.is_empty() {
            let cause = format!(
                "{}, and {} has no such channel that is selected",
                recipe.describe_input(),
                shown(&self.inventory)
            );
            anyhow::bail!("no input channel fits: {cause}");
        }
        inputs.push(self.inventory);
        console::deliver(&self.output, encoding.encode(&xml), &inputs)?;

        if self.report.json {
            console::print_json(&serde_json::json!({ "channels": changes }))?;
        } else {
            let shown = changes.iter().filter(|change| !self.report.quiet || change.note.is_some());
            shown.for_each(|change| say!("{}", printable(&describe(change))));
        }
        Ok(Status::Done)
    }
}

/// The streams that `run` would write from `source`.
fn streams(recipe: &Recipe, source: Source<'_>) -> Result<Vec<NewStream>> {
    let chain = recipe
        .chain(source.rate())
        .map_err(|error| Error::Chain(source.channel().clone().into(), error))?;
    let Some(chain) = chain else { return Ok(Vec::new()) };
    let names = recipe.names(source.channel(), &chain)?.into_iter();
    Ok(names.map(|(stage, name)| NewStream::new(name, chain.up_to(stage))).collect())
}

fn describe(change: &Change) -> String {
    let action = match change.action {
        Action::Added => "added",
        Action::Replaced => "replaced",
        _ => "kept, as it exists",
    };
    let mut text = format!("{} from {}", change.channel, change.source);
    text.extend(change.start.as_ref().map(|start| format!(", {start}")));
    text += &format!(": {action}");
    text.extend(change.deviation.map(|deviation| match deviation * 100.0 {
        ..-100.0 => "; the file's response has the opposite polarity".into(),
        percent if percent.abs() < 0.005 => "; the file's response equals ours".into(),
        percent => format!(
            "; the file's response is {:.2} % {}",
            percent.abs(),
            if percent > 0.0 { "high" } else { "low" }
        ),
    }));
    text.extend(change.note.as_ref().map(|note| format!("; {note}")));
    text
}
