//! Filters in a row, from an input rate: what a decimator runs.

use fir_spec::{Complex64, Plan};

use crate::rate::Ticks;
use crate::{Error, Filter, HighPass, Rate, Span};

pub(crate) const MAX_STAGES: usize = 64;

/// Stages in a row, from an input rate to one or more output streams.
///
/// ```
/// use decim_core::{Chain, Filter, Rate, Span};
///
/// // 100 Hz to 1 Hz through designed filters, and on to 0.1 Hz as a Q330 station does.
/// let chain = Chain::new("100".parse()?).stream_at(Rate::ONE_HZ)?.stream([Filter::vlp389()])?;
/// assert_eq!(chain.output_rate(), "0.1".parse()?);
///
/// assert_eq!(Chain::q330().stages()[1].delay(), Span::from_seconds(194 + 1890));
/// # Ok::<(), decim_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Chain {
    input_rate: Rate,
    stages: Vec<Stage>,
}

/// One filter in its place in a [`Chain`].
#[derive(Debug, Clone)]
pub struct Stage {
    filter: Filter,
    root_rate: Rate,
    input_rate: Rate,
    output_rate: Rate,
    is_output: bool,
    high_pass: Option<HighPass>,
    /// Samples of the chain's input for each input of this stage.
    pub(crate) stride: i64,
    /// From the chain's input to this stage's output, in ticks of the chain's input rate.
    pub(crate) total_delay: Ticks,
    total_window: Ticks,
}

impl Chain {
    /// A chain for input at `input_rate`, without stages so far.
    pub fn new(input_rate: Rate) -> Self {
        Self { input_rate, stages: Vec::new() }
    }

    /// Quanterra's chain: 1 Hz to 0.1 Hz by VLP389, and on to 0.01 Hz by ULP379.
    pub fn q330() -> Self {
        let chain = Self::new(Rate::ONE_HZ).stream([Filter::vlp389()]);
        chain.and_then(|chain| chain.stream([Filter::ulp379()])).expect("0.01 Hz is in range")
    }

    /// Adds an output stream, made from the one before by `filters` in a row.
    ///
    /// # Errors
    /// There is no filter, there are more than 64 in all, or the rate falls out of range.
    pub fn stream(mut self, filters: impl IntoIterator<Item = Filter>) -> Result<Self, Error> {
        let known = self.stages.len();
        for filter in filters {
            self.add(filter)?;
        }
        self.stages[known..].last_mut().ok_or(Error::EmptyChain)?.is_output = true;
        Ok(self)
    }

    /// Adds an output stream at `rate`, through the cheapest flat filters. See [`Plan`].
    ///
    /// # Errors
    /// `rate` is not the rate so far divided by a whole number of at least 2.
    pub fn stream_at(self, rate: Rate) -> Result<Self, Error> {
        let from = self.output_rate();
        let ratio = from.factor_to(rate).filter(|&ratio| ratio > 1);
        let plan = Plan::new(ratio.ok_or(Error::Ratio { from, to: rate })?)?;
        self.stream(plan.stages().iter().map(|stage| Filter::new(stage.design())))
    }

    /// Gives each stream so far a [`HighPass`]. Later stages take their input from before it.
    ///
    /// # Errors
    /// The corner is not between 0 and half of every stream's rate.
    pub fn remove_dc(mut self, corner_hz: f64) -> Result<Self, Error> {
        for stage in self.stages.iter_mut().filter(|stage| stage.is_output) {
            stage.high_pass = Some(HighPass::new(corner_hz, stage.output_rate)?);
        }
        Ok(self)
    }

    fn add(&mut self, filter: Filter) -> Result<(), Error> {
        if self.stages.len() == MAX_STAGES {
            return Err(Error::LongChain);
        }
        let (spec, input_rate) = (filter.spec(), self.output_rate());
        let (stride, delay, window) = self.stages.last().map_or((1, 0, 0), |last| {
            (last.stride * last.factor(), last.total_delay, last.total_window)
        });
        let period = self.input_rate.period() * Ticks::from(stride);
        let millionths = (spec.delay() * 1e6).round() as Ticks;
        self.stages.push(Stage {
            root_rate: self.input_rate,
            input_rate,
            output_rate: input_rate.divided_by(spec.factor())?,
            is_output: false,
            high_pass: None,
            stride,
            total_delay: delay + period / 1_000_000 * millionths,
            total_window: window + period * (spec.taps().len() - 1) as Ticks,
            filter,
        });
        Ok(())
    }

    /// The chain as far as the stage of this number, which then ends the last stream.
    pub fn up_to(&self, stage: usize) -> Self {
        let mut stages: Vec<Stage> =
            self.stages.iter().take(stage.saturating_add(1)).cloned().collect();
        stages.last_mut().into_iter().for_each(|last| last.is_output = true);
        Self { stages, ..*self }
    }

    /// The last stream's response to an input of `hz`, with the delay taken out.
    pub fn response(&self, hz: f64) -> Complex64 {
        let firs = self
            .stages
            .iter()
            .map(|stage| stage.filter.spec().response(hz / stage.input_rate.hz()));
        let high_pass = self.stages.last().and_then(Stage::high_pass);
        firs.chain(high_pass.map(|filter| filter.response(hz / self.output_rate().hz()))).product()
    }

    /// The rate of the samples that are pushed.
    pub fn input_rate(&self) -> Rate {
        self.input_rate
    }

    /// The rate of the last stream.
    pub fn output_rate(&self) -> Rate {
        self.stages.last().map_or(self.input_rate, |stage| stage.output_rate)
    }

    /// Every stage. [`Output::stage`](crate::Output::stage) is an index into these.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }
}

impl Stage {
    /// The filter.
    pub fn filter(&self) -> &Filter {
        &self.filter
    }

    /// The rate that the filter is given.
    pub fn input_rate(&self) -> Rate {
        self.input_rate
    }

    /// The rate that the filter gives.
    pub fn output_rate(&self) -> Rate {
        self.output_rate
    }

    /// Whether the stage ends a stream. The others only feed the next stage.
    pub fn is_output(&self) -> bool {
        self.is_output
    }

    /// The high-pass on the stage's stream.
    pub fn high_pass(&self) -> Option<HighPass> {
        self.high_pass
    }

    /// The delay of the chain up to here: from an output's label to the newest input it needs.
    pub fn delay(&self) -> Span {
        self.root_rate.to_span(self.total_delay)
    }

    /// From the oldest input of the chain that an output needs to the newest.
    pub fn window(&self) -> Span {
        self.root_rate.to_span(self.total_window)
    }

    pub(crate) fn factor(&self) -> i64 {
        self.filter.spec().factor().into()
    }
}
