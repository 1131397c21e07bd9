//! The work that the benchmarks share. Each piece checks its answer when it is set up.

pub mod data;
pub mod process;
pub mod work;

/// The README's example is compiled and run with the tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
