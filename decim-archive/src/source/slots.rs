//! From a record to its channel's place in a list.

use std::collections::HashMap;

use decim_mseed::{ChannelId, Record};

use super::MAX_CHANNELS;

/// Looks up what is known of a record's channel, without building its name each time.
#[derive(Debug, Default)]
pub struct Slots {
    by_bytes: HashMap<Vec<u8>, Option<usize>>,
    by_name: HashMap<ChannelId, usize>,
    last: (Vec<u8>, Option<Option<usize>>),
}

impl Slots {
    /// The slot of the record's channel. `admit` gives a new channel one, or turns it down.
    #[inline]
    pub fn slot(
        &mut self,
        record: &Record<'_>,
        admit: impl FnOnce(ChannelId) -> Option<usize>,
    ) -> Option<usize> {
        let bytes = record.channel_bytes();
        if let Some(slot) = self.last.1.filter(|_| self.last.0 == bytes) {
            return slot;
        }
        let slot = self.by_bytes.get(bytes).copied().unwrap_or_else(|| {
            let id = record.channel();
            let slot = self.by_name.get(&id).copied().or_else(|| admit(id.clone()));
            self.by_name.extend(slot.map(|slot| (id, slot)));
            if self.by_bytes.len() > 2 * MAX_CHANNELS {
                self.by_bytes.clear();
            }
            self.by_bytes.insert(bytes.into(), slot);
            slot
        });
        bytes.clone_into(&mut self.last.0);
        self.last.1 = Some(slot);
        slot
    }
}
