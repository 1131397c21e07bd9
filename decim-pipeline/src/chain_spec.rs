//! Chains as text, such as `A+B,C`.

use decim_core::{Chain, Filter, Rate};

use crate::error::Error;
use crate::recipe::Recipe;

/// The built-in chains, by name.
pub fn built_in_chains() -> impl Iterator<Item = (String, Chain)> {
    let europa = Chain::europa().map(|chain| (format!("europa-{}", chain.output_rate()), chain));
    std::iter::once(("q330".into(), Chain::q330())).chain(europa)
}

/// The filters that a chain's text names. The default has none.
#[derive(Debug, Clone, Default)]
pub struct ChainSpec {
    streams: Vec<Vec<Filter>>,
    input_rate: Option<Rate>,
}

impl ChainSpec {
    /// Reads a chain: a comma ends a stream, and a plus only feeds the next filter. A word is a
    /// built-in chain, or else whatever `find_filter` makes of it.
    ///
    /// # Errors
    /// A word is missing, or `find_filter` fails.
    pub fn parse(
        text: &str,
        mut find_filter: impl FnMut(&str) -> Result<Filter, Error>,
    ) -> Result<Self, Error> {
        let (mut found, built_in) = (Self::default(), built_in_chains().collect::<Vec<_>>());
        for stream in text.split(',') {
            let mut filters = Vec::new();
            for word in stream.split('+').map(str::trim) {
                if word.is_empty() {
                    return Err(Error::Filter(format!(
                        "the chain {text:?} lacks a filter beside a comma or a plus"
                    )));
                }
                let Some((_, chain)) =
                    built_in.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))
                else {
                    filters.push(find_filter(word)?);
                    continue;
                };
                if found.streams.is_empty() && filters.is_empty() {
                    found.input_rate = Some(chain.input_rate());
                }
                // The chain's last stream stays open, as a plus may follow.
                for (count, stage) in (1..).zip(chain.stages()) {
                    filters.push(stage.filter().clone());
                    if stage.is_output() && count < chain.stages().len() {
                        found.streams.push(std::mem::take(&mut filters));
                    }
                }
            }
            found.streams.push(filters);
        }
        Ok(found)
    }

    /// The rate that the chain is meant for, if it begins with a built-in chain.
    pub fn input_rate(&self) -> Option<Rate> {
        self.input_rate
    }

    /// The filter that the input meets first.
    pub fn first_filter(&self) -> Option<&Filter> {
        self.streams.first()?.first()
    }

    /// The recipe that runs these filters.
    ///
    /// # Errors
    /// There are too many stages, or the rate falls out of range.
    pub fn into_recipe(self) -> Result<Recipe, Error> {
        let Some(rate) = self.input_rate else { return Ok(Recipe::from_filters(self.streams)) };
        let chain = self.streams.into_iter().try_fold(Chain::new(rate), Chain::stream);
        Ok(Recipe::from_chain(&chain.map_err(|error| Error::Filter(error.to_string()))?))
    }
}

impl From<Filter> for ChainSpec {
    fn from(filter: Filter) -> Self {
        Self { streams: vec![vec![filter]], input_rate: None }
    }
}
