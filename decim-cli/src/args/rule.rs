//! The flags that a rule of a config file can have too. [`Choices`] reads their values.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use decim_station::Error;
use decim_station::choices::Choices;

/// Flags that hand their texts to [`Choices`], under their own names.
pub(crate) trait Flags {
    fn texts(&self) -> Vec<(&'static str, String)>;

    fn choices(&self) -> Result<Choices, Error> {
        let mut choices = Choices::default();
        self.texts().iter().try_for_each(|(key, text)| choices.set(key, text))?;
        Ok(choices)
    }
}

impl Flags for [&dyn Flags] {
    fn texts(&self) -> Vec<(&'static str, String)> {
        self.iter().flat_map(|flags| flags.texts()).collect()
    }
}

/// A parser that keeps a text which is a value for `key`.
pub(crate) fn checked(key: &'static str) -> impl Fn(&str) -> Result<String, Error> + Clone {
    move |text| Choices::default().set(key, text).map(|()| text.into())
}

pub(crate) fn given<'a>(
    key: &'static str,
    texts: impl IntoIterator<Item = &'a String>,
) -> Vec<(&'static str, String)> {
    texts.into_iter().map(|text| (key, text.clone())).collect()
}

pub(crate) fn switch(key: &'static str, is_on: bool) -> Vec<(&'static str, String)> {
    is_on.then(|| (key, "true".into())).into_iter().collect()
}

#[derive(Debug, clap::Args)]
pub(crate) struct SelectArgs {
    /// Take these channels: NET.STA.LOC.CHA with *, ? and sets such as [ZNE] (repeatable)
    #[allow(rustdoc::broken_intra_doc_links, reason = "the brackets are a pattern's")]
    #[arg(long, value_name = "PATTERN", value_parser = checked("select"))]
    select: Vec<String>,
    /// Leave these channels out (repeatable)
    #[arg(long, value_name = "PATTERN", value_parser = checked("exclude"))]
    exclude: Vec<String>,
}

impl Flags for SelectArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [given("select", &self.select), given("exclude", &self.exclude)].concat()
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct ChoiceArgs {
    #[command(flatten)]
    select: SelectArgs,
    /// The start of the output, in UTC: 2024-02-29, 2024-02-29T12:00:00 or 2024.060
    #[arg(long, value_name = "TIME", value_parser = checked("start"))]
    start: Option<String>,
    /// The end of the output, which is excluded
    #[arg(long, value_name = "TIME", value_parser = checked("end"))]
    end: Option<String>,
}

impl Flags for ChoiceArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [self.select.texts(), given("start", &self.start), given("end", &self.end)].concat()
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Filter files")]
pub(crate) struct FilterArgs {
    /// A file whose filters can then be called by name (repeatable)
    #[arg(long, value_name = "FILE")]
    filters: Vec<String>,
    /// In a RESP or StationXML file, take this channel's filters: a pattern, or a code such as VHZ
    #[arg(long, value_name = "PATTERN", value_parser = checked("channel"))]
    channel: Option<String>,
    /// In such a file, take this stage
    #[arg(long, value_name = "N", value_parser = checked("stage"))]
    stage: Option<String>,
    /// In such a file, take the epoch that includes this time
    #[arg(long, value_name = "TIME", value_parser = checked("epoch"))]
    epoch: Option<String>,
    /// The decimation factor of a filter whose file has none
    #[arg(long, value_name = "N", value_parser = checked("factor"))]
    factor: Option<String>,
}

impl Flags for FilterArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        let Self { filters, channel, stage, epoch, factor } = self;
        [
            given("filters", filters),
            given("channel", channel),
            given("stage", stage),
            given("epoch", epoch),
            given("factor", factor),
        ]
        .concat()
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct RecipeArgs {
    /// Take the options from this TOML file, which can set them for each group of channels. Flags
    /// override it
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// The filters to run, by name or path. A,B writes the output of both, and A+B only that of B
    /// [default without --rate: q330, Quanterra's filters from 1 Hz to 0.1 Hz and 0.01 Hz]
    #[arg(long, value_name = "SPEC")]
    chain: Option<String>,
    /// The rates to derive, in Hz. decim designs the filters. A --chain goes on from the slowest
    #[arg(long, value_name = "R,R...", value_parser = checked("rate"))]
    rate: Vec<String>,
    /// Remove the mean, by a first-order high-pass with this corner frequency
    #[arg(long, value_name = "HZ", value_parser = checked("remove-dc"))]
    remove_dc: Option<String>,
    /// The output's location code [default: the input's]
    #[arg(long, value_name = "CODE", value_parser = checked("location"))]
    location: Option<String>,
    /// Keep the input's channel code. By default, its first letter changes with the rate, as from HHZ to LHZ
    #[arg(long)]
    keep_names: bool,
    #[command(flatten)]
    filters: FilterArgs,
}

impl Flags for RecipeArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [
            given("chain", &self.chain),
            given("rate", &self.rate),
            given("remove-dc", &self.remove_dc),
            given("location", &self.location),
            switch("keep-names", self.keep_names),
            self.filters.texts(),
        ]
        .concat()
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Timing")]
pub(crate) struct TimingArgs {
    /// The times of the outputs. grid: the input times nearest to multiples of the new period. exact:
    /// those multiples themselves, by interpolation. socorro: the times that Quanterra's software
    /// picks. none: every nth input from the first [default: grid, or exact if a ratio of rates is
    /// not whole]
    #[arg(long, value_parser = ["grid", "exact", "socorro", "none"])]
    align: Option<String>,
    /// For --align socorro: the digitizer's own delay, in seconds. Give 0 for health channels
    /// [default: 15]
    #[arg(long, value_name = "S", value_parser = checked("source-delay"))]
    source_delay: Option<String>,
    /// What to do until the filters are full of data. settled: write nothing. zeros, hold: write at
    /// once, as if earlier input were zero, or equal to the first value [default: settled]
    #[arg(long, value_parser = ["settled", "zeros", "hold"])]
    startup: Option<String>,
    /// Bridge gaps of up to this many seconds with a straight line
    #[arg(long, value_name = "S", value_parser = checked("fill-gaps"))]
    fill_gaps: Option<String>,
    /// Treat samples of this value as a gap
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = checked("missing"))]
    missing: Option<String>,
}

impl Flags for TimingArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [
            given("align", &self.align),
            given("source-delay", &self.source_delay),
            given("startup", &self.startup),
            given("fill-gaps", &self.fill_gaps),
            given("missing", &self.missing),
        ]
        .concat()
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Records")]
pub(crate) struct FormatArgs {
    /// The version of miniSEED [default: mseed2]
    #[arg(long, ignore_case = true, value_parser = ["mseed2", "mseed3"])]
    format: Option<String>,
    /// The encoding [default: steim2 for integers, and the input's own type for floats]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new([
        "steim1", "steim2", "int16", "int32", "float32", "float64",
    ]))]
    encoding: Option<String>,
    /// The length of a record: a power of two from 256 to 65536 [default: 512]
    #[arg(long, value_name = "BYTES", value_parser = checked("record-length"))]
    record_length: Option<String>,
}

impl Flags for FormatArgs {
    fn texts(&self) -> Vec<(&'static str, String)> {
        [
            given("format", &self.format),
            given("encoding", &self.encoding),
            given("record-length", &self.record_length),
        ]
        .concat()
    }
}
