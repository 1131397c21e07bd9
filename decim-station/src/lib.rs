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
#[cfg(test)]
mod crash_tests;
mod derive;
mod feed;
mod job;
mod live;
pub mod report;
mod run;
mod settings;
mod state;
pub mod verify;

pub use archive::{Archive, Piece, Pieces, each_record};
use decim_archive::{convert, durable, lock, sink, source};
pub use decim_pipeline::text;
use decim_pipeline::{block, error, monitor, naming, recipe, select};
pub use durable::replace_file;
pub use error::Error;
pub use live::live;
pub use monitor::{Event, Monitor};
pub use naming::with_band_for;
pub use recipe::Recipe;
pub use run::run;
pub use select::{Pattern, Selection};
pub use settings::Settings;
pub use sink::{Destination, Format, RecordWriter};
pub use source::Input;
