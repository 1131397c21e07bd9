//! What has been released, pinned: the public items, the bits of the outputs, and saved checkpoints.
//! A test here changes only to add what a later release brings.

mod api;
#[path = "../cli/binary.rs"]
mod binary;
mod digests;
