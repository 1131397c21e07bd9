//! The released items of `fir-spec`.

use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use fir_spec::text::Encoding;
use fir_spec::{Error, Plan, PlannedStage, Spec, Symmetry};

fn encoding() {
    let _ = Encoding::Utf8;
    let _ = Encoding::Utf16Le;
    let _ = Encoding::Utf16Be;
    let _ = Encoding::Latin1;
    let _: fn(Encoding, &str) -> Vec<u8> = Encoding::encode;
    implements!(Encoding: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq);
}

fn plan() {
    let _: fn(u32) -> Result<Plan, Error> = Plan::new;
    let _: fn(&Plan) -> &[PlannedStage] = Plan::stages;
    let _: fn(&Plan) -> f64 = Plan::cost;
    implements!(Plan: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq);
}

fn planned_stage() {
    let _: fn(&PlannedStage) -> u32 = PlannedStage::factor;
    let _: fn(&PlannedStage) -> f64 = PlannedStage::pass_edge;
    let _: fn(&PlannedStage) -> f64 = PlannedStage::stop_edge;
    let _: fn(&PlannedStage) -> usize = PlannedStage::tap_count;
    let _: fn(&PlannedStage) -> Spec = PlannedStage::design;
    implements!(PlannedStage: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq);
}

fn error() {
    let _: fn(&Error) -> Option<usize> = Error::line;
    let _: fn(&Error) -> bool = Error::needs_factor;
    implements!(Error: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, std::error::Error, Display);
}

fn spec() {
    let _: fn(&Spec) -> String = Spec::to_list;
    let _: fn(&Spec, f64) -> fir_spec::Complex64 = Spec::response;
    let _: fn(&Spec, f64) -> f64 = Spec::ripple;
    let _: fn(&Spec, f64) -> f64 = Spec::attenuation;
    let _: fn(&str, Vec<f64>, u32) -> Result<Spec, Error> = Spec::new;
    let _: fn(&str, &[f64], usize, u32) -> Result<Spec, Error> = Spec::from_half;
    let _: fn(Spec, f64) -> Result<Spec, Error> = Spec::with_gain;
    let _: fn(Spec, f64) -> Result<Spec, Error> = Spec::with_delay;
    let _: fn(&Spec) -> &str = Spec::name;
    let _: fn(&Spec) -> &[f64] = Spec::taps;
    let _: fn(&Spec) -> Vec<f64> = Spec::folded_taps;
    let _: fn(&Spec) -> Symmetry = Spec::symmetry;
    let _: fn(&Spec) -> u32 = Spec::factor;
    let _: fn(&Spec) -> f64 = Spec::gain;
    let _: fn(&Spec) -> f64 = Spec::delay;
    implements!(Spec: Send, Sync, UnwindSafe, RefUnwindSafe, Display, std::str::FromStr<Err = Error>, Debug, Clone, PartialEq);
}

fn symmetry() {
    let _ = Symmetry::Odd;
    let _ = Symmetry::Even;
    let _ = Symmetry::None;
    let _ = |it: Symmetry| match it {
        Symmetry::Odd | Symmetry::Even | Symmetry::None => (),
    };
    implements!(Symmetry: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, Hash);
}

fn free_items() {
    let _: fn(&[u8]) -> Result<(String, Encoding), Error> = fir_spec::text::decode;
    fn _lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
        fir_spec::text::lines(text)
    }
    let _: fn(&str) -> Option<f64> = fir_spec::text::number;
    let _: fn(&str) -> String = fir_spec::text::quoted;
    let _: fn(fir_spec::Complex64) -> [f64; 2] = |z| [z.re, z.im];
    let _: fn(&str, &str, Option<u32>) -> Result<Vec<Spec>, Error> = fir_spec::read;
    let _: fn(&[f64], f64) -> fir_spec::Complex64 = fir_spec::polynomial_response;
    const _: u32 = fir_spec::MAX_FACTOR;
    const _: usize = fir_spec::MAX_TAPS;
}
