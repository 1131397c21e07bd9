//! The pipeline fed by a SeedLink server, for as long as it is let run.

mod backoff;
mod ending;
mod outbox;
mod positions;
mod reorder;
mod session;
mod status;

use std::path::Path;

use decim_archive::StateFolder;
use decim_pipeline::Error;

use self::outbox::Outbox;
use self::session::Session;
use crate::destination::Destination;
use crate::feed::Context;
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::report::Report;
use crate::saved::SavedStates;
use crate::settings::Settings;

/// Derives streams from the SeedLink server at `server`, a `host:port`, into the SDS `archive`,
/// until the monitor's stop flag is set or the settings' span has passed. It connects again by itself
/// whenever the link fails.
///
/// The settings' selection says what to ask for. With saved state, a later call goes on from the
/// next packet.
///
/// # Errors
/// At first contact, the server is no SeedLink server, refuses every station, or wants another log-in.
/// Or as for [`run`](crate::run).
pub fn live(
    server: &str,
    archive: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    if settings.datalink.is_some() && settings.state.is_none() {
        return Err(Error::Invalid(
            "--datalink needs --state, where records wait until they are sent".into(),
        ));
    }
    settings.thread_pool()?.install(|| {
        let store = Destination::sds(archive).open(true, monitor)?;
        let states =
            settings.state.as_deref().map(|folder| StateFolder::open(folder, monitor.stop_flag()));
        let (states, findings) =
            (states.transpose()?.map(SavedStates::new), Findings::new(monitor));
        let outbox = settings.datalink.as_ref().zip(states.as_ref());
        let outbox = outbox
            .map(|(server, states)| Outbox::open(server, states.folder(), monitor))
            .transpose()?;
        let context = Context {
            settings,
            store: &store,
            states: states.as_ref(),
            monitor,
            findings: &findings,
            keeps_copies: outbox.is_some(),
        };
        std::thread::scope(|scope| {
            let _closer = outbox.as_ref().map(|outbox| {
                scope.spawn(|| outbox.send(&findings));
                Closer(outbox)
            });
            Session::new(server, context, outbox.as_ref())?.run()
        })?;
        if findings.edit(|report| report.channels.is_empty()) {
            findings.take_error().map_or(Ok(()), Err)?;
        }
        Ok(Report { stopped: false, ..findings.into_report() })
    })
}

/// Ends the sending thread, however the feed ends.
struct Closer<'a>(&'a Outbox<'a>);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}
