//! From files and standard input to each channel's records in order of time.

mod files;
mod index;
mod merge;
mod needed;
mod scan;
mod slots;
mod sniff;
mod stdin;

pub(crate) use files::Files;
pub use files::Input;
pub(crate) use index::{ChannelIndex, Index, MAX_CHANNELS};
pub(crate) use merge::Merge;
pub(crate) use needed::Needed;
pub(crate) use scan::{Wanted, open_records};
pub(crate) use slots::Slots;
pub(crate) use sniff::seems_to_be;
pub(crate) use stdin::{STANDARD_INPUT, Waiting};
