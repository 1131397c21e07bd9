//! The released command line, compiled against today's libraries.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{cargo, run};

/// Each commit that was released.
const RELEASES: [&str; 1] = ["5d5e051"];

pub(crate) fn check() -> Result<()> {
    RELEASES.into_iter().try_for_each(check_release)
}

fn check_release(commit: &str) -> Result<()> {
    let (root, folder) = (std::env::current_dir()?, Path::new("target/compat").join(commit));
    let sources =
        git(&["ls-tree", "-r", "--name-only", commit, "decim-cli/src", "decim-cli/Cargo.toml"])?;
    for path in sources.lines() {
        let copy = folder.join(path);
        fs::create_dir_all(copy.parent().context("a file has a folder")?)?;
        fs::write(copy, git(&["show", &format!("{commit}:{path}")])?)?;
    }

    // The released workspace, with only that member, and with its paths leading to today's crates.
    let manifest = git(&["show", &format!("{commit}:Cargo.toml")])?;
    let (_, shared) = manifest.split_once("[workspace.package]").context("no workspace")?;
    let today = format!("path = \"{}/", root.display()).replace('\\', "/");
    let shared = shared.replace("path = \"", &today);
    let members = "[workspace]\nresolver = \"3\"\nmembers = [\"decim-cli\"]";
    fs::write(folder.join("Cargo.toml"), format!("{members}\n[workspace.package]{shared}"))?;
    fs::copy("Cargo.lock", folder.join("Cargo.lock"))?;
    run(cargo().args(["check", "--target-dir"]).arg(root.join("target")).current_dir(folder))
}

fn git(arguments: &[&str]) -> Result<String> {
    let output = Command::new("git").args(arguments).output().context("cannot start git")?;
    ensure!(
        output.status.success(),
        "git {} failed; this needs a clone with its history",
        arguments.join(" ")
    );
    Ok(String::from_utf8(output.stdout)?)
}
