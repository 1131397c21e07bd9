//! Small blocking clients of seismology's streaming protocols. They know nothing of filters or files.

mod connection;
pub mod datalink;
mod observer;
pub mod seedlink;

pub use observer::{Failure, Observer};
