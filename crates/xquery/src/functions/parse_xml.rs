//! `fn:parse-xml` and `fn:parse-xml-fragment`. Nothing external is read.

use std::sync::Arc;

use xmlparser::{ElementEnd, EntityDefinition, Token, Tokenizer};

use super::call::{Call, EMPTY};
use crate::ast::Function;
use crate::chars::{is_space, is_xml_char, predefined_entity};
use crate::error::{Code, Error, Result};
use crate::item::Sequence;
use crate::name::{QName, ns, resolve_prefix};
use crate::tree::{TreeBuilder, TreeSink};

const MAX_ENTITY_DEPTH: usize = 32;
/// How many bytes all entity references together may stand for.
const MAX_EXPANSION: usize = 16 << 20;

fn malformed(reason: impl std::fmt::Display) -> Error {
    Error::new(Code::FODC0006, format!("the text is not well-formed XML: {reason}"))
}

pub(super) fn parse(call: &Call<'_>) -> Result<Sequence> {
    let Some(text) = call.optional_string(0)? else { return EMPTY };
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut reader = Reader {
        tree: TreeBuilder::document(None),
        open: Vec::new(),
        namespaces: Vec::new(),
        entities: Vec::new(),
        expanded: 0,
    };
    if call.function == Function::ParseXmlFragment {
        reader.read(fragment(skip_text_declaration(&text)?), 0)?;
    } else if !reader.read(Tokenizer::from(&*text), 0)? {
        return Err(malformed("there is no element"));
    }
    Ok(Sequence::one(reader.tree.finish()))
}

fn fragment(text: &str) -> Tokenizer<'_> {
    Tokenizer::from_fragment(text, 0..text.len())
}

fn skip_text_declaration(text: &str) -> Result<&str> {
    match text
        .strip_prefix("<?xml")
        .filter(|rest| rest.starts_with(is_space))
        .and_then(|rest| rest.split_once("?>"))
    {
        Some((declaration, rest))
            if declaration.contains("encoding") && !declaration.contains("standalone") =>
        {
            Ok(rest)
        }
        Some(_) => {
            Err(malformed("a text declaration needs an encoding, and cannot say standalone"))
        }
        None => Ok(text),
    }
}

/// A prefix and a local name.
type Tag<'a> = (&'a str, &'a str);

struct Reader<'a> {
    tree: TreeBuilder,
    /// The open elements, each with the number of namespaces outside it.
    open: Vec<(Tag<'a>, usize)>,
    namespaces: Vec<(Arc<str>, Arc<str>)>,
    entities: Vec<(&'a str, &'a str)>,
    expanded: usize,
}

enum Piece<'a> {
    Text(&'a str),
    Character(char),
    Entity(&'a str),
}

impl<'a> Reader<'a> {
    /// Reads a document, a fragment or an entity, and tells whether it had an element.
    fn read(&mut self, tokens: Tokenizer<'a>, depth: usize) -> Result<bool> {
        let outer = self.open.len();
        let (mut start_tag, mut attributes, mut any_element) = (None, Vec::new(), false);
        for token in tokens {
            match token.map_err(malformed)? {
                Token::ElementStart { prefix, local, .. } => {
                    start_tag = Some((prefix.as_str(), local.as_str()))
                }
                Token::Attribute { prefix, local, value, .. } => {
                    let value = self.attribute_value(value.as_str(), depth)?;
                    attributes.push(((prefix.as_str(), local.as_str()), value));
                }
                Token::ElementEnd { end: ElementEnd::Close(prefix, local), .. } => {
                    if self.open[outer..].last().is_none_or(|(tag, _)| *tag != (&*prefix, &*local))
                    {
                        return Err(malformed(format!(
                            "the end tag of '{local}' matches no start tag"
                        )));
                    }
                    self.end_element()?;
                }
                Token::ElementEnd { end, .. } => {
                    self.start_element(
                        start_tag.take().unwrap_or_default(),
                        std::mem::take(&mut attributes),
                    )?;
                    any_element = true;
                    if end == ElementEnd::Empty {
                        self.end_element()?;
                    }
                }
                Token::Text { text } => self.text(text.as_str(), depth)?,
                Token::Cdata { text, .. } => self.tree.text(&text)?,
                Token::Comment { text, .. } => self.tree.comment(&text)?,
                Token::ProcessingInstruction { target, content, .. } => {
                    self.tree.processing_instruction(
                        &target,
                        content.map_or("", |data| data.as_str()),
                    )?;
                }
                Token::EntityDeclaration {
                    name,
                    definition: EntityDefinition::EntityValue(value),
                    ..
                } => {
                    self.entities.push((name.as_str(), value.as_str()));
                }
                _ => {}
            }
        }
        if self.open.len() > outer || start_tag.is_some() {
            Err(malformed("an element is never closed"))
        } else {
            Ok(any_element)
        }
    }

    fn start_element(&mut self, tag: Tag<'a>, attributes: Vec<(Tag<'a>, String)>) -> Result<()> {
        let outer = self.namespaces.len();
        self.open.push((tag, outer));
        let mut plain = Vec::new();
        for (name, value) in attributes {
            let prefix = match name {
                ("", "xmlns") => "",
                ("xmlns", prefix) => prefix,
                _ => {
                    plain.push((name, value));
                    continue;
                }
            };
            if ns::is_forbidden_binding(prefix, &value)
                || self.namespaces[outer..].iter().any(|b| *b.0 == *prefix)
            {
                return Err(malformed(format!("the prefix '{prefix}' cannot be declared so")));
            }
            self.namespaces.push((prefix.into(), value.into()));
        }
        self.tree.start_element(self.resolve(tag)?.as_name())?;
        self.namespaces[outer..]
            .iter()
            .try_for_each(|(prefix, uri)| self.tree.namespace(prefix, uri))?;
        let mut seen = foldhash::HashSet::default();
        for (tag, value) in plain {
            let name = if tag.0.is_empty() { QName::local(tag.1) } else { self.resolve(tag)? };
            self.tree.attribute(name.as_name(), &value)?;
            if let Some(name) = seen.replace(name) {
                return Err(malformed(format!("the attribute {name} is given twice")));
            }
        }
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.namespaces.truncate(self.open.pop().map_or(0, |(_, outer)| outer));
        self.tree.end_element()
    }

    fn resolve(&self, (prefix, local): Tag<'_>) -> Result<QName> {
        let uri = resolve_prefix(&self.namespaces, prefix);
        Ok(QName::new(
            &uri.ok_or_else(|| malformed(format!("the prefix '{prefix}' is not declared")))?,
            prefix,
            local,
        ))
    }

    fn text(&mut self, mut text: &'a str, depth: usize) -> Result<()> {
        while !text.is_empty() {
            match self.next_piece(&mut text, depth)? {
                Piece::Text(text) => self.tree.text(text)?,
                Piece::Character(c) => self.tree.text(c.encode_utf8(&mut [0; 4]))?,
                Piece::Entity(value) => self.read(fragment(value), depth + 1).map(drop)?,
            }
        }
        Ok(())
    }

    fn attribute_value(&mut self, mut text: &'a str, depth: usize) -> Result<String> {
        let mut value = String::new();
        while !text.is_empty() {
            match self.next_piece(&mut text, depth)? {
                Piece::Text(text) => value += &text.replace(is_space, " "),
                Piece::Character(c) => value.push(c),
                Piece::Entity(entity) => value += &self.attribute_value(entity, depth + 1)?,
            }
        }
        Ok(value)
    }

    fn next_piece(&mut self, text: &mut &'a str, depth: usize) -> Result<Piece<'a>> {
        let Some(reference) = text.strip_prefix('&') else {
            let (plain, rest) = text.split_at(text.find('&').unwrap_or(text.len()));
            *text = rest;
            return Ok(Piece::Text(plain));
        };
        let (name, rest) =
            reference.split_once(';').ok_or_else(|| malformed("a reference has no ';'"))?;
        *text = rest;
        let code = match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok(),
            None => name.strip_prefix('#').and_then(|digits| digits.parse().ok()),
        };
        if let Some(c) =
            code.and_then(char::from_u32).filter(|c| is_xml_char(*c)).or(predefined_entity(name))
        {
            return Ok(Piece::Character(c));
        }
        let entity = self.entities.iter().find(|(declared, _)| *declared == name);
        let (_, value) = entity.ok_or_else(|| malformed(format!("&{name}; stands for nothing")))?;
        self.expanded += value.len() + 1;
        if depth == MAX_ENTITY_DEPTH || self.expanded > MAX_EXPANSION {
            return Err(malformed("its entities expand too far"));
        }
        Ok(Piece::Entity(value))
    }
}
