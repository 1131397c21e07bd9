//! Building, installing and testing the Python package.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf, absolute};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::run;
use crate::python::with_requirements;

pub(crate) fn test(every_way: bool) -> Result<()> {
    ensure!(
        Path::new("../shared/data").is_dir(),
        "../shared/data is missing; see docs/development.md"
    );
    let python = with_requirements("python/tests/requirements.txt", "package")?;
    install(&python)?;
    run(Command::new(&python).args(["-m", "mypy", "python/decim"]))?;
    run(elsewhere(&python)?
        .args(["mypy.stubtest", "decim._native", "--mypy-config-file"])
        .arg(absolute("mypy.ini")?))?;
    pytest(&python, "")?;
    if every_way {
        let (sdist, clone) =
            (build(&python, &["sdist"])?, format!("git+file://{}", absolute(".")?.display()));
        for source in [sdist.as_os_str(), clone.as_ref()] {
            pip_install(&python, source)?;
            pytest(&python, "anmo or installed")?;
        }
    }
    Ok(())
}

/// Builds the wheel, and puts it in place of any earlier one. `python` has maturin.
pub(crate) fn install(python: &Path) -> Result<()> {
    pip_install(python, build(python, &["build", "--locked", "--release"])?.as_os_str())
}

/// The one file that this command of maturin makes.
fn build(python: &Path, command: &[&str]) -> Result<PathBuf> {
    let folder = absolute("target/python/dist")?;
    let _ = fs::remove_dir_all(&folder);
    run(Command::new(python).args(["-m", "maturin"]).args(command).arg("--out").arg(&folder))?;
    Ok(fs::read_dir(folder)?.next().context("maturin has made nothing")??.path())
}

fn pip_install(python: &Path, source: &OsStr) -> Result<()> {
    let flags = ["--quiet", "--disable-pip-version-check", "--force-reinstall", "--no-deps"];
    run(elsewhere(python)?.args(["pip", "install"]).args(flags).arg(source))
}

fn pytest(python: &Path, choice: &str) -> Result<()> {
    let mut command = elsewhere(python)?;
    command
        .args(["pytest", "-q", "-p", "no:cacheprovider", "-k", choice])
        .arg(absolute("python/tests")?);
    run(command.env("DECIM_DATA", fs::canonicalize("../shared/data")?))
}

/// `python -m`, in a folder from which the sources cannot be imported by accident.
fn elsewhere(python: &Path) -> Result<Command> {
    let mut command = Command::new(python);
    command.args(["-B", "-m"]).current_dir(absolute("target/python")?);
    Ok(command)
}
