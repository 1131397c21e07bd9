//! The stored streams that a check is after: finding them in its span, and beyond it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use decim_archive::source::{Extent, Input, Wanted};
use decim_core::{Rate, Time};
use decim_mseed::ChannelId;
use decim_pipeline::{Error, Spans, is_same_rate};

use crate::monitor::Monitor;
use crate::reader::Archive;

/// A stream, and the span in which it is checked.
#[derive(Debug, Clone)]
pub(super) struct Stream {
    pub(super) name: ChannelId,
    pub(super) rate: Rate,
    pub(super) span: Range<Time>,
}

/// The streams that have samples before their spans, and those that have some after.
#[derive(Debug, Default)]
pub(super) struct Beyond([HashSet<ChannelId>; 2]);

impl Beyond {
    /// Looks only for streams whose samples in `stored` stop short of an end of their span. A hole
    /// there is a finding if the stream goes on beyond it.
    pub(super) fn find(
        inputs: &[Input],
        streams: &[Stream],
        stored: &Archive,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let mut beyond = Self::default();
        for (is_after, found) in [false, true].into_iter().zip(&mut beyond.0) {
            let mut open = Vec::new();
            for stream in streams {
                let Range { start, end } = stream.span;
                let side = if is_after { end..Time::MAX } else { Time::MIN..start };
                let near = side.start - stream.rate.span(1)..side.end + stream.rate.span(1);
                if meets(stored, &stream.name, &near) {
                    found.insert(stream.name.clone());
                } else if !side.is_empty() {
                    open.push(Stream { span: side, ..stream.clone() });
                }
            }
            if !open.is_empty() && can_be_read_again(inputs) {
                let outside = index(inputs, &open, monitor)?;
                open.retain(|stream| meets(&outside, &stream.name, &stream.span));
                found.extend(open.into_iter().map(|stream| stream.name));
            }
        }
        Ok(beyond)
    }

    /// Whether the stream has samples before its span, and after it.
    pub(super) fn of(&self, name: &ChannelId) -> [bool; 2] {
        self.0.each_ref().map(|names| names.contains(name))
    }
}

/// Whether `archive` has records of `name` in `span`.
pub(super) fn meets(archive: &Archive, name: &ChannelId, span: &Range<Time>) -> bool {
    let mut spans = archive.extents_of(name).iter().map(Extent::span);
    spans.any(|it| it.start < span.end && span.start < it.end)
}

/// Whether none of `inputs` is a pipe.
pub(super) fn can_be_read_again(inputs: &[Input]) -> bool {
    let is_stored = |path: &std::path::Path| path.is_file() || path.is_dir() || !path.exists();
    inputs.iter().all(|input| input.as_path().is_some_and(is_stored))
}

/// Indexes just `streams`, each in its span.
pub(super) fn index(
    inputs: &[Input],
    streams: &[Stream],
    monitor: &Monitor,
) -> Result<Archive, Error> {
    let whole = streams.iter().map(|stream| stream.span.clone()).collect::<Spans>().hull();
    let (places, by_station) = Default::default();
    let mut wanted = Search {
        streams,
        places,
        by_station,
        whole: whole.unwrap_or(Time::MIN..Time::MAX),
        monitor,
    };
    for (place, stream) in streams.iter().enumerate() {
        let parts = stream.name.parts();
        wanted.places.insert(&stream.name, place);
        wanted.by_station.entry([0, 1].map(|it| parts[it].clone())).or_default().push(parts);
    }
    Archive::open_wanted(inputs, &wanted, monitor)
}

struct Search<'a> {
    streams: &'a [Stream],
    places: HashMap<&'a ChannelId, usize>,
    /// The parts of their names, for each network and station.
    by_station: HashMap<[String; 2], Vec<[String; 4]>>,
    /// Includes the span of each.
    whole: Range<Time>,
    monitor: &'a Monitor,
}

impl Wanted for Search<'_> {
    fn may_include(&self, parts: &[Option<&str>; 4]) -> bool {
        let [Some(network), Some(station), ..] = parts else { return true };
        let names = self.by_station.get(&[network, station].map(|code| code.to_string()));
        let fits = |name: &[String; 4]| {
            parts.iter().zip(name).all(|(part, own)| part.is_none_or(|part| part == own))
        };
        names.into_iter().flatten().any(fits)
    }

    fn span_by_name(&self, _: &ChannelId) -> Range<Time> {
        self.whole.clone()
    }

    fn group(&self, channel: &ChannelId) -> Option<usize> {
        self.places.get(channel).copied()
    }

    fn nominal_rate(&self, _: usize, stated: Rate) -> Rate {
        stated
    }

    fn span(&self, group: usize, rate: Rate) -> Option<Range<Time>> {
        let Stream { rate: wanted, span, .. } = &self.streams[group];
        is_same_rate(rate, *wanted).then(|| span.clone())
    }

    fn is_stopped(&self) -> bool {
        self.monitor.is_stopped()
    }
}
