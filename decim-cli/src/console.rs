//! Standard output and error, signals, and the exit status.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use decim_station::report::Warning;
use decim_station::{Error, Monitor};
use signal_hook::consts::{SIGINT, SIGTERM};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    Usage = 2,
    /// A channel failed, input was skipped, or `verify` found a difference.
    Finding = 3,
    Interrupted = 130,
}

/// Flags that do not go together, where clap cannot tell.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Usage {}

impl Status {
    /// The status of a command that has run to its end.
    pub(crate) fn after<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Self {
        if warnings.into_iter().any(|warning| warning.kind.is_fault()) {
            Self::Finding
        } else {
            Self::Done
        }
    }

    pub(crate) fn of(error: &anyhow::Error) -> Self {
        let io_error = match error.downcast_ref() {
            Some(Error::Stopped) => return Self::Interrupted,
            Some(Error::Write(_, cause)) => Some(cause),
            _ => error.downcast_ref::<io::Error>(),
        };
        match io_error {
            // Whoever reads our output has all that they want.
            Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Self::Done,
            _ if error.is::<Usage>() => Self::Usage,
            _ => Self::Failed,
        }
    }
}

/// A line on standard error. Unlike `eprintln!`, it does not panic if nobody listens.
macro_rules! say {
    ($($format:tt)*) => {
        $crate::console::say_line(format!($($format)*))
    };
}
pub(crate) use say;

pub(crate) fn say_line(line: String) {
    let _ = io::stderr().write_all((line + "\n").as_bytes());
}

pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes.as_ref()).and_then(|()| out.flush()).context("cannot write standard output")
}

pub(crate) fn print_json(report: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(report)? + "\n")
}

/// Whether a path stands for standard input or output.
pub(crate) fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Writes a whole result to a file, or to standard output for `-`. It never replaces an input.
pub(crate) fn deliver(
    path: &Path,
    bytes: impl AsRef<[u8]>,
    inputs: &[impl AsRef<Path>],
) -> Result<()> {
    if is_dash(path) {
        return print(bytes);
    }
    decim_station::check_not_input(path, inputs)?;
    Ok(decim_station::replace_file(path, bytes.as_ref())?)
}

/// Makes Ctrl-C and SIGTERM stop the run cleanly, and a second one at once.
pub(crate) fn stop_on_signals(monitor: &Monitor) -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(
            signal,
            Status::Interrupted as i32,
            monitor.stop_flag(),
        )?;
        signal_hook::flag::register(signal, monitor.stop_flag())?;
    }
    // A limit on the size of files is then an error like a full disk, and does not kill.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
    Ok(())
}
