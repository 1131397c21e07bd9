//! What to make of a group of channels.

use std::f64::consts::TAU;
use std::ops::Range;

use decim_core::{Alignment, Chain, Decimator, Options, Rate, Span, Startup, Time};
use decim_mseed::{ChannelId, Encoding};

use crate::error::Error;
use crate::naming::least_rate;
use crate::recipe::Recipe;
use crate::select::Selection;

/// Time constants after which a high-pass has forgotten its start, to one part in 10¹³.
const SETTLING: f64 = 30.0;

/// A recipe with its options, and the channels and times that it is for.
#[derive(Debug, Clone)]
#[must_use]
pub struct Rule {
    pub(crate) recipe: Recipe,
    pub(crate) options: Options,
    pub(crate) selection: Selection,
    pub(crate) span: Range<Time>,
    pub(crate) missing: Option<f64>,
    pub(crate) encoding: Option<Encoding>,
}

/// A channel's way through a rule at one rate.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    pub(crate) chain: Chain,
    pub(crate) options: Options,
    /// Each stream's last stage and name.
    pub(crate) names: Vec<(usize, ChannelId)>,
}

impl Rule {
    /// Derives `recipe` for every channel that it fits, over all time.
    pub fn new(recipe: Recipe) -> Self {
        let (options, selection) = Default::default();
        Self {
            recipe,
            options,
            selection,
            span: Time::MIN..Time::MAX,
            missing: None,
            encoding: None,
        }
    }

    /// Sets the filters and names.
    pub fn with_recipe(self, recipe: Recipe) -> Self {
        Self { recipe, ..self }
    }

    /// Sets the alignment, the start-up and the filling of gaps.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Takes only these input channels.
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Gives only outputs whose labels lie in `span`.
    pub fn with_span(self, span: Range<Time>) -> Self {
        Self { span, ..self }
    }

    /// Takes samples of this value for missing ones.
    pub fn with_missing(self, value: f64) -> Self {
        Self { missing: Some(value), ..self }
    }

    /// Sets the encoding whose range the outputs must keep to. Without one, they keep to that of
    /// their input's type.
    pub fn with_encoding(self, encoding: Option<Encoding>) -> Self {
        Self { encoding, ..self }
    }

    /// The filters and names.
    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The alignment, the start-up and the filling of gaps.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The input channels.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// The span of the outputs.
    pub fn span(&self) -> Range<Time> {
        self.span.clone()
    }

    /// A digest of all that bears on the value of a sample, which is the same in every release.
    pub fn fingerprint(&self) -> u64 {
        let alignment = match self.options.alignment() {
            Alignment::Grid => "grid",
            Alignment::Socorro => "socorro",
            Alignment::None => "none",
            _ => "exact",
        };
        let startup = match self.options.startup() {
            Startup::Zeros => "zeros",
            Startup::Hold => "hold",
            _ => "settled",
        };
        let precision = match self.encoding {
            None => "input",
            Some(Encoding::Float32) => "float32",
            Some(Encoding::Float64) => "float64",
            Some(_) => "counts",
        };
        let (fill, missing) =
            (self.options.fill_gaps().nanos(), self.missing.map_or(u64::MAX, f64::to_bits));
        let text = format!(
            "{} {alignment} {startup} {precision} {fill} {missing:x}",
            self.recipe.identity()
        );
        let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        text.bytes().fold(0xCBF2_9CE4_8422_2325, fnv)
    }

    /// Whether input at the nominal `rate` is resampled onto the grid.
    pub fn is_exact(&self, rate: Rate) -> bool {
        self.options.alignment() == Alignment::Exact || self.recipe.needs_resampling(rate)
    }

    /// Whether an output depends only on the input near it, and on a phase.
    pub fn is_local(&self) -> bool {
        !matches!(self.options.alignment(), Alignment::None | Alignment::Socorro)
    }

    /// The first of `rules` that selects `channel`, with its place.
    pub fn find<'a>(rules: &'a [Self], channel: &ChannelId) -> Option<(usize, &'a Self)> {
        rules.iter().enumerate().find(|(_, rule)| rule.selection.includes(channel))
    }

    /// The input at the nominal `rate` that the outputs of the span depend on. `None` if the recipe
    /// does not fit that rate.
    pub fn needed_input(&self, rate: Rate) -> Option<Range<Time>> {
        let (before, after) = self.reach(rate)?;
        // Other alignments count on from the start of the segment, wherever that is.
        let start = if self.is_local() { self.span.start - before } else { Time::MIN };
        Some(start..self.span.end + after)
    }

    /// A span that includes [`needed_input`](Self::needed_input), whatever rate `channel` has.
    pub fn needed_input_by_name(&self, channel: &ChannelId) -> Range<Time> {
        if self.span == (Time::MIN..Time::MAX) {
            return self.span();
        }
        let rate = self.recipe.typical_input().or_else(|| least_rate(channel));
        let Some(needed) = rate.and_then(|rate| self.needed_input(rate)) else {
            return Time::MIN..Time::MAX;
        };
        needed.start - (self.span.start - needed.start)..needed.end + (needed.end - self.span.end)
    }

    /// How long before and after its label the input at the nominal `rate` bears on an output.
    pub fn reach(&self, rate: Rate) -> Option<(Span, Span)> {
        let chain = self.chain(rate).ok()??;
        let last = chain.stages().last()?;
        let slack = last.output_rate().span(2) + self.options.fill_gaps();
        let corner_hz = last.high_pass().map_or(f64::INFINITY, |high_pass| high_pass.corner_hz());
        let settling = Span::from_seconds_f64(SETTLING / (TAU * corner_hz));
        Some((last.window() - last.delay() + settling + slack, last.delay() + slack))
    }

    /// The chain for input at the nominal `rate`, or `None` if the rule is not meant for that.
    ///
    /// # Errors
    /// As for [`Recipe::chain`].
    pub fn chain(&self, rate: Rate) -> Result<Option<Chain>, decim_core::Error> {
        self.recipe.chain_for(rate, self.options.alignment())
    }

    /// `None` if the recipe is not meant for input at `rate`.
    pub(crate) fn route(&self, channel: &ChannelId, rate: Rate) -> Result<Option<Route>, Error> {
        let refused = |error| Error::Chain(channel.clone().into(), error);
        let Some(chain) = self.chain(rate).map_err(refused)? else { return Ok(None) };
        Decimator::check(&chain, self.options).map_err(refused)?;
        let names = self.recipe.names(channel, &chain)?;
        Ok(Some(Route { chain, options: self.options, names }))
    }
}
