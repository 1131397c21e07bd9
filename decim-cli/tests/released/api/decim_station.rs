//! The released items of `decim-station`.

use std::fmt::Debug;
use std::fmt::Display;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::path::Path;
use std::path::PathBuf;

use decim_core::{Chain, Filter, Options, Rate, Span, Time};
use decim_mseed::{ChannelId, Encoding, Quality, SampleSlice, Version};
use decim_station::report::{
    ChannelReport, Continuity, Damaged, InputReport, Interval, Report, StageReport, StreamReport,
    Unfit,
};
use decim_station::verify::{Cause, Pair, Verification};
use decim_station::{
    Archive, Destination, Error, Event, Format, Input, Monitor, Pattern, Piece, Pieces, Recipe,
    RecordWriter, Selection, Settings,
};

fn report() {
    let _: fn(Report) -> InputReport = |it| it.input;
    let _: fn(Report) -> Vec<ChannelReport> = |it| it.channels;
    let _: fn(Report) -> Vec<Unfit> = |it| it.unfit;
    let _: fn(Report) -> bool = |it| it.stopped;
    let _: fn(Report) -> bool = |it| it.recovered;
    implements!(Report: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq, serde::Serialize);
}

fn input_report() {
    let _: fn(InputReport) -> u64 = |it| it.files;
    let _: fn(InputReport) -> u64 = |it| it.other_files;
    let _: fn(InputReport) -> u64 = |it| it.records;
    let _: fn(InputReport) -> u64 = |it| it.other_records;
    let _: fn(InputReport) -> u64 = |it| it.damaged_count;
    let _: fn(InputReport) -> Vec<Damaged> = |it| it.damaged;
    implements!(InputReport: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq, serde::Serialize);
}

fn damaged() {
    let _: fn(Damaged) -> String = |it| it.source;
    let _: fn(Damaged) -> u64 = |it| it.offset;
    let _: fn(Damaged) -> String = |it| it.cause;
    implements!(Damaged: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, serde::Serialize);
}

fn unfit() {
    let _: fn(Unfit) -> ChannelId = |it| it.channel;
    let _: fn(Unfit) -> Rate = |it| it.rate;
    implements!(Unfit: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, serde::Serialize);
}

fn interval() {
    let _: fn(Interval) -> Time = |it| it.start;
    let _: fn(Interval) -> Time = |it| it.end;
    implements!(Interval: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, From<Range<Time>>);
}

fn continuity() {
    let _: fn(Continuity) -> u64 = |it| it.gap_count;
    let _: fn(Continuity) -> Vec<Interval> = |it| it.gaps;
    let _: fn(Continuity) -> u64 = |it| it.overlap_count;
    let _: fn(Continuity) -> Vec<Interval> = |it| it.overlaps;
    let _: fn(Continuity) -> u64 = |it| it.overlap_samples;
    let _: fn(Continuity) -> u64 = |it| it.differing_samples;
    let _: fn(Continuity) -> u64 = |it| it.filled_samples;
    let _: fn(Continuity) -> u64 = |it| it.not_finite_samples;
    let _: fn(Continuity) -> u64 = |it| it.late_records;
    let _: fn(Continuity) -> u64 = |it| it.leap_seconds;
    let _: fn(Continuity) -> u64 = |it| it.rate_changes;
    implements!(Continuity: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq, Eq, serde::Serialize);
}

fn channel_report() {
    let _: fn(ChannelReport) -> ChannelId = |it| it.channel;
    let _: fn(ChannelReport) -> u64 = |it| it.samples_in;
    let _: fn(ChannelReport) -> u64 = |it| it.passed_samples;
    let _: fn(ChannelReport) -> Option<Time> = |it| it.resumed_at;
    let _: fn(ChannelReport) -> Continuity = |it| it.continuity;
    let _: fn(ChannelReport) -> Vec<StreamReport> = |it| it.streams;
    implements!(ChannelReport: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn stream_report() {
    let _: fn(StreamReport) -> ChannelId = |it| it.channel;
    let _: fn(StreamReport) -> Rate = |it| it.input_rate;
    let _: fn(StreamReport) -> Rate = |it| it.rate;
    let _: fn(StreamReport) -> Vec<StageReport> = |it| it.stages;
    let _: fn(StreamReport) -> Option<f64> = |it| it.remove_dc;
    let _: fn(StreamReport) -> Span = |it| it.delay;
    let _: fn(StreamReport) -> u64 = |it| it.samples_out;
    let _: fn(StreamReport) -> u64 = |it| it.existing_samples;
    let _: fn(StreamReport) -> Option<Time> = |it| it.first;
    let _: fn(StreamReport) -> Option<Time> = |it| it.last;
    let _: fn(StreamReport) -> Option<Span> = |it| it.grid_offset;
    let _: fn(StreamReport) -> u64 = |it| it.charging_samples;
    let _: fn(StreamReport) -> u64 = |it| it.padded_samples;
    let _: fn(StreamReport) -> u64 = |it| it.clipped_samples;
    implements!(StreamReport: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn stage_report() {
    let _: fn(StageReport) -> String = |it| it.filter;
    let _: fn(StageReport) -> usize = |it| it.taps;
    let _: fn(StageReport) -> u32 = |it| it.factor;
    implements!(StageReport: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, serde::Serialize);
}

fn cause() {
    let _ = Cause::Isolated;
    let _ = Cause::Charging;
    let _ = Cause::Truncation;
    let _: fn(Cause) -> Option<(f64,)> = |it| match it {
        Cause::Gain { gain, .. } => Some((gain,)),
        _ => None,
    };
    let _: fn(Cause) -> Option<(Span,)> = |it| match it {
        Cause::Shift { shift, .. } => Some((shift,)),
        _ => None,
    };
    let _: fn(Cause) -> Option<(String, f64)> = |it| match it {
        Cause::Filter { filter, gain, .. } => Some((filter, gain)),
        _ => None,
    };
    let _ = Cause::Unknown;
    implements!(Cause: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn verification() {
    let _: fn(Verification) -> InputReport = |it| it.input;
    let _: fn(Verification) -> Vec<Pair> = |it| it.pairs;
    implements!(Verification: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn pair() {
    let _: fn(Pair) -> ChannelId = |it| it.source;
    let _: fn(Pair) -> ChannelId = |it| it.derived;
    let _: fn(Pair) -> Vec<String> = |it| it.filters;
    let _: fn(Pair) -> u64 = |it| it.compared;
    let _: fn(Pair) -> u64 = |it| it.equal;
    let _: fn(Pair) -> u64 = |it| it.differing;
    let _: fn(Pair) -> f64 = |it| it.largest_difference;
    let _: fn(Pair) -> Option<Time> = |it| it.first_difference;
    let _: fn(Pair) -> Option<Span> = |it| it.grid_offset;
    let _: fn(Pair) -> Option<Cause> = |it| it.finding;
    implements!(Pair: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn archive() {
    let _: fn(&[Input], &Selection, Range<Time>) -> Result<Archive, Error> = Archive::open;
    let _: fn(&Archive) -> InputReport = Archive::report;
    let _: fn(&Archive, &Path) -> bool = Archive::includes;
    let _: fn(&Archive) -> Option<Range<Time>> = Archive::span;
    fn _channels(this: &Archive) -> impl Iterator<Item = Pieces<'_>> {
        Archive::channels(this)
    }
    implements!(Archive: Send, Sync, UnwindSafe, RefUnwindSafe, Debug);
}

fn piece() {
    let _: fn(&Piece) -> Time = Piece::start;
    let _: fn(&Piece) -> Time = Piece::end;
    let _: fn(&Piece) -> Rate = Piece::rate;
    let _: fn(&Piece) -> &[f64] = Piece::values;
    fn _samples(this: &Piece) -> impl Iterator<Item = (Time, f64)> {
        Piece::samples(this)
    }
    let _: fn(Piece, Range<Time>) -> Option<Piece> = Piece::within;
    let _: fn(&Piece) -> Quality = Piece::quality;
    let _: fn(&Piece) -> bool = Piece::begins_segment;
    implements!(Piece: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq);
}

fn pieces() {
    fn _channel<'a>(this: &Pieces<'a>) -> &'a ChannelId {
        Pieces::channel(this)
    }
    fn _finish<'a>(this: Pieces<'a>, report: &mut InputReport) -> Continuity {
        Pieces::finish(this, report)
    }
    implements!(Pieces<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Iterator<Item = Result<Piece, Error>>);
}

fn error() {
    let _: fn(PathBuf, std::io::Error) -> Error = Error::Read;
    let _: fn(PathBuf, std::io::Error) -> Error = Error::Write;
    let _: fn(PathBuf, &'static str) -> Error = Error::NotMiniseed;
    let _: fn(String) -> Error = Error::NoChannel;
    let _: fn(PathBuf) -> Error = Error::TooManyChannels;
    let _: fn(Box<ChannelId>, decim_core::Error) -> Error = Error::Chain;
    let _: fn(Box<ChannelId>, Rate) -> Error = Error::SameName;
    let _: fn(Box<ChannelId>, String, String) -> Error = Error::NameClash;
    let _: fn(Box<ChannelId>) -> Error = Error::ReadsOwnOutput;
    let _: fn(decim_mseed::Error) -> Error = Error::Format;
    let _: fn(PathBuf) -> Error = Error::OutputIsInput;
    let _: fn(PathBuf) -> Error = Error::OutputExists;
    let _: fn(Box<ChannelId>, PathBuf) -> Error = Error::Busy;
    let _: fn(PathBuf, String) -> Error = Error::State;
    let _: fn(String, String) -> Error = Error::Server;
    let _: fn(String, &'static str) -> Error = Error::Syntax;
    let _: fn(String) -> Error = Error::Threads;
    let _ = Error::Stopped;
    implements!(Error: Send, Sync, Debug, std::error::Error, Display, From<decim_mseed::Error>);
}

fn event() {
    let _: fn(u64, u64) -> Event<'static> = Event::Indexed;
    let _: fn(u64, u64) -> Event<'static> = Event::Filtered;
    let _: fn(&'static str, u8) -> Event<'static> = Event::Connected;
    let _: fn(&'static str, &'static str) -> Event<'static> = Event::Refused;
    let _: fn(&'static str, std::time::Duration) -> Event<'static> = Event::Disconnected;
    let _: fn(&'static ChannelId, Rate) -> Event<'static> = Event::Unfit;
    let _: fn(&'static ChannelId, Range<Time>) -> Event<'static> = Event::Gap;
    let _: fn(&'static ChannelId, Time) -> Event<'static> = Event::Late;
    let _: fn(&'static Damaged) -> Event<'static> = Event::Damaged;
    let _: fn(&'static ChannelId, Span) -> Event<'static> = Event::Latency;
    implements!(Event<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn monitor() {
    fn _with_listener(
        this: Monitor,
        listener: impl Fn(Event<'_>) + Send + Sync + 'static,
    ) -> Monitor {
        Monitor::with_listener(this, listener)
    }
    let _: fn(&Monitor) -> std::sync::Arc<std::sync::atomic::AtomicBool> = Monitor::stop_flag;
    implements!(Monitor: Send, Sync, Default, Debug);
}

fn recipe() {
    let _: fn() -> Recipe = Recipe::q330;
    let _: fn(&Chain) -> Recipe = Recipe::from_chain;
    let _: fn(Vec<Vec<Filter>>) -> Recipe = Recipe::from_filters;
    fn _with_rates(this: Recipe, rates: impl IntoIterator<Item = Rate>) -> Recipe {
        Recipe::with_rates(this, rates)
    }
    let _: fn(Recipe, f64) -> Recipe = Recipe::with_dc_removal;
    let _: fn(Recipe, &str) -> Recipe = Recipe::with_location;
    let _: fn(&Recipe, Rate) -> Result<Option<Chain>, decim_core::Error> = Recipe::chain;
    let _: fn(&Recipe, &ChannelId, &Chain) -> Result<Vec<(usize, ChannelId)>, Error> =
        Recipe::names;
    let _: fn(&Recipe) -> String = Recipe::describe_input;
    implements!(Recipe: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default);
}

fn pattern() {
    let _: fn(&Pattern, &ChannelId) -> bool = Pattern::matches;
    implements!(Pattern: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, PartialOrd, Ord, std::str::FromStr<Err = Error>, Display);
}

fn selection() {
    let _: fn(&Selection, &ChannelId) -> bool = Selection::includes;
    implements!(Selection: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq, Eq, FromIterator<Pattern>);
}

fn format() {
    let _: fn(Version, Option<Encoding>, usize) -> Result<Format, Error> = Format::new;
    implements!(Format: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, Default);
}

fn settings() {
    let _: fn(Recipe) -> Settings = Settings::new;
    let _: fn(Settings, Options) -> Settings = Settings::with_options;
    let _: fn(Settings, Selection) -> Settings = Settings::with_selection;
    let _: fn(Settings, Range<Time>) -> Settings = Settings::with_span;
    fn _with_state(this: Settings, folder: impl Into<PathBuf>) -> Settings {
        Settings::with_state(this, folder)
    }
    let _: fn(Settings, bool) -> Settings = Settings::with_overwrite;
    let _: fn(Settings, Format) -> Settings = Settings::with_format;
    let _: fn(Settings, std::num::NonZeroUsize) -> Settings = Settings::with_jobs;
    let _: fn(Settings, std::time::Duration) -> Settings = Settings::with_flush;
    let _: fn(Settings, std::time::Duration) -> Settings = Settings::with_timeout;
    implements!(Settings: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn destination() {
    fn _file(path: impl Into<PathBuf>) -> Destination {
        Destination::file(path)
    }
    let _: fn() -> Destination = Destination::stdout;
    fn _sds(folder: impl Into<PathBuf>) -> Destination {
        Destination::sds(folder)
    }
    implements!(Destination: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq);
}

fn record_writer() {
    let _: fn(&ChannelId, Rate, Format) -> RecordWriter = RecordWriter::new;
    let _: fn(&mut RecordWriter, Time, &[i32], &mut Vec<u8>) -> Result<(), Error> =
        RecordWriter::push;
    let _: fn(RecordWriter, &mut Vec<u8>) -> Result<(), Error> = RecordWriter::finish;
    implements!(RecordWriter: Send, Sync, UnwindSafe, RefUnwindSafe, Debug);
}

fn input() {
    fn _path(path: impl Into<PathBuf>) -> Input {
        Input::path(path)
    }
    let _: fn() -> Input = Input::stdin;
    implements!(Input: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq);
}

fn free_items() {
    fn _iso(time: Time) -> impl Display + Copy {
        decim_station::text::iso(time)
    }
    let _: fn(&str) -> Result<Time, Error> = decim_station::text::parse_time;
    let _: fn(&str) -> String = decim_station::text::printable;
    let _: fn(&Archive, &[Filter]) -> Result<Verification, Error> = decim_station::verify::verify;
    fn _each_record<E: From<Error>>(
        inputs: &[Input],
        selection: &Selection,
        visit: impl FnMut(&ChannelId, Time, Rate, SampleSlice<'_>) -> Result<(), E>,
    ) -> Result<InputReport, E> {
        decim_station::each_record(inputs, selection, visit)
    }
    let _: fn(&Path, &[u8]) -> Result<(), Error> = decim_station::replace_file;
    let _: fn(&str, &Path, &Settings, &Monitor) -> Result<Report, Error> = decim_station::live;
    let _: fn(ChannelId, Rate) -> ChannelId = decim_station::with_band_for;
    let _: fn(&[Input], &Destination, &Settings, &Monitor) -> Result<Report, Error> =
        decim_station::run;
}
