//! A bare list of numbers: the impulse response, as MATLAB, NumPy or a spreadsheet saves it.

use super::words::{self, Line};
use crate::text::{self, quoted};
use crate::{Error, Spec};

const EMPTY_CELL: &str = "a cell is empty; write 0 if that is meant";

/// What programs write for a value that they do not have.
const NO_VALUE: [&str; 9] =
    ["nan", "inf", "infinity", "n/a", "na", "<na>", "null", "none", "missing"];

/// `lines` are the significant ones of `text`.
pub(super) fn read(
    text: &str,
    lines: &[Line<'_>],
    name: &str,
    factor: Option<u32>,
) -> Result<Spec, Error> {
    let lines = lines.iter().map(|&line| Line { text: without_code(line.text), ..line });
    // MATLAB heads each part of a long row.
    let lines: Vec<_> =
        lines.filter(|line| !["", "Column", "Columns"].contains(&line.first_word())).collect();
    let (titles, body) = lines.split_at(lines.iter().take_while(|line| is_title(line)).count());
    if let Some(title) =
        titles.last().filter(|title| ends_in_numbers(title) || is_tap_with_a_word(titles))
    {
        return Err(title.error(format!(
            "{} may be a title or hold taps; put a # before a title, and nothing before taps",
            quoted(title.text)
        )));
    }
    if body.is_empty() {
        return Err(Error::new("the text holds no filter: no line of it begins with a number"));
    }
    // pandas heads an unnamed column with its number, and the index with nothing.
    let body = &body[usize::from(
        body.len() > 2 && [",0", ";0"].contains(&body[0].text) && body[1].text.starts_with('0'),
    )..];
    if let Some(line) = body.iter().find(|line| has_empty_cell(line, body.len() == 1)) {
        return Err(line.error(EMPTY_CELL));
    }
    let taps = taps(titles.last(), body)?;
    if taps.len() == body.len() {
        check_column(text, titles, body, &taps)?;
    }
    let factor = factor.ok_or_else(|| Error::missing_factor("a list of numbers"))?;
    let spec = Spec::new(name, taps, factor)?;
    let delay = spec.linear_phase_delay().unwrap_or(0.0);
    spec.with_delay(delay)
}

/// Refuses a column of taps that has lost one, to an empty cell or to a word in the first cell.
///
/// An empty line is mostly harmless. It has taken a tap if the taps mirror only with it, or if it is
/// the only one and stands at their centre.
fn check_column(
    text: &str,
    titles: &[Line<'_>],
    body: &[Line<'_>],
    taps: &[f64],
) -> Result<(), Error> {
    let empty_cell = |number| Err(Error::new(EMPTY_CELL).at(number));
    let after_titles = titles.last().map_or(0, |title| title.number);
    let mut rest = text::lines(text).skip(after_titles);
    if let Some((number, _)) = rest.find(|(_, line)| ["\"\"", "''"].contains(line)) {
        return empty_cell(number);
    }
    // Whether the taps would mirror with one more before the one at `place`.
    let mirrors_with = |place: usize| {
        let tap = |at: usize| (at != place).then(|| taps[at - usize::from(at > place)]);
        let mut pairs = (0..=taps.len()).filter_map(|at| tap(at).zip(tap(taps.len() - at)));
        taps.len() > 3 && pairs.all(|(a, b)| a == b)
    };
    let is_symmetric = taps.iter().eq(taps.iter().rev());
    let is_blank = |number: usize| {
        let line = text::lines(text).nth(number - 1);
        line.is_some_and(|(_, line)| line.chars().all(|c| ",;\"".contains(c) || c.is_whitespace()))
    };
    let mut breaks =
        (1..body.len()).filter(|&place| body[place].number > body[place - 1].number + 1);
    if let (Some(place), None) = (breaks.next(), breaks.next())
        && mirrors_with(place)
        && (!is_symmetric || 2 * place == taps.len())
        && is_blank(body[place].number - 1)
    {
        return empty_cell(body[place].number - 1);
    }
    match titles.last() {
        Some(title) if !is_symmetric && taps.last() != Some(&0.0) && mirrors_with(0) => Err(title
            .error(format!(
                "a first tap seems to be missing, as the last one has no mirror image; \
             put it in, or put a # before {}",
                quoted(title.text)
            ))),
        _ => Ok(()),
    }
}

fn taps(title: Option<&Line<'_>>, body: &[Line<'_>]) -> Result<Vec<f64>, Error> {
    let rows = words::rows(body)?;
    let column =
        |place: usize| rows.iter().map(|row| row.get(place).copied()).collect::<Option<Vec<_>>>();
    let is_narrow = rows.iter().all(|row| row.len() <= 2) && rows.iter().any(|row| row.len() == 2);
    if let Some(index) =
        (0..2).find(|&place| is_narrow && column(place).is_some_and(|values| is_index(&values)))
    {
        let tap = |(row, line): (&Vec<f64>, &Line<'_>)| {
            row.get(1 - index).copied().ok_or_else(|| line.error("the row has an index and no tap"))
        };
        return rows.iter().zip(body).map(tap).collect();
    }
    match (&rows[..], title) {
        ([index, taps], _)
            if index.len() == taps.len()
                && index.len() > 2
                && is_index(index)
                && index[0] == 0.0 =>
        {
            Ok(taps.clone())
        }
        _ if rows.len() > 3
            && column(0)
                .is_some_and(|values| is_index(&values) && values[1] - values[0] == 1.0) =>
        {
            Err(body[0]
                .error("the first column counts the rows; give it exactly one column of taps"))
        }
        (_, Some(title)) if heads_columns(title, &rows) => Err(title
            .error(format!("{} heads several columns; keep only the taps", quoted(title.text)))),
        _ => Ok(rows.concat()),
    }
}

/// The line less what a program puts around a list: `b = [`, `h[5] = {`, `...` or `], dtype=float32)`.
fn without_code(line: &str) -> &str {
    let opens = |&(at, _): &(usize, &str)| line[..at].trim_end().ends_with(['=', '(']);
    let rest = line.match_indices(['[', '{']).find(opens).map_or(line, |(at, _)| &line[at + 1..]);
    let rest = rest.split_once("], dtype").map_or(rest, |(list, _)| list);
    rest.strip_suffix("])").or(rest.strip_suffix("...")).unwrap_or(rest)
}

/// A title begins with a word. A mistyped first tap, such as `O.25` or `nan`, is never taken for one.
fn is_title(line: &Line<'_>) -> bool {
    let first = line.first_word().split(',').next().unwrap_or_default().to_ascii_lowercase();
    let letters = first.chars().filter(|c| c.is_alphabetic()).count();
    let is_word = letters > 2 || first.starts_with(char::is_alphabetic) && !first.contains('.');
    is_word
        && !NO_VALUE.contains(&first.trim_start_matches(['+', '-']))
        && !first.starts_with('#')
        && !first.contains("float64(")
}

fn ends_in_numbers(title: &Line<'_>) -> bool {
    let fields: Vec<&str> = title.words().flat_map(|word| word.split(',')).collect();
    let numbers = fields.iter().rev().take_while(|field| text::number(field).is_some());
    numbers.filter(|field| field.contains('.')).count() > 1
}

/// Whether a column's heading is followed by a cell such as `about 0.5`.
fn is_tap_with_a_word(titles: &[Line<'_>]) -> bool {
    let [heading, cell] = titles else { return false };
    let is_tap = |word: &str| word.contains('.') && text::number(word).is_some();
    heading.words().count() == 1
        && !cell.text.contains([':', '='])
        && matches!(cell.words().collect::<Vec<_>>()[..], [_, last] if is_tap(last))
}

/// Whether a cell between two others is empty, or the first of the only row.
fn has_empty_cell(line: &Line<'_>, is_only_row: bool) -> bool {
    let text = line.text.trim_end_matches([',', ';', ' ']);
    let text = if is_only_row { text } else { text.trim_start_matches([',', ';', ' ']) };
    text.split([',', ';']).any(|cell| cell.trim().is_empty())
}

/// Whether `values` rise in even steps, as numbers of rows and times do.
fn is_index(values: &[f64]) -> bool {
    match values {
        [] | [_] => false,
        [first, second] => [0.0, 1.0].contains(first) && *second == first + 1.0,
        [first, second, ..] => {
            let step = second - first;
            step > 0.0
                && values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.01 * step)
        }
    }
}

fn heads_columns(title: &Line<'_>, rows: &[Vec<f64>]) -> bool {
    let cells = title.text.split([',', ';', '\t']).filter(|name| !name.trim().is_empty()).count();
    let fits = |columns: usize| {
        columns > 1 && rows.len() > 1 && rows.iter().all(|row| row.len() == columns)
    };
    fits(cells) || title.words().count() == 2 && fits(2)
}
