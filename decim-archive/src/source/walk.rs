//! Finding the input files, less those that their SDS names rule out.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use decim_core::{Span, Time};
use decim_mseed::ChannelId;
use decim_pipeline::Error;
use walkdir::WalkDir;

use super::file::{Input, InputFile};
use super::stdin::STANDARD_INPUT;
use super::wanted::Wanted;
use crate::day::{Day, DayName, overhang_by_name};
use crate::durable::PRIVATE_PREFIX;

/// The files of some inputs: in the order given, and by name within a folder.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// The files that may hold wanted data.
    pub files: Vec<InputFile>,
    /// Why others that may hold some cannot be reached.
    pub errors: Vec<Error>,
    /// Whether a day file of a wanted channel was left out for its date.
    pub has_other_dates: bool,
}

impl Listing {
    /// Lists `inputs`. A pipe is copied to a temporary file.
    ///
    /// # Errors
    /// A stop was asked for, or a pipe cannot be copied.
    pub fn new(inputs: &[Input], wanted: &dyn Wanted) -> Result<Self, Error> {
        let (mut listing, mut names) = (Self::default(), NameFilter::new(wanted));
        for Input(path) in inputs {
            let Some(path) = path else {
                listing.files.push(InputFile::piped(
                    Path::new(STANDARD_INPUT),
                    io::stdin(),
                    || wanted.is_stopped(),
                )?);
                continue;
            };
            match fs::metadata(path) {
                Ok(metadata) if metadata.is_dir() => {
                    let mut files = Vec::new();
                    let found =
                        walk(path, wanted, &mut |path| files.push(InputFile::walked(path)))?;
                    listing.files.extend(files);
                    listing.errors.extend(found.errors);
                    listing.has_other_dates |= found.has_other_dates;
                }
                _ if !names.may_want_file(path) => {}
                Ok(metadata) if metadata.is_file() => {
                    listing.files.push(InputFile::named(path.clone()))
                }
                Ok(_) => {
                    let pipe = File::open(path).map_err(Error::read(path))?;
                    listing.files.push(InputFile::piped(path, pipe, || wanted.is_stopped())?);
                }
                Err(error) => listing.errors.push(Error::Read(path.clone(), error)),
            }
        }
        listing.has_other_dates |= names.has_other_dates;
        Ok(listing)
    }
}

/// Gives each file under `folder` that may hold wanted data to `visit`, by name, and returns the
/// rest of a listing. No file is opened.
///
/// # Errors
/// A stop was asked for.
pub fn walk(
    folder: &Path,
    wanted: &dyn Wanted,
    visit: &mut dyn FnMut(PathBuf),
) -> Result<Listing, Error> {
    let (mut errors, mut names) = (Vec::new(), NameFilter::new(wanted));
    // The paths in one folder differ only in their names, and are quicker to compare whole.
    let by_name = |a: &walkdir::DirEntry, b: &walkdir::DirEntry| {
        a.path().as_os_str().cmp(b.path().as_os_str())
    };
    let mut entries = WalkDir::new(folder).follow_links(true).sort_by(by_name).into_iter();
    while let Some(entry) = entries.next() {
        if wanted.is_stopped() {
            return Err(Error::Stopped);
        }
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {
                if entry.depth() > 0 && !names.may_want_folder(entry.path(), 3..4) {
                    entries.skip_current_dir();
                }
            }
            Ok(entry) => {
                if entry.file_type().is_file()
                    && names.may_want_file(entry.path())
                    && !is_private(entry.path())
                {
                    visit(entry.into_path());
                }
            }
            Err(error) => {
                let path = error.path().unwrap_or(folder).to_owned();
                // A loop of links leads to nothing new, and what has gone held nothing for us.
                let cause = error
                    .into_io_error()
                    .filter(|it| it.kind() != io::ErrorKind::NotFound || path.is_symlink());
                if names.may_want_file(&path)
                    && names.may_want_folder(&path, 0..4)
                    && !is_private(&path)
                {
                    errors.extend(cause.map(|cause| Error::Read(path, cause)));
                }
            }
        }
    }
    Ok(Listing { files: Vec::new(), errors, has_other_dates: names.has_other_dates })
}

fn is_private(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(PRIVATE_PREFIX.as_bytes()))
}

/// Judges paths by SDS's layout, `YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY`.
struct NameFilter<'a> {
    wanted: &'a dyn Wanted,
    /// The latest day file's channel, and the days on which a file of it may hold wanted data.
    latest: (String, Option<Range<Time>>),
    has_other_dates: bool,
}

impl<'a> NameFilter<'a> {
    fn new(wanted: &'a dyn Wanted) -> Self {
        Self { wanted, latest: (String::new(), None), has_other_dates: false }
    }

    fn may_want_file(&mut self, path: &Path) -> bool {
        let Some(name) = path.file_name().and_then(|name| DayName::parse(name.to_str()?)) else {
            return true;
        };
        if self.latest.0 != name.printed_channel() {
            let is_wanted = self.wanted.may_include(&name.parts().map(Some));
            self.latest = (
                name.printed_channel().into(),
                is_wanted.then(|| self.filed_span(&name.channel())),
            );
        }
        let is_wanted =
            self.latest.1.clone().is_some_and(|span| self.meets(name.day().span(), span));
        if !is_wanted {
            self.wanted.note_skipped(&name.parts().map(Some));
        }
        is_wanted
    }

    /// `depths` says how far below a year's folder this one is taken to be. Other layouts have years
    /// too, so only at depth 3 is a folder surely of an SDS archive.
    fn may_want_folder(&mut self, path: &Path, depths: Range<usize>) -> bool {
        let names: Vec<&str> =
            path.iter().rev().take(4).map(|name| name.to_str().unwrap_or("")).collect();
        let year = |depth: usize| Some((depth, Day::span_of_year(names.get(depth)?)?));
        let Some((depth, year)) = depths.rev().find_map(year) else { return true };
        let below = |level: usize| Some(names[depth.checked_sub(level)?]);
        let is_network =
            |code: &str| code.len() <= 2 && code.contains(|c: char| c.is_ascii_uppercase());
        let code = below(3)
            .and_then(|name| name.split_once('.'))
            .filter(|(_, kind)| kind.len() == 1)
            .map(|it| it.0);
        if (depth == 3 && code.is_none()) || (depth < 3 && !below(1).is_none_or(is_network)) {
            return true;
        }
        let parts = [below(1), below(2), None, code];
        let is_wanted = self.wanted.may_include(&parts)
            && self.meets(year, self.filed_span(&ChannelId::new("", "", "", code.unwrap_or(""))));
        if !is_wanted {
            self.wanted.note_skipped(&parts);
        }
        is_wanted
    }

    /// A record is filed under one day, and may reach into those around it.
    fn filed_span(&self, channel: &ChannelId) -> Range<Time> {
        let needed = self.wanted.span_by_name(channel);
        needed.start - overhang_by_name(channel)..needed.end + Span::from_seconds(86_400)
    }

    fn meets(&mut self, named: Range<Time>, wanted: Range<Time>) -> bool {
        let meets = named.start < wanted.end && wanted.start < named.end;
        self.has_other_dates |= !meets;
        meets
    }
}
