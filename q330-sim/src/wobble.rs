//! The wobble of a real station's record times.

use decim_core::{Span, Time};

use crate::random;

/// How far from `label` a record that begins there states its start.
///
/// As at IU.ANMO, most records are exact, some are 1 µs late, and a few are 2 µs early. So a quarter
/// of them do not begin just where the one before has ended.
pub fn wobble(label: Time) -> Span {
    Span::from_nanos(match random::uniform(0, label.unix_nanos() as u64) {
        ..0.11 => 1000,
        ..0.14 => -2000,
        _ => 0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_of_the_joins_are_off_by_microseconds() {
        let starts = (0..10_000).map(|record| Time::GRID_ORIGIN + Span::from_seconds(210 * record));
        let wobbles: Vec<Span> = starts.map(wobble).collect();
        let joins = wobbles.windows(2).map(|pair| (pair[1] - pair[0]).nanos().abs());
        assert!((2300..2700).contains(&joins.clone().filter(|&step| step > 0).count()));
        assert_eq!(joins.max(), Some(3000));
    }
}
