//! An interpolation in its place in a chain: immutable, and shared by every decimator that runs it.

use std::sync::Arc;

use fir_spec::{Complex64, Interpolation};

use crate::checkpoint::fingerprint;
use crate::kernel::TapTable;
use crate::{Error, Rate, Span};

/// Limits on the grid, which keep every position within 128 bits.
const MAX_SAMPLES: u64 = 1 << 36;
const MAX_HZ: f64 = 1e8;

/// What takes a [`Stage`](crate::Stage)'s input to an exact grid, before its filter.
#[derive(Debug, Clone)]
pub struct Interpolator {
    design: Interpolation,
    input_rate: Rate,
    output_rate: Rate,
    /// Each output has the value of this much after its label. It makes up for the part of the
    /// filters' delay that is no whole number of samples.
    pub(crate) advance: Span,
    pub(crate) table: Arc<TapTable>,
}

impl Interpolator {
    pub(crate) fn new(
        design: Interpolation,
        input_rate: Rate,
        output_rate: Rate,
        advance: Span,
    ) -> Result<Self, Error> {
        if output_rate.fraction().0 > MAX_SAMPLES || output_rate.hz() > MAX_HZ {
            return Err(Error::Grid(output_rate));
        }
        Ok(Self { design, input_rate, output_rate, advance, table: TapTable::new(&design).into() })
    }

    /// Its pass band, stop band and taps.
    pub fn design(&self) -> Interpolation {
        self.design
    }

    /// The nominal rate that it is given.
    pub fn input_rate(&self) -> Rate {
        self.input_rate
    }

    /// The rate of the grid.
    pub fn output_rate(&self) -> Rate {
        self.output_rate
    }

    /// How far its window reaches to either side. Input that is on the grid needs no window.
    pub fn reach(&self) -> Span {
        self.input_rate.span(self.design.tap_count() as i64 / 2)
    }

    /// The response at `hz`, over all offsets of the input from the grid. It has no delay.
    pub fn response(&self, hz: f64) -> f64 {
        const OFFSETS: u32 = 4;
        let turn = std::f64::consts::TAU * hz / self.input_rate.hz();
        let oldest = 1.0 - (self.table.length() / 2) as f64;
        let at = |fraction: f64| {
            self.table.response(fraction, Complex64::cis(turn))
                * Complex64::cis(turn * (oldest - fraction))
        };
        (0..OFFSETS).map(|offset| at(f64::from(offset) / f64::from(OFFSETS)).re).sum::<f64>()
            / f64::from(OFFSETS)
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        let (samples, seconds) = self.output_rate.fraction();
        let edges = [self.design.pass_edge(), self.design.stop_edge()].map(f64::to_bits);
        fingerprint(
            [samples, seconds, self.advance.nanos() as u64, self.table.length() as u64]
                .into_iter()
                .chain(edges),
        )
    }
}
