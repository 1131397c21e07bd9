//! What to derive, under which names, and the deriving itself: segments in, segments out.
//!
//! A [`Rule`] says what to make of which channels. A [`Plan`] works out what that means for the
//! channels at hand, and a [`Deriver`] takes one channel's [`Segment`]s to a [`Sink`]. Nothing here
//! touches a file or a socket. [`derive()`] does all of it in memory:
//!
//! ```
//! use decim_core::{Rate, Time};
//! use decim_pipeline::{Recipe, Rule, Segment};
//!
//! let (channel, counts) = ("XX.DEMO.00.LHZ".parse()?, vec![1000; 3600]);
//! let hour = Segment::new(&channel, Time::GRID_ORIGIN, Rate::ONE_HZ, &counts[..]);
//!
//! let mut derived = Vec::new();
//! decim_pipeline::derive(&[hour], &Rule::new(Recipe::q330()), &mut derived)?;
//! assert_eq!(derived[0].as_segment().channel().to_string(), "XX.DEMO.00.VHZ");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain_spec;
mod deriver;
mod error;
mod in_memory;
mod naming;
mod parse;
mod plan;
mod recipe;
pub mod report;
mod rule;
mod segment;
mod select;
mod spans;
pub mod text;
mod warning;

pub use chain_spec::{ChainSpec, built_in_chains};
pub use deriver::{Arrival, Deriver, DeriverState, Outcome, Sequencer, Waypoint};
pub use error::{Error, MAX_CHANNELS};
pub use in_memory::{Derivation, derive};
pub use naming::with_band_for;
pub use parse::{parse_span, parse_time};
pub use plan::{Action, Plan, PlannedInput, PlannedStream, Source};
pub use recipe::{Recipe, is_same_rate};
pub use rule::Rule;
pub use segment::{Segment, SegmentBuf, Sink, Style, half_period};
pub use select::{Pattern, Selection};
pub use spans::Spans;
pub use warning::{Warning, WarningKind};
