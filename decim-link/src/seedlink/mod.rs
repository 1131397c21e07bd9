//! A small blocking client for SeedLink 3 and 4. A [`Handshake`] leads to a [`Client`].

mod client;
mod handshake;
mod options;
mod packet;
mod request;
mod stations;

pub use client::{Client, Packet};
pub use handshake::Handshake;
pub use options::{Login, Options, Protocol};
pub use request::{Request, Resume};
pub use stations::Stations;
