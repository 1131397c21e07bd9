//! The released items of `q330-sim`.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use decim_core::{Rate, Span, Tag, Time};
use q330_sim::{Ground, Packet, Simulator, Source};

fn ground() {
    let _: fn() -> Ground = Ground::still;
    let _: fn(Ground, Span, f64) -> Ground = Ground::with_sine;
    let _: fn(Ground, Time, Span, f64) -> Ground = Ground::with_pulse;
    let _: fn(Ground, f64) -> Ground = Ground::with_tides;
    let _: fn(Ground, u64, f64) -> Ground = Ground::with_microseism;
    let _: fn(Ground, Time, f64) -> Ground = Ground::with_earthquake;
    let _: fn(Ground, Time, f64) -> Ground = Ground::with_free_oscillations;
    let _: fn(&Ground, Time) -> f64 = Ground::at;
    implements!(Ground: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Default, PartialEq);
}

fn packet() {
    let _: fn(&Packet) -> Tag = Packet::tag;
    let _: fn(&Packet) -> &[i32] = Packet::samples;
    implements!(Packet: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq);
}

fn simulator() {
    let _: fn(Ground, Tag, Span) -> Simulator = Simulator::new;
    let _: fn(Simulator, Rate) -> Simulator = Simulator::with_rate;
    let _: fn(Simulator, Source) -> Simulator = Simulator::with_source;
    let _: fn(Simulator, u64, f64) -> Simulator = Simulator::with_noise;
    let _: fn(Simulator, i32) -> Simulator = Simulator::with_offset;
    let _: fn(Simulator, f64) -> Simulator = Simulator::with_drift;
    let _: fn(Simulator, Span, Span) -> Simulator = Simulator::with_gap;
    let _: fn(Simulator, Span, Span) -> Simulator = Simulator::with_repeat;
    let _: fn(Simulator, Span, Span) -> Simulator = Simulator::with_clock_step;
    fn _packets(this: &Simulator, size: usize) -> impl Iterator<Item = Packet> + '_ {
        Simulator::packets(this, size)
    }
    implements!(Simulator: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone);
}

fn source() {
    let _ = Source::Main;
    let _ = Source::Auxiliary;
    let _ = Source::ClockQuality;
    let _: fn(Source) -> Span = Source::delay;
    implements!(Source: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq);
}
