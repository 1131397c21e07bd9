//! `decim live`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use decim_station::Event;
use decim_station::text::iso;

use crate::args::{ChoiceArgs, PipelineArgs, ReportArgs, values};
use crate::console::{Status, say};
use crate::watch::Watch;

/// Derive streams from a SeedLink feed, until Ctrl-C or SIGTERM
#[derive(Debug, clap::Args)]
#[command(mut_arg("select", |arg| arg.required_unless_present("config")), mut_arg("state", |arg| arg.required(true)), after_help = "\
Example:
  decim live localhost:18000 --select 'IU.ANMO.00.LH?' --sds archive --state state")]
pub(crate) struct Args {
    /// The SeedLink server, of version 3 or 4
    #[arg(value_name = "HOST:PORT", value_parser = address)]
    server: String,
    /// Write day files into this archive, in SeisComP's layout
    #[arg(long, value_name = "DIR")]
    sds: PathBuf,
    /// Connect again after this long a silence. A keep-alive goes out after each third of it
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = values::duration)]
    timeout: Duration,
    #[command(flatten)]
    choice: ChoiceArgs,
    #[command(flatten)]
    pipeline: PipelineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

fn address(text: &str) -> Result<String, &'static str> {
    let is_whole = text
        .rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    if is_whole { Ok(text.into()) } else { Err("give a host and a port, such as localhost:18000") }
}

impl Args {
    pub(crate) fn execute(self) -> Result<Status> {
        let resolved = self.pipeline.resolve(&self.choice)?;
        let settings = resolved.settings.with_timeout(self.timeout);
        let (server, quiet) = (self.server.clone(), self.report.quiet);
        let watch = Watch::logging(self.report, resolved.warnings, move |event| {
            log(event, &server, quiet)
        })?;
        let outcome = decim_station::live(&self.server, &self.sds, &settings, &watch.monitor);
        let has_failures = outcome.as_ref().is_ok_and(|report| report.totals.failed > 0);
        // Over years some packet is always damaged, so only a failed channel changes the status.
        watch.report(outcome).map(|_| if has_failures { Status::Finding } else { Status::Done })
    }
}

fn log(event: &Event<'_>, server: &str, quiet: bool) {
    let line = match event {
        Event::Refused(command, words) => format!("warning: {server} refused {command}: {words}"),
        Event::Disconnected(cause, wait) => {
            format!("warning: {server}: {cause}; reconnecting in {wait:?}")
        }
        Event::Warning(warning) => format!("warning: {warning}"),
        Event::Gap(channel, gap) => {
            format!(
                "warning: {channel}: gap of {} s from {}; starting up again",
                gap.end - gap.start,
                iso(gap.start)
            )
        }
        _ if quiet => return,
        Event::Connected(greeting, version) => {
            format!("connected to {server} with SeedLink {version}: {greeting}")
        }
        Event::Late(channel, time) => {
            format!("{channel}: late or repeated data from {}; skipped", iso(*time))
        }
        Event::Unfit(channel, rate) => {
            format!("{channel}: skipped, as the chain does not take {rate} Hz")
        }
        Event::Latency(channel, age) => format!("{channel}: latency {:.1} s", age.seconds()),
        _ => return,
    };
    say!("{:.0} {line}", jiff::Timestamp::now());
}
