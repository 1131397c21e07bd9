//! The files that follow from the `.fir` files.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fir_spec::Spec;

const QUANTERRA: [&str; 2] = ["decim-core/filters/VLP389.fir", "decim-core/filters/ULP379.fir"];
const DOCS: &str = "docs/filters.md";
const TABLE_START: &str = "<!-- The table is written by `cargo xtask regen-filters`. -->\n";
const TABLE_END: &str = "<!-- End of the table. -->";

pub(crate) fn regenerate(check: bool) -> Result<()> {
    update("decim-core/src/q330.rs", &fir_codegen::generate(QUANTERRA)?, check)?;
    let docs = fs::read_to_string(DOCS)?;
    let parts = docs
        .split_once(TABLE_START)
        .and_then(|(before, rest)| Some((before, rest.split_once(TABLE_END)?.1)));
    let (before, after) =
        parts.with_context(|| format!("{DOCS} has lost the marks around its table"))?;
    update(DOCS, &format!("{before}{TABLE_START}{}{TABLE_END}{after}", table()?), check)
}

/// Writes the file if it differs, or with `check` fails instead.
fn update(path: &str, content: &str, check: bool) -> Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == content) {
        return Ok(());
    }
    ensure!(!check, "{path} is out of date; run `cargo xtask regen-filters`");
    fs::write(path, content).with_context(|| format!("cannot write {path}"))
}

fn table() -> Result<String> {
    let europa = fs::read_dir("decim-core/filters/europa")?.map(|entry| Ok(entry?.path()));
    let mut europa = europa.collect::<Result<Vec<_>>>()?;
    europa.retain(|path| path.extension().is_some_and(|extension| extension == "fir"));
    europa.sort_by_key(|path| (path.as_os_str().len(), path.clone()));

    let mut table = String::from(
        "\n| Filter | Taps | Factor | Delay, samples | Sum of the taps |\n|---|--:|--:|--:|--:|\n",
    );
    for path in QUANTERRA.map(PathBuf::from).into_iter().chain(europa) {
        let spec: Spec =
            fs::read_to_string(&path)?.parse().with_context(|| path.display().to_string())?;
        let (name, taps, sum) = (spec.name(), spec.taps().len(), spec.taps().iter().sum::<f64>());
        writeln!(table, "| `{name}` | {taps} | {} | {} | {sum:.6} |", spec.factor(), spec.delay())?;
    }
    Ok(table + "\n")
}
