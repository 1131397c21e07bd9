//! What a run has to tell its user, though it goes on.

use std::fmt;
use std::path::Path;

use decim_mseed::ChannelId;
use serde::Serialize;

use crate::error::Error;
use crate::text::shown;

/// What a warning is about. In JSON it is written as `channel_failed`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The whole run has failed.
    RunFailed,
    /// A channel was not derived, or not to its end.
    ChannelFailed,
    /// A file, folder or link that may hold selected data cannot be read, or is not miniSEED.
    Unreadable,
    /// A damaged record was skipped.
    Damaged,
    /// Some of a channel's records have a rate that does not fit.
    OddRate,
    /// A day's holes were not filled, as the samples that are there are not like ours.
    TargetDiffers,
    /// A day file has no bytes.
    EmptyFile,
    /// A pattern matches no channel.
    NoMatch,
    /// An option has no effect.
    NoEffect,
    /// No segment is long enough for an output.
    ShortSegments,
    /// Overlapping records hold different values.
    OverlapDiffers,
    /// Input has turned up for a time that the filters have passed.
    LateInput,
    /// A record's date seems wrong.
    WrongDate,
    /// A channel has much data that is not used, as another gives the same streams.
    Superseded,
    /// A feed has ended before a channel got to the end of the span.
    Unfinished,
    /// Records cannot be sent on for now, and wait in the state folder.
    Undelivered,
    /// The status file cannot be written.
    NoStatus,
    /// A channel's stated sensitivity is not what its stages give.
    SensitivityDiffers,
    /// A filter's delay is far from where its taps lie.
    DoubtfulDelay,
    /// A stream that is to be verified is not in the input.
    NoStream,
}

impl WarningKind {
    /// Whether selected data was left underived, which makes the exit status 3.
    pub fn is_fault(self) -> bool {
        use WarningKind::*;
        matches!(self, RunFailed | ChannelFailed | Unreadable | Damaged | OddRate | TargetDiffers)
    }
}

/// A warning. The field names are the keys of its JSON.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// The channel concerned.
    pub channel: Option<ChannelId>,
    /// The file concerned.
    pub file: Option<String>,
    /// What happened, and where.
    pub cause: String,
    /// What to do about it. Options are named as on the command line.
    pub remedy: String,
}

impl Warning {
    /// A warning about no channel or file in particular.
    pub fn new(kind: WarningKind, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind, channel: None, file: None, cause: cause.into(), remedy: remedy.into() }
    }

    /// The warning that the option `flag` has no effect.
    pub fn no_effect(flag: &str, why: &str, remedy: &str) -> Self {
        Self::new(WarningKind::NoEffect, format!("{flag} has no effect: {why}"), remedy)
    }

    /// A warning that tells of `error`.
    pub fn from_error(kind: WarningKind, error: &Error) -> Self {
        let remedy = error.remedy().unwrap_or("Remove the cause, and run the same command again.");
        Self { file: error.path().map(shown), ..Self::new(kind, error.to_string(), remedy) }
    }

    /// Names the channel concerned.
    pub fn with_channel(self, channel: &ChannelId) -> Self {
        Self { channel: Some(channel.clone()), ..self }
    }

    /// Names the file concerned. The cause should name it too.
    pub fn with_file(self, path: &Path) -> Self {
        Self { file: Some(shown(path)), ..self }
    }
}

/// One line: the channel, the cause and the remedy.
impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.channel, self.kind) {
            (Some(channel), WarningKind::ChannelFailed) => write!(f, "{channel} failed: ")?,
            (Some(channel), _) => write!(f, "{channel}: ")?,
            (None, _) => {}
        }
        write!(f, "{}. {}", self.cause, self.remedy)
    }
}
