//! Whole runs: the workflows that join the pipeline, the archive and the link.
//!
//! [`run`] derives streams from files or standard input, and [`live`] from a SeedLink server.
//! [`sync`] keeps an archive right as its input changes. [`plan`] says what a run would do.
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

mod changes;
mod checks;
pub mod choices;
#[cfg(test)]
mod crash_tests;
mod dates;
mod destination;
mod feed;
mod filtering;
pub mod filters;
mod findings;
mod live;
mod monitor;
mod outputs;
mod reader;
pub mod report;
pub mod response;
mod run;
mod saved;
mod scope;
mod settings;
mod sync;
pub mod verify;
mod workers;

/// Times and outside words as text.
pub mod text {
    pub use decim_pipeline::text::{between, counted, iso, printable, shown};
    pub use decim_pipeline::{parse_span, parse_time};
}

pub use decim_archive::source::Input;
pub use decim_archive::{Format, RecordWriter, check_not_input, replace_file};
pub use decim_link::seedlink::{Login, Protocol};
pub use decim_pipeline::{Error, Pattern, Recipe, Selection, is_same_rate, with_band_for};
pub use destination::Destination;
pub use live::live;
pub use monitor::{Event, Monitor};
pub use reader::{Archive, Piece, Pieces, each_record};
pub use run::{plan, run};
pub use settings::Settings;
pub use sync::{preview_sync, sync};
