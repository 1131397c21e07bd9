//! From files and folders to each channel's segments in order of time.

mod extent;
mod file;
mod index;
mod merge;
mod scan;
mod sniff;
mod stdin;
mod walk;
mod wanted;

pub use extent::{ChannelIndex, Extent};
pub use file::{Input, InputFile, Records};
pub use index::Index;
pub use merge::{Choice, Merge};
pub use sniff::detect_format;
pub use stdin::{STANDARD_INPUT, TimedReader};
pub use walk::{Listing, walk};
pub use wanted::Wanted;
