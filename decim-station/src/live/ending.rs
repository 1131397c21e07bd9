//! When a feed whose span has an end is over.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use decim_core::{Span, Time};
use decim_pipeline::text::iso;
use decim_pipeline::{Rule, Warning, WarningKind};

use super::positions::{Positions, Station, needed_input};
use crate::dates::now;
use crate::feed::Feed;

/// Data that is older than this has come late, or is a server's backlog.
const LATE: Span = Span::from_seconds(600);
/// A server that has sent no such data for this long has none left.
const QUIET: Duration = Duration::from_secs(5);
const CHECK_INTERVAL: Duration = Duration::from_millis(200);

pub(super) struct Ending {
    /// The end of the input that is needed.
    end: Time,
    heard: HashSet<Station>,
    quiet_since: Instant,
    checked_at: Instant,
}

impl Ending {
    /// `None` if any rule has no end.
    pub(super) fn new(rules: &[Rule]) -> Option<Self> {
        let end = rules.iter().map(|rule| needed_input(rule).end).max()?;
        let (quiet_since, checked_at) = (Instant::now(), Instant::now());
        rules.iter().all(|rule| rule.span().end < Time::MAX).then(|| Self {
            end,
            heard: HashSet::new(),
            quiet_since,
            checked_at,
        })
    }

    pub(super) fn note_connection(&mut self) {
        self.quiet_since = Instant::now();
    }

    pub(super) fn note_packet(&mut self, station: &Station, start: Time) {
        if !self.heard.contains(station) {
            self.heard.insert(station.clone());
        }
        if start < self.end || now() - start > LATE {
            self.quiet_since = Instant::now();
        }
    }

    /// Whether every channel has got to the end, or that is long past and no more is coming.
    pub(super) fn is_over(&mut self, feed: &Feed<'_>, positions: &Positions<'_>) -> bool {
        if self.checked_at.elapsed() < CHECK_INTERVAL {
            return false;
        }
        self.checked_at = Instant::now();
        let is_complete = feed.health().all(|(_, health)| health.is_finished)
            && positions.has_heard_all(&self.heard);
        is_complete || now() - self.end > LATE && self.quiet_since.elapsed() > QUIET
    }
}

/// A warning for each channel that has not got to the end.
pub(super) fn unfinished<'f>(feed: &'f Feed<'_>) -> impl Iterator<Item = Warning> + 'f {
    feed.health().filter(|(_, health)| !health.is_finished).filter_map(|(channel, health)| {
        let cause =
            format!("its input stops at {}, before all that --end needs", iso(health.next_input?));
        Some(
            Warning::new(
                WarningKind::Unfinished,
                cause,
                "Run the same command again when the server has more.",
            )
            .with_channel(channel),
        )
    })
}
