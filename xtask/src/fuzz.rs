//! Running the fuzz targets, each under a cap on memory and time.

use std::fs;
use std::path::absolute;

use anyhow::{Context, Result, ensure};

use crate::process::{cargo, run};

/// What one input may take: 1 GB, 20 s, and 8 KiB of its own.
const LIMITS: [&str; 3] = ["-rss_limit_mb=1024", "-timeout=20", "-max_len=8192"];

/// Runs each of `targets` for `seconds`, or all if none is named. Each plants its own seeds.
pub(crate) fn fuzz(mut targets: Vec<String>, seconds: u32) -> Result<()> {
    let listed = cargo().args(["fuzz", "list"]).output().context("cannot start cargo")?;
    ensure!(listed.status.success(), "this needs cargo-fuzz: cargo install cargo-fuzz");
    if targets.is_empty() {
        targets = String::from_utf8(listed.stdout)?.lines().map(String::from).collect();
    }
    let folder = absolute("target/fuzz")?;
    let mut failed = Vec::new();
    for target in targets {
        let corpus = folder.join("corpus").join(&target);
        fs::create_dir_all(&corpus)?;
        let mut command = cargo();
        // There is no unsafe code for a sanitizer to watch, and without one stable Rust will do.
        command
            .args(["fuzz", "run", "--sanitizer", "none", "--codegen-units", "16", "--target-dir"])
            .arg(&folder);
        command.arg(&target).arg(&corpus).arg("--").args(LIMITS);
        command.arg(format!("-max_total_time={seconds}")).env("DECIM_FUZZ_CORPUS", &corpus);
        failed.extend(run(&mut command).is_err().then_some(target));
    }
    ensure!(failed.is_empty(), "see fuzz/artifacts for what {} found", failed.join(" and "));
    Ok(())
}
