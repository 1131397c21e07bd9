//! Throw-away Python environments under `target`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::process::run;

/// The interpreter of an environment that has the packages of the file `requirements`.
pub(crate) fn with_requirements(requirements: &str, name: &str) -> Result<PathBuf> {
    let folder = std::path::absolute("target/python")?.join(name);
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, stamp) = (fs::read(requirements)?, folder.join("requirements.txt"));
    if !python.exists() || fs::read(&stamp).ok().as_ref() != Some(&wanted) {
        run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&folder))?;
        run(Command::new(&python).args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "-r",
            requirements,
        ]))?;
        fs::write(stamp, wanted)?;
    }
    Ok(python)
}
