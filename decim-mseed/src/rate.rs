//! Sample rates: exact fractions, and the header fields that store them.

/// A sample rate as an exact fraction of hertz, in lowest terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SampleRate {
    samples: u64,
    seconds: u64,
}

/// The largest term of a fraction that a floating-point rate is taken for.
const MAX_TERM: u64 = u32::MAX as u64;

impl SampleRate {
    /// The rate of `samples` in `seconds`. `None` if either is zero.
    #[inline]
    pub fn new(samples: u64, seconds: u64) -> Option<Self> {
        let (mut divisor, mut rest) = (samples.min(seconds), samples.max(seconds));
        if divisor <= 1 {
            return (divisor == 1).then_some(Self { samples, seconds });
        }
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Some(Self { samples: samples / divisor, seconds: seconds / divisor })
    }

    /// The simple fraction that `hz` stands for: 0.1 is 1/10. `None` outside 10⁻⁹ to 10⁹ Hz.
    pub fn from_hz(hz: f64) -> Option<Self> {
        Self::near(hz, 4.0 * f64::EPSILON)
    }

    /// Samples and seconds.
    pub fn fraction(self) -> (u64, u64) {
        (self.samples, self.seconds)
    }

    /// The rate in hertz, rounded.
    pub fn hz(self) -> f64 {
        self.samples as f64 / self.seconds as f64
    }

    fn near(hz: f64, tolerance: f64) -> Option<Self> {
        let mut last = None;
        for rate in convergents(hz, MAX_TERM) {
            last = Some(rate);
            if (rate.hz() - hz).abs() <= tolerance * hz {
                break;
            }
        }
        last
    }

    /// miniSEED 2's factor and multiplier: a negative one divides.
    #[inline]
    pub(crate) fn from_pair(factor: i16, multiplier: i16) -> Option<Self> {
        let size = |term: i16| u64::from(term.unsigned_abs().max(1));
        let terms = |term: i16| if term < 0 { (1, size(term)) } else { (size(term), 1) };
        let (first, second) = (terms(factor), terms(multiplier));
        Self::new(u64::from(factor != 0) * first.0 * second.0, first.1 * second.1)
    }

    /// The factor and multiplier that are nearest to this rate.
    pub(crate) fn to_pair(self) -> (i16, i16) {
        const MOST: u64 = i16::MAX as u64;
        let split = |whole: u64| {
            let least = whole.div_ceil(MOST).clamp(1, MOST);
            let part = (least..=MOST).find(|&part| whole.is_multiple_of(part)).unwrap_or(least);
            ((whole / part).clamp(1, MOST) as i16, part as i16)
        };
        if self.seconds == 1 || self.hz() > MOST as f64 {
            return split(self.samples / self.seconds);
        }
        if self.samples == 1 || 1.0 / self.hz() > MOST as f64 {
            let (factor, multiplier) = split(self.seconds / self.samples);
            return (-factor, if multiplier == 1 { 1 } else { -multiplier });
        }
        let small = self.samples.max(self.seconds) <= MOST;
        let near = if small { self } else { convergents(self.hz(), MOST).last().unwrap_or(self) };
        (near.samples as i16, -(near.seconds as i16))
    }

    /// The rate of a record whose blockette 100 holds `actual`. The header's own fraction is the
    /// exact one if the blockette only rounds it, to single precision or to a few decimals.
    pub(crate) fn from_blockette(actual: f32, nominal: Option<Self>) -> Option<Self> {
        let rounds = |nominal: &Self| {
            let apart = (nominal.hz() / f64::from(actual) - 1.0).abs();
            apart <= f64::from(f32::EPSILON)
                || apart < 1e-3
                    && (3..7).any(|decimals| {
                        format!("{:.decimals$e}", nominal.hz()).parse() == Ok(actual)
                    })
        };
        let exact = || Self::near(actual.into(), f64::from(f32::EPSILON) / 2.0);
        nominal.filter(rounds).or_else(exact).or(nominal)
    }

    /// miniSEED 3's field: a rate, or a period if negative.
    pub(crate) fn from_rate_or_period(value: f64) -> Option<Self> {
        Self::from_hz(if value < 0.0 { -1.0 / value } else { value })
    }

    pub(crate) fn to_rate_or_period(self) -> f64 {
        if self.samples < self.seconds {
            -(self.seconds as f64) / self.samples as f64
        } else {
            self.hz()
        }
    }
}

/// The continued fraction's approximations of `hz`, with terms up to `most`.
fn convergents(hz: f64, most: u64) -> impl Iterator<Item = SampleRate> {
    // Integers, so that the expansion is exact: hz = top / bottom.
    let scale = 1u128 << 90;
    let top = if (1e-9..=1e9).contains(&hz) { (hz * scale as f64) as u128 } else { 0 };
    let mut rest = (top, scale);
    let (mut before, mut last) = ((0u128, 1u128), (1u128, 0u128));
    let all = std::iter::from_fn(move || {
        let whole = rest.0.checked_div(rest.1).filter(|&whole| whole <= most.into())?;
        rest = (rest.1, rest.0 % rest.1);
        (before, last) = (last, (whole * last.0 + before.0, whole * last.1 + before.1));
        (last.0.max(last.1) <= most.into()).then_some(last)
    });
    let nonzero = all.filter(|&(samples, _)| samples > 0);
    nonzero
        .map(|(samples, seconds)| SampleRate { samples: samples as u64, seconds: seconds as u64 })
}
