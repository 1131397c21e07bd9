//! SAC's `dec2` to `dec7`: a title, a number and the count n, then n taps, centre first.

use super::words::{self, Line};
use crate::{Error, Spec};

/// The line that holds the count, and the count.
fn header(lines: &[Line<'_>]) -> Option<(usize, usize)> {
    let index = lines.iter().take(6).position(|line| line.value().is_some()).filter(|&i| i > 0)?;
    let row = words::rows(&lines[index..=index]).ok()?.concat();
    let [_, count] = row[..] else { return None };
    Some((index, words::whole(count).filter(|&count| count > 1)? as usize))
}

pub(super) fn recognise(lines: &[Line<'_>]) -> bool {
    header(lines).is_some_and(|(index, count)| {
        lines[..index].iter().any(|title| title.text.to_ascii_uppercase().contains("FIR-FILT"))
            || words::rows(&lines[index + 1..]).is_ok_and(|rows| rows.concat().len() == count)
    })
}

pub(super) fn read(lines: &[Line<'_>], name: &str, factor: Option<u32>) -> Result<Spec, Error> {
    let (index, count) = header(lines).ok_or_else(|| Error::new("this is not a SAC filter"))?;
    let mut half = words::rows(&lines[index + 1..])?.concat();
    if half.len() != count {
        return Err(lines[index].error(format!("{} taps follow, not {count}", half.len())));
    }
    half.reverse();
    let factor = factor.or_else(|| factor_in_name(name));
    let factor =
        factor.ok_or_else(|| Error::missing_factor("a SAC filter not named dec2 to dec7"))?;
    Spec::from_half(name, &half, 2 * count - 1, factor)
}

fn factor_in_name(name: &str) -> Option<u32> {
    name.to_ascii_lowercase()
        .rsplit_once("dec")?
        .1
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}
