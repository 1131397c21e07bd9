//! Elements, each of which knows where it stands in the text.

use std::borrow::Cow;
use std::ops::Range;

use fir_spec::text::{number, quoted};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::Error;

/// StationXML itself is eight deep.
const MAX_DEPTH: usize = 64;
/// A whole network at the level of responses has a few million.
const MAX_ELEMENTS: usize = 20_000_000;

#[derive(Debug)]
pub(crate) struct Element<'a> {
    source: &'a str,
    /// With any prefix.
    name: &'a str,
    pub(crate) line: usize,
    /// All of it, and what lies between its tags.
    pub(crate) outer: Range<usize>,
    pub(crate) inner: Range<usize>,
    pub(crate) children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    /// The root. No DTD is read, so no entity is ever fetched or expanded.
    pub(crate) fn parse(source: &'a str) -> Result<Self, Error> {
        let base = source.len() - source.trim_start_matches('\u{FEFF}').len();
        let mut reader = Reader::from_str(&source[base..]);
        let (mut open, mut line, mut at) = (Vec::<Self>::new(), 1, base);
        for _ in 0..4 * MAX_ELEMENTS {
            let event = reader.read_event().map_err(|error| {
                Error::new(
                    line,
                    format!("the XML is not well formed: {}", error.to_string().escape_debug()),
                )
            })?;
            let end = base + reader.buffer_position() as usize;
            let begin = |tag: &BytesStart<'_>| {
                let name =
                    source.get(at + 1..at + 1 + tag.name().as_ref().len()).unwrap_or_default();
                Self { source, name, line, outer: at..end, inner: end..end, children: Vec::new() }
            };
            let finished = match event {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(Error::new(
                        line,
                        format!("elements are nested more than {MAX_DEPTH} deep"),
                    ));
                }
                Event::Start(tag) => {
                    open.push(begin(&tag));
                    None
                }
                Event::Empty(tag) => Some(begin(&tag)),
                Event::End(_) => open.pop().map(|element| Self {
                    outer: element.outer.start..end,
                    inner: element.inner.start..at,
                    ..element
                }),
                Event::Eof => return Err(Error::new(line, "the XML ends before it is complete")),
                _ => None,
            };
            match (finished, open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (Some(root), None) => return Ok(root),
                (None, _) => {}
            }
            line += source.as_bytes()[at..end].iter().filter(|&&byte| byte == b'\n').count();
            at = end;
        }
        Err(Error::new(line, format!("the file has more than {MAX_ELEMENTS} elements")))
    }

    pub(crate) fn source(&self) -> &'a str {
        self.source
    }

    /// The prefix with its colon, or nothing.
    pub(crate) fn prefix(&self) -> &'a str {
        &self.name[..self.name.find(':').map_or(0, |colon| colon + 1)]
    }

    pub(crate) fn local_name(&self) -> &'a str {
        &self.name[self.prefix().len()..]
    }

    /// The children of this name. One with another prefix than its parent's is an extension.
    pub(crate) fn all(&self, name: &'static str) -> impl DoubleEndedIterator<Item = &Self> {
        self.children
            .iter()
            .filter(move |child| child.local_name() == name && child.prefix() == self.prefix())
    }

    pub(crate) fn child(&self, name: &'static str) -> Option<&Self> {
        self.all(name).next()
    }

    /// The content, trimmed, and without comments or the marks of CDATA.
    pub(crate) fn text(&self) -> Cow<'a, str> {
        let raw = self.source[self.inner.clone()].trim();
        if !raw.contains('<') {
            return raw.into();
        }
        let mut parts = raw.split("<!--");
        let first = parts.next().unwrap_or_default();
        let rest = parts.map(|part| part.split_once("-->").map_or("", |(_, after)| after));
        let plain: String = std::iter::once(first).chain(rest).collect();
        plain.replace("<![CDATA[", "").replace("]]>", "").trim().to_owned().into()
    }

    pub(crate) fn number(&self) -> Result<f64, Error> {
        let text = self.text();
        number(&text).ok_or_else(|| self.error(format!("{} is not a number", quoted(&text))))
    }

    /// The number in a child that must be there.
    pub(crate) fn number_of(&self, name: &'static str) -> Result<f64, Error> {
        self.child(name)
            .ok_or_else(|| self.error(format!("<{}> has no <{name}>", self.local_name())))?
            .number()
    }

    pub(crate) fn numbers_of(&self, name: &'static str) -> Result<Vec<f64>, Error> {
        self.all(name).map(Self::number).collect()
    }

    /// The place of an attribute, from the space before it, and that of its value.
    pub(crate) fn attribute_place(&self, name: &str) -> Option<(Range<usize>, Range<usize>)> {
        let mut at = self.attributes_start();
        loop {
            let (key, rest) = self.source[at..self.inner.start].split_once('=')?;
            let quote = rest.trim_start().chars().next().filter(|quote| "\"'".contains(*quote))?;
            let start = at + key.len() + 1 + rest.find(quote)? + 1;
            let end = start + self.source[start..self.inner.start].find(quote)?;
            if key.trim() == name {
                return Some((at..end + 1, start..end));
            }
            at = end + 1;
        }
    }

    pub(crate) fn attributes_start(&self) -> usize {
        self.outer.start + 1 + self.name.len()
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&'a str> {
        self.attribute_place(name).map(|(_, value)| self.source[value].trim())
    }

    /// The white space before the element, from its line break on.
    pub(crate) fn indentation(&self) -> &'a str {
        let before = &self.source[..self.outer.start];
        let space = &before[before.trim_end().len()..];
        &space[space.rfind("\r\n").or_else(|| space.rfind('\n')).unwrap_or(0)..]
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        Error::new(self.line, cause)
    }
}
