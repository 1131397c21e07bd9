//! Standard input as a feed.

use std::io::{self, Read};
use std::path::Path;

use decim_archive::StateFolder;
use decim_archive::source::{STANDARD_INPUT, TimedReader, detect_format};
use decim_mseed::{Item, Reader};
use decim_pipeline::Error;

use super::{Context, Feed};
use crate::destination::Destination;
use crate::findings::Findings;
use crate::monitor::Monitor;
use crate::report::Report;
use crate::saved::{self, SavedStates};
use crate::settings::Settings;

/// Keeps the first bytes that pass, to say what they were if they turn out to be no miniSEED.
struct StartRecorder<'a, R>(R, &'a mut Vec<u8>);

impl<R: Read> Read for StartRecorder<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.extend(buffer[..count].iter().take(1024 - self.1.len()));
        Ok(count)
    }
}

pub(crate) fn from_stdin(
    destination: &Destination,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    let store = destination.open(true, monitor)?;
    let states =
        settings.state.as_deref().map(|folder| StateFolder::open(folder, monitor.stop_flag()));
    let (states, findings) = (states.transpose()?.map(SavedStates::new), Findings::new(monitor));
    states
        .iter()
        .try_for_each(|states| states.check_output_file(destination.file_path()).map(drop))?;
    let context = Context {
        settings,
        store: &store,
        states: states.as_ref(),
        monitor,
        findings: &findings,
        keeps_copies: false,
    };

    let (source, mut start) = (Path::new(STANDARD_INPUT), Vec::new());
    let mut feed = Feed::new(context, source, "byte");
    let read =
        read_all(&mut feed, Reader::new(StartRecorder(TimedReader::new(io::stdin()), &mut start)));
    // What has arrived cannot be read again, so an archive gets it even if the run fails.
    let committed = feed.commit(|_| Ok(()));
    let has_records = read?;
    committed?;
    feed.finish()?;
    if findings.edit(|report| report.channels.is_empty()) {
        return Err(match detect_format(&start[..]) {
            _ if monitor.is_stopped() => Error::Stopped,
            Ok(Some(kind)) if !has_records => Error::NotMiniseed(source.into(), kind),
            _ => findings.why_nothing(&settings.rules),
        });
    }
    findings.edit(|report| report.input.files = 1);
    saved::finish(&store, states.as_ref())?;
    Ok(findings.into_report())
}

/// Reads to the end or a stop, and says whether there was any record.
fn read_all(feed: &mut Feed<'_>, mut reader: Reader<impl Read>) -> Result<bool, Error> {
    let (mut has_records, mut first_damage) = (false, Vec::new());
    while !feed.context.monitor.is_stopped() {
        match reader.next_item() {
            Ok(None) => break,
            Ok(Some((offset, item))) => {
                has_records |= matches!(item, Item::Record(_));
                first_damage.extend(feed.take(item)?.map(|damage| (offset, damage)));
                // Input of another kind is one error, and no damage.
                if has_records || first_damage.len() > 1 {
                    first_damage
                        .drain(..)
                        .for_each(|(offset, damage)| feed.note_damage(offset, damage));
                }
            }
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
            Err(error) => return Err(Error::Read(feed.source.0.into(), error)),
        }
        if feed.is_due() {
            feed.commit(|_| Ok(()))?;
            feed.context.findings.go_on();
        }
    }
    Ok(has_records)
}
