//! Interpolating from any rate and clock to an exact grid.

mod interpolator;
mod position;
mod running;

pub use interpolator::Interpolator;
pub(crate) use running::{CHUNK, Piece, RunningInterpolator, SavedInterpolator};
