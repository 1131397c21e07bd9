//! A tone whose true value is known at any time, and records of it from clocks that are off.

use std::f64::consts::TAU;

use decim_core::{Span, Time};
use decim_mseed::Flags;

use crate::support::{Make, Stored, at};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Tone(pub(crate) f64);

impl Tone {
    pub(crate) fn at(self, time: Time) -> f64 {
        1e5 * (TAU * self.0 * (time - at(0)).seconds() + 0.3).sin()
    }

    /// Records of `count` samples, labelled from `start`, that were truly taken `late` seconds later.
    pub(crate) fn mislabelled(
        self,
        make: Make,
        start: f64,
        count: usize,
        late: f64,
    ) -> Vec<Vec<u8>> {
        let period = make.rate.1 as f64 / make.rate.0 as f64;
        let value = |index| self.at(second(start + late + index as f64 * period)).round() as i32;
        make.records(second(start), &(0..count).map(value).collect::<Vec<_>>()[..])
    }

    pub(crate) fn records(self, make: Make, start: f64, count: usize) -> Vec<Vec<u8>> {
        self.mislabelled(make, start, count, 0.0)
    }

    /// Records of 200 samples that state the nominal rate, from a clock that is `ppm` slow. Each
    /// record's start is true.
    pub(crate) fn drifting(self, make: Make, start: f64, records: usize, ppm: f64) -> Vec<Vec<u8>> {
        let period = make.rate.1 as f64 / make.rate.0 as f64 * (1.0 + ppm * 1e-6);
        let time = |index: usize| second(start + index as f64 * period);
        let record = |number: usize| {
            let values =
                (200 * number..200 * number + 200).map(|index| self.at(time(index)).round() as i32);
            Make { length: 1024, ..make }
                .records(time(200 * number), &values.collect::<Vec<_>>()[..])
        };
        (0..records).flat_map(record).collect()
    }

    /// The largest error of `samples`, in counts.
    pub(crate) fn error<'a>(self, samples: impl IntoIterator<Item = &'a (Time, f64)>) -> f64 {
        let errors = samples.into_iter().map(|&(time, value)| (value - self.at(time)).abs());
        errors.reduce(f64::max).expect("there are samples")
    }
}

pub(crate) fn second(second: f64) -> Time {
    at(0) + Span::from_seconds_f64(second)
}

/// The samples whose time is flagged as questionable, and the others.
pub(crate) fn by_time_flag(records: &[Stored]) -> [Vec<(Time, f64)>; 2] {
    [true, false].map(|is_flagged| {
        let fits = |record: &&Stored| {
            record.quality.flags().contains(Flags::QUESTIONABLE_TIME) == is_flagged
        };
        records.iter().filter(fits).flat_map(|record| record.samples.clone()).collect()
    })
}

/// The number of stretches in which samples follow one another by `period` seconds, within a tenth.
pub(crate) fn segments(samples: &[(Time, f64)], period: f64) -> usize {
    let breaks = samples
        .windows(2)
        .filter(|pair| ((pair[1].0 - pair[0].0).seconds() / period - 1.0).abs() > 0.1);
    breaks.count() + usize::from(!samples.is_empty())
}
