//! FIR stages from RESP. Labels vary from writer to writer, so only the `BnnnFnn` tags are read.

use std::collections::BTreeMap;

use decim_mseed::ChannelId;
use fir_spec::Symmetry;
use fir_spec::text::{self, quoted};
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::{StageFilter, unfolded, whole, without_feedback};
use crate::Error;

/// The blockette and field that a line opens with.
pub(super) fn tag(line: &str) -> Option<(u16, u8)> {
    let (blockette, field) = line.get(..7)?.strip_prefix(['B', 'b'])?.split_once(['F', 'f'])?;
    Some((blockette.parse().ok()?, field.parse().ok()?))
}

/// A stage may refer to dictionary blockettes, through blockette 60. Each has the fields of a
/// stage's own blockette, under other numbers.
fn as_stage_tag(tag: (u16, u8)) -> (u16, u8) {
    match tag {
        (41, field @ 5..) => (61, field),
        (44, 5) => (54, 3),
        (44, field @ 6..) => (54, field - 1),
        (47, field @ 5..) => (57, field - 1),
        (48, field @ 5..) => (58, field - 1),
        other => other,
    }
}

struct Stage {
    filter: StageFilter,
    symmetry: Symmetry,
    /// The taps that its blockettes have announced. A long filter has several.
    announced: usize,
    denominator: Vec<f64>,
    announced_denominator: usize,
    is_analog: bool,
}

#[derive(Default)]
struct Reader {
    /// Network, station, location and channel.
    codes: [String; 4],
    dates: [Option<Timestamp>; 2],
    stages: BTreeMap<u32, Stage>,
    current: u32,
    is_analog: bool,
    found: Vec<StageFilter>,
}

pub(super) fn read(text: &str) -> Result<Vec<StageFilter>, Error> {
    let mut reader = Reader::default();
    for (number, line) in text::lines(text) {
        match tag(line) {
            Some(tag) => reader.take(tag, Line { number, text: line })?,
            None if line.starts_with(['B', 'b'])
                && line.contains(char::is_numeric)
                && !reader.stages.is_empty() =>
            {
                return Err(Error::new(
                    number,
                    format!("{} does not begin with a tag such as B054F07", quoted(line)),
                ));
            }
            None => {}
        }
    }
    reader.end_channel()?;
    Ok(reader.found)
}

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    /// The first word after the label.
    fn word(self) -> &'a str {
        self.text
            .split_once(':')
            .and_then(|(_, value)| value.split_whitespace().next())
            .unwrap_or_default()
    }

    fn read(self, word: &str) -> Result<f64, Error> {
        // Spaces part RESP's columns, so a comma can only be a decimal mark.
        text::number(&word.replace(',', "."))
            .ok_or_else(|| Error::new(self.number, format!("{} is not a number", quoted(word))))
    }

    fn value(self) -> Result<f64, Error> {
        self.read(self.word())
    }

    fn whole(self) -> Result<u32, Error> {
        whole(self.value()?, self.number)
    }

    /// The column after the tag and the index.
    fn tap(self) -> Result<f64, Error> {
        self.read(self.text.split_whitespace().nth(2).unwrap_or_default())
    }

    /// `2002,323,21:07:00`, or as much of it as is there.
    fn date(self) -> Option<Timestamp> {
        let mut parts = self.word().split(',');
        let first = Date::new(parts.next()?.parse().ok()?, 1, 1).ok()?;
        let days = Span::new().try_days(parts.next()?.parse::<i64>().ok()?.checked_sub(1)?).ok()?;
        let time = parts.next().and_then(|time| time.parse().ok()).unwrap_or(Time::midnight());
        TimeZone::UTC.to_timestamp(first.checked_add(days).ok()?.to_datetime(time)).ok()
    }
}

impl Reader {
    fn take(&mut self, tag: (u16, u8), line: Line<'_>) -> Result<(), Error> {
        if matches!(tag.0, 50 | 52) {
            self.end_channel()?;
        }
        let tag = as_stage_tag(tag);
        match tag {
            (50, 16) => self.codes[0] = line.word().into(),
            (50, 3) => self.codes[1] = line.word().into(),
            (52, 3) => self.codes[2] = line.word().trim_matches(['?', '-']).into(),
            (52, 4) => self.codes[3] = line.word().into(),
            (52, 22) => self.dates[0] = line.date(),
            (52, 23) => self.dates[1] = line.date(),
            (54, 3) => self.is_analog = !line.word().eq_ignore_ascii_case("D"),
            (54 | 60, 4) | (57 | 58 | 61, 3) => self.current = line.whole()?,
            (54 | 57 | 58 | 61, _) => self.take_stage_field(tag, line)?,
            _ => {}
        }
        Ok(())
    }

    fn take_stage_field(&mut self, tag: (u16, u8), line: Line<'_>) -> Result<(), Error> {
        let stage = self.stages.entry(self.current).or_insert_with(|| Stage {
            filter: StageFilter::new(line.number, self.current),
            symmetry: Symmetry::None,
            announced: 0,
            denominator: Vec::new(),
            announced_denominator: 0,
            is_analog: false,
        });
        match tag {
            (54, 7) | (61, 8) => stage.announced += line.whole()? as usize,
            (54, 8) | (61, 9) => stage.filter.taps.push(line.tap()?),
            (54, 10) => {
                stage.announced_denominator += line.whole()? as usize;
                stage.is_analog |= self.is_analog;
            }
            (54, 11) => stage.denominator.push(line.tap()?),
            (61, 5) => {
                stage.symmetry = match line.word().to_ascii_uppercase().as_str() {
                    "A" => Symmetry::None,
                    "B" => Symmetry::Odd,
                    "C" => Symmetry::Even,
                    other => {
                        return Err(Error::new(
                            line.number,
                            format!("the symmetry {} is not A, B or C", quoted(other)),
                        ));
                    }
                }
            }
            (57, 4) => stage.filter.input_hz = line.value()?,
            (57, 5) => stage.filter.factor = Some(line.whole()?),
            (57, 8) => stage.filter.correction = line.value()?,
            (58, 4) => stage.filter.gain = line.value()?,
            _ => {}
        }
        Ok(())
    }

    fn end_channel(&mut self) -> Result<(), Error> {
        let [network, station, location, channel] = &self.codes;
        for stage in std::mem::take(&mut self.stages).into_values() {
            let Stage { filter, symmetry, announced, denominator, .. } = stage;
            if filter.taps.len() != announced {
                let cause = format!(
                    "stage {} announces {announced} taps and lists {}",
                    filter.stage,
                    filter.taps.len()
                );
                return Err(Error::new(filter.line, cause));
            }
            let taps = without_feedback(unfolded(filter.taps, symmetry), &denominator);
            let is_whole = denominator.len() == stage.announced_denominator;
            if !taps.is_empty() && is_whole && !stage.is_analog {
                self.found.push(StageFilter {
                    channel: Some(ChannelId::new(network, station, location, channel)),
                    epoch: (
                        self.dates[0].unwrap_or(Timestamp::MIN),
                        self.dates[1].unwrap_or(Timestamp::MAX),
                    ),
                    taps,
                    ..filter
                });
            }
        }
        Ok(())
    }
}
