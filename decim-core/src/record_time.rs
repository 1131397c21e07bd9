//! The times of records, for a push that carries many.

use crate::{Rate, Time};

/// What a record says of its samples: when they begin, at what rate, and how many they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RecordTime {
    pub(crate) start: Time,
    pub(crate) rate: Rate,
    pub(crate) count: usize,
}

impl RecordTime {
    /// A record of `count` samples from the label `start`. `rate` is the one that it states, which
    /// may be a measured one.
    pub fn new(start: Time, rate: Rate, count: usize) -> Self {
        Self { start, rate, count }
    }
}
