//! What the channels of a sync share.

use std::path::Path;

use crate::destination::Store;
use crate::findings::Findings;
use crate::monitor::Progress;
use crate::saved::SavedStates;
use crate::scope::Scope;
use crate::settings::Settings;

#[derive(Debug, Clone, Copy)]
pub(super) struct Context<'a> {
    /// The archive that is read.
    pub(super) root: &'a Path,
    pub(super) settings: &'a Settings,
    pub(super) scope: &'a Scope<'a>,
    pub(super) store: &'a Store,
    pub(super) states: &'a SavedStates,
    pub(super) progress: &'a Progress<'a>,
    pub(super) findings: &'a Findings<'a>,
}
