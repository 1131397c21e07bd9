//! A feed's figures, in Prometheus's text format.

use std::fmt::Write;

use decim_core::Time;
use decim_mseed::ChannelId;

use crate::dates::now;
use crate::feed::Health;

/// How the links are doing.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Links {
    pub(super) is_up: bool,
    pub(super) connections: u64,
    pub(super) packets: u64,
    pub(super) held_packets: usize,
    /// Whether DataLink is up, the records that it has sent, and the flushes that wait.
    pub(super) datalink: Option<(bool, u64, usize)>,
}

type Figure = fn(&Health, Time) -> Option<f64>;

const OF_CHANNELS: [(&str, &str, Figure); 4] = [
    ("channel_latency_seconds", "The age of the newest input sample.", |it, now| {
        Some((now - it.next_input?).seconds())
    }),
    ("channel_gaps_total", "Gaps after which the filters started up again.", |it, _| {
        Some(it.gaps as f64)
    }),
    (
        "channel_late_packets_total",
        "Packets that came late or twice, and were skipped.",
        |it, _| Some(it.late_packets as f64),
    ),
    ("channel_failed", "Whether the channel has failed.", |it, _| Some(it.has_failed.into())),
];

pub(super) fn text(links: Links, channels: &[(&ChannelId, Health)]) -> String {
    let (now, mut text) = (now(), String::new());
    let mut figures = vec![
        (
            "status_time_seconds",
            "When this file was written.",
            (now.unix_nanos() / 1_000_000_000) as f64,
        ),
        ("seedlink_up", "Whether the SeedLink connection stands.", links.is_up.into()),
        (
            "seedlink_connections_total",
            "Connections that have been made.",
            links.connections as f64,
        ),
        ("seedlink_packets_total", "Packets that have come.", links.packets as f64),
        ("seedlink_held_packets", "Packets that wait for earlier ones.", links.held_packets as f64),
    ];
    if let Some((is_up, sent, waiting)) = links.datalink {
        figures.extend([
            (
                "datalink_up",
                "Whether the DataLink connection stood when it was last used.",
                is_up.into(),
            ),
            ("datalink_records_total", "Records that the server has acknowledged.", sent as f64),
            (
                "datalink_waiting_flushes",
                "Flushes whose records have not all been sent.",
                waiting as f64,
            ),
        ]);
    }
    for (name, help, value) in figures {
        let _ = writeln!(text, "{}decim_{name} {value}", heading(name, help));
    }
    for (name, help, figure) in OF_CHANNELS {
        text += &heading(name, help);
        // A printed name has no quote and no backslash.
        for (channel, value) in
            channels.iter().filter_map(|(channel, health)| Some((channel, figure(health, now)?)))
        {
            let _ = writeln!(text, "decim_{name}{{channel=\"{channel}\"}} {value}");
        }
    }
    text
}

fn heading(name: &str, help: &str) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    format!("# HELP decim_{name} {help}\n# TYPE decim_{name} {kind}\n")
}
