//! A cargo that builds for another system.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::process::cargo;

/// Debian's `cargo-web` and `rustc-web`, and the sources of `rust-web-src`.
const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";
const DOWNLOAD_TIME: Duration = Duration::from_secs(120);

#[derive(Debug, Clone, Copy)]
pub(super) enum Toolchain {
    /// Rustup has each target's standard library.
    Rustup,
    /// Debian's compiler builds them.
    Debian,
}

impl Toolchain {
    pub(super) fn find(targets: &[&str], build_std: bool) -> Result<Self> {
        if !build_std && rustup_adds(targets) {
            return Ok(Self::Rustup);
        }
        ensure!(
            [DEBIAN_CARGO, DEBIAN_RUSTC, DEBIAN_SOURCES]
                .iter()
                .all(|path| Path::new(path).exists()),
            "without targets from rustup, this needs Debian's rustc-web, cargo-web and rust-web-src"
        );
        Ok(Self::Debian)
    }

    /// `cargo SUBCOMMAND` for `target`.
    pub(super) fn cargo(self, subcommand: &str, target: &str) -> Command {
        let mut command = match self {
            Self::Rustup => cargo(),
            Self::Debian => {
                let mut command = Command::new(DEBIAN_CARGO);
                command.env("RUSTC", DEBIAN_RUSTC).env("RUSTC_BOOTSTRAP", "1").arg("-Zbuild-std");
                command
            }
        };
        command.args([subcommand, "--locked", "--target-dir", "target/cross", "--target", target]);
        command
    }
}

fn rustup_adds(targets: &[&str]) -> bool {
    let Ok(mut rustup) = Command::new("rustup").args(["target", "add"]).args(targets).spawn()
    else {
        return false;
    };
    let began = Instant::now();
    while matches!(rustup.try_wait(), Ok(None)) && began.elapsed() < DOWNLOAD_TIME {
        std::thread::sleep(Duration::from_millis(200));
    }
    let _ = rustup.kill();
    rustup.wait().is_ok_and(|status| status.success())
}
