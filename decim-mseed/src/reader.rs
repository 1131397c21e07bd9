//! Finding the records in a stream of bytes, whatever lies between them.

use std::io::{self, Read};

use crate::record::{Layout, SIGNATURE_LENGTH, Sequel, has_signature};
use crate::{Damage, Record, Version, v2};

/// Reads start small, for a caller that wants one record, and grow to this.
const LONGEST_READ: usize = 1 << 16;

/// What a [`Reader`] comes upon.
#[derive(Debug, Clone, Copy)]
pub enum Item<'a> {
    /// A record with a sound header.
    Record(Record<'a>),
    /// A damaged record, or bytes that are none. The reader goes on at the next header.
    Damaged(Damage),
}

/// Reads records of either version from any source, as they arrive.
///
/// Noise records and the control headers of a full SEED volume are passed over in silence. After
/// an error of the source, such as a time-out, reading can simply go on.
#[derive(Debug)]
pub struct Reader<R> {
    source: R,
    /// The bytes from `next` to `end` are read and not yet used.
    buffer: Vec<u8>,
    next: usize,
    end: usize,
    /// Where the latest item began.
    item: usize,
    /// The offset in the source of the buffer's first byte.
    base: u64,
    source_ended: bool,
    /// Whether the last read gave all that was asked, so that another is unlikely to wait.
    source_keeps_up: bool,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Records,
    /// In noise or control headers.
    Filler,
    /// After damage.
    Searching,
}

enum Step {
    Record(Layout),
    Damaged(Damage, usize),
    Skip(usize),
    ReadMore,
}

impl<R: Read> Reader<R> {
    /// A reader of `source`, which needs no buffer of its own.
    pub fn new(source: R) -> Self {
        let (buffer, state) = (Vec::new(), State::Records);
        Self {
            source,
            buffer,
            next: 0,
            end: 0,
            base: 0,
            item: 0,
            source_ended: false,
            source_keeps_up: false,
            state,
        }
    }

    /// Makes the next call give the latest item again.
    pub fn put_back(&mut self) {
        self.next = self.item;
    }

    /// The next item and its offset in the source, or `None` at the end.
    ///
    /// # Errors
    /// The source's own.
    #[inline(always)]
    pub fn next_item(&mut self) -> io::Result<Option<(u64, Item<'_>)>> {
        loop {
            if self.next == self.end && self.source_ended {
                return Ok(None);
            }
            let (at, offset) = (self.next, self.base + self.next as u64);
            self.item = at;
            match self.step() {
                Step::Record(layout) => {
                    (self.next, self.state) = (at + layout.length, State::Records);
                    let bytes = &self.buffer[at..self.next];
                    return Ok(Some((offset, Item::Record(Record { bytes, layout }))));
                }
                Step::Damaged(damage, length) => {
                    (self.next, self.state) = (at + length, State::Searching);
                    return Ok(Some((offset, Item::Damaged(damage))));
                }
                Step::Skip(length) => self.next += length,
                Step::ReadMore => self.read_more()?,
            }
        }
    }

    #[inline(always)]
    fn step(&mut self) -> Step {
        let bytes = &self.buffer[self.next..self.end];
        if self.state == State::Searching && !has_signature(bytes) {
            let searched = (bytes.len() + 1).saturating_sub(SIGNATURE_LENGTH);
            return match (0..searched).find(|&at| has_signature(&bytes[at..])) {
                Some(at) => Step::Skip(at),
                None if self.source_ended => Step::Skip(bytes.len()),
                None if searched > 0 => Step::Skip(searched),
                None => Step::ReadMore,
            };
        }
        match Layout::parse(bytes, if self.source_ended { Sequel::End } else { Sequel::More }) {
            // What follows a record shows whether it is whole, but is not worth waiting for.
            Ok(layout)
                if self.source_keeps_up && bytes.len() < layout.length + SIGNATURE_LENGTH =>
            {
                Step::ReadMore
            }
            Ok(layout) => match intruder(bytes, &layout) {
                Some(at) => Step::Damaged(Damage::Truncated, at),
                None => Step::Record(layout),
            },
            Err(Damage::Truncated) if !self.source_ended => Step::ReadMore,
            Err(Damage::NotARecord) if bytes.len() < v2::MIN_LENGTH && !self.source_ended => {
                Step::ReadMore
            }
            Err(Damage::NotARecord) => match bytes.first_chunk::<{ v2::MIN_LENGTH }>() {
                Some(block) if is_filler(block, self.state) => {
                    self.state = State::Filler;
                    Step::Skip(block.len())
                }
                _ => Step::Damaged(Damage::NotARecord, 1),
            },
            Err(damage) => Step::Damaged(damage, 1),
        }
    }

    fn read_more(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.next..self.end, 0);
        self.base += self.next as u64;
        (self.item, self.next, self.end) = (0, 0, self.end - self.next);
        if self.buffer.len() < LONGEST_READ || self.end == self.buffer.len() {
            let growth = if self.buffer.len() < LONGEST_READ { 32 } else { 2 };
            self.buffer.resize((growth * self.buffer.len()).max(2048), 0);
        }
        let read = self.source.read(&mut self.buffer[self.end..]);
        self.source_keeps_up =
            read.as_ref().is_ok_and(|count| self.end + count == self.buffer.len());
        match read {
            Ok(count) => (self.end, self.source_ended) = (self.end + count, count == 0),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// Where another header begins inside a miniSEED 2 record, which has no CRC to give away that it
/// was cut short or that its length is wrong.
#[inline(always)]
fn intruder(bytes: &[u8], layout: &Layout) -> Option<usize> {
    let after = &bytes[layout.length..];
    let begins = |&at: &usize| has_signature(&bytes[at..]) && is_header(&bytes[at..]);
    // The quality code rules out nearly every place, and is quick to test.
    let may_begin =
        |&at: &usize| matches!(bytes[at + 6], b'D' | b'R' | b'Q' | b'M') || bytes[at] == b'M';
    if layout.version == Version::Three {
        None
    } else if has_signature(after) || after.is_empty() {
        (7..layout.length.ilog2()).map(|power| 1 << power).filter(may_begin).find(begins)
    } else {
        (1..layout.length).find(begins)
    }
}

#[cold]
fn is_header(bytes: &[u8]) -> bool {
    matches!(Layout::parse(bytes, Sequel::More), Ok(_) | Err(Damage::Truncated))
}

/// Whether a block is the start, or the continuation, of a noise record or a control header.
fn is_filler(block: &[u8; v2::MIN_LENGTH], state: State) -> bool {
    let is_text = block.iter().all(|byte| matches!(byte, 0 | b'\t'..=b'\r' | b' '..));
    let blank = block[6..].iter().all(|&byte| byte == b' ');
    let control = b"VAST".contains(&block[6]) && b" *".contains(&block[7]);
    is_text && (state == State::Filler || v2::is_sequence_number(block) && (blank || control))
}
