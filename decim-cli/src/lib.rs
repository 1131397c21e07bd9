//! The `decim` command: flags, progress, reports and plots.

mod args;
mod commands;
mod console;
mod plot;
mod report;
mod watch;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{demo, dump, filter, info, live, response, run, sim, sync, verify};
use crate::console::{Status, say};

/// Lower the sample rate of miniSEED archives and SeedLink feeds, with every sample on a round time
#[derive(Debug, Parser)]
#[command(name = "decim", version, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Examples:
  decim demo                                  simulate a station, and plot what decim makes of it
  decim run HHZ.mseed --rate 1 -o LHZ.mseed   to 1 Hz, from any faster rate
  decim run LHZ.mseed -o out.mseed            1 Hz to 0.1 Hz and 0.01 Hz, with Quanterra's filters
  decim sync archive --state state            the same for a whole archive; run it nightly

Exit status:
  0    done
  1    failed, or no channel fits
  2    wrong usage
  3    done, but a channel failed, data was skipped, or verify has a finding
  130  interrupted";

#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    Sync(sync::Args),
    Live(live::Args),
    Verify(verify::Args),
    Response(response::Args),
    /// List, show, convert and plot filters
    #[command(subcommand)]
    Filter(filter::Command),
    Sim(sim::Args),
    Info(info::Args),
    Dump(dump::Args),
    Plot(commands::plot::Args),
    /// Print a script for tab completion in a shell
    #[command(
        after_help = "Example:\n  decim completions bash > ~/.local/share/bash-completion/completions/decim"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command that `arguments` name, after the program's own name, and returns its exit status.
/// Wrong usage and `--help` end the process.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Cli::parse_from(arguments).command {
        Command::Demo(args) => args.execute(),
        Command::Run(args) => args.execute(),
        Command::Sync(args) => args.execute(),
        Command::Live(args) => args.execute(),
        Command::Verify(args) => args.execute(),
        Command::Response(args) => args.execute(),
        Command::Filter(command) => command.execute(),
        Command::Sim(args) => args.execute(),
        Command::Info(args) => args.execute(),
        Command::Dump(args) => args.execute(),
        Command::Plot(args) => args.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "decim", &mut script);
            console::print(&script).map(|()| Status::Done)
        }
    };
    let status = outcome.unwrap_or_else(|error| {
        let status = Status::of(&error);
        if status != Status::Done {
            say!("decim: {error:#}");
            if let Some(remedy) = error.downcast_ref().and_then(decim_station::Error::remedy) {
                say!("  {remedy}");
            }
        }
        status
    });
    status as u8
}
