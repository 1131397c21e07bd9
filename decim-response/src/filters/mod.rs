//! The FIR filters in a StationXML or RESP file.

mod resp;
mod station_xml;

use decim_core::{Rate, Time};
use decim_mseed::{ChannelId, SampleRate};
use fir_spec::{Spec, Symmetry};
use jiff::Timestamp;
pub(crate) use station_xml::{channel_id, taps_of};

use crate::Error;

/// Every FIR stage of a StationXML or RESP file, or `None` if the text is neither.
///
/// # Errors
/// The file is not well formed, or a number in a FIR stage is none.
pub fn read_filters(text: &str) -> Result<Option<Vec<StageFilter>>, Error> {
    let lines =
        || fir_spec::text::lines(text).map(|(_, line)| line).filter(|line| !line.is_empty());
    if lines().next().is_some_and(|line| line.starts_with('<')) {
        station_xml::read(text).map(Some)
    } else if lines().any(|line| resp::tag(line).is_some()) {
        resp::read(text).map(Some)
    } else {
        Ok(None)
    }
}

/// A FIR stage of one epoch of a channel.
#[derive(Debug, Clone, PartialEq)]
pub struct StageFilter {
    line: usize,
    channel: Option<ChannelId>,
    epoch: (Timestamp, Timestamp),
    stage: u32,
    /// The name that a stage without a channel has given its filter.
    name: Option<String>,
    taps: Vec<f64>,
    gain: f64,
    factor: Option<u32>,
    input_hz: f64,
    /// What was taken out of the labels, in seconds.
    correction: f64,
}

impl StageFilter {
    fn new(line: usize, stage: u32) -> Self {
        let epoch = (Timestamp::MIN, Timestamp::MAX);
        Self {
            line,
            channel: None,
            epoch,
            stage,
            name: None,
            taps: Vec::new(),
            gain: 1.0,
            factor: None,
            input_hz: 0.0,
            correction: 0.0,
        }
    }

    /// The channel. A stage that stands alone has none.
    pub fn channel(&self) -> Option<&ChannelId> {
        self.channel.as_ref()
    }

    /// The stage's number.
    pub fn stage(&self) -> u32 {
        self.stage
    }

    /// The rate that the stage is given, if it says.
    pub fn input_rate(&self) -> Option<Rate> {
        rate_from_hz(self.input_hz)
    }

    /// Whether the channel's epoch includes `time`.
    pub fn holds_at(&self, time: Time) -> bool {
        (self.epoch.0.as_nanosecond()..self.epoch.1.as_nanosecond())
            .contains(&time.unix_nanos().into())
    }

    /// The filter's name: its channel and stage, as in `IU.ANMO.00.VHZ:4`.
    pub fn name(&self) -> String {
        match (&self.channel, &self.name) {
            (Some(channel), _) => format!("{channel}:{}", self.stage),
            (None, Some(name)) => name.clone(),
            (None, None) => format!("stage:{}", self.stage),
        }
    }

    /// The filter: the taps as listed, times the stage's gain. The delay is the middle of taps that
    /// are nearly symmetric, and else the stage's correction. `factor` serves if the stage has none.
    ///
    /// # Errors
    /// The stage is no sound filter.
    pub fn spec(&self, factor: Option<u32>) -> Result<Spec, Error> {
        let factor = self.factor.or(factor).ok_or(Error::missing_factor(self.line))?;
        let spec = Spec::new(&self.name(), self.taps.clone(), factor).and_then(|spec| {
            // Some files give the correction with the other sign.
            let stated = ((self.correction * self.input_hz).abs() * 1e6).round() / 1e6;
            let delay = spec.linear_phase_delay().unwrap_or(stated);
            spec.with_delay(delay)?.with_gain(self.gain)
        });
        spec.map_err(|error| Error::new(self.line, error))
    }
}

/// All the taps of a filter of which `listed` are written down.
fn unfolded(mut listed: Vec<f64>, symmetry: Symmetry) -> Vec<f64> {
    let mirrored = match symmetry {
        Symmetry::Odd => listed.len().saturating_sub(1),
        Symmetry::Even => listed.len(),
        Symmetry::None => 0,
    };
    let second_half: Vec<f64> = listed[..mirrored].iter().rev().copied().collect();
    listed.extend(second_half);
    listed
}

/// The taps of a digital filter with these coefficients. There are none if it has feedback.
fn without_feedback(numerator: Vec<f64>, denominator: &[f64]) -> Vec<f64> {
    match denominator {
        [] => numerator,
        [first, rest @ ..] if *first != 0.0 && rest.iter().all(|term| *term == 0.0) => {
            numerator.iter().map(|tap| tap / first).collect()
        }
        _ => Vec::new(),
    }
}

/// The rate that a number stands for. Single precision, as SEED has it, makes 0.10000000149 of 0.1.
pub(crate) fn rate_from_hz(hz: f64) -> Option<Rate> {
    exact_rate(SampleRate::from_hz((hz as f32).to_string().parse().ok()?)?)
}

pub(crate) fn exact_rate(rate: SampleRate) -> Option<Rate> {
    let (samples, seconds) = rate.fraction();
    Rate::new(samples, seconds).ok()
}

fn whole(value: f64, line: usize) -> Result<u32, Error> {
    let is_whole = f64::from(value as u32) == value;
    is_whole
        .then_some(value as u32)
        .ok_or_else(|| Error::new(line, format!("{value} is not a whole number")))
}
