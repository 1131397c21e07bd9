//! A decimating FIR filter as data: parse, print, check, design, frequency response.
//!
//! ```
//! use fir_spec::{Spec, Symmetry};
//!
//! let spec: Spec = "SMOOTH\n3\n1.0\n2\n0.25 0.5".parse()?;
//! assert_eq!(spec.taps(), [0.25, 0.5, 0.25]);
//! assert_eq!((spec.symmetry(), spec.delay()), (Symmetry::Odd, 1.0));
//! assert_eq!(spec.response(0.0).norm(), 1.0);
//! # Ok::<(), fir_spec::Error>(())
//! ```
//!
//! Frequencies are fractions of the input rate, and delays are in input samples.

mod design;
mod error;
mod interpolation;
mod print;
mod read;
mod response;
mod spec;
pub mod text;

pub use design::{Plan, PlannedStage};
pub use error::Error;
pub use interpolation::{ExactPlan, Interpolation};
pub use num_complex::Complex64;
pub use read::read;
pub use response::polynomial_response;
pub use spec::{MAX_FACTOR, MAX_TAPS, Spec, Symmetry};
