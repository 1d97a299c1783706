//! One item, as a small tree.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::escape::{partial_escape, unescape};
use quick_xml::events::{BytesStart, Event};
use startwig::{Item, ItemKind};

use crate::failure::Failure;

/// An element this many levels below its row is one value: its XML.
const DEEPEST: usize = 16;
/// The name of a row that is no element or attribute.
pub const UNNAMED: &str = "value";

/// An item as XML content, which [`Row::parse`] reads.
pub fn markup(item: &Item) -> Cow<'_, str> {
    match (item.kind(), item.name()) {
        (ItemKind::Element | ItemKind::Document, _) => item.as_str().into(),
        (ItemKind::Attribute, Some(name)) => {
            format!("<{name}>{}</{name}>", partial_escape(item.as_str())).into()
        }
        _ => partial_escape(item.as_str()),
    }
}

pub struct Row {
    pub root: Element,
    /// All the text, in order, so that an element's is one range.
    pub text: String,
}

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: Range<usize>,
    /// Whether it directly holds text other than white space.
    has_words: bool,
}

impl Element {
    fn open(tag: &BytesStart<'_>, at: usize) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            if attribute.key.as_namespace_binding().is_none() {
                attributes.push((attribute.key.0.to_owned(), unescape(&attribute.value)?.into()));
            }
        }
        Ok(Self { name: tag.name().0.to_owned(), attributes, text: at..at, ..Self::default() })
    }

    /// Whether its text is a value, and not just the layout of its children.
    pub fn has_value(&self) -> bool {
        self.has_words || self.children.is_empty()
    }

    /// Whether a table would lose something without a column for that value.
    pub fn needs_column(&self) -> bool {
        self.has_value() && (!self.text.is_empty() || self.attributes.is_empty())
    }
}

impl Row {
    pub fn parse(markup: &str) -> Result<Self, Failure> {
        Self::read(markup)
            .map_err(|error| Failure::Other(format!("a result cannot be made a row: {error}")))
    }

    fn read(markup: &str) -> quick_xml::Result<Self> {
        let (mut reader, mut text) = (Reader::from_str(markup), String::new());
        // The reader would drop it, as a byte-order mark.
        text.extend(markup.chars().take(1).filter(|first| *first == '\u{feff}'));
        let mut current = Element { name: UNNAMED.to_owned(), ..Element::default() };
        let mut above = Vec::new();
        loop {
            let (start, before) = (reader.buffer_position() as usize, text.len());
            let event = reader.read_event()?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) if above.len() >= DEEPEST => {
                    if matches!(event, Event::Start(_)) {
                        reader.read_to_end(tag.name())?;
                    }
                    text.push_str(&markup[start..reader.buffer_position() as usize]);
                    let (name, text) = (tag.name().0.to_owned(), before..text.len());
                    current.children.push(Element { name, text, ..Element::default() });
                    continue;
                }
                Event::Start(tag) => {
                    above.push(std::mem::replace(&mut current, Element::open(tag, before)?));
                }
                Event::Empty(tag) => current.children.push(Element::open(tag, before)?),
                Event::End(_) => {
                    current.text.end = before;
                    let closed = std::mem::replace(&mut current, above.pop().unwrap_or_default());
                    current.children.push(closed);
                }
                Event::Text(part) => text.push_str(part),
                Event::GeneralRef(name) => text.push_str(&unescape(&format!("&{};", &**name))?),
                Event::Eof => break,
                _ => {}
            }
            current.has_words |= !text[before..].trim_ascii().is_empty();
        }
        current.text.end = text.len();
        if current.children.len() == 1 && !current.has_words {
            current = current.children.remove(0);
        }
        Ok(Self { root: current, text })
    }
}
