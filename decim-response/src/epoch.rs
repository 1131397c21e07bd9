//! The time for which a channel's description holds.

use std::ops::Range;

use decim_core::{Span, Time};
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::Error;
use crate::xml::{Edits, Element};

/// An epoch that ends at 23:59:59 and one that begins at midnight leave nothing between them.
const SLIVER: SignedDuration = SignedDuration::from_secs(1);

/// The start of 2100. Later dates, such as the usual 2599-12-31, stand for an open end.
const FAR_FUTURE: Timestamp = Timestamp::constant(4_102_444_800, 0);

/// One end of an epoch, with its text. An open end has none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Date<'a> {
    pub(crate) time: Timestamp,
    pub(crate) text: Option<&'a str>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Epoch<'a> {
    pub(crate) start: Date<'a>,
    pub(crate) end: Date<'a>,
}

impl<'a> Epoch<'a> {
    pub(crate) fn of(channel: &Element<'a>) -> Result<Self, Error> {
        let date = |name: &str, open: Timestamp| {
            let Some(text) = channel.attribute(name) else {
                return Ok(Date { time: open, text: None });
            };
            let plain = || {
                Some(
                    TimeZone::UTC
                        .to_timestamp(text.trim_end_matches('Z').parse::<DateTime>().ok()?)
                        .unwrap_or(open),
                )
            };
            let time = text.parse().ok().or_else(plain);
            let time = time.map(|time| if time > FAR_FUTURE { Timestamp::MAX } else { time });
            let refusal = || {
                channel.error(format!("the {name} {} is not a date", fir_spec::text::quoted(text)))
            };
            time.map(|time| Date { time, text: Some(text) }).ok_or_else(refusal)
        };
        Ok(Self {
            start: date("startDate", Timestamp::MIN)?,
            end: date("endDate", Timestamp::MAX)?,
        })
    }

    pub(crate) fn span(&self) -> Range<Time> {
        let time = |date: Date<'_>| {
            Time::from_unix_nanos(
                date.time.as_nanosecond().clamp(i64::MIN.into(), i64::MAX.into()) as i64
            )
        };
        time(self.start)..time(self.end)
    }

    /// How long both hold. Negative if they lie apart.
    pub(crate) fn shared(&self, other: &Self) -> Span {
        let (own, other) = (self.span(), other.span());
        own.end.min(other.end) - own.start.max(other.start)
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (start, end) =
            (self.start.time.max(other.start.time), self.end.time.min(other.end.time));
        end.duration_since(start) > SLIVER || self.start.time == other.start.time
    }

    /// What is left when `others` are taken out.
    pub(crate) fn without(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        others.into_iter().fold(vec![self], |parts, other| {
            let cut = |part: Self| match part.overlaps(&other) {
                true => [Self { end: other.start, ..part }, Self { start: other.end, ..part }]
                    .into_iter()
                    .filter(|rest| rest.end.time.duration_since(rest.start.time) > SLIVER)
                    .collect(),
                false => vec![part],
            };
            parts.into_iter().flat_map(cut).collect()
        })
    }

    /// The text of `channel` with `edits`, for this epoch.
    pub(crate) fn channel_text(&self, channel: &Element<'_>, mut edits: Edits) -> String {
        edits.set_attribute(channel, "startDate", self.start.text);
        edits.set_attribute(channel, "endDate", self.end.text);
        edits.apply(channel.source(), channel.outer.clone())
    }
}
