//! The library's contracts, held against plain references and formulas.

mod any_rate;
mod continuity;
mod exact;
mod filters;
mod invariance;
mod socorro;
mod support;
