//! Other systems, from an x86-64 Linux host: ARM Linux under qemu, Windows under Wine, and macOS by
//! the compiler alone.

mod scenario;
mod toolchain;

use std::fs;
use std::path::{Path, PathBuf, absolute};
use std::process::Command;

use anyhow::{Result, ensure};

use self::scenario::Digests;
use self::toolchain::Toolchain;
use crate::process::{cargo, run};

const ARM: &str = "aarch64-unknown-linux-gnu";
const WINDOWS: &str = "x86_64-pc-windows-gnu";
const MACOS: &str = "aarch64-apple-darwin";

/// Each program that is needed, and Debian's packages for it.
const PROGRAMS: [(&str, &str); 4] = [
    ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"),
    ("qemu-aarch64", "qemu-user"),
    ("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64"),
    ("wine", "wine wine64"),
];
const ARM_LIBRARIES: &str = "/usr/aarch64-linux-gnu";

/// Rust's standard library wants this function of `bcryptprimitives.dll`, which Wine 8 lacks.
const RANDOM_BYTES: &str = "\
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) {
    return SystemFunction036(bytes, count);
}
";

/// The crates that build without Python.
const CRATES: [&str; 5] = ["--workspace", "--exclude", "decim-py", "--exclude", "xtask"];

pub(crate) fn check(build_std: bool) -> Result<()> {
    let missing =
        PROGRAMS.iter().filter(|it| Command::new(it.0).arg("--version").output().is_err());
    let missing: Vec<&str> = missing.map(|(_, packages)| *packages).collect();
    ensure!(missing.is_empty(), "this needs: apt-get install {}", missing.join(" "));
    let toolchain = Toolchain::find(&[ARM, WINDOWS, MACOS], build_std)?;

    run(cargo().args(["build", "--locked", "--package", "decim-cli"]))?;
    let (folder, decim) = (absolute("target/cross")?, absolute("target/debug/decim")?);
    let digests = scenario::digests(&folder.join("host"), &decim, || Command::new(&decim))?;
    let host = Host { toolchain, folder, decim, digests };
    host.without_fma()?;
    host.arm()?;
    host.windows()?;
    run(toolchain.cargo("check", MACOS).args(CRATES).arg("--all-targets"))?;
    println!("{MACOS}: compiles, with its tests");
    Ok(())
}

struct Host {
    toolchain: Toolchain,
    folder: PathBuf,
    decim: PathBuf,
    digests: Digests,
}

impl Host {
    fn without_fma(&self) -> Result<()> {
        let command = || {
            let mut qemu = Command::new("qemu-x86_64");
            qemu.args(["-cpu", "Nehalem"]).arg(&self.decim);
            qemu
        };
        self.compare("x86-64-without-fma", command)?;
        let said = scenario::said_by(command(), &self.folder.join("host"), "run in/first -o slow")?;
        ensure!(said.matches("FMA").count() == 1, "it must say once why it is slow: {said}");
        Ok(())
    }

    fn arm(&self) -> Result<()> {
        let cargo = |subcommand| {
            let mut command = self.toolchain.cargo(subcommand, ARM);
            command.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", PROGRAMS[0].0);
            command.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", "qemu-aarch64");
            command.env("QEMU_LD_PREFIX", ARM_LIBRARIES);
            command
        };
        let packages =
            ["decim-core", "decim-mseed", "decim-archive", "decim-pipeline", "decim-station"];
        let packages = packages.map(|name| ["--package", name]);
        run(cargo("test")
            .arg("--tests")
            .args(packages.as_flattened())
            .env("PROPTEST_CASES", "24"))?;
        let archive_tests = ["--", "archive::", "state::", "threads::", "digests::"];
        let mut command = cargo("test");
        command.args(["--package", "decim-cli", "--tests"]).args(archive_tests);
        run(command.env("DECIM_RUNNER", "qemu-aarch64"))?;
        self.compare(ARM, || {
            let mut qemu = Command::new("qemu-aarch64");
            qemu.args(["-L", ARM_LIBRARIES]).arg(self.folder.join(ARM).join("debug/decim"));
            qemu
        })
    }

    fn windows(&self) -> Result<()> {
        run(self.toolchain.cargo("check", WINDOWS).args(CRATES).arg("--all-targets"))?;
        run(self.toolchain.cargo("build", WINDOWS).args(["--package", "decim-cli"]))?;
        let built = self.folder.join(WINDOWS).join("debug");
        build_random_bytes(&built)?;
        self.compare(WINDOWS, || {
            let mut wine = Command::new("wine");
            wine.env("WINEPREFIX", self.folder.join("wine")).env("WINEDEBUG", "-all");
            // Wine must not offer to download .NET and a browser.
            wine.env("WINEDLLOVERRIDES", "mscoree,mshtml=").arg(built.join("decim.exe"));
            wine
        })
    }

    /// Does the host's work with another system's `decim`, and compares the files.
    fn compare(&self, system: &str, command: impl Fn() -> Command) -> Result<()> {
        let found =
            scenario::digests(&self.folder.join(format!("work-{system}")), &self.decim, command)?;
        let mut differing: Vec<_> = found.keys().chain(self.digests.keys()).collect();
        differing.retain(|name| found.get(*name) != self.digests.get(*name));
        ensure!(differing.is_empty(), "{system}: these differ from the host's: {differing:?}");
        println!("{system}: {} files are the host's, byte for byte", found.len());
        Ok(())
    }
}

fn build_random_bytes(folder: &Path) -> Result<()> {
    fs::write(folder.join("random.c"), RANDOM_BYTES)?;
    let arguments = ["-shared", "random.c", "-o", "bcryptprimitives.dll", "-ladvapi32"];
    run(Command::new(PROGRAMS[2].0).args(arguments).current_dir(folder))
}
