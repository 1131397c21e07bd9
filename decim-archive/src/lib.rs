//! Files: finding, indexing and merging them; day files; locks and durable writes.
#![allow(missing_docs, unreachable_pub, missing_debug_implementations, clippy::missing_errors_doc)]
pub mod convert;
pub mod durable;
#[cfg(feature = "fault-injection")]
pub mod faults;
pub mod lock;
pub mod sink;
pub mod source;
use decim_pipeline::{Error, Event, Monitor, Selection, block, monitor, report};
use sink::Format;
