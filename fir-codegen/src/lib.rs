//! Generates `decim-core` kernels from filter files: spec, then plan, then tokens.
//!
//! In a `build.rs`:
//!
//! ```no_run
//! fir_codegen::build(["filters/SMOOTH.fir"], "filters.rs")?;
//! # Ok::<(), fir_codegen::Error>(())
//! ```
//!
//! In the crate, `include!(concat!(env!("OUT_DIR"), "/filters.rs"));` then defines a function
//! `smooth()`, which returns the `decim_core::Filter`, and `FILTERS`, a list of all such functions.

mod plan;
mod tokens;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use fir_spec::Spec;

/// Why no code was generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    /// A file holds no sound filter.
    #[error("{}: {}", .0.display(), .1)]
    Filter(PathBuf, fir_spec::Error),
    /// Two filters would get the same Rust name.
    #[error("two filters would both be called `{0}`; rename one")]
    NameClash(String),
    /// [`build`] was called from somewhere else than a build script.
    #[error("OUT_DIR is not set; call `build` from a build script, or use `generate`")]
    NoOutDir,
}

/// The Rust source of the kernels for every filter in the files.
///
/// # Errors
/// A file cannot be read, or two filters have one name.
pub fn generate(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<String, Error> {
    let mut specs = Vec::new();
    for path in paths {
        specs.extend(read(path.as_ref())?);
    }
    Ok(tokens::source(&plan::plan(&specs)?))
}

/// Writes the kernels to `file_name` in a build script's `OUT_DIR`, and has Cargo watch the files.
///
/// # Errors
/// As for [`generate`], or the result cannot be written.
pub fn build(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    file_name: &str,
) -> Result<(), Error> {
    let target = Path::new(&env::var_os("OUT_DIR").ok_or(Error::NoOutDir)?).join(file_name);
    let watched = paths.into_iter().inspect(|path| {
        println!("cargo::rerun-if-changed={}", path.as_ref().display());
    });
    fs::write(&target, generate(watched)?).map_err(|error| Error::Io(target, error))
}

fn read(path: &Path) -> Result<Vec<Spec>, Error> {
    let bytes = fs::read(path).map_err(|error| Error::Io(path.into(), error))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    fir_spec::text::decode(&bytes)
        .and_then(|(text, _)| fir_spec::read(&text, &name, None))
        .map_err(|error| Error::Filter(path.into(), error))
}
