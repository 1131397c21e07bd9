//! Between the codec's times and rates and the decimator's, which know nothing of each other.

use decim_core::{Decimator, Output, Pushed, Rate, Time};
use decim_mseed::{Damage, Record, SampleRate, SampleSlice, Timestamp};

pub fn start_of(record: &Record<'_>) -> Time {
    Time::from_unix_nanos(record.start().unix_nanos())
}

pub fn now() -> Time {
    Time::from_unix_nanos(std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64)
}

pub fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_unix_nanos(time.unix_nanos())
}

pub fn sample_rate(rate: Rate) -> SampleRate {
    let (samples, seconds) = rate.fraction();
    SampleRate::new(samples, seconds).expect("a rate has no zero term")
}

/// Converts records' rates, remembering the last, as it seldom changes.
#[derive(Debug, Default)]
pub struct Rates(Option<(SampleRate, Rate)>);

impl Rates {
    /// `None` if the record is no time series.
    #[inline]
    pub fn of(&mut self, record: &Record<'_>) -> Result<Option<Rate>, Damage> {
        let Some(stated) = record.rate() else { return Ok(None) };
        if self.0.is_none_or(|(known, _)| known != stated) {
            let (samples, seconds) = stated.fraction();
            let rate = Rate::new(samples, seconds).map_err(|_| Damage::Field("sample rate"))?;
            self.0 = Some((stated, rate));
        }
        Ok(self.0.map(|(_, rate)| rate))
    }
}

pub fn push(
    decimator: &mut Decimator,
    start: Time,
    samples: SampleSlice<'_>,
    emit: impl FnMut(Output<'_>),
) -> Pushed {
    match samples {
        SampleSlice::Integers(samples) => decimator.push(start, samples, emit),
        SampleSlice::Floats(samples) => decimator.push(start, samples, emit),
        SampleSlice::Doubles(samples) => decimator.push(start, samples, emit),
    }
}
