//! Archives in SeisComP's layout: day files, and merging derived streams into them.

mod archive;
mod claims;
mod compare;
mod day_file;
mod stream;
mod support;
mod surroundings;
mod tally;
mod writer;

pub use archive::SdsArchive;
pub use stream::{Existing, SdsStream};
pub use support::Support;
pub use tally::{Counted, Tally};
pub use writer::{Batch, SdsWriter};
