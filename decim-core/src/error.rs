//! What can go wrong before any sample is pushed. A push itself never fails.

use crate::{KernelPath, Rate};

/// A rate, chain, option or checkpoint that cannot be used.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Not a rate, or one out of range.
    #[error("{0:?} is not a rate from 1e-9 to 1e9 Hz; write one as 20, 0.1 or 1/600")]
    Rate(String),
    /// The wanted rate is not the input's divided by a whole number. No function returns this, as such
    /// a chain is exact.
    #[error("{to} Hz is not {from} Hz divided by a whole number")]
    #[non_exhaustive]
    Ratio {
        /// The rate so far.
        from: Rate,
        /// The wanted rate.
        to: Rate,
    },
    /// An exact grid of this rate is beyond the limits.
    #[error(
        "an exact grid of {0} Hz is above 1e8 Hz, or has too many digits; choose a rounder rate"
    )]
    Grid(Rate),
    /// An exact chain with an alignment that counts inputs.
    #[error("this chain resamples onto the grid, so it cannot have the alignment none or socorro")]
    NeedsGrid,
    /// A filter could not be designed.
    #[error(transparent)]
    Design(#[from] fir_spec::Error),
    /// A chain or a stream without a filter.
    #[error("a chain needs at least one filter for each stream")]
    EmptyChain,
    /// A chain with more stages than any real one has.
    #[error("a chain has at most {} stages", crate::chain::MAX_STAGES)]
    LongChain,
    /// The high-pass corner does not fit a stream of this rate.
    #[error("a high-pass corner lies above 0 and below half the rate of {0} Hz")]
    Corner(Rate),
    /// Socorro alignment for input of this rate.
    #[error("Socorro's clutch exists only for 1 Hz input, not {0} Hz; use the grid alignment")]
    NoClutch(Rate),
    /// A kernel path that this processor lacks.
    #[error("this processor has no {0} kernel path")]
    KernelPath(KernelPath),
    /// The checkpoint was taken with another input rate or other filters.
    #[error("the checkpoint belongs to another chain of filters")]
    OtherChain,
    /// The checkpoint was taken with other options.
    #[error("the checkpoint was taken with another alignment, start-up, source delay or gap fill")]
    OtherOptions,
    /// The checkpoint holds what no decimator could.
    #[error("the checkpoint is damaged, or comes from a later version of decim")]
    Checkpoint,
}
