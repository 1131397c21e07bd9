//! The binary, used as an operator would.

mod archive;
mod commands;
mod conformance;
mod filters;
mod hard_inputs;
mod live;
mod reference;
#[path = "../../../benches/src/bin/scale/server.rs"]
mod server;
mod sources;
mod state;
mod support;
mod verify;
