//! A filter ready to run: immutable, and shared by every stage that uses it.

use std::fmt;
use std::sync::Arc;

use fir_spec::Spec;

use crate::checkpoint::fingerprint;
use crate::kernel::{Generated, Kernel};

/// A [`Spec`] with its kernel. A clone shares the taps.
///
/// A filter loaded at run time gives the same bits as its generated twin.
#[derive(Clone)]
pub struct Filter(Arc<Inner>);

struct Inner {
    spec: Spec,
    kernel: Kernel,
    fingerprint: u64,
}

impl Filter {
    /// A filter loaded at run time.
    pub fn new(spec: Spec) -> Self {
        Self::assemble(Kernel::loaded(&spec), spec)
    }

    /// A filter whose kernel `fir-codegen` wrote. The generated code calls this.
    ///
    /// # Panics
    /// The constants are not those of a sound filter.
    pub fn generated<G: Generated>() -> Self {
        let mut taps = G::FOLDED_TAPS.to_vec();
        let spec = if G::SYMMETRIC {
            if G::LENGTH % 2 == 1 {
                taps[G::LENGTH / 2] *= 2.0;
            }
            Spec::from_half(G::NAME, &taps, G::LENGTH, G::FACTOR as u32)
        } else {
            taps.reverse();
            Spec::new(G::NAME, taps, G::FACTOR as u32)
        };
        let spec = spec.and_then(|spec| spec.with_gain(G::GAIN)?.with_delay(G::DELAY));
        Self::assemble(Kernel::generated::<G>(), spec.expect("fir-codegen checks the filter"))
    }

    fn assemble(kernel: Kernel, spec: Spec) -> Self {
        let figures = [spec.factor().into(), spec.gain(), spec.delay()];
        let fingerprint = fingerprint(spec.taps().iter().chain(&figures).map(|x| x.to_bits()));
        Self(Arc::new(Inner { spec, kernel, fingerprint }))
    }

    /// Quanterra's filter from 1 Hz to 0.1 Hz.
    pub fn vlp389() -> Self {
        crate::q330::vlp389()
    }

    /// Quanterra's filter from 0.1 Hz to 0.01 Hz.
    pub fn ulp379() -> Self {
        crate::q330::ulp379()
    }

    /// Every built-in filter: Quanterra's two and, with the feature `europa`, the EuropaT's.
    pub fn built_in() -> impl Iterator<Item = Self> {
        let filters = crate::q330::FILTERS.iter();
        #[cfg(feature = "europa")]
        let filters = filters.chain(crate::europa::FILTERS);
        filters.map(|filter| filter())
    }

    /// The name, taps, factor, gain and delay.
    pub fn spec(&self) -> &Spec {
        &self.0.spec
    }

    pub(crate) fn kernel(&self) -> &Kernel {
        &self.0.kernel
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.0.fingerprint
    }
}

impl From<Spec> for Filter {
    fn from(spec: Spec) -> Self {
        Self::new(spec)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Filter").field(&self.spec().name()).finish()
    }
}
