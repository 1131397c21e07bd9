//! What a decimator hands back.

use crate::{Rate, Time};

/// What an output's window held besides real data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Marks {
    pub(crate) charging: bool,
    pub(crate) padded: bool,
    pub(crate) stepped: bool,
}

/// Consecutive samples of one stream, never none, which share their marks.
#[derive(Debug, Clone, Copy)]
pub struct Output<'a> {
    pub(crate) stage: usize,
    pub(crate) start: Time,
    pub(crate) rate: Rate,
    pub(crate) values: &'a [f64],
    pub(crate) marks: Marks,
}

impl<'a> Output<'a> {
    /// The stage of the chain that made the samples, from 0.
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// The label of the first sample.
    pub fn start(&self) -> Time {
        self.start
    }

    /// The stream's rate.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The samples, unrounded. See [`to_count`].
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// Each sample with its label.
    pub fn samples(&self) -> impl Iterator<Item = (Time, f64)> + use<'a> {
        let (start, rate) = (self.start, self.rate);
        (0..).zip(self.values).map(move |(index, &value)| (start + rate.span(index), value))
    }

    /// Whether the windows held start-up values in place of data.
    pub fn is_charging(&self) -> bool {
        self.marks.charging
    }

    /// Whether the windows held samples that bridge a gap.
    pub fn is_padded(&self) -> bool {
        self.marks.padded
    }

    /// Whether the windows span a step of the phase, by which [`Alignment::Grid`] follows a drifting
    /// clock. Such an output may be up to one input period from its label.
    ///
    /// [`Alignment::Grid`]: crate::Alignment::Grid
    pub fn spans_phase_step(&self) -> bool {
        self.marks.stepped
    }
}

/// The integer that a station records for `value`: a half rounds away from zero, and a value
/// beyond 32 bits saturates.
///
/// ```
/// assert_eq!([2.5, -2.5, 0.49999999999999994, 1e10].map(decim_core::to_count), [3, -3, 0, i32::MAX]);
/// ```
#[inline]
pub fn to_count(value: f64) -> i32 {
    // Equal to `round`, which is a library call on processors that the build cannot rule out.
    (value + 0.5f64.next_down().copysign(value)) as i32
}
