//! Quanterra's format, which SeisComP's `filters.fir` shares.

use super::words::{self, Line};
use crate::text::{self, quoted};
use crate::{Error, Spec};

/// Where the first filter, or the count before it, begins: after any title.
pub(super) fn recognise(lines: &[Line<'_>]) -> Option<usize> {
    let start = (0..lines.len().min(6)).find(|&start| begins_filter(&lines[start..]))?;
    Some(start - usize::from(start > 0 && lines[start - 1].value().is_some()))
}

/// Whether four header lines come first, sound or not, and no titled list of numbers.
fn begins_filter(lines: &[Line<'_>]) -> bool {
    let [name, points, gain, factor, rest @ ..] = lines else { return false };
    let header = [points, gain, factor];
    let described = |line: &Line<'_>| {
        let mut fields = line.words().flat_map(|word| word.split(','));
        fields.nth(1).is_some_and(|field| text::number(field).is_none())
    };
    let valued = header.iter().filter(|line| line.value().is_some()).count();
    let bare = header.iter().all(|line| line.words().count() == 1 || described(line))
        && valued == 3
        && points.whole_value().is_some_and(|points| points > 0)
        && factor.whole_value().is_some()
        && rest.first().is_some_and(|taps| {
            let fits = |count: u32| [count, count.div_ceil(2)].contains(&(rest.len() as u32));
            taps.words().count() > 1
                || rest.iter().any(|line| line.whole_value().is_none())
                || points.whole_value().is_some_and(fits) && gain.first_word().contains('.')
        });
    let commented = valued >= 2 && described(points) && (described(gain) || described(factor));
    // A name before a name is a title; a count line after it would pass for the points.
    let titled = points.value().is_none() || gain.value().is_none();
    let next_is_better = titled && lines.get(4).is_some_and(described);
    name.value().is_none() && (bare || commented) && !next_is_better
}

pub(super) fn read(mut lines: &[Line<'_>]) -> Result<Vec<Spec>, Error> {
    let count_line = lines.split_first().filter(|(first, _)| first.value().is_some());
    if let Some((_, rest)) = count_line {
        lines = rest;
    }
    let mut specs = Vec::new();
    loop {
        let end = (4..lines.len()).find(|&i| begins_filter(&lines[i..])).unwrap_or(lines.len());
        specs.push(read_one(&lines[..end])?);
        lines = &lines[end..];
        if lines.is_empty() {
            break;
        }
    }
    match count_line {
        Some((line, _)) if line.value() != Some(specs.len() as f64) => Err(line.error(format!(
            "the file announces {} filters and holds {}",
            quoted(line.first_word()),
            specs.len()
        ))),
        _ => Ok(specs),
    }
}

fn read_one(lines: &[Line<'_>]) -> Result<Spec, Error> {
    let [name_line, points, gain_line, factor_line, tap_lines @ ..] = lines else {
        let cause = "a filter opens with four lines: name, points, gain and factor";
        return Err(Error::new(cause).at(lines.last().map_or(1, |line| line.number)));
    };
    let refuse = |line: &Line<'_>, what: &str| {
        line.error(format!("{} is not {what}", quoted(line.first_word())))
    };
    let name = name_line.first_word().split(',').next().unwrap_or_default();
    let count = points.whole_value().ok_or_else(|| refuse(points, "a count of points"))? as usize;
    let gain = gain_line.value().ok_or_else(|| refuse(gain_line, "a gain"))?;
    let factor = factor_line.whole_value().filter(|&factor| factor > 0);
    let factor = factor.ok_or_else(|| refuse(factor_line, "a decimation factor"))?;
    let minimum_phase = name.ends_with('M');

    let mut taps = words::rows(tap_lines)?.concat();
    let (listed, half) = (taps.len(), count.div_ceil(2));
    let spec = if listed == count {
        taps.reverse();
        Spec::new(name, taps, factor)
    } else if minimum_phase {
        Err(Error::new(format!(
            "{listed} taps follow, but a name that ends in M means minimum phase, with all {count}"
        )))
    } else if listed == half {
        Spec::from_half(name, &taps, count, factor)
    } else {
        Err(Error::new(format!("{listed} taps follow: neither all {count} nor the first {half}")))
    };
    let spec = spec.map_err(|error| error.at(points.number))?;
    let spec = spec.with_gain(gain).map_err(|error| error.at(gain_line.number))?;
    match stated_delay(*factor_line)? {
        Some(delay) => spec.with_delay(delay).map_err(|error| error.at(factor_line.number)),
        None if minimum_phase => spec.with_delay(0.0).map_err(|_| {
            name_line.error("a name that ends in M means minimum phase, but the taps are symmetric")
        }),
        None => Ok(spec),
    }
}

fn stated_delay(line: Line<'_>) -> Result<Option<f64>, Error> {
    let lower = line.text.to_ascii_lowercase();
    let mut after_keyword = lower.split("delay").skip(1);
    let Some(text) = after_keyword.find_map(|rest| rest.trim_start().strip_prefix('=')) else {
        return Ok(None);
    };
    let value = Line { text, ..line };
    let refusal =
        || line.error(format!("the delay {} is not a number", quoted(value.first_word())));
    value.value().map(Some).ok_or_else(refusal)
}
