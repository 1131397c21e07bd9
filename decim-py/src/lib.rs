//! `decim._native`: what the Python package cannot do itself. Its types are in `_native.pyi`.
//!
//! Times are nanoseconds since 1970, rates are exact text, options are pairs of a flag's name and
//! its text, and reports are JSON.

mod bank;
mod channels;
mod design;
mod engine;
mod errors;
mod traces;
mod waiting;
mod workflows;

use pyo3::prelude::*;

/// Runs the `decim` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| decim_cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("WHY_SLOW", decim_core::KernelPath::why_slow())?;
    module.add_class::<design::Design>()?;
    module.add_class::<engine::Engine>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(design::seconds, module)?)?;
    module.add_function(wrap_pyfunction!(traces::derive, module)?)?;
    module.add_function(wrap_pyfunction!(workflows::run, module)?)?;
    module.add_function(wrap_pyfunction!(workflows::sync, module)?)?;
    module.add_function(wrap_pyfunction!(workflows::verify, module)?)?;
    module.add_function(wrap_pyfunction!(errors::with_keywords, module)?)
}
