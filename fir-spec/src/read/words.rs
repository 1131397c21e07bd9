//! Lines, words and numbers, with the comma's two meanings told apart.

use crate::text::{self, quoted};
use crate::{Error, MAX_TAPS};

/// A line that is neither blank nor a comment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) text: &'a str,
}

pub(super) fn significant_lines(text: &str) -> Vec<Line<'_>> {
    let lines =
        text::lines(text).map(|(number, line)| Line { number, text: without_comment(line) });
    lines.filter(|line| line.words().next().is_some()).collect()
}

/// A mark inside a word, as in `50%`, begins no comment, and nor does a spreadsheet's error.
fn without_comment(line: &str) -> &str {
    const ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];
    let begins_comment = |&at: &usize| {
        let (before, rest) = line.split_at(at);
        (!rest.starts_with('/') || rest.starts_with("//"))
            && !before.ends_with(char::is_alphanumeric)
            && !ERRORS.iter().any(|error| rest.starts_with(error))
    };
    let mut marks = line.match_indices(['#', '%', '!', '/']).map(|(at, _)| at);
    &line[..marks.find(begins_comment).unwrap_or(line.len())]
}

impl<'a> Line<'a> {
    /// The words, split at everything but a comma inside one.
    pub(super) fn words(self) -> impl Iterator<Item = &'a str> {
        let words = self.text.split(|c: char| c.is_whitespace() || ";\"'[]{}".contains(c));
        words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty())
    }

    pub(super) fn first_word(self) -> &'a str {
        self.words().next().unwrap_or_default()
    }

    /// The number that a header line opens with.
    pub(super) fn value(self) -> Option<f64> {
        let word = self.first_word();
        text::number(&word.replace(',', ".")).or_else(|| text::number(word.split(',').next()?))
    }

    pub(super) fn whole_value(self) -> Option<u32> {
        self.value().and_then(whole)
    }

    pub(super) fn error(self, cause: impl Into<String>) -> Error {
        Error::new(cause).at(self.number)
    }
}

pub(super) fn whole(value: f64) -> Option<u32> {
    (f64::from(value as u32) == value).then_some(value as u32)
}

/// The numbers of each line.
pub(super) fn rows(lines: &[Line<'_>]) -> Result<Vec<Vec<f64>>, Error> {
    let decimal = commas_are_decimal(lines)?;
    let mut total = 0;
    let row = |line: &Line<'_>| {
        let fields = line.words().flat_map(|word| word.split(move |c| c == ',' && !decimal));
        let read = |field: &str| {
            total += 1;
            if total > 2 * MAX_TAPS {
                return Err(line.error(format!("a filter has at most {MAX_TAPS} taps")));
            }
            text::number(&field.replace(',', "."))
                .ok_or_else(|| line.error(format!("{} is not a number", quoted(field))))
        };
        fields.map(read).collect()
    };
    lines.iter().map(row).collect()
}

/// Whether a comma inside a word is a decimal mark, and not a separator.
fn commas_are_decimal(lines: &[Line<'_>]) -> Result<bool, Error> {
    let words = || lines.iter().flat_map(|line| line.words().map(move |word| (line, word)));
    let with_comma = || words().filter(|(_, word)| word.contains(','));
    let Some((line, word)) = with_comma().next() else { return Ok(false) };
    if with_comma().any(|(_, word)| word.contains('.')) {
        return Ok(false);
    }
    let ambiguous = Err(line.error(format!(
        "the comma in {} may be a decimal mark or a separator; write decimal points",
        quoted(word)
    )));
    if words().any(|(_, word)| word.contains('.')) {
        return ambiguous;
    }
    let is_zero = |digits: &str| text::number(digits) == Some(0.0);
    let only_a_fraction = |digits: &str| {
        digits.len() > 1 && digits.starts_with('0') || digits.contains(['e', 'E', 'd', 'D'])
    };
    if with_comma().any(|(_, word)| word.matches(',').count() > 1) {
        // Whole numbers, as in 1,2,1, unless they pair up into fractions, as in 0,5,0,25.
        let fields: Vec<&str> = words().flat_map(|(_, word)| word.split(',')).collect();
        let pair_up = fields.len().is_multiple_of(2)
            && fields.chunks(2).all(|pair| is_zero(pair[0]) || only_a_fraction(pair[1]));
        return if pair_up { ambiguous } else { Ok(false) };
    }
    let halves = || with_comma().filter_map(|(_, word)| word.split_once(','));
    let decimal = lines.iter().any(|line| line.text.contains(';'))
        || halves().all(|(before, _)| is_zero(before))
        || halves().any(|(_, after)| only_a_fraction(after));
    if decimal { Ok(true) } else { ambiguous }
}
