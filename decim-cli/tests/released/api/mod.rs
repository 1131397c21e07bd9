//! Every released public item, with its signature. The test is that this compiles.

#![expect(dead_code, reason = "the items are named, and never called")]
#![allow(clippy::type_complexity, clippy::needless_lifetimes, reason = "signatures as released")]

/// Compiles only if the type implements each trait.
macro_rules! implements {
    ($type:ty: $($bound:path),+) => {{
        fn check<T: $($bound +)+>() {}
        check::<$type>();
    }};
}

mod decim_core;
mod decim_mseed;
mod decim_response;
mod decim_station;
mod fir_codegen;
mod fir_spec;
mod q330_sim;
