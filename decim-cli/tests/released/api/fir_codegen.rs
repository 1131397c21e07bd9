//! The released items of `fir-codegen`.

use std::fmt::Debug;
use std::fmt::Display;
use std::path::Path;
use std::path::PathBuf;

use fir_codegen::Error;

fn error() {
    let _: fn(PathBuf, std::io::Error) -> Error = Error::Io;
    let _: fn(PathBuf, fir_spec::Error) -> Error = Error::Filter;
    let _: fn(String) -> Error = Error::NameClash;
    let _ = Error::NoOutDir;
    implements!(Error: Send, Sync, Debug, std::error::Error, Display);
}

fn free_items() {
    fn _generate(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<String, Error> {
        fir_codegen::generate(paths)
    }
    fn _build(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        file_name: &str,
    ) -> Result<(), Error> {
        fir_codegen::build(paths, file_name)
    }
}
