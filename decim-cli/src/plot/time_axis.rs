//! Ticks at round UTC times.

use std::ops::Range;

use decim_core::{Span, Time};
use decim_station::text::iso;

const DAY: i64 = 86_400;
const MOST_TICKS: i64 = 9;

#[derive(Debug)]
pub(super) struct TimeAxis {
    pub(super) ticks: Vec<Time>,
    /// The part of an ISO time that labels a tick.
    shown: Range<usize>,
    pub(super) title: String,
}

impl TimeAxis {
    pub(super) fn new(span: &Range<Time>) -> Self {
        let fractions = (4..9)
            .flat_map(|power| [1, 2, 5].map(|lead| Span::from_nanos(lead * 10i64.pow(power))));
        let seconds = [
            1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 10_800, 21_600, 43_200,
        ];
        let whole =
            seconds.into_iter().chain([1, 2, 5, 10].map(|days| days * DAY)).map(Span::from_seconds);
        let length = (span.end - span.start).nanos();
        let step = fractions.chain(whole).map(Span::nanos).find(|step| length / step < MOST_TICKS);

        let day = Span::from_seconds(DAY).nanos();
        let multiples = |step: i64| {
            let counts =
                span.start.unix_nanos().div_euclid(step)..=span.end.unix_nanos().div_euclid(step);
            counts
                .map(move |count| Time::from_unix_nanos(count.saturating_mul(step)))
                .filter(|time| (span.start..=span.end).contains(time))
        };
        let Some(step) = step else {
            let months = [1, 2, 3, 6, 12, 24, 60, 120, 600, 1200]
                .into_iter()
                .find(|months| length / day / 30 / months < MOST_TICKS);
            let is_round = |time: &Time| {
                let date: Vec<i64> =
                    iso(*time).to_string()[..10].split('-').flat_map(str::parse).collect();
                date[2] == 1 && (date[0] * 12 + date[1] - 1) % months.unwrap_or(1200) == 0
            };
            return Self {
                ticks: multiples(day).filter(is_round).collect(),
                shown: 0..7,
                title: "Time, UTC".into(),
            };
        };
        let shown = match step {
            _ if step >= day => 0..10,
            _ if length > day + day / 10 => 5..16,
            60_000_000_000.. => 11..16,
            1_000_000_000.. => 11..19,
            _ => 11..29 - step.ilog10() as usize,
        };
        let title = format!("Time, UTC, from {}", &iso(span.start).to_string()[..10]);
        Self { ticks: multiples(step).collect(), shown, title }
    }

    pub(super) fn label(&self, time: Time) -> String {
        format!("{:.9}", iso(time))[self.shown.clone()].replace('T', " ")
    }
}
