//! What to derive, whatever the input's rate and name.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use decim_core::{Alignment, Chain, Filter, Rate, Stage};
use decim_mseed::ChannelId;

use crate::error::Error;
use crate::naming::with_band_for;

/// Chains that are kept. Each rate has its own, and hostile input may have any number of rates.
const CACHED_CHAINS: usize = 64;

/// How far a measured rate may be from its nominal one, with room for rounding.
const DRIFT: f64 = 1.0002e-4;

/// Gives the [`Chain`] for a channel of any rate, and names its streams.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Recipe {
    /// Falling.
    rates: Vec<Rate>,
    streams: Vec<Vec<Filter>>,
    /// The only rate that `streams` are meant for.
    streams_from: Option<Rate>,
    corner_hz: Option<f64>,
    location: Option<String>,
    keeps_names: bool,
    may_rise: bool,
    chains: Arc<Mutex<HashMap<(Rate, bool), Chain>>>,
}

impl Recipe {
    /// Quanterra's chain, for every 1 Hz channel.
    pub fn q330() -> Self {
        Self::from_chain(&Chain::q330())
    }

    /// The filters of `chain`, for every channel at its input rate.
    pub fn from_chain(chain: &Chain) -> Self {
        let streams = chain.stages().split_inclusive(Stage::is_output);
        let filters =
            streams.map(|stages| stages.iter().map(|stage| stage.filter().clone()).collect());
        Self { streams_from: Some(chain.input_rate()), ..Self::from_filters(filters.collect()) }
    }

    /// For channels of any rate: each list of filters makes a stream from the one before.
    pub fn from_filters(streams: Vec<Vec<Filter>>) -> Self {
        Self { streams, ..Self::default() }
    }

    /// First designs filters that reach each of `rates`, for every channel that is faster.
    pub fn with_rates(self, rates: impl IntoIterator<Item = Rate>) -> Self {
        let mut rates: Vec<Rate> = rates.into_iter().collect();
        rates.sort_unstable_by(|a, b| b.cmp(a));
        rates.dedup();
        Self { rates, chains: Arc::default(), ..self }
    }

    /// Gives every stream a high-pass with this corner.
    pub fn with_dc_removal(self, corner_hz: f64) -> Self {
        Self { corner_hz: Some(corner_hz), chains: Arc::default(), ..self }
    }

    /// Gives every stream this location code.
    pub fn with_location(self, location: &str) -> Self {
        Self { location: Some(location.into()), ..self }
    }

    /// Gives the stream its input's channel code, and not the band code of its rate.
    pub fn with_input_names(self) -> Self {
        Self { keeps_names: true, ..self }
    }

    /// Also takes channels that are slower than the listed rates, and raises theirs.
    pub fn with_upsampling(self) -> Self {
        Self { may_rise: true, ..self }
    }

    /// The rate that a channel is taken to have, whose records state `stated`.
    ///
    /// A rate that fits the recipe exactly is taken as it is. Any other within 100 ppm of a rate
    /// with three significant digits is that rate, as a drifting clock has measured it.
    pub fn nominal_rate(&self, stated: Rate) -> Rate {
        let fits_exactly = match (self.rates.first(), self.streams_from) {
            (Some(&fastest), _) => stated.factor_to(fastest).is_some(),
            (None, Some(wanted)) => stated == wanted,
            (None, None) => matches!(stated.fraction(), (1, _) | (_, 1)),
        };
        if fits_exactly { stated } else { three_digits(stated).unwrap_or(stated) }
    }

    /// Whether the streams' rates follow from the recipe alone, whatever the input's is.
    pub fn has_fixed_rates(&self) -> bool {
        self.typical_input().is_some()
    }

    /// A rate that fits, and whose chain is about as long as that of any other.
    pub(crate) fn typical_input(&self) -> Option<Rate> {
        let twice = |rate: &Rate| Rate::new(2 * rate.fraction().0, rate.fraction().1).ok();
        self.rates.first().map_or(self.streams_from, twice)
    }

    /// The chain for input at `rate`, or `None` if the recipe is not meant for such input.
    ///
    /// It is [exact](Chain::exact) if a listed rate is not the one before it divided by a whole number.
    ///
    /// # Errors
    /// A listed rate cannot be reached from `rate`, or the high-pass does not fit a stream.
    pub fn chain(&self, rate: Rate) -> Result<Option<Chain>, decim_core::Error> {
        self.chain_for(rate, Alignment::Grid)
    }

    /// Whether the listed rates cannot all be reached from `rate` by whole factors.
    pub(crate) fn needs_resampling(&self, rate: Rate) -> bool {
        let mut steps = [rate].into_iter().chain(self.rates.iter().copied()).zip(&self.rates);
        steps.any(|(from, to)| from.factor_to(*to).is_none())
    }

    /// As [`chain`](Self::chain), for one `alignment`. An exact chain may keep its input's rate, and
    /// one that counts inputs needs whole factors.
    ///
    /// # Errors
    /// As for [`chain`](Self::chain).
    pub fn chain_for(
        &self,
        rate: Rate,
        alignment: Alignment,
    ) -> Result<Option<Chain>, decim_core::Error> {
        let is_asked = alignment == Alignment::Exact;
        let designed = self.rates.last().copied().unwrap_or(rate);
        if self.rates.first().is_some_and(|&fastest| {
            rate < fastest && !self.may_rise || rate == fastest && !is_asked
        }) || self.streams_from.is_some_and(|wanted| wanted != designed)
        {
            return Ok(None);
        }
        let is_exact = is_asked || self.needs_resampling(rate);
        if is_exact && matches!(alignment, Alignment::None | Alignment::Socorro) {
            return Err(decim_core::Error::NeedsGrid);
        }
        let mut chains = self.chains.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(chain) = chains.get(&(rate, is_exact)) {
            return Ok(Some(chain.clone()));
        }
        let empty = if is_exact { Chain::new(rate).exact()? } else { Chain::new(rate) };
        let chain = self.rates.iter().try_fold(empty, |chain, &to| chain.stream_at(to))?;
        let chain =
            self.streams.iter().try_fold(chain, |chain, filters| chain.stream(filters.clone()))?;
        let chain = self.corner_hz.into_iter().try_fold(chain, Chain::remove_dc)?;
        if chains.len() < CACHED_CHAINS {
            chains.insert((rate, is_exact), chain.clone());
        }
        Ok(Some(chain))
    }

    /// The name of each stream of `chain`, with the number of its last stage.
    ///
    /// # Errors
    /// A stream would be named as the input is, or as another stream.
    pub fn names(
        &self,
        input: &ChannelId,
        chain: &Chain,
    ) -> Result<Vec<(usize, ChannelId)>, Error> {
        let mut names: Vec<(usize, ChannelId)> = Vec::new();
        for (number, stage) in
            chain.stages().iter().enumerate().filter(|(_, stage)| stage.is_output())
        {
            let name = match self.keeps_names {
                true => input.clone(),
                false => with_band_for(input.clone(), stage.output_rate()),
            };
            let name = self.location.iter().fold(name, |name, code| name.with_location(code));
            if name == *input && !self.keeps_names {
                return Err(Error::SameName(name.into(), stage.output_rate()));
            }
            if let Some((other, _)) = names.iter().find(|(_, taken)| *taken == name) {
                let [first, second] = [&chain.stages()[*other], stage]
                    .map(|stage| format!("the {} Hz stream from {input}", stage.output_rate()));
                return Err(Error::NameClash(name.into(), first, second));
            }
            names.push((number, name));
        }
        Ok(names)
    }

    /// All that sets it apart from another, as text. Saved state holds a digest of this, so the text
    /// of a given recipe never changes.
    pub(crate) fn identity(&self) -> String {
        let rates = self.rates.iter().chain(&self.streams_from).map(Rate::to_string);
        let filters = self.streams.iter().flat_map(|filters| {
            let specs = filters.iter().map(Filter::spec);
            let numbers = specs.flat_map(|spec| {
                spec.taps().iter().copied().chain([spec.factor().into(), spec.delay()])
            });
            numbers.map(|number| format!("{:x}", number.to_bits())).chain(["stream".into()])
        });
        let rest = [
            self.corner_hz.map(|hz| format!("dc {:x}", hz.to_bits())),
            self.location.as_ref().map(|code| format!("location {code}")),
            self.keeps_names.then(|| "names".into()),
        ];
        rates.chain(filters).chain(rest.into_iter().flatten()).collect::<Vec<_>>().join(" ")
    }

    /// The input that the recipe is meant for, in words.
    pub fn describe_input(&self) -> String {
        match (self.rates.first().zip(self.rates.last()), self.streams_from) {
            (Some((_, last)), Some(wanted)) if *last != wanted => {
                format!("the chain takes {wanted} Hz, but the rates before it end at {last} Hz")
            }
            (Some((first, _)), _) => format!("the input must be faster than {first} Hz"),
            (None, Some(wanted)) => format!("the chain takes {wanted} Hz"),
            (None, None) => "the chain takes any rate".into(),
        }
    }
}

/// Whether two rates are within 100 ppm of each other.
pub fn is_same_rate(first: Rate, second: Rate) -> bool {
    first == second || (first.hz() / second.hz() - 1.0).abs() <= DRIFT
}

/// The rate with three significant digits that `rate` stands for.
fn three_digits(rate: Rate) -> Option<Rate> {
    let exponent = rate.hz().log10().floor() as i32 - 2;
    let (digits, scale) =
        ((rate.hz() / 10f64.powi(exponent)).round() as u64, 10u64.pow(exponent.unsigned_abs()));
    let round = if exponent < 0 { Rate::new(digits, scale) } else { Rate::new(digits * scale, 1) };
    round.ok().filter(|&round| is_same_rate(rate, round))
}
