//! Finding the records in a stream of bytes, whatever lies between them.

use std::io::{self, Read};

use crate::buffer::Buffer;
use crate::record::{Layout, SIGNATURE_LENGTH, Sequel, has_signature};
use crate::template::Template;
use crate::{Damage, Record, Version, v2};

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
    buffer: Buffer,
    /// The length of the latest item, while it can be put back.
    item_length: usize,
    source_ended: bool,
    /// Whether the last read gave all that was asked, so that another is unlikely to wait.
    source_keeps_up: bool,
    state: State,
    /// The form of the latest record, and the offset of a header that is known to have it.
    template: Option<Template>,
    fitting: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Records,
    /// In noise or control headers.
    Filler,
    /// After damage.
    Searching,
}

enum Found {
    Record(Layout),
    Damaged(u64, Damage),
    End,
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
        Self {
            source,
            buffer: Buffer::default(),
            item_length: 0,
            source_ended: false,
            source_keeps_up: false,
            state: State::Records,
            template: None,
            fitting: None,
        }
    }

    /// Makes the next call give the latest item again.
    pub fn put_back(&mut self) {
        self.buffer.put_back(std::mem::take(&mut self.item_length));
    }

    /// The next item and its offset in the source, or `None` at the end.
    ///
    /// # Errors
    /// The source's own.
    #[inline(always)]
    pub fn next_item(&mut self) -> io::Result<Option<(u64, Item<'_>)>> {
        let layout = match self.read_by_template() {
            Some(layout) => layout,
            None => match self.parse_next()? {
                Found::Record(layout) => layout,
                Found::Damaged(offset, damage) => return Ok(Some((offset, Item::Damaged(damage)))),
                Found::End => return Ok(None),
            },
        };
        let offset = self.buffer.offset();
        self.item_length = layout.length;
        Ok(Some((offset, Item::Record(Record { bytes: self.buffer.take(layout.length), layout }))))
    }

    /// The next record, if it and the header after it have the form of the one before.
    #[inline(always)]
    fn read_by_template(&mut self) -> Option<Layout> {
        let (template, offset) = (self.template.as_ref()?, self.buffer.offset());
        let (record, after) = self.buffer.unused().split_at_checked(template.length())?;
        let fits = (self.fitting == Some(offset) || template.fits(record))
            && template.fits(after)
            && inner_starts(record).next().is_none();
        self.fitting = fits.then_some(offset + record.len() as u64);
        fits.then(|| template.read(record))
    }

    /// Goes on to the next record, or past the next damage.
    #[inline(never)]
    fn parse_next(&mut self) -> io::Result<Found> {
        (self.item_length, self.template, self.fitting) = (0, None, None);
        while !(self.buffer.unused().is_empty() && self.source_ended) {
            match self.step() {
                Step::Record(layout) => {
                    let (record, after) = self.buffer.unused().split_at(layout.length);
                    // Only a run of one channel's records repays a template.
                    if after.get(6..20) == Some(&record[6..20]) {
                        self.template = Template::new(record, layout);
                    }
                    self.state = State::Records;
                    return Ok(Found::Record(layout));
                }
                Step::Damaged(damage, length) => {
                    let offset = self.buffer.offset();
                    (self.item_length, self.state) =
                        (self.buffer.take(length).len(), State::Searching);
                    return Ok(Found::Damaged(offset, damage));
                }
                Step::Skip(length) => _ = self.buffer.take(length),
                Step::ReadMore => self.read_more()?,
            }
        }
        Ok(Found::End)
    }

    #[inline(always)]
    fn step(&mut self) -> Step {
        let bytes = self.buffer.unused();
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
        self.source_keeps_up = false;
        match self.buffer.fill(&mut self.source) {
            Ok((count, is_all)) => (self.source_ended, self.source_keeps_up) = (count == 0, is_all),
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

    if layout.version == Version::Three {
        None
    } else if has_signature(after) || after.is_empty() {
        inner_starts(&bytes[..layout.length]).find(begins)
    } else {
        (1..layout.length).find(begins)
    }
}

/// The places in a miniSEED 2 record at which a shorter one could end and another header begin.
#[inline(always)]
fn inner_starts(record: &[u8]) -> impl Iterator<Item = usize> {
    let places = std::iter::successors(Some(v2::MIN_LENGTH), |at| Some(2 * at));
    // Two letters rule out nearly every place: version 2's quality code, or version 3's mark.
    let may_begin = |&at: &usize| {
        matches!(record[at..at + 8], [.., b'D' | b'R' | b'Q' | b'M', b' ' | 0] | [b'M', b'S', ..])
    };
    places.take_while(|&at| at < record.len()).filter(may_begin)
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
