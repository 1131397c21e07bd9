//! The same work for every system, and digests of the files that it leaves.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The input is the host's, as the simulator's sines may differ in their last bit.
const INPUTS: [&str; 3] = [
    "sim --length 30h --wobble --gap 5h:30 -o in/first",
    "sim --start 2024-03-01T06:00:37 --length 20h --wobble -o in/second",
    "sim --rate 40 --length 20m --drift 30 -o in/fast",
];

/// The demo, an archive across a restart, and each other kind of filtering and of writing.
const WORK: [&str; 8] = [
    "demo out/demo",
    "verify out/demo",
    "run in/first --sds out/archive --state state",
    "run in/second --sds out/archive --state state",
    "verify in/first in/second out/archive --chain q330",
    "sync out/archive --state sync-state --rate 0.05 --location 05",
    "run in/fast --rate 10,1 --location 10 --remove-dc 0.01 --encoding float64 -o out/designed",
    "run in/fast --rate 25 --location 25 --format mseed3 --encoding float64 -o out/exact",
];

/// The length and the CRC-32C of each file, by its path.
pub(super) type Digests = BTreeMap<String, (usize, u32)>;

/// Does the work in a new `folder`, with the `decim` that `command` starts.
pub(super) fn digests(
    folder: &Path,
    host: &Path,
    command: impl Fn() -> Command,
) -> Result<Digests> {
    let _ = fs::remove_dir_all(folder);
    ["in", "out"].iter().try_for_each(|name| fs::create_dir_all(folder.join(name)))?;
    for line in INPUTS {
        said_by(Command::new(host), folder, line)?;
    }
    for line in WORK {
        said_by(command(), folder, line)?;
    }
    let mut digests = Digests::new();
    add_files(&folder.join("out"), "out", &mut digests)?;
    Ok(digests)
}

/// Runs `line`, which must succeed, and returns its standard error.
pub(super) fn said_by(mut decim: Command, folder: &Path, line: &str) -> Result<String> {
    decim.args(line.split(' ')).current_dir(folder);
    let output = decim.output().with_context(|| format!("cannot start {decim:?}"))?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    ensure!(output.status.success(), "{decim:?} failed: {said}");
    Ok(said)
}

fn add_files(path: &Path, name: &str, digests: &mut Digests) -> Result<()> {
    if path.is_file() {
        let bytes = fs::read(path)?;
        digests.insert(name.into(), (bytes.len(), crc32c::crc32c(&bytes)));
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let (path, own) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        // Each system has lock files of its own kind.
        if !own.to_string_lossy().starts_with(".decim") {
            add_files(&path, &format!("{name}/{}", own.display()), digests)?;
        }
    }
    Ok(())
}
