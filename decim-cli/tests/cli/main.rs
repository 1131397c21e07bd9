//! The binary, used as an operator would.

mod archive;
mod clocks;
mod commands;
mod config;
mod conformance;
#[path = "../../../benches/src/bin/scale/datalink.rs"]
mod datalink;
mod exact;
mod filters;
mod hard_inputs;
mod live;
mod live_onward;
mod live_servers;
mod network;
mod planted;
mod reference;
#[path = "../../../benches/src/bin/scale/server.rs"]
mod server;
mod sharing;
mod sources;
mod state;
mod support;
mod sync;
mod sync_model;
mod threads;
mod tones;
mod verify;
