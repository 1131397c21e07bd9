//! `decim response`

use std::path::PathBuf;

use anyhow::Result;
use decim_response::{Action, Change};
use decim_station::response::add_derived_channels;
use decim_station::text::printable;

use crate::args::{Flags, RecipeArgs, ReportArgs, SelectArgs};
use crate::console::{self, Status, say};
use crate::watch::Watch;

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
    /// The alignment that the channels are derived with. Only exact changes a response
    #[arg(long, value_parser = ["grid", "exact", "socorro", "none"])]
    align: Option<String>,
    #[command(flatten)]
    recipe: RecipeArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        self.report.check_beside(&self.output)?;
        let mut choices = [&self.select as &dyn Flags, &self.recipe].choices()?;
        if self.overwrite {
            choices.set("overwrite", "true")?;
        }
        self.align.iter().try_for_each(|align| choices.set("align", align))?;
        let mut resolved = choices.resolve(self.recipe.config.as_deref())?;
        let watch = Watch::start(self.report, resolved.warnings)?;
        let mut extended =
            watch.end(add_derived_channels(&self.inventory, &resolved.settings, &watch.monitor))?;
        resolved.files.push(self.inventory);
        console::deliver(&self.output, &extended.bytes, &resolved.files)?;

        watch.add_early(&mut extended.warnings);
        if self.report.json {
            console::print_json(
                &serde_json::json!({ "channels": extended.channels, "warnings": extended.warnings }),
            )?;
        } else {
            let shown = extended
                .channels
                .iter()
                .filter(|change| change.action != Action::Failed)
                .filter(|change| !self.report.quiet || change.note.is_some());
            shown.for_each(|change| say!("{}", printable(&describe(change))));
        }
        Ok(Status::after(&extended.warnings))
    }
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
