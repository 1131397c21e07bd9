//! A bare list of numbers: the impulse response, as MATLAB, NumPy or a spreadsheet saves it.

use super::words::{self, Line};
use crate::text::quoted;
use crate::{Error, Spec};

pub(super) fn read(lines: &[Line<'_>], name: &str, factor: Option<u32>) -> Result<Spec, Error> {
    let mut lines = lines.to_vec();
    if let Some(first) = lines.first_mut() {
        // `b = [0.25, …` and `array([0.25, …`
        first.text = first.text.split_once('[').map_or(first.text, |(_, rest)| rest);
    }
    // A title does not begin like a number, so a mistyped first tap is never taken for one.
    let is_title = |line: &&Line<'_>| {
        let word = line.first_word().to_ascii_lowercase();
        word.is_empty()
            || word.starts_with(char::is_alphabetic)
                && !["nan", "inf", "infinity"].contains(&word.split(',').next().unwrap_or(""))
                && !word.split(',').next().is_some_and(is_mistyped_number)
    };
    let (titles, body) = lines.split_at(lines.iter().take_while(is_title).count());
    if body.is_empty() {
        return Err(Error::new("the text holds no filter: no line of it begins with a number"));
    }
    let rows = words::rows(body)?;
    let taps = if is_indexed(&rows) {
        rows.iter().map(|row| row[1]).collect()
    } else if let Some(title) = titles.last().filter(|title| heads_columns(title, &rows)) {
        let title_text = quoted(title.text);
        return Err(title.error(format!("{title_text} heads several columns; keep only the taps")));
    } else {
        rows.concat()
    };
    Spec::new(name, taps, factor.ok_or_else(|| Error::missing_factor("a list of numbers"))?)
}

/// Such as `O.25`, with a letter for the zero.
fn is_mistyped_number(word: &str) -> bool {
    word.contains('.') && word.chars().skip(1).all(|c| c.is_ascii_digit() || ".e+-".contains(c))
}

/// Whether there are two columns, of which the first counts the rows from 0 or 1.
fn is_indexed(rows: &[Vec<f64>]) -> bool {
    let counts_from = |first: usize| {
        rows.iter().zip(first..).all(|(row, index)| row.len() == 2 && row[0] == index as f64)
    };
    rows.len() > 1 && (counts_from(0) || counts_from(1))
}

fn heads_columns(title: &Line<'_>, rows: &[Vec<f64>]) -> bool {
    let columns = title.text.split([',', ';', '\t']).filter(|name| !name.trim().is_empty()).count();
    columns > 1 && rows.len() > 1 && rows.iter().all(|row| row.len() == columns)
}
