//! A config file: TOML with one `[[derive]]` table for each rule.

use std::collections::BTreeMap;
use std::path::Path;

use decim_pipeline::Error;
use decim_pipeline::text::{printable, shown};
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::{Spanned, Value};

use super::{Choices, values};
use crate::filters::read_text;

#[derive(Deserialize)]
struct Config {
    #[serde(default)]
    derive: Vec<Spanned<BTreeMap<Spanned<String>, Value>>>,
}

/// Each rule, with the number of its first line.
pub(super) fn read(path: &Path) -> Result<Vec<(usize, Choices)>, Error> {
    let text = read_text(path)?.0;
    let text = fir_spec::text::lines(&text).map(|(_, line)| line).collect::<Vec<_>>().join("\n");
    let line_of =
        |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
    let refuse = |offset: usize, cause: &str| {
        Error::Invalid(format!("{}, line {}: {}", shown(path), line_of(offset), printable(cause)))
    };
    let malformed = |error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text.lines().nth(line_of(offset) - 1).unwrap_or_default();
        refuse(offset, &format!("{}, in `{line:.80}`{}", error.message().trim_end(), hint(line)))
    };

    let top: BTreeMap<Spanned<String>, IgnoredAny> = toml::from_str(&text).map_err(malformed)?;
    if let Some(key) = top.keys().find(|key| key.get_ref() != "derive") {
        let cause = match values::key(key.get_ref()) {
            Ok(known) => format!("{known:?} must stand in a rule; put a line [[derive]] before it"),
            Err(_) => format!(
                "{:?} is no table of a config file; each rule begins with [[derive]]",
                key.get_ref()
            ),
        };
        return Err(refuse(key.span().start, &cause));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let rule = |table: Spanned<BTreeMap<Spanned<String>, Value>>| {
        let mut choices = Choices { folder: folder.into(), ..Choices::default() };
        for (key, value) in table.get_ref() {
            set(&mut choices, key.get_ref(), value)
                .map_err(|cause| refuse(key.span().start, &cause))?;
        }
        Ok((line_of(table.span().start), choices))
    };
    toml::from_str::<Config>(&text).map_err(malformed)?.derive.into_iter().map(rule).collect()
}

pub(super) fn no_rule(path: &Path) -> Error {
    Error::Invalid(format!("{} holds no rule; each begins with a line [[derive]]", shown(path)))
}

/// The usual causes of a line that is no TOML.
fn hint(line: &str) -> &'static str {
    match line {
        "[derive]" => "; each rule begins with [[derive]], in double brackets",
        _ if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}', '\u{93}']) => {
            "; use straight quotes"
        }
        _ if line.contains('\\') => "; write a Windows path in single quotes",
        _ => "",
    }
}

fn set(choices: &mut Choices, word: &str, value: &Value) -> Result<(), String> {
    let key = values::key(word)?;
    let items = match value {
        Value::Array(items) if items.is_empty() && key == "select" => {
            return Err("select has no pattern; leave it out to take every channel".into());
        }
        Value::Array(items) if values::is_list(key) => items.iter().collect(),
        single => vec![single],
    };
    items.into_iter().try_for_each(|item| {
        let text = match item {
            Value::String(text) if key == "filters" => {
                choices.folder.join(text).to_string_lossy().into_owned()
            }
            Value::String(text) => text.clone(),
            // A number would lose the zeros of 00 or 2024.060.
            Value::Integer(_) | Value::Float(_)
                if matches!(key, "location" | "start" | "end" | "epoch" | "chain") =>
            {
                return Err(format!("{word}: put its value in quotes"));
            }
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => number.to_string(),
            Value::Boolean(switch) => switch.to_string(),
            Value::Datetime(time) => time.to_string(),
            Value::Array(_) | Value::Table(_) => {
                return Err(format!("{word} takes one value, and no list or table"));
            }
        };
        choices.set(key, &text).map_err(|error| format!("{word}: {error}"))
    })
}
