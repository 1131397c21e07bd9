//! How a decimator aligns, starts up and treats gaps.

use crate::{KernelPath, Span};

/// Which inputs get an output.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alignment {
    /// Those whose output's label is nearest to a multiple of its period, from 2000-01-01.
    #[default]
    Grid,
    /// Socorro's slip clutch, which tests the raw tag: the label plus the source delay.
    /// It exists only for 1 Hz input.
    Socorro,
    /// Counted from the first sample of a segment.
    None,
    /// Every multiple of the output's period gets one, with the value that the band-limited input had
    /// at that instant. A chain that is [exact](crate::Chain::exact) always works so.
    Exact,
}

/// What becomes of outputs whose window is not yet full.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Startup {
    /// They are left out. Every output whose whole window is real data is emitted.
    #[default]
    Settled,
    /// The filter starts full of zeros when the clutch engages. They are marked as charging.
    Zeros,
    /// As `Zeros`, but full of the first accepted value.
    Hold,
}

/// A decimator's options. The default is the grid, settled outputs, and no filling of gaps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(crate) alignment: Alignment,
    pub(crate) startup: Startup,
    pub(crate) source_delay: Span,
    pub(crate) fill_gaps: Span,
    pub(crate) kernel_path: Option<KernelPath>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            alignment: Alignment::default(),
            startup: Startup::default(),
            source_delay: Span::from_seconds(15),
            fill_gaps: Span::ZERO,
            kernel_path: None,
        }
    }
}

impl Options {
    /// What Quanterra's data processor does: its clutch, and a start from zeros.
    pub fn socorro() -> Self {
        Self::default().with_alignment(Alignment::Socorro).with_startup(Startup::Zeros)
    }

    /// Sets which inputs get an output.
    pub fn with_alignment(self, alignment: Alignment) -> Self {
        Self { alignment, ..self }
    }

    /// Sets what becomes of outputs whose window is not full.
    pub fn with_startup(self, startup: Startup) -> Self {
        Self { startup, ..self }
    }

    /// Sets how much later a raw tag is than its label: 15 s, the default, for a Q330's main
    /// digitizer, and 0 for its health channels.
    pub fn with_source_delay(self, source_delay: Span) -> Self {
        Self { source_delay, ..self }
    }

    /// Bridges gaps of up to `longest` with a straight line, and marks the outputs as padded.
    pub fn with_fill_gaps(self, longest: Span) -> Self {
        Self { fill_gaps: longest.max(Span::ZERO), ..self }
    }

    /// Uses this kernel path, not the fastest. Only the speed changes.
    pub fn with_kernel_path(self, path: KernelPath) -> Self {
        Self { kernel_path: Some(path), ..self }
    }

    /// Which inputs get an output.
    pub fn alignment(&self) -> Alignment {
        self.alignment
    }

    /// What becomes of outputs whose window is not full.
    pub fn startup(&self) -> Startup {
        self.startup
    }

    /// How much later a raw tag is than its label.
    pub fn source_delay(&self) -> Span {
        self.source_delay
    }

    /// The longest gap that is bridged.
    pub fn fill_gaps(&self) -> Span {
        self.fill_gaps
    }
}
