//! XML that is read as a tree, and changed as text so that all else passes through untouched.

mod edit;
mod tree;
mod write;

pub(crate) use edit::Edits;
pub(crate) use tree::Element;
pub(crate) use write::Writer;
