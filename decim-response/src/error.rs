//! Why a response file was refused.

/// A fault in a StationXML or RESP file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct Error {
    line: usize,
    cause: String,
    needs_factor: bool,
}

impl Error {
    pub(crate) fn new(line: usize, cause: impl ToString) -> Self {
        Self { line, cause: cause.to_string(), needs_factor: false }
    }

    pub(crate) fn missing_factor(line: usize) -> Self {
        Self { needs_factor: true, ..Self::new(line, "the stage has no decimation factor") }
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Whether the filter would be read if the caller gave a decimation factor.
    pub fn needs_factor(&self) -> bool {
        self.needs_factor
    }
}
