//! Files: finding, indexing and merging miniSEED; SDS day files; locks, durable writes and the state
//! folder. This crate knows nothing of filters. It gives and takes [`decim_pipeline::Segment`]s.
//!
//! It is the lower half of `decim-station`, which is the crate to use for whole runs.

mod classify;
mod convert;
mod day;
mod durable;
#[cfg(feature = "fault-injection")]
pub mod faults;
mod format;
mod lock;
mod output_file;
mod packer;
mod record_buffer;
mod record_writer;
mod report;
pub mod sds;
pub mod source;
mod stamp;
mod state;
mod threads;

pub use classify::{Class, Classifier};
pub use convert::{segment_of, start_of};
pub use day::{Day, DayName, parse_printed};
pub use durable::{check_not_input, replace_file};
pub use format::Format;
pub use output_file::{FileStream, OutputFile, Place, Receipt};
pub use record_buffer::RecordBuffer;
pub use record_writer::RecordWriter;
pub use report::{Damaged, InputReport};
pub use stamp::Stamp;
pub use state::{FileLock, StateFolder};
