//! Time-aligned FIR decimation of seismic streams.
//!
//! A [`Decimator`] runs a [`Chain`] of filters over one channel. Its outputs fall on multiples of
//! their period, and depend on the data alone: not on where the run began, how the input was cut,
//! a restart from a [`Checkpoint`], or the processor.
//!
//! ```
//! use decim_core::{Chain, Decimator, Options, Time};
//!
//! // An hour at 1 Hz that begins at an odd second.
//! let start = 1_700_000_003_000_000_000;
//! let counts = vec![1000; 3600];
//!
//! let mut decimator = Decimator::new(&Chain::q330(), Options::default())?;
//! decimator.push(Time::from_unix_nanos(start), &counts, |out| {
//!     assert_eq!(out.stage(), 0);
//!     assert_eq!(out.start().unix_nanos() % 10_000_000_000, 0);
//!     assert_eq!(decim_core::to_count(out.values()[0]), 991);
//! });
//! # Ok::<(), decim_core::Error>(())
//! ```
//!
//! A chain that is [exact](Chain::exact) takes any rate and any clock to any other rate:
//!
//! ```
//! use decim_core::{Chain, Decimator, Options, Time};
//!
//! // A ramp at 100 Hz that begins 3.7 ms after a whole second.
//! let start = Time::from_unix_nanos(1_700_000_000_003_700_000);
//! let ramp: Vec<f64> = (0..1000).map(|index| 0.0037 + f64::from(index) / 100.0).collect();
//!
//! let chain = Chain::new("100".parse()?).exact()?.stream_at("40".parse()?)?;
//! Decimator::new(&chain, Options::default())?.push(start, &ramp, |out| {
//!     let seconds = (out.start().unix_nanos() % 100_000_000_000) as f64 / 1e9;
//!     assert_eq!(out.start().unix_nanos() % 25_000_000, 0);
//!     assert!((out.values()[0] - seconds).abs() < 1e-6);
//! });
//! # Ok::<(), decim_core::Error>(())
//! ```
//!
//! # Features
//! - `serde`: `Serialize` and `Deserialize` for [`Checkpoint`], [`Phase`], [`Time`], [`Span`] and
//!   [`Rate`].
//! - `europa`: the filters and chains of the Nanometrics EuropaT.

// Generated kernels name this crate as an outside one does.
extern crate self as decim_core;

mod chain;
mod checkpoint;
mod clutch;
mod decimator;
mod error;
#[cfg(feature = "europa")]
mod europa;
mod exact;
mod filter;
mod high_pass;
mod history;
mod kernel;
mod options;
mod output;
mod phase;
mod pushed;
#[rustfmt::skip]
mod q330;
mod rate;
mod record_time;
mod sample;
mod stage;
mod time;
mod timeline;
mod wobble;

pub use chain::{Chain, Stage};
pub use checkpoint::Checkpoint;
pub use decimator::Decimator;
pub use error::Error;
pub use exact::Interpolator;
pub use filter::Filter;
pub use fir_spec::{Complex64, Interpolation, Spec};
pub use high_pass::HighPass;
pub use kernel::{Generated, KernelPath};
pub use options::{Alignment, Options, Startup};
pub use output::{Output, to_count};
pub use phase::Phase;
pub use pushed::Pushed;
pub use rate::Rate;
pub use record_time::RecordTime;
pub use sample::Sample;
pub use time::{Span, Tag, Time};
