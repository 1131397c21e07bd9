//! What surrounds the filter: sources, ordering, naming, sinks and saved state.
//!
//! Data flows one way: source → records in time order → decimator → packer → sink. [`run`] feeds
//! that pipeline from files or standard input, and [`live`] from a SeedLink server.
//!
//! ```no_run
//! use decim_station::{Destination, Input, Monitor, Recipe, Settings};
//!
//! let settings = Settings::new(Recipe::q330()).with_state("state");
//! let (inputs, destination) = ([Input::path("archive")], Destination::sds("archive"));
//! let report = decim_station::run(&inputs, &destination, &settings, &Monitor::default())?;
//! println!("{} channels", report.channels.len());
//! # Ok::<(), decim_station::Error>(())
//! ```

mod archive;
mod block;
mod convert;
#[cfg(test)]
mod crash_tests;
mod derive;
mod durable;
mod error;
mod feed;
mod job;
mod live;
mod lock;
mod monitor;
mod naming;
mod recipe;
pub mod report;
mod run;
mod seedlink;
mod select;
mod settings;
mod sink;
mod source;
mod state;
pub mod text;
pub mod verify;

pub use archive::{Archive, Piece, Pieces, each_record};
pub use durable::replace_file;
pub use error::Error;
pub use live::live;
pub use monitor::{Event, Monitor};
pub use naming::with_band_for;
pub use recipe::Recipe;
pub use run::run;
pub use select::{Pattern, Selection};
pub use settings::{Format, Settings};
pub use sink::{Destination, RecordWriter};
pub use source::Input;
