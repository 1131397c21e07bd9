//! The `decim` binary.

fn main() -> std::process::ExitCode {
    decim_cli::main(std::env::args_os()).into()
}
