//! Which channels and times a reader is after.

use std::ops::Range;

use decim_core::{Rate, Time};
use decim_mseed::ChannelId;

/// What to list and index. Whatever it rules out by name is never opened.
pub trait Wanted: Sync {
    /// Whether a channel may be wanted, of whose printed name these parts are known.
    fn may_include(&self, parts: &[Option<&str>; 4]) -> bool;

    /// Hears of a name that is passed over without any of its files being opened.
    fn note_skipped(&self, _parts: &[Option<&str>; 4]) {}

    /// A span that includes all that is needed of any channel with this channel code.
    fn span_by_name(&self, channel: &ChannelId) -> Range<Time>;

    /// The group of channels that `channel` is treated with, or `None` if it is not wanted.
    fn group(&self, channel: &ChannelId) -> Option<usize>;

    /// The rate that a channel of `group` is taken to have, whose records state `stated`.
    fn nominal_rate(&self, group: usize, stated: Rate) -> Rate;

    /// The span that is needed of such a channel at this nominal rate, if any is.
    fn span(&self, group: usize, rate: Rate) -> Option<Range<Time>>;

    /// Whether to give up.
    fn is_stopped(&self) -> bool;
}
