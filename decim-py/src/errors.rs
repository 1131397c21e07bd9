//! Errors as Python's, with advice in Python's words.

use decim_station::Error;
use pyo3::exceptions::{PyBlockingIOError, PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;

pub(crate) fn to_python(error: Error) -> PyErr {
    let text =
        error.remedy().map_or_else(|| error.to_string(), |remedy| format!("{error}. {remedy}"));
    let text = with_keywords(&text);
    match error {
        Error::Read(_, cause) | Error::Write(_, cause) => match cause.raw_os_error() {
            Some(number) => PyOSError::new_err((number, text)),
            None => PyOSError::new_err(text),
        },
        Error::Busy(..) => PyBlockingIOError::new_err(text),
        Error::Threads(_) | Error::Changed(_) => PyOSError::new_err(text),
        Error::Stopped => PyKeyboardInterrupt::new_err(()),
        _ => PyValueError::new_err(text),
    }
}

pub(crate) fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(with_keywords(&error.to_string()))
}

/// `text` with each flag as a keyword: `--fill-gaps` becomes `fill_gaps=`.
#[pyfunction]
pub(crate) fn with_keywords(text: &str) -> String {
    let keyword = |word: &str| {
        let Some(rest) = word
            .strip_prefix("--")
            .filter(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()))
        else {
            return if word == "-o" { "output=".into() } else { word.into() };
        };
        let (name, after) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len()),
        );
        if name == "help" {
            format!("the docs{after}")
        } else {
            format!("{}={after}", name.replace('-', "_"))
        }
    };
    let words: Vec<String> = text.split(' ').map(keyword).collect();
    // A number after a flag is its value.
    let parts =
        words.chunk_by(|a, b| a.ends_with('=') && b.starts_with(|c: char| c.is_ascii_digit()));
    parts.map(<[String]>::concat).collect::<Vec<_>>().join(" ")
}
