//! Starting the binary under test.

use std::process::Command;

/// `decim`, through the emulator that `DECIM_RUNNER` names, if any.
pub(crate) fn decim() -> Command {
    let binary = env!("CARGO_BIN_EXE_decim");
    let Some(runner) = std::env::var_os("DECIM_RUNNER") else { return Command::new(binary) };
    let mut command = Command::new(runner);
    command.arg(binary);
    command
}
