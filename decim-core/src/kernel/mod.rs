//! The convolution, on the processor's widest vectors.
//!
//! Every output is summed in one fixed order, so all paths give the same bits however the input
//! is cut. With factor D, tap k has phase k mod D. There are four sums. Sum c takes the phases
//! c, c+4, … in turn, and each phase's taps in rising order, by fused multiply-add:
//! `sum = tap[k] · (x[k] + x[N−1−k]) + sum`, or without the mirrored sample if the filter is not
//! symmetric. The output is `((s0 + s2) + (s1 + s3)) · gain`.
//!
//! Two layouts follow that order, both over the one loop in [`slide`]:
//! - [`tiles`], for many outputs: each lane is a stretch of the input, and owns whole outputs.
//! - [`direct`], for few: the four lanes are the four sums, and the input is read where it lies.

mod direct;
mod interpolate;
mod path;
mod shape;
mod slide;
mod tiles;
mod transpose;
#[cfg(target_arch = "x86_64")]
mod transpose_x86;

use fearless_simd::Simd;
use fir_spec::{Spec, Symmetry};

pub(crate) use self::interpolate::{Path, TapTable};
pub use self::path::KernelPath;
use self::path::{Backend, with_simd};
pub use self::shape::Generated;
use self::shape::{Fixed, Loaded, Shape};
use crate::Error;
use crate::sample::Samples;

/// The number of sums that make an output.
const SUMS: usize = 4;

/// The samples that [`Kernel::run_direct`] wants before the first window, and multiplies by zero.
pub(crate) const MARGIN: usize = SUMS - 1;

/// One filter's convolution.
#[derive(Debug)]
pub(crate) struct Kernel {
    length: usize,
    factor: usize,
    gain: f64,
    /// Empty for a generated kernel, whose taps are constants.
    folded_taps: Vec<f64>,
    /// The fewest outputs for which tiles are the faster layout.
    tiles_from: usize,
    run: fn(&Self, Backend, Job<'_>),
}

/// What a kernel can be asked to do.
#[derive(Debug)]
enum Job<'a> {
    Direct { input: &'a [f64], out: &'a mut [f64] },
    Tile { tile: &'a [f64], lanes: tiles::Lanes, out: &'a mut [f64] },
}

/// A decimator's choice of path, and its memory for one tile.
#[derive(Debug, Clone)]
pub(crate) struct Workspace {
    backend: Backend,
    tile: Vec<f64>,
}

impl Workspace {
    pub(crate) fn new(path: Option<KernelPath>) -> Result<Self, Error> {
        let path = path.unwrap_or_else(KernelPath::fastest);
        let backend = Backend::of(path).ok_or(Error::KernelPath(path))?;
        // Reserved, so that no push allocates, and untouched until one is long enough.
        Ok(Self { backend, tile: Vec::with_capacity(tiles::CAPACITY) })
    }
}

impl Kernel {
    pub(crate) fn loaded(spec: &Spec) -> Self {
        let run = match spec.symmetry() {
            Symmetry::None => {
                |kernel: &_, backend, job: Job<'_>| run(Loaded::<false>(kernel), backend, job)
            }
            _ => |kernel: &_, backend, job: Job<'_>| run(Loaded::<true>(kernel), backend, job),
        };
        let (length, factor) = (spec.taps().len(), spec.factor() as usize);
        let tiles_from = tiles::fewest_outputs(length, factor);
        Self { length, factor, gain: spec.gain(), folded_taps: spec.folded_taps(), tiles_from, run }
    }

    pub(crate) fn generated<G: Generated>() -> Self {
        Self {
            length: G::LENGTH,
            factor: G::FACTOR,
            gain: G::GAIN,
            folded_taps: Vec::new(),
            tiles_from: tiles::fewest_outputs(G::LENGTH, G::FACTOR),
            run: |_, backend, job| run(&Fixed::<G>::new(), backend, job),
        }
    }

    pub(crate) fn length(&self) -> usize {
        self.length
    }

    pub(crate) fn factor(&self) -> usize {
        self.factor
    }

    /// The samples that [`Self::run_direct`] may read after the last window, and ignore.
    pub(crate) fn overreach(&self) -> usize {
        MARGIN + direct::MOST_AT_ONCE * self.factor
    }

    pub(crate) fn suits_tiles(&self, outputs: usize) -> bool {
        outputs >= self.tiles_from
    }

    /// Fills `out` from the windows that begin at `input[MARGIN]` and every factor after it.
    pub(crate) fn run_direct(&self, workspace: &Workspace, input: &[f64], out: &mut [f64]) {
        (self.run)(self, workspace.backend, Job::Direct { input, out });
    }

    /// Fills `out` from the windows that begin at `input[0]` and every factor after it.
    pub(crate) fn run_tiles(&self, workspace: &mut Workspace, input: Samples<'_>, out: &mut [f64]) {
        tiles::run(self, workspace, input, out);
    }
}

fn run(shape: impl Shape, backend: Backend, job: Job<'_>) {
    match job {
        Job::Direct { input, out } => with_simd!(backend, simd, _LANES, _SLIDE, DIRECT => {
            direct::convolve::<_, DIRECT>(simd, shape, input, out);
        }),
        Job::Tile { tile, lanes, out } => with_simd!(backend, simd, LANES, SLIDE, _DIRECT => {
            tiles::convolve::<_, LANES, SLIDE>(simd, shape, tile, lanes, out);
        }),
    }
}
