//! Sorting what a reader comes upon. Every loop over records goes through here.

use std::collections::HashMap;

use decim_core::Rate;
use decim_mseed::{ChannelId, Damage, Item, Record, SampleRate};
use decim_pipeline::MAX_CHANNELS;

/// What an item of miniSEED is to a run.
#[derive(Debug, Clone, Copy)]
pub enum Class<'a> {
    /// Samples at this rate of the selected channel in this slot. Slots count from 0 as channels appear.
    Series(&'a Record<'a>, Rate, usize),
    /// A record of a selected channel without a time series: text, opaque or empty.
    Other,
    /// A record of a channel that is not selected.
    Unselected,
    /// Bytes that are no sound record.
    Damaged(Damage),
}

/// Classifies items, without building a channel's name or a rate anew for each.
#[derive(Debug, Default)]
pub struct Classifier {
    channels: Vec<ChannelId>,
    by_bytes: HashMap<Vec<u8>, Option<usize>>,
    by_name: HashMap<ChannelId, usize>,
    /// The bytes that named the latest record's channel, and its slot.
    latest_channel: (Vec<u8>, Option<Option<usize>>),
    latest_rate: Option<(SampleRate, Rate)>,
}

impl Classifier {
    /// Classifies `item`. `is_selected` is asked about a channel that is new.
    #[inline]
    pub fn classify<'a>(
        &mut self,
        item: &'a Item<'a>,
        is_selected: impl FnOnce(&ChannelId) -> bool,
    ) -> Class<'a> {
        let record = match item {
            Item::Record(record) => record,
            Item::Damaged(damage) => return Class::Damaged(*damage),
        };
        let slot = match &self.latest_channel {
            (bytes, Some(slot)) if are_equal(bytes, record.channel_bytes()) => *slot,
            _ => self.look_up(record, is_selected),
        };
        let Some(slot) = slot else { return Class::Unselected };
        let Some(stated) = record.rate() else { return Class::Other };
        if self.latest_rate.is_none_or(|(known, _)| known != stated) {
            let (samples, seconds) = stated.fraction();
            self.latest_rate = Rate::new(samples, seconds).ok().map(|rate| (stated, rate));
        }
        match self.latest_rate {
            Some((_, rate)) => Class::Series(record, rate, slot),
            None => Class::Damaged(Damage::Field("sample rate")),
        }
    }

    /// The selected channels so far, by slot.
    #[inline]
    pub fn channels(&self) -> &[ChannelId] {
        &self.channels
    }

    fn look_up(
        &mut self,
        record: &Record<'_>,
        is_selected: impl FnOnce(&ChannelId) -> bool,
    ) -> Option<usize> {
        let bytes = record.channel_bytes();
        let slot = self.by_bytes.get(bytes).copied().unwrap_or_else(|| {
            let channel = record.channel();
            if !self.by_name.contains_key(&channel) && is_selected(&channel) {
                self.by_name.insert(channel.clone(), self.channels.len());
                self.channels.push(channel.clone());
            }
            if self.by_bytes.len() > 2 * MAX_CHANNELS {
                self.by_bytes.clear();
            }
            let slot = self.by_name.get(&channel).copied();
            self.by_bytes.insert(bytes.into(), slot);
            slot
        });
        bytes.clone_into(&mut self.latest_channel.0);
        self.latest_channel.1 = Some(slot);
        slot
    }
}

/// miniSEED 2's names have one length, which spares a call to compare them.
#[inline(always)]
fn are_equal(first: &[u8], second: &[u8]) -> bool {
    match (<&[u8; 13]>::try_from(first), <&[u8; 13]>::try_from(second)) {
        (Ok(first), Ok(second)) => first == second,
        _ => first == second,
    }
}
