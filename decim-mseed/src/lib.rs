//! miniSEED 2 and 3 records to samples and back, with exact times and integrity checks.
//!
//! ```
//! use decim_mseed::{Encoder, Encoding, Header, Item, Reader, SampleRate, Samples, Timestamp, Version};
//!
//! let start = Timestamp::from_unix_nanos(1_700_000_000_000_000_000);
//! let header = Header::new("XX.DEMO.00.VHZ".parse()?, start, SampleRate::new(1, 10).unwrap());
//! let mut bytes = Vec::new();
//! let encoder = Encoder::new(Version::Two, Encoding::Steim2, 512)?;
//! encoder.encode(&header, &[3, 1, 4][..], &mut bytes)?;
//!
//! let mut reader = Reader::new(&bytes[..]);
//! let Some((0, Item::Record(record))) = reader.next_item()? else { panic!() };
//! let mut samples = Samples::default();
//! record.decode(&mut samples)?;
//! assert_eq!((record.start(), samples), (start, Samples::Integers(vec![3, 1, 4])));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod buffer;
mod bytes;
mod channel;
mod decode;
mod encoder;
mod error;
mod extra;
mod header;
mod rate;
mod reader;
mod record;
mod samples;
mod steim;
mod template;
mod time;
mod v2;
mod v3;

pub use channel::ChannelId;
pub use encoder::Encoder;
pub use error::{Damage, Error};
pub use header::{Encoding, Flags, Header, Quality, Version};
pub use rate::SampleRate;
pub use reader::{Item, Reader};
pub use record::{MAX_RECORD_LENGTH, Record};
pub use samples::{SampleSlice, Samples};
pub use time::Timestamp;
