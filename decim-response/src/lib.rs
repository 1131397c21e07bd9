//! StationXML and RESP: read FIR filters, and add the responses of derived channels.
//!
//! ```
//! use decim_core::{Filter, Rate};
//!
//! let xml = decim_response::stage_xml(Filter::vlp389().spec(), Rate::ONE_HZ);
//! let found = decim_response::read_filters(&xml)?.unwrap();
//! let spec = found[0].spec(None)?;
//! assert_eq!((spec.taps().len(), spec.factor(), spec.delay()), (389, 10, 194.0));
//! # Ok::<(), decim_response::Error>(())
//! ```

mod digitizer;
mod epoch;
mod error;
mod evaluate;
mod filters;
mod inventory;
mod stages;
mod xml;

pub use digitizer::Digitizer;
pub use error::Error;
pub use filters::{StageFilter, read_filters};
pub use inventory::{Action, Change, Inventory, NewStream, Source};
pub use stages::stage_xml;
