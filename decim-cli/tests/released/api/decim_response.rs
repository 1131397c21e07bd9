//! The released items of `decim-response`.

use std::fmt::Debug;
use std::fmt::Display;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use decim_core::{Chain, Rate, Time};
use decim_mseed::ChannelId;
use decim_response::{Action, Change, Digitizer, Error, Inventory, NewStream, Source, StageFilter};
use fir_spec::Spec;

fn digitizer() {
    let _: fn(Chain, f64) -> Digitizer = Digitizer::new;
    let _: fn(Digitizer, f64) -> Digitizer = Digitizer::with_europa_input;
    let _: fn(&Digitizer) -> String = Digitizer::to_xml;
    implements!(Digitizer: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn error() {
    let _: fn(&Error) -> usize = Error::line;
    let _: fn(&Error) -> bool = Error::needs_factor;
    implements!(Error: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, std::error::Error, Display);
}

fn stage_filter() {
    let _: fn(&StageFilter) -> Option<&ChannelId> = StageFilter::channel;
    let _: fn(&StageFilter) -> u32 = StageFilter::stage;
    let _: fn(&StageFilter) -> Option<Rate> = StageFilter::input_rate;
    let _: fn(&StageFilter, Time) -> bool = StageFilter::holds_at;
    let _: fn(&StageFilter) -> String = StageFilter::name;
    let _: fn(&StageFilter, Option<u32>) -> Result<Spec, Error> = StageFilter::spec;
    implements!(StageFilter: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq);
}

fn action() {
    let _ = Action::Added;
    let _ = Action::Kept;
    let _ = Action::Replaced;
    implements!(Action: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, serde::Serialize);
}

fn change() {
    let _: fn(Change) -> ChannelId = |it| it.channel;
    let _: fn(Change) -> ChannelId = |it| it.source;
    let _: fn(Change) -> Option<String> = |it| it.start;
    let _: fn(Change) -> Action = |it| it.action;
    let _: fn(Change) -> Option<f64> = |it| it.deviation;
    let _: fn(Change) -> Option<String> = |it| it.note;
    implements!(Change: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, serde::Serialize);
}

fn inventory() {
    fn _parse<'a>(text: &'a str) -> Result<Inventory<'a>, Error> {
        Inventory::parse(text)
    }
    fn _add_channels<'a, E: From<Error>>(
        this: &Inventory<'a>,
        overwrite: bool,
        streams: impl FnMut(Source<'_>) -> Result<Vec<NewStream>, E>,
    ) -> Result<(String, Vec<Change>), E> {
        Inventory::add_channels(this, overwrite, streams)
    }
    implements!(Inventory<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug);
}

fn new_stream() {
    let _: fn(ChannelId, Chain) -> NewStream = NewStream::new;
    implements!(NewStream: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn source() {
    fn _channel<'a>(this: &'a Source<'_>) -> &'a ChannelId {
        Source::channel(this)
    }
    let _: fn(&Source<'static>) -> Rate = Source::rate;
    implements!(Source<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy);
}

fn free_items() {
    let _: fn(&str) -> Result<Option<Vec<StageFilter>>, Error> = decim_response::read_filters;
    let _: fn(&Spec, Rate) -> String = decim_response::stage_xml;
}
