//! From files and standard input to each channel's records in order of time.

mod files;
mod index;
mod merge;
mod needed;
mod scan;
mod slots;
mod sniff;
mod stdin;

pub use files::Files;
pub use files::Input;
pub use index::{ChannelIndex, Index, MAX_CHANNELS};
pub use merge::Merge;
pub use needed::Needed;
pub use scan::{Wanted, open_records};
pub use slots::Slots;
pub use sniff::detect_format;
pub use stdin::{STANDARD_INPUT, Waiting};
