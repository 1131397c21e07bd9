//! A bare list of numbers: the impulse response, as MATLAB, NumPy or a spreadsheet saves it.

use super::words::{self, Line};
use crate::text::quoted;
use crate::{Error, Spec};

pub(super) fn read<'a>(lines: &[Line<'a>], name: &str, factor: Option<u32>) -> Result<Spec, Error> {
    // What surrounds brackets is code, as in `b = [0.25, …` and `… 0.25])`.
    let inside = |&line: &Line<'a>| {
        let text = line
            .text
            .split_once('[')
            .filter(|(code, _)| code.trim_end().ends_with(['=', '(']))
            .map_or(line.text, |(_, rest)| rest);
        Line { text: text.strip_suffix("])").unwrap_or(text), ..line }
    };
    let lines: Vec<Line<'_>> = lines.iter().map(inside).collect();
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
    if let Some(line) = body.iter().find(|line| has_empty_cell(line, body.len() == 1)) {
        return Err(line.error("a cell is empty; write 0 if that is meant"));
    }
    let rows = words::rows(body)?;
    let taps = if let Some(index) = (0..2).find(|&column| counts_rows(&rows, column)) {
        let tap = |(row, line): (&Vec<f64>, &Line<'_>)| match row[..] {
            [_, _] => Ok(row[1 - index]),
            _ => Err(line.error("a row that is numbered needs exactly one tap")),
        };
        rows.iter().zip(body).map(tap).collect::<Result<_, _>>()?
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

/// Whether a cell between two others is empty, or the first of the only row.
fn has_empty_cell(line: &Line<'_>, is_only_row: bool) -> bool {
    let text = line.text.trim_end_matches([',', ';', ' ']);
    let text = if is_only_row { text } else { text.trim_start_matches([',', ';', ' ']) };
    text.split([',', ';']).any(|cell| cell.trim().is_empty())
}

/// Whether a column counts the rows, from 0 or 1. One that stands alone may well be the taps 1, 2.
fn counts_rows(rows: &[Vec<f64>], column: usize) -> bool {
    let counts_from = |first: usize| {
        rows.iter().zip(first..).all(|(row, index)| row.get(column) == Some(&(index as f64)))
    };
    let fewest = if rows.iter().all(|row| row.len() == 1) { 4 } else { 2 };
    rows.len() >= fewest && (counts_from(0) || counts_from(1))
}

fn heads_columns(title: &Line<'_>, rows: &[Vec<f64>]) -> bool {
    let columns = title.text.split([',', ';', '\t']).filter(|name| !name.trim().is_empty()).count();
    columns > 1 && rows.len() > 1 && rows.iter().all(|row| row.len() == columns)
}
