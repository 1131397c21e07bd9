//! Changes to the text of a document.

use std::fmt::Display;
use std::ops::Range;

use super::Element;

/// Replacements of parts of the text. Where two overlap, the one that begins first wins.
#[derive(Debug, Clone, Default)]
pub(crate) struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    pub(crate) fn set_text(&mut self, element: &Element<'_>, text: impl Display) {
        // An empty element has no place for text, and held no value to correct.
        if element.inner.end < element.outer.end {
            self.0.push((element.inner.clone(), text.to_string()));
        }
    }

    /// Sets an attribute, or removes it.
    pub(crate) fn set_attribute(&mut self, element: &Element<'_>, name: &str, value: Option<&str>) {
        let start = element.attributes_start();
        match (element.attribute_place(name), value) {
            (Some((_, place)), Some(value)) => self.0.push((place, value.into())),
            (Some((whole, _)), None) => self.0.push((whole, String::new())),
            (None, Some(value)) => self.0.push((start..start, format!(" {name}=\"{value}\""))),
            (None, None) => {}
        }
    }

    pub(crate) fn remove(&mut self, element: &Element<'_>) {
        self.0.push((
            element.outer.start - element.indentation().len()..element.outer.end,
            String::new(),
        ));
    }

    /// Adds `xml` after `element`, on a line of its own.
    pub(crate) fn add_after(&mut self, element: &Element<'_>, xml: &str) {
        self.0.push((
            element.outer.end..element.outer.end,
            format!("{}{xml}", element.indentation()),
        ));
    }

    /// Adds `xml` before `element`, on a line of its own.
    pub(crate) fn add_before(&mut self, element: &Element<'_>, xml: &str) {
        self.0.push((
            element.outer.start..element.outer.start,
            format!("{xml}{}", element.indentation()),
        ));
    }

    /// The text of `range` with the edits made.
    pub(crate) fn apply(mut self, source: &str, range: Range<usize>) -> String {
        self.0.sort_by_key(|(place, _)| (place.start, place.end));
        let (mut text, mut done) = (String::new(), range.start);
        for (place, replacement) in self.0 {
            if place.start >= done {
                text.extend([&source[done..place.start], &replacement]);
                done = place.end;
            }
        }
        text + &source[done..range.end]
    }
}
