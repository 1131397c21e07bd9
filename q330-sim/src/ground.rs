//! Ground motion as a function of time, in counts.

use std::f64::consts::TAU;

use decim_core::{Span, Time};

use crate::random;

/// A sum of simple motions, which can be evaluated at any time.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Ground {
    motions: Vec<Motion>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Motion {
    /// Rises through zero at `origin`, and lasts for ever.
    Sine { origin: Time, period: Span, amplitude: f64 },
    /// A wave under a bell, at its crest at `peak`. A period of zero leaves just the bell.
    Packet { peak: Time, width: Span, period: Span, amplitude: f64 },
    /// Begins at `origin`, and loses a factor e in `q`/π cycles.
    Ringing { origin: Time, period: Span, q: f64, amplitude: f64 },
}

impl Ground {
    /// No motion at all.
    pub fn still() -> Self {
        Self::default()
    }

    fn with(mut self, motions: impl IntoIterator<Item = Motion>) -> Self {
        self.motions.extend(motions);
        self
    }

    /// Adds a sine that rises through zero on 2000-01-01.
    pub fn with_sine(self, period: Span, amplitude: f64) -> Self {
        self.with([Motion::Sine { origin: Time::GRID_ORIGIN, period, amplitude }])
    }

    /// Adds a Gaussian pulse, whose standard deviation is `width`.
    pub fn with_pulse(self, peak: Time, width: Span, amplitude: f64) -> Self {
        self.with([Motion::Packet { peak, width, period: Span::ZERO, amplitude }])
    }

    /// Adds the four largest tides, M2 at `amplitude`, with S2, K1 and O1 in proportion.
    pub fn with_tides(self, amplitude: f64) -> Self {
        let tides = [(44_714, 1.0), (43_200, 0.47), (86_164, 0.58), (92_950, 0.42)];
        tides.into_iter().fold(self, |ground, (period, share)| {
            ground.with_sine(Span::from_seconds(period), amplitude * share)
        })
    }

    /// Adds the ocean's microseism: five sines of 4 s to 8 s, of `amplitude` root mean square.
    pub fn with_microseism(self, seed: u64, amplitude: f64) -> Self {
        self.with((0..5).map(|wave| Motion::Sine {
            origin: Time::GRID_ORIGIN
                + Span::from_seconds_f64(8.0 * random::uniform(seed, wave + 5)),
            period: Span::from_seconds_f64(4.0 + 4.0 * random::uniform(seed, wave)),
            amplitude: amplitude * 0.4f64.sqrt(),
        }))
    }

    /// Adds a distant earthquake: P, S, and surface waves of about `amplitude`, the longest first.
    pub fn with_earthquake(self, origin: Time, amplitude: f64) -> Self {
        // Arrival, width and period in seconds, and the share of the amplitude.
        let waves = [
            (700, 25, 5, 0.15),
            (1300, 50, 14, 0.3),
            (2150, 260, 260, 0.12),
            (2300, 170, 90, 0.35),
            (2500, 140, 40, 0.7),
            (2750, 170, 19, 1.0),
            (8600, 420, 240, 0.05),
        ];
        self.with(waves.map(|(arrival, width, period, share)| Motion::Packet {
            peak: origin + Span::from_seconds(arrival),
            width: Span::from_seconds(width),
            period: Span::from_seconds(period),
            amplitude: amplitude * share,
        }))
    }

    /// Adds free oscillations that ring from `origin`: ₀S₂, ₀S₃, ₀S₀, ₀S₆ and ₀S₁₀.
    pub fn with_free_oscillations(self, origin: Time, amplitude: f64) -> Self {
        let modes = [(3233, 510.0), (2134, 420.0), (1228, 5300.0), (963, 350.0), (579, 330.0)];
        self.with(modes.map(|(period, q)| Motion::Ringing {
            origin,
            period: Span::from_seconds(period),
            q,
            amplitude,
        }))
    }

    /// The motion at `time`.
    pub fn at(&self, time: Time) -> f64 {
        self.motions.iter().map(|motion| motion.at(time)).sum()
    }
}

impl Motion {
    fn at(self, time: Time) -> f64 {
        match self {
            Self::Sine { origin, period, amplitude } => {
                amplitude * phase(time - origin, period).sin()
            }
            Self::Packet { peak, width, period, amplitude } => {
                let widths = (time - peak).seconds() / width.seconds();
                if widths.abs() < 9.0 {
                    amplitude * (-widths * widths / 2.0).exp() * phase(time - peak, period).cos()
                } else {
                    0.0
                }
            }
            Self::Ringing { origin, period, q, amplitude } => {
                let decay = TAU / 2.0 * (time - origin).seconds() / period.seconds() / q;
                if (0.0..40.0).contains(&decay) {
                    amplitude * (-decay).exp() * phase(time - origin, period).sin()
                } else {
                    0.0
                }
            }
        }
    }
}

/// In radians. Whole cycles go in integers, so that no precision is lost over the years.
fn phase(elapsed: Span, period: Span) -> f64 {
    let within = elapsed.nanos().checked_rem(period.nanos());
    within.map_or(0.0, |within| TAU * within as f64 / period.nanos() as f64)
}
