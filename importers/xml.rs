//! XML as a tree of elements that remember their place in the file. Nothing is fetched, and no entity is expanded
//! beyond the five predefined ones and character references.

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::text::{Diagnostic, Result, Span, bail};

const MAX_NESTING: usize = 100;

/// Decoded text, which knows where in the file each of its bytes came from.
#[derive(Clone, Debug, Default)]
pub(super) struct Text {
    pub(super) content: String,
    /// Offsets in `content` with their offsets in the file, wherever the two start to run in parallel.
    anchors: Vec<(usize, usize)>,
}

impl Text {
    pub(super) fn new(content: &str, offset: usize) -> Text {
        Text { content: content.to_string(), anchors: vec![(0, offset)] }
    }

    /// A range of the content, which keeps its places.
    pub(super) fn slice(&self, start: usize, end: usize) -> Text {
        let [first, last] = [start, end].map(|at| self.anchors.partition_point(|&(anchor, _)| anchor <= at));
        let mut slice = Text::new(&self.content[start..end], self.span(start, start).range().start);
        slice.anchors.extend(self.anchors[first..last].iter().map(|&(anchor, offset)| (anchor - start, offset)));
        slice
    }

    fn append(&mut self, content: &str, offset: usize) {
        self.anchors.push((self.content.len(), offset));
        self.content.push_str(content);
    }

    /// The place in the file of a range of the content.
    pub(super) fn span(&self, start: usize, end: usize) -> Span {
        let locate = |at: usize| {
            let anchors = &self.anchors[..self.anchors.partition_point(|&(anchor, _)| anchor <= at)];
            anchors.last().map_or(0, |(anchor, offset)| offset + at - anchor)
        };
        Span::new(locate(start), locate(end))
    }

    /// The place of the content, without the white space around it.
    pub(super) fn whole_span(&self) -> Span {
        let start = self.content.len() - self.content.trim_start().len();
        self.span(start, start + self.content.trim().len())
    }

    pub(super) fn on_one_line(&self) -> String {
        self.content.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

#[derive(Debug)]
pub(super) struct Element {
    pub(super) name: String,
    /// The start tag.
    pub(super) span: Span,
    pub(super) attributes: Vec<(String, String)>,
    pub(super) children: Vec<Element>,
    pub(super) text: Text,
}

impl Element {
    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name)
            .ok_or_else(|| Diagnostic::at(self.span, format!("<{}> needs the attribute `{name}`", self.name)))
    }

    pub(super) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The child with this name, of which there may be one at most.
    pub(super) fn optional(&self, name: &str) -> Result<Option<&Element>> {
        let mut found = self.all(name);
        match (found.next(), found.next()) {
            (_, Some(second)) => bail!(second.span, "<{}> has a second <{name}>", self.name),
            (first, None) => Ok(first),
        }
    }

    pub(super) fn only(&self, name: &str) -> Result<&Element> {
        self.optional(name)?.ok_or_else(|| Diagnostic::at(self.span, format!("<{}> needs a <{name}>", self.name)))
    }

    /// Its text. It must have no children.
    pub(super) fn leaf(&self) -> Result<&Text> {
        self.allow_only(&[]).map(|()| &self.text)
    }

    /// Its children, which must all be of one kind.
    pub(super) fn list(&self, kind: &str) -> Result<&[Element]> {
        self.allow_only(&[kind]).map(|()| &self.children[..])
    }

    /// Refuses children of any other kind, since skipping one could change the answer.
    pub(super) fn allow_only(&self, known: &[&str]) -> Result<()> {
        let Some(child) = self.children.iter().find(|child| !known.contains(&&*child.name)) else { return Ok(()) };
        Err(Diagnostic::at(child.span, format!("<{}> is not supported inside <{}>", child.name, self.name))
            .suggest(&child.name, known))
    }
}

/// The root element.
pub(super) fn parse(text: &str) -> Result<Element> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut root): (Vec<Element>, _) = (Vec::new(), None);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let at = reader.error_position() as usize;
            Diagnostic::at(Span::new(at, at + 1), format!("the XML is not well formed: {error}"))
        })?;
        let end = reader.buffer_position() as usize;
        let span = Span::new(start, end);
        let (content, offset) = match event {
            Event::Start(_) if root.is_some() => bail!(span, "there is a second root element"),
            Event::Start(_) if open.len() == MAX_NESTING => {
                bail!(span, "elements nest deeper than the limit of {MAX_NESTING}")
            }
            Event::Start(tag) => {
                open.push(element(&tag, span)?);
                continue;
            }
            Event::End(_) => {
                match (open.pop(), open.last_mut()) {
                    (closed, Some(parent)) => parent.children.extend(closed),
                    (closed, None) => root = closed,
                }
                continue;
            }
            Event::Eof => match (open.last(), root) {
                (Some(unclosed), _) => bail!(unclosed.span, "<{}> is never closed", unclosed.name),
                (None, Some(root)) => return Ok(root),
                (None, None) => bail!(span, "the file has no XML element"),
            },
            Event::Text(content) => (content.into_inner(), start),
            Event::CData(content) => (content.into_inner(), start + "<![CDATA[".len()),
            Event::GeneralRef(reference) => {
                let predefined = quick_xml::escape::resolve_predefined_entity(&reference).map(String::from);
                match predefined.or_else(|| reference.resolve_char_ref().ok()?.map(String::from)) {
                    Some(content) => (content.into(), start),
                    None => bail!(span, "the entity `&{};` is not supported; only XML's own are", &*reference),
                }
            }
            _ => continue,
        };
        match open.last_mut() {
            Some(parent) => parent.text.append(&content, offset),
            None if content.trim().is_empty() => {}
            None => bail!(span, "expected an XML element, found text"),
        }
    }
}

fn element(tag: &BytesStart, span: Span) -> Result<Element> {
    let malformed =
        |error: &dyn std::fmt::Display| Diagnostic::at(span, format!("an attribute is not well formed: {error}"));
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| malformed(&error))?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|error| malformed(&error))?;
        attributes.push((attribute.key.into_inner().to_string(), value.into_owned()));
    }
    Ok(Element {
        name: tag.name().into_inner().to_string(),
        span,
        attributes,
        children: Vec::new(),
        text: Text::new("", span.range().end),
    })
}
