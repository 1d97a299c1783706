//! The stream of a query's results.

use std::fmt;

use startwig_xquery::{AtomicType, Code};
use tokio::sync::mpsc;

use crate::background::{StopOnDrop, vanished};
use crate::{Result, Warning};

/// How to write items as text. Each is followed by a newline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// XML, except that atomic values, text nodes and attributes are plain text.
    #[default]
    Plain,
    /// The W3C XML serialization, with no declaration and no added indentation.
    Xml,
}

/// What an [`Item`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "these are the kinds of the XQuery data model")]
pub enum ItemKind {
    Atomic,
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

/// What is known of an item besides its text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Head {
    pub(crate) kind: ItemKind,
    pub(crate) atomic_type: Option<AtomicType>,
    pub(crate) name: Option<Box<str>>,
}

/// One item of a result. It displays in [`Format::Plain`].
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    head: Head,
    text: String,
}

impl Item {
    /// What it is.
    pub fn kind(&self) -> ItemKind {
        self.head.kind
    }

    /// The type of an atomic value, without its `xs:`, such as `integer`.
    pub fn atomic_type(&self) -> Option<&'static str> {
        self.head.atomic_type.map(AtomicType::local_name)
    }

    /// The name of an attribute, or the prefix of a namespace node.
    pub fn name(&self) -> Option<&str> {
        self.head.name.as_deref()
    }

    /// The item in [`Format::Plain`].
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The item in [`Format::Xml`], in which an attribute by itself is an error.
    pub fn to_xml(&self) -> Result<String> {
        let mut xml = String::new();
        self.head.write(&self.text, Format::Xml, &mut xml).map(|()| xml)
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Head {
    fn write(&self, text: &str, format: Format, out: &mut String) -> Result<()> {
        match (format, self.kind) {
            (Format::Xml, ItemKind::Attribute | ItemKind::Namespace) => {
                let error = startwig_xquery::Error::new(
                    Code::SENR0001,
                    "XML cannot hold an attribute outside an element",
                );
                return Err(error
                    .with_hint("return string() of it, or use the default format")
                    .into());
            }
            (Format::Xml, ItemKind::Atomic | ItemKind::Text) => {
                for character in text.chars() {
                    match character {
                        '<' => out.push_str("&lt;"),
                        '>' => out.push_str("&gt;"),
                        '&' => out.push_str("&amp;"),
                        '\r' => out.push_str("&#xD;"),
                        other => out.push(other),
                    }
                }
            }
            _ => out.push_str(text),
        }
        Ok(())
    }
}

/// Consecutive items, of which the first and last may go on in other batches.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(crate) text: String,
    pub(crate) pieces: Vec<Piece>,
}

#[derive(Debug)]
pub(crate) struct Piece {
    pub(crate) head: Head,
    /// Where its text ends in the batch's.
    pub(crate) end: usize,
    pub(crate) ends_item: bool,
}

/// A batch, or the end of the results.
pub(crate) type Message = Result<Option<Batch>>;

/// A running query. Dropping it stops the query, in the engine too.
pub struct Results {
    messages: mpsc::Receiver<Message>,
    text: String,
    pieces: std::vec::IntoIter<Piece>,
    offset: usize,
    /// The start of an item that goes on in the next batch.
    partial: String,
    /// How the query ended, once it has.
    ending: Option<Result<()>>,
    warnings: Vec<Warning>,
    _guard: StopOnDrop,
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").finish_non_exhaustive()
    }
}

impl Results {
    pub(crate) fn new(
        messages: mpsc::Receiver<Message>,
        warnings: Vec<Warning>,
        guard: StopOnDrop,
    ) -> Self {
        let (text, partial) = (String::new(), String::new());
        Self {
            messages,
            text,
            pieces: Vec::new().into_iter(),
            offset: 0,
            partial,
            ending: None,
            warnings,
            _guard: guard,
        }
    }

    /// The steps of the query that match nothing stored, which is the usual cause of an empty
    /// result. They are known before the first item.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Makes sure that there is a piece at hand, unless the results have ended.
    async fn fill(&mut self) -> Result<bool> {
        while self.pieces.len() == 0 {
            if let Some(ending) = &self.ending {
                return ending.clone().map(|()| false);
            }
            match self.messages.recv().await.unwrap_or_else(|| Err(vanished())) {
                Ok(Some(batch)) => {
                    (self.text, self.pieces, self.offset) =
                        (batch.text, batch.pieces.into_iter(), 0)
                }
                other => self.ending = Some(other.map(drop)),
            }
        }
        Ok(true)
    }

    /// The next item. After an error, every call gives that error again.
    pub async fn next(&mut self) -> Result<Option<Item>> {
        while self.fill().await? {
            let Some(Piece { head, end, ends_item }) = self.pieces.next() else { continue };
            self.partial.push_str(&self.text[std::mem::replace(&mut self.offset, end)..end]);
            if ends_item {
                return Ok(Some(Item { head, text: std::mem::take(&mut self.partial) }));
            }
        }
        Ok(None)
    }

    /// The next stretch of the results as text. A large item comes in several, so this needs
    /// little memory whatever the query gives.
    pub async fn next_text(&mut self, format: Format) -> Result<Option<String>> {
        if !self.fill().await? {
            return Ok(None);
        }
        let mut out = std::mem::take(&mut self.partial);
        out.reserve(self.text.len() + self.pieces.len());
        while let Some(Piece { head, end, ends_item }) = self.pieces.next() {
            if let Err(error) = head.write(
                &self.text[std::mem::replace(&mut self.offset, end)..end],
                format,
                &mut out,
            ) {
                (self.pieces, self.ending) = (Vec::new().into_iter(), Some(Err(error)));
            } else if ends_item {
                out.push('\n');
            }
        }
        Ok(Some(out))
    }

    /// The next stretch of one item in [`Format::Plain`], and whether the item ends with it.
    pub async fn next_part(&mut self) -> Result<Option<(&str, bool)>> {
        self.fill().await?;
        let Some(Piece { end, ends_item, .. }) = self.pieces.next() else { return Ok(None) };
        Ok(Some((&self.text[std::mem::replace(&mut self.offset, end)..end], ends_item)))
    }

    /// All the remaining items.
    pub async fn collect(mut self) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while let Some(item) = self.next().await? {
            items.push(item);
        }
        Ok(items)
    }

    /// All the remaining items as one text.
    pub async fn into_text(mut self, format: Format) -> Result<String> {
        let mut all = String::new();
        while let Some(text) = self.next_text(format).await? {
            all.push_str(&text);
        }
        Ok(all)
    }
}
