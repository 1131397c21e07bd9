//! FIR stages from RESP. Labels vary from writer to writer, so only the `BnnnFnn` tags are read.

use std::collections::BTreeMap;

use decim_mseed::ChannelId;
use fir_spec::Symmetry;
use fir_spec::text::{self, quoted};
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::{StageFilter, unfolded, whole};
use crate::Error;

/// The blockette and field that a line opens with.
pub(super) fn tag(line: &str) -> Option<(u16, u8)> {
    let (blockette, field) = line.get(..7)?.strip_prefix(['B', 'b'])?.split_once(['F', 'f'])?;
    Some((blockette.parse().ok()?, field.parse().ok()?))
}

struct Stage {
    filter: StageFilter,
    symmetry: Symmetry,
    /// The taps that its blockettes have announced. A long filter has several.
    announced: usize,
    is_fir: bool,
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
        match tag {
            (50, 16) => self.codes[0] = line.word().into(),
            (50, 3) => self.codes[1] = line.word().into(),
            (52, 3) => self.codes[2] = line.word().trim_matches(['?', '-']).into(),
            (52, 4) => self.codes[3] = line.word().into(),
            (52, 22) => self.dates[0] = line.date(),
            (52, 23) => self.dates[1] = line.date(),
            (54, 3) => self.is_analog = !line.word().eq_ignore_ascii_case("D"),
            (54, 4) | (57 | 58 | 61, 3) => self.current = line.whole()?,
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
            is_fir: true,
        });
        match tag {
            (54, 7) | (61, 8) => stage.announced += line.whole()? as usize,
            (54, 8) | (61, 9) => stage.filter.taps.push(line.tap()?),
            (54, 10) => stage.is_fir &= line.whole()? == 0 && !self.is_analog,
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
        for Stage { filter, symmetry, announced, is_fir, .. } in
            std::mem::take(&mut self.stages).into_values()
        {
            if filter.taps.len() != announced {
                let cause = format!(
                    "stage {} announces {announced} taps and lists {}",
                    filter.stage,
                    filter.taps.len()
                );
                return Err(Error::new(filter.line, cause));
            }
            if is_fir && announced > 0 {
                self.found.push(StageFilter {
                    channel: Some(ChannelId::new(network, station, location, channel)),
                    epoch: (
                        self.dates[0].unwrap_or(Timestamp::MIN),
                        self.dates[1].unwrap_or(Timestamp::MAX),
                    ),
                    taps: unfolded(filter.taps, symmetry),
                    ..filter
                });
            }
        }
        Ok(())
    }
}
