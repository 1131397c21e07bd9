//! Seeded, synthetic Q330 output with known ground motion.
//!
//! A test can ask the [`Ground`] what any output should show, without knowing any filter.
//!
//! ```
//! use decim_core::{Span, Tag};
//! use q330_sim::{Ground, Simulator, Source};
//!
//! let ground = Ground::still().with_sine(Span::from_seconds(200), 1000.0);
//! let tag = Tag::new(Span::from_seconds(800_000_065));
//! let simulator = Simulator::new(ground.clone(), tag, Span::from_seconds(60));
//! let packet = simulator.packets(10).next().unwrap();
//!
//! // The main digitizer shows the ground of 15 s before the tag.
//! let label = packet.tag().label(Source::Main.delay());
//! assert_eq!(packet.samples()[0], ground.at(label).round() as i32);
//! ```

mod ground;
mod random;
mod simulator;
mod wobble;

pub use ground::Ground;
pub use simulator::{Packet, Simulator, Source};
pub use wobble::wobble;
