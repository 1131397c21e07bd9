//! The binary, used as an operator would.
//!
//! Tests that need signals, links or users are for Unix alone.
#![cfg_attr(not(unix), allow(dead_code, unused_imports))]

mod archive;
mod binary;
mod clocks;
mod commands;
mod config;
#[cfg(unix)]
mod conformance;
#[path = "../../../benches/src/bin/scale/datalink.rs"]
mod datalink;
mod exact;
mod filters;
mod hard_inputs;
#[cfg(unix)]
mod live;
#[cfg(unix)]
mod live_onward;
#[cfg(unix)]
mod live_servers;
mod manual;
mod network;
#[cfg(unix)]
mod planted;
mod reference;
#[path = "../../../benches/src/bin/scale/server.rs"]
mod server;
#[cfg(unix)]
mod sharing;
mod sources;
mod state;
mod support;
mod sync;
mod sync_model;
mod threads;
mod tones;
mod verify;
