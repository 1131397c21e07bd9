//! Why a filter was refused.

/// A filter that cannot be read, built or designed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct Error {
    line: Option<usize>,
    cause: String,
    needs_factor: bool,
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into(), needs_factor: false }
    }

    pub(crate) fn missing_factor(format: &str) -> Self {
        Self { needs_factor: true, ..Self::new(format!("{format} holds no decimation factor")) }
    }

    pub(crate) fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// The line of the text that is at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Whether the text would be read if the caller gave a decimation factor.
    pub fn needs_factor(&self) -> bool {
        self.needs_factor
    }
}
