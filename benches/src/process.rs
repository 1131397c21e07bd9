//! Work in the `decim` binary, which lies beside the running program.

use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

/// Starts `decim` in `folder` with the words of `line`.
pub fn start(folder: &Path, line: &str) -> Child {
    let binary = std::env::current_exe().expect("a path").with_file_name("decim");
    Command::new(binary)
        .args(line.split_whitespace())
        .current_dir(folder)
        .spawn()
        .expect("a release build of decim")
}

/// The seconds that `decim` takes, from its start to its exit.
pub fn time(folder: &Path, line: &str) -> f64 {
    let began = Instant::now();
    assert!(start(folder, line).wait().expect("a child").success(), "decim {line} failed");
    began.elapsed().as_secs_f64()
}

/// A figure of a running process's memory, such as `VmHWM`, in MB. Only Linux has them.
pub fn megabytes(child: &Child, figure: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let kibibytes: f64 = status.split_once(figure)?.1.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The most memory that `decim` holds, in MB.
pub fn peak_memory(folder: &Path, line: &str) -> f64 {
    let (mut child, mut peak) = (start(folder, line), f64::NAN);
    while child.try_wait().expect("a child").is_none() {
        peak = megabytes(&child, "VmHWM").unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(child.wait().expect("a child").success(), "decim {line} failed");
    peak
}

/// The middle of some measurements.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
