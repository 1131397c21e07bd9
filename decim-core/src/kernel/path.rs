//! Choosing the instruction set at run time.

use std::fmt;

use fearless_simd::Level;

/// An instruction set that the kernels are built for. All give the same bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KernelPath {
    /// AVX-512, from Intel's Ice Lake and AMD's Zen 4 on.
    Avx512,
    /// AVX2 with FMA.
    Avx2,
    /// Any processor. It is NEON on 64-bit ARM, and slow where FMA must be emulated.
    Portable,
}

impl KernelPath {
    /// The paths that this processor can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Portable];
        all.into_iter().filter(|&path| Backend::of(path).is_some())
    }

    /// The path that a decimator takes unless told otherwise.
    pub fn fastest() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    /// What to tell a user if even the fastest path is slow on this processor.
    pub fn why_slow() -> Option<&'static str> {
        let is_x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
        (is_x86 && Self::fastest() == Self::Portable).then_some(
            "filtering is some fifty times slower here, as this processor or build offers no AVX2 \
             with FMA, and the results must not depend on that. In a virtual machine, pass the \
             host's processor type through",
        )
    }
}

impl fmt::Display for KernelPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Avx512 => "AVX-512",
            Self::Avx2 => "AVX2",
            Self::Portable => "portable",
        })
    }
}

/// A path, with the proof that the processor has it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Backend {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    Portable(Portable),
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
type Portable = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
type Portable = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
type Portable = fearless_simd::Fallback;

impl Backend {
    pub(super) fn of(path: KernelPath) -> Option<Self> {
        match path {
            #[cfg(target_arch = "x86_64")]
            KernelPath::Avx512 => Level::new().as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            KernelPath::Avx2 => Level::new().as_avx2().map(Self::Avx2),
            #[cfg(not(target_arch = "x86_64"))]
            KernelPath::Avx512 | KernelPath::Avx2 => None,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            KernelPath::Portable => Level::new().as_sse2().map(Self::Portable),
            #[cfg(target_arch = "aarch64")]
            KernelPath::Portable => Level::new().as_neon().map(Self::Portable),
            #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
            KernelPath::Portable => Some(Self::Portable(Portable::new())),
        }
    }
}

/// Runs `$body` compiled for the backend's instruction set, with the sizes that fit its registers:
/// the lanes of a tile, and the outputs that are summed at once in a tile and directly.
macro_rules! with_simd {
    ($backend:expr, $simd:ident, $lanes:ident, $slide:ident, $direct:ident => $body:block) => {
        match $backend {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512($simd) => with_simd!($simd, $lanes = 8, $slide = 8, $direct = 10, $body),
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2($simd) => with_simd!($simd, $lanes = 4, $slide = 6, $direct = 5, $body),
            Backend::Portable($simd) => with_simd!($simd, $lanes = 4, $slide = 4, $direct = 2, $body),
        }
    };
    ($simd:ident, $($name:ident = $value:literal,)* $body:block) => {{
        $(const $name: usize = $value;)*
        $simd.vectorize(
            #[inline(always)]
            move || $body,
        )
    }};
}
pub(super) use with_simd;
