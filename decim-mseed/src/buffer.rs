//! The bytes that a reader has read and not yet used.

use std::cell::Cell;
use std::io::{self, Read};

/// The first read is short, for a caller that wants one record.
const FIRST_READ: usize = 2048;
const LONG_READ: usize = 1 << 18;
/// The system copies a fifth faster to the start of a cache line.
const CACHE_LINE: usize = 64;

thread_local! {
    /// The memory of the last reader, so that the next one need not allocate and clear its own.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

#[derive(Debug, Default)]
pub(crate) struct Buffer {
    memory: Vec<u8>,
    /// The bytes from `next` to `end` are not yet used.
    next: usize,
    end: usize,
    /// The offset in the source of the byte at `end`.
    read: u64,
}

impl Buffer {
    #[inline(always)]
    pub(crate) fn unused(&self) -> &[u8] {
        &self.memory[self.next..self.end]
    }

    /// The offset in the source of the first unused byte.
    #[inline(always)]
    pub(crate) fn offset(&self) -> u64 {
        self.read - (self.end - self.next) as u64
    }

    /// Uses `count` bytes, and returns them.
    #[inline(always)]
    pub(crate) fn take(&mut self, count: usize) -> &[u8] {
        self.next += count;
        &self.memory[self.next - count..self.next]
    }

    /// Makes the last `count` bytes that were taken unused again.
    pub(crate) fn put_back(&mut self, count: usize) {
        self.next -= count;
    }

    /// Reads once. Returns the number of new bytes, and whether they are all that was asked for.
    pub(crate) fn fill(&mut self, source: &mut impl Read) -> io::Result<(usize, bool)> {
        let kept = self.end - self.next;
        let wanted = match self.read {
            read if read < FIRST_READ as u64 => FIRST_READ,
            _ => LONG_READ.max(kept.next_multiple_of(CACHE_LINE)),
        };
        if self.memory.is_empty() {
            self.memory = SPARE.try_with(Cell::take).unwrap_or_default();
        }
        if self.memory.len() < kept + CACHE_LINE + wanted {
            self.memory.resize(kept.next_multiple_of(FIRST_READ) + CACHE_LINE + wanted, 0);
        }
        let start = self.memory[kept..].as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        self.memory.copy_within(self.next..self.end, start);
        (self.next, self.end) = (start, start + kept);
        let count = source.read(&mut self.memory[self.end..][..wanted])?;
        (self.end, self.read) = (self.end + count, self.read + count as u64);
        Ok((count, count == wanted))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if (LONG_READ..2 * LONG_READ).contains(&self.memory.len()) {
            let _ = SPARE.try_with(|spare| spare.set(std::mem::take(&mut self.memory)));
        }
    }
}
