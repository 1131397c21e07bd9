//! The released items of `decim-core`.

use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use decim_core::{
    Alignment, Chain, Checkpoint, Decimator, Error, Filter, Generated, HighPass, KernelPath,
    Options, Output, Pushed, Rate, Sample, Span, Stage, Startup, Tag, Time,
};
use fir_spec::Spec;

fn chain() {
    let _: fn(Rate) -> Chain = Chain::new;
    let _: fn() -> Chain = Chain::q330;
    fn _stream(this: Chain, filters: impl IntoIterator<Item = Filter>) -> Result<Chain, Error> {
        Chain::stream(this, filters)
    }
    let _: fn(Chain, Rate) -> Result<Chain, Error> = Chain::stream_at;
    let _: fn(Chain, f64) -> Result<Chain, Error> = Chain::remove_dc;
    let _: fn(&Chain, usize) -> Chain = Chain::up_to;
    let _: fn(&Chain, f64) -> fir_spec::Complex64 = Chain::response;
    let _: fn(&Chain) -> Rate = Chain::input_rate;
    let _: fn(&Chain) -> Rate = Chain::output_rate;
    let _: fn(&Chain) -> &[Stage] = Chain::stages;
    fn _europa() -> impl Iterator<Item = Chain> {
        Chain::europa()
    }
    implements!(Chain: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn stage() {
    let _: fn(&Stage) -> &Filter = Stage::filter;
    let _: fn(&Stage) -> Rate = Stage::input_rate;
    let _: fn(&Stage) -> Rate = Stage::output_rate;
    let _: fn(&Stage) -> bool = Stage::is_output;
    let _: fn(&Stage) -> Option<HighPass> = Stage::high_pass;
    let _: fn(&Stage) -> Span = Stage::delay;
    let _: fn(&Stage) -> Span = Stage::window;
    implements!(Stage: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn checkpoint() {
    implements!(Checkpoint: Send, Sync, UnwindSafe, RefUnwindSafe, serde::Serialize, serde::de::DeserializeOwned, Debug, Clone, PartialEq, Eq);
}

fn decimator() {
    let _: fn(&Chain, Options) -> Result<Decimator, Error> = Decimator::new;
    let _: fn(&Chain, Options, &Checkpoint) -> Result<Decimator, Error> = Decimator::resume;
    let _: fn(&Decimator) -> Checkpoint = Decimator::checkpoint;
    let _: fn(&Decimator) -> Option<Time> = Decimator::next_input;
    fn _push<T: Sample>(
        this: &mut Decimator,
        start: Time,
        samples: &[T],
        emit: impl FnMut(Output<'_>),
    ) -> Pushed {
        Decimator::push(this, start, samples, emit)
    }
    fn _push_tagged<T: Sample>(
        this: &mut Decimator,
        tag: Tag,
        samples: &[T],
        emit: impl FnMut(Output<'_>),
    ) -> Pushed {
        Decimator::push_tagged(this, tag, samples, emit)
    }
    implements!(Decimator: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn pushed() {
    let _: fn(&Pushed) -> Option<Range<Time>> = Pushed::gap;
    let _: fn(&Pushed) -> usize = Pushed::gap_count;
    let _: fn(&Pushed) -> usize = Pushed::filled;
    let _: fn(&Pushed) -> usize = Pushed::overlap;
    let _: fn(&Pushed) -> usize = Pushed::not_finite;
    implements!(Pushed: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq, Eq);
}

fn error() {
    let _: fn(String) -> Error = Error::Rate;
    let _: fn(Error) -> Option<(Rate, Rate)> = |it| match it {
        Error::Ratio { from, to, .. } => Some((from, to)),
        _ => None,
    };
    let _: fn(fir_spec::Error) -> Error = Error::Design;
    let _ = Error::EmptyChain;
    let _ = Error::LongChain;
    let _: fn(Rate) -> Error = Error::Corner;
    let _: fn(Rate) -> Error = Error::NoClutch;
    let _: fn(KernelPath) -> Error = Error::KernelPath;
    let _ = Error::OtherChain;
    let _ = Error::OtherOptions;
    let _ = Error::Checkpoint;
    implements!(Error: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, std::error::Error, Display, From<fir_spec::Error>);
}

fn filter() {
    let _: fn(Spec) -> Filter = Filter::new;
    fn _generated<G: Generated>() -> Filter {
        Filter::generated::<G>()
    }
    let _: fn() -> Filter = Filter::vlp389;
    let _: fn() -> Filter = Filter::ulp379;
    fn _built_in() -> impl Iterator<Item = Filter> {
        Filter::built_in()
    }
    let _: fn(&Filter) -> &Spec = Filter::spec;
    implements!(Filter: Send, Sync, UnwindSafe, RefUnwindSafe, Clone, From<Spec>, Debug);
}

fn high_pass() {
    let _: fn(&HighPass) -> f64 = HighPass::corner_hz;
    let _: fn(&HighPass) -> f64 = HighPass::gain;
    let _: fn(&HighPass) -> f64 = HighPass::feedback;
    let _: fn(&HighPass, f64) -> fir_spec::Complex64 = HighPass::response;
    implements!(HighPass: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq);
}

fn generated() {
    struct _One;
    impl Generated for _One {
        const NAME: &'static str = "ONE";
        const LENGTH: usize = 1;
        const FACTOR: usize = 1;
        const GAIN: f64 = 1.0;
        const DELAY: f64 = 1.0;
        const SYMMETRIC: bool = true;
        const FOLDED_TAPS: &'static [f64] = &[0.5];
    }
}

fn kernel_path() {
    let _ = KernelPath::Avx512;
    let _ = KernelPath::Avx2;
    let _ = KernelPath::Portable;
    fn _available() -> impl Iterator<Item = KernelPath> {
        KernelPath::available()
    }
    let _: fn() -> KernelPath = KernelPath::fastest;
    implements!(KernelPath: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, Hash, Display);
}

fn alignment() {
    let _ = Alignment::Grid;
    let _ = Alignment::Socorro;
    let _ = Alignment::None;
    implements!(Alignment: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq);
}

fn options() {
    let _: fn() -> Options = Options::socorro;
    let _: fn(Options, Alignment) -> Options = Options::with_alignment;
    let _: fn(Options, Startup) -> Options = Options::with_startup;
    let _: fn(Options, Span) -> Options = Options::with_source_delay;
    let _: fn(Options, Span) -> Options = Options::with_fill_gaps;
    let _: fn(Options, KernelPath) -> Options = Options::with_kernel_path;
    let _: fn(&Options) -> Alignment = Options::alignment;
    let _: fn(&Options) -> Startup = Options::startup;
    let _: fn(&Options) -> Span = Options::source_delay;
    let _: fn(&Options) -> Span = Options::fill_gaps;
    implements!(Options: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, Default);
}

fn startup() {
    let _ = Startup::Settled;
    let _ = Startup::Zeros;
    let _ = Startup::Hold;
    implements!(Startup: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq);
}

fn output() {
    fn _stage<'a>(this: &Output<'a>) -> usize {
        Output::stage(this)
    }
    fn _start<'a>(this: &Output<'a>) -> Time {
        Output::start(this)
    }
    fn _rate<'a>(this: &Output<'a>) -> Rate {
        Output::rate(this)
    }
    fn _values<'a>(this: &Output<'a>) -> &'a [f64] {
        Output::values(this)
    }
    fn _samples<'a>(this: &Output<'a>) -> impl Iterator<Item = (Time, f64)> + use<'a> {
        Output::samples(this)
    }
    fn _is_charging<'a>(this: &Output<'a>) -> bool {
        Output::is_charging(this)
    }
    fn _is_padded<'a>(this: &Output<'a>) -> bool {
        Output::is_padded(this)
    }
    implements!(Output<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy);
}

fn rate() {
    const _: Rate = Rate::ONE_HZ;
    let _: fn(u64, u64) -> Result<Rate, Error> = Rate::new;
    let _: fn(Rate) -> (u64, u64) = Rate::fraction;
    let _: fn(Rate) -> f64 = Rate::hz;
    let _: fn(Rate, u32) -> Result<Rate, Error> = Rate::divided_by;
    let _: fn(Rate, Rate) -> Option<u32> = Rate::factor_to;
    let _: fn(Rate, i64) -> Span = Rate::span;
    let _: fn(Rate, Span) -> i64 = Rate::count;
    let _: fn(Rate, Time) -> Span = Rate::grid_offset;
    let _: fn(Rate) -> String = From::from;
    implements!(Rate: Send, Sync, UnwindSafe, RefUnwindSafe, serde::Serialize, serde::de::DeserializeOwned, Debug, Clone, Copy, PartialEq, Eq, Hash, Ord, PartialOrd, Display, std::str::FromStr<Err = Error>, TryFrom<String, Error = Error>);
}

fn sample() {
    fn _is_sample<T: Sample>(sample: T) -> f64 {
        sample.into()
    }
    let _ = (_is_sample::<i32>, _is_sample::<f32>, _is_sample::<f64>);
}

fn span() {
    const _: Span = Span::ZERO;
    const fn _from_nanos(nanos: i64) -> Span {
        Span::from_nanos(nanos)
    }
    const fn _from_seconds(seconds: i64) -> Span {
        Span::from_seconds(seconds)
    }
    let _: fn(f64) -> Span = Span::from_seconds_f64;
    const fn _nanos(this: Span) -> i64 {
        Span::nanos(this)
    }
    let _: fn(Span) -> f64 = Span::seconds;
    const fn _abs(this: Span) -> Span {
        Span::abs(this)
    }
    implements!(Span: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Display, std::ops::Add<Output = Span>, std::ops::Sub<Output = Span>, std::ops::Neg<Output = Span>);
}

fn tag() {
    const fn _new(since_2000: Span) -> Tag {
        Tag::new(since_2000)
    }
    const fn _since_2000(this: Tag) -> Span {
        Tag::since_2000(this)
    }
    let _: fn(Tag, Span) -> Time = Tag::label;
    implements!(Tag: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash);
}

fn time() {
    const _: Time = Time::MIN;
    const _: Time = Time::MAX;
    const _: Time = Time::GRID_ORIGIN;
    const fn _from_unix_nanos(nanos: i64) -> Time {
        Time::from_unix_nanos(nanos)
    }
    const fn _unix_nanos(this: Time) -> i64 {
        Time::unix_nanos(this)
    }
    implements!(Time: Send, Sync, UnwindSafe, RefUnwindSafe, serde::Serialize, serde::de::DeserializeOwned, Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, std::ops::Add<Span, Output = Time>, std::ops::Sub<Span, Output = Time>, std::ops::Sub<Output = Span>);
}

fn free_items() {
    let _: fn(decim_core::Complex64) -> fir_spec::Complex64 = |same| same;
    let _: fn(decim_core::Spec) -> fir_spec::Spec = |same| same;
    let _: fn(f64) -> i32 = decim_core::to_count;
}
