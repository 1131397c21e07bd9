//! `decim live`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use decim_core::Span;
use decim_station::report::Warning;
use decim_station::text::{iso, shown};
use decim_station::{Event, Login, Protocol, Settings, check_not_input};

use crate::args::{ChoiceArgs, PipelineArgs, ReportArgs, values};
use crate::console::{Status, say};
use crate::watch::Watch;

/// Derive slower channels from a SeedLink feed, until Ctrl-C, SIGTERM or --end
#[derive(Debug, clap::Args)]
#[command(mut_arg("select", |arg| arg.required_unless_present("config")), mut_arg("state", |arg| arg.required(true)), after_help = "\
Example:
  decim live localhost:18000 --select 'IU.ANMO.00.LH?' --sds archive --state state")]
pub(crate) struct Args {
    /// The SeedLink server, of version 3 or 4
    #[arg(value_name = "HOST:PORT", value_parser = address)]
    server: String,
    /// Write one file for each channel and day into this folder, in SeisComP's layout (SDS)
    #[arg(long, value_name = "DIR")]
    sds: PathBuf,
    /// Send the derived streams on to this DataLink server, such as a ringserver
    #[arg(long, value_name = "HOST:PORT", value_parser = address)]
    datalink: Option<String>,
    /// How long a packet that comes after a gap waits for the missing ones; 0 for not at all
    /// [default: as --flush, but from 2 to 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::span)]
    reorder: Option<Span>,
    /// Connect again after this long a silence
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = values::duration)]
    timeout: Duration,
    /// Ask for a sign of life after this long a silence [default: 240, or a third of a shorter --timeout]
    #[arg(long, value_name = "SECONDS", value_parser = values::duration)]
    keepalive: Option<Duration>,
    /// Speak only this version of SeedLink [default: the server's highest]
    #[arg(long, value_parser = ["3", "4"])]
    protocol: Option<String>,
    /// Log in with the user and password, or the token, in this file [default: those in the environment
    /// variable DECIM_SEEDLINK_LOGIN, if it is set]
    #[arg(long, value_name = "FILE")]
    #[allow(clippy::doc_markdown, reason = "this is the help text")]
    login: Option<PathBuf>,
    /// Keep the state of the links and of each channel in this file, in Prometheus's text format
    #[arg(long, value_name = "FILE")]
    status: Option<PathBuf>,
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
        let mut resolved = self.pipeline.resolve(&self.choice)?;
        resolved.files.extend(self.login.clone());
        self.status.iter().try_for_each(|path| check_not_input(path, &resolved.files))?;
        if self.keepalive.is_some_and(|interval| interval >= self.timeout) {
            let why = "it is not shorter than --timeout";
            resolved.warnings.push(Warning::no_effect(
                "--keepalive",
                why,
                "Shorten it, or lengthen --timeout.",
            ));
        }
        let settings = self.with_link(resolved.settings)?;
        let (server, quiet) = (self.server.clone(), self.report.quiet);
        let watch = Watch::logging(self.report, resolved.warnings, move |event| {
            log(event, &server, quiet)
        })?;
        let outcome = decim_station::live(&self.server, &self.sds, &settings, &watch.monitor);
        let has_failures = outcome.as_ref().is_ok_and(|report| report.totals.failed > 0);
        // Over years some packet is always damaged, so only a failed channel changes the status.
        watch.report(outcome).map(|_| if has_failures { Status::Finding } else { Status::Done })
    }

    fn with_link(&self, settings: Settings) -> Result<Settings> {
        let mut settings = settings.with_timeout(self.timeout);
        if let Some(interval) = self.keepalive {
            settings = settings.with_keepalive(interval);
        }
        if let Some(version) = &self.protocol {
            settings =
                settings.with_protocol(if version == "3" { Protocol::V3 } else { Protocol::V4 });
        }
        if let Some(login) = self.read_login()? {
            settings = settings.with_login(login);
        }
        if let Some(longest) = self.reorder {
            settings = settings.with_reorder(Duration::from_nanos(longest.nanos().unsigned_abs()));
        }
        if let Some(server) = &self.datalink {
            settings = settings.with_datalink(server);
        }
        Ok(self.status.iter().fold(settings, Settings::with_status_file))
    }

    /// No error shows what was read.
    fn read_login(&self) -> Result<Option<Login>> {
        const VARIABLE: &str = "DECIM_SEEDLINK_LOGIN";
        let (text, source) = match (&self.login, std::env::var(VARIABLE)) {
            (Some(path), _) => {
                let bytes = std::fs::read(path).map_err(decim_station::Error::read(path))?;
                (fir_spec::text::decode(&bytes).map(|it| it.0).unwrap_or_default(), shown(path))
            }
            (None, Ok(text)) if !text.is_empty() => (text, VARIABLE.into()),
            _ => return Ok(None),
        };
        let wrong =
            || format!("{source} must hold a user and a password, or a token, and nothing else");
        Login::parse(&text).map(Some).with_context(wrong)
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
        Event::Sending(greeting) => format!("sending to {greeting}"),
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
