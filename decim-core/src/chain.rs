//! Filters in a row, from an input rate: what a decimator runs.

use fir_spec::{Complex64, ExactPlan, Interpolation, Plan, PlannedStage, Spec};

use crate::rate::Ticks;
use crate::{Error, Filter, HighPass, Interpolator, Rate, Span};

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
    is_exact: bool,
}

/// One filter in its place in a [`Chain`].
#[derive(Debug, Clone)]
pub struct Stage {
    interpolator: Option<Interpolator>,
    filter: Filter,
    /// The rate of the chain's input, or of the latest interpolator's grid. The stride and the ticks
    /// count from there.
    root_rate: Rate,
    /// The delay and the window up to that grid.
    before_root: (Span, Span),
    input_rate: Rate,
    output_rate: Rate,
    is_output: bool,
    high_pass: Option<HighPass>,
    /// Samples at the root rate for each input of this stage.
    pub(crate) stride: i64,
    /// From the root to this stage's output.
    pub(crate) total_delay: Ticks,
    total_window: Ticks,
}

impl Chain {
    /// A chain for input at `input_rate`, without stages so far.
    pub fn new(input_rate: Rate) -> Self {
        Self { input_rate, stages: Vec::new(), is_exact: false }
    }

    /// Quanterra's chain: 1 Hz to 0.1 Hz by VLP389, and on to 0.01 Hz by ULP379.
    pub fn q330() -> Self {
        let chain = Self::new(Rate::ONE_HZ).stream([Filter::vlp389()]);
        chain.and_then(|chain| chain.stream([Filter::ulp379()])).expect("0.01 Hz is in range")
    }

    /// The chain with every output exactly on a multiple of its period, whatever the input's clock.
    /// It gets an [`Interpolator`] before its first filter.
    ///
    /// Call this before [`stream_at`](Self::stream_at), which can then plan a faster chain.
    ///
    /// # Errors
    /// The input's rate is above 10⁸ Hz, or has too many digits.
    pub fn exact(self) -> Result<Self, Error> {
        if self.is_exact {
            return Ok(self);
        }
        let mut exact = Self { is_exact: true, ..Self::new(self.input_rate) };
        for stream in self.stages.split_inclusive(Stage::is_output) {
            exact = exact.stream(stream.iter().map(|stage| stage.filter.clone()))?;
        }
        exact
            .stages
            .iter_mut()
            .zip(&self.stages)
            .for_each(|(new, old)| new.high_pass = old.high_pass);
        Ok(exact)
    }

    /// Whether it is [exact](Self::exact).
    #[inline]
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Adds an output stream, made from the one before by `filters` in a row.
    ///
    /// # Errors
    /// There is no filter, there are more than 64 in all, or the rate falls out of range.
    pub fn stream(self, filters: impl IntoIterator<Item = Filter>) -> Result<Self, Error> {
        let filters: Vec<Filter> = filters.into_iter().take(MAX_STAGES + 1).collect();
        // A delay that is no whole number of samples would leave the stream off its grid.
        let (rate, mut stride, mut excess) = (self.output_rate(), 1.0, 0.0);
        for spec in filters.iter().map(Filter::spec) {
            excess += (spec.delay() - spec.delay().round()) * stride;
            stride *= f64::from(spec.factor());
        }
        let advance = Span::from_seconds_f64(excess / rate.hz());
        let needs_shift = self.is_exact && (self.stages.is_empty() || advance != Span::ZERO);
        let shift =
            needs_shift.then(|| Interpolator::new(Interpolation::shift(), rate, rate, advance));
        self.add_stream(shift.transpose()?, filters)
    }

    /// Adds an output stream at `rate`, through the cheapest flat filters. See [`Plan`] and
    /// [`ExactPlan`].
    ///
    /// If `rate` is not the rate so far divided by a whole number of at least 2, the whole chain
    /// becomes [exact](Self::exact).
    ///
    /// # Errors
    /// The rate would fall by more than 10⁸ or rise by more than 1000, or has too many digits.
    pub fn stream_at(self, rate: Rate) -> Result<Self, Error> {
        let (from, design) =
            (self.output_rate(), |stage: &PlannedStage| Filter::new(stage.design()));
        let whole = from
            .factor_to(rate)
            .filter(|&ratio| ratio > 1 && !(self.is_exact && self.stages.is_empty()));
        if let Some(ratio) = whole {
            match Plan::new(ratio) {
                Ok(plan) => return self.stream(plan.stages().iter().map(design)),
                Err(error) if !self.is_exact => return Err(error.into()),
                Err(_) => {}
            }
        }
        let plan = ExactPlan::new(from.ratio_to(rate))?;
        let interpolator =
            Interpolator::new(plan.interpolation(), from, rate.times(plan.factor())?, Span::ZERO)?;
        let mut filters: Vec<Filter> = plan.stages().iter().map(design).collect();
        if filters.is_empty() {
            filters.push(Spec::new("UNIT", vec![1.0], 1)?.into());
        }
        self.exact()?.add_stream(Some(interpolator), filters)
    }

    fn add_stream(
        mut self,
        mut interpolator: Option<Interpolator>,
        filters: Vec<Filter>,
    ) -> Result<Self, Error> {
        let known = self.stages.len();
        for filter in filters {
            self.add(interpolator.take(), filter)?;
        }
        self.stages[known..].last_mut().ok_or(Error::EmptyChain)?.is_output = true;
        Ok(self)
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

    fn add(&mut self, interpolator: Option<Interpolator>, filter: Filter) -> Result<(), Error> {
        if self.stages.len() == MAX_STAGES {
            return Err(Error::LongChain);
        }
        let (spec, last) = (filter.spec(), self.stages.last());
        let (mut root_rate, mut before_root) =
            last.map_or((self.input_rate, Default::default()), |it| (it.root_rate, it.before_root));
        let mut input_rate = self.output_rate();
        if let Some(interpolator) = &interpolator {
            let (delay, window) =
                last.map(|last| (last.delay(), last.window())).unwrap_or_default();
            let reach = interpolator.reach();
            before_root = (delay + reach + interpolator.advance, window + reach + reach);
            (root_rate, input_rate) = (interpolator.output_rate(), interpolator.output_rate());
        }
        let (stride, delay, window) =
            last.filter(|_| interpolator.is_none()).map_or((1, 0, 0), |last| {
                (last.stride * last.factor(), last.total_delay, last.total_window)
            });
        let period = root_rate.period() * Ticks::from(stride);
        let samples = if self.is_exact { spec.delay().round() } else { spec.delay() };
        self.stages.push(Stage {
            interpolator,
            root_rate,
            before_root,
            input_rate,
            output_rate: input_rate.divided_by(spec.factor())?,
            is_output: false,
            high_pass: None,
            stride,
            total_delay: delay + period / 1_000_000 * (samples * 1e6).round() as Ticks,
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
        let firs = self.stages.iter().map(|stage| {
            let fir = stage.filter.spec().response(hz / stage.input_rate.hz());
            stage.interpolator.as_ref().map_or(fir, |interpolator| fir * interpolator.response(hz))
        });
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
    /// What takes the stage's input to an exact grid, before the filter gets it.
    pub fn interpolator(&self) -> Option<&Interpolator> {
        self.interpolator.as_ref()
    }

    /// The filter. Where an interpolator does all the work, it is a single tap of 1.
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
        self.before_root.0 + self.root_rate.to_span(self.total_delay)
    }

    /// From the oldest input of the chain that an output needs to the newest.
    pub fn window(&self) -> Span {
        self.before_root.1 + self.root_rate.to_span(self.total_window)
    }

    pub(crate) fn factor(&self) -> i64 {
        self.filter.spec().factor().into()
    }
}
