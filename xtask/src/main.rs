//! Developer commands: `cargo xtask --help`.

mod compat;
mod cross;
mod fuzz;
mod process;
mod python;
mod regen;
mod wheel;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;

use crate::process::{cargo, run};

/// Developer commands of the decim workspace
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Write the kernels of VLP389 and ULP379, and the table of filters in the docs
    RegenFilters {
        /// Write nothing, and fail if a file is out of date
        #[arg(long)]
        check: bool,
    },
    /// Compile each released command line against the libraries as they are now
    Compat,
    /// Run the tests that need ../shared/data or Python
    Conformance,
    /// Check the Python files with ruff and mypy
    LintPython,
    /// Build the Python wheel, install it in a fresh environment, and run its tests and type checks
    PythonTest {
        /// Also install it from the source distribution and from the last commit
        #[arg(long)]
        every_way: bool,
    },
    /// Test on ARM Linux and Windows under emulation, and type-check macOS
    Cross {
        /// Build each standard library from Debian's sources, and do not ask rustup for it
        #[arg(long)]
        build_std: bool,
    },
    /// Fuzz the parsers and the decimator. This needs cargo-fuzz
    Fuzz {
        /// Only these of the targets in fuzz/targets
        targets: Vec<String>,
        /// How long each one runs
        #[arg(long, default_value_t = 300)]
        seconds: u32,
    },
    /// Measure speed against Intel IPP, SciPy, pymseed and ObsPy
    Peers,
    /// Measure memory and time on ten years, many gaps, many channels and a large feed
    Scale {
        /// Only this part: run, sync or live
        part: Option<String>,
    },
}

fn main() -> Result<()> {
    std::env::set_current_dir(root())?;
    match Task::parse() {
        Task::RegenFilters { check } => regen::regenerate(check),
        Task::Compat => compat::check(),
        Task::Conformance => {
            ensure!(
                Path::new("../shared/data").is_dir(),
                "../shared/data is missing; see docs/development.md"
            );
            let python =
                python::with_requirements("decim-cli/tests/judges/requirements.txt", "judges")?;
            run(cargo()
                .args(["test", "--locked", "--workspace", "--tests", "--", "--ignored"])
                .env("DECIM_PYTHON", python))
        }
        Task::PythonTest { every_way } => wheel::test(every_way),
        Task::LintPython => {
            let python = python::with_requirements("xtask/requirements.txt", "lint")?;
            let checks = [
                &["ruff", "check", "."][..],
                &["ruff", "format", "--check", "."],
                &["mypy", "benches/peers"],
            ];
            checks.iter().try_for_each(|check| run(Command::new(&python).arg("-m").args(*check)))
        }
        Task::Cross { build_std } => cross::check(build_std),
        Task::Fuzz { targets, seconds } => fuzz::fuzz(targets, seconds),
        Task::Peers => {
            let python = python::with_requirements("benches/peers/requirements.txt", "peers")?;
            wheel::install(&python)?;
            measure("peers", Some(python.clone()))?;
            run(Command::new(python).arg("benches/peers/from_python.py"))
        }
        Task::Scale { part } => measure("scale", part.map(PathBuf::from)),
    }
}

/// Runs a program of the `benches` crate, beside a release build of `decim`.
fn measure(program: &str, argument: Option<PathBuf>) -> Result<()> {
    run(cargo().args(["build", "--release", "--package", "decim-cli"]))?;
    run(cargo()
        .args(["run", "--release", "--package", "benches", "--bin", program, "--"])
        .args(argument))
}

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}
