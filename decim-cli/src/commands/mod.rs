//! One module for each command: its flags, its help, and what it does.

pub(crate) mod demo;
pub(crate) mod dump;
pub(crate) mod filter;
pub(crate) mod info;
pub(crate) mod live;
pub(crate) mod plot;
pub(crate) mod response;
pub(crate) mod run;
pub(crate) mod sim;
pub(crate) mod sync;
pub(crate) mod verify;
