//! Recipes, names, and what a run reports.
#![allow(missing_docs, unreachable_pub, missing_debug_implementations, clippy::missing_errors_doc)]
pub mod block;
pub mod error;
pub mod monitor;
pub mod naming;
pub mod recipe;
pub mod report;
pub mod select;
pub mod text;
pub use error::Error;
pub use monitor::{Event, Monitor};
pub use select::{Pattern, Selection};
