//! New elements, indented as their neighbours are.

use std::fmt::{Display, Write};

use super::Element;

#[derive(Debug, Clone)]
pub(crate) struct Writer {
    text: String,
    prefix: String,
    /// What comes before a tag at the current depth, and what each level adds.
    indentation: String,
    step: String,
}

impl Writer {
    pub(crate) fn new() -> Self {
        Self {
            text: String::new(),
            prefix: String::new(),
            indentation: "\n".into(),
            step: "  ".into(),
        }
    }

    /// A writer of siblings for `element`, which is a child of `parent`.
    pub(crate) fn beside(element: &Element<'_>, parent: &Element<'_>) -> Self {
        let step = element
            .indentation()
            .strip_prefix(parent.indentation())
            .filter(|step| !step.contains('\n'));
        let (prefix, indentation) = (element.prefix().into(), element.indentation().into());
        Self { text: String::new(), prefix, indentation, step: step.unwrap_or_default().into() }
    }

    /// An element with children. `tag` is its name, and any attributes.
    pub(crate) fn parent(&mut self, tag: &str, children: impl FnOnce(&mut Self)) {
        let depth = self.indentation.len();
        let _ = write!(self.text, "{}<{}{tag}>", self.indentation, self.prefix);
        self.indentation.push_str(&self.step);
        children(self);
        self.indentation.truncate(depth);
        let _ = write!(self.text, "{}</{}{}>", self.indentation, self.prefix, name_in(tag));
    }

    pub(crate) fn leaf(&mut self, tag: &str, text: impl Display) {
        let Self { prefix, indentation, .. } = self;
        let _ = write!(self.text, "{indentation}<{prefix}{tag}>{text}</{prefix}{}>", name_in(tag));
    }

    /// A number that reads back to the same bits.
    pub(crate) fn number(&mut self, tag: &str, value: f64) {
        self.leaf(tag, format_args!("{value:?}"));
    }

    pub(crate) fn finish(self) -> String {
        self.text.trim_start().into()
    }
}

fn name_in(tag: &str) -> &str {
    tag.split(' ').next().unwrap_or(tag)
}
