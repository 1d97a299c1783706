//! Turns the evaluator's events into batches of text.

use std::time::{Duration, Instant};

use startwig_xquery::{Atomic, Name, NodeKind, Output, TreeSink, XmlSerializer};

use crate::results::{Batch, Head, Piece};
use crate::{Error, ItemKind, Result};

const BATCH_BYTES: usize = 64 << 10;
const BATCH_ITEMS: usize = 4096;
/// A slow query's items go out at least this often.
const PATIENCE: Duration = Duration::from_millis(100);

type Outcome = startwig_xquery::Result<()>;

/// What a caller asks of the results, whatever the plan.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delivery {
    pub(crate) limit: Option<u64>,
    pub(crate) indent: bool,
}

pub(super) struct Batcher<F> {
    send: F,
    xml: XmlSerializer,
    pieces: Vec<Piece>,
    /// The node that is being written.
    open: Option<Head>,
    last_sent: Instant,
    /// How many more items are wanted.
    pub(super) wanted: u64,
}

impl<F: FnMut(Batch) -> Result<()>> Batcher<F> {
    pub(super) fn new(send: F, wanted: u64) -> Self {
        Self {
            send,
            xml: XmlSerializer::new(),
            pieces: Vec::new(),
            open: None,
            last_sent: Instant::now(),
            wanted,
        }
    }

    fn flush(&mut self) -> Result<()> {
        let text =
            std::mem::replace(self.xml.buffer_mut(), String::with_capacity(BATCH_BYTES + 1024));
        self.pieces.extend(self.open.clone().map(|head| Piece {
            head,
            end: text.len(),
            ends_item: false,
        }));
        self.last_sent = Instant::now();
        (self.send)(Batch { text, pieces: std::mem::take(&mut self.pieces) })
    }

    /// Sends the whole items that are left.
    pub(super) fn finish(mut self) -> Result<()> {
        self.open = None;
        if self.pieces.is_empty() { Ok(()) } else { self.flush() }
    }

    #[inline]
    fn flush_if_full(&mut self) -> Outcome {
        if self.xml.buffer().len() >= BATCH_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn end(&mut self, head: Head) -> Outcome {
        self.pieces.push(Piece { head, end: self.xml.buffer().len(), ends_item: true });
        self.wanted -= 1;
        if self.wanted == 0 {
            return Err(Error::cancelled().into());
        }
        if self.pieces.len() >= BATCH_ITEMS || self.last_sent.elapsed() >= PATIENCE {
            self.flush()?;
        }
        self.flush_if_full()
    }

    /// Writes the value of a node that is an item by itself, if this is one.
    #[inline]
    fn wrote_plainly(&mut self, kind: ItemKind, name: Option<&dyn ToString>, value: &str) -> bool {
        let Some(head) = self.open.as_mut().filter(|head| head.kind == kind) else { return false };
        head.name = name.map(|name| name.to_string().into());
        self.xml.buffer_mut().push_str(value);
        true
    }
}

impl<F: FnMut(Batch) -> Result<()>> TreeSink for Batcher<F> {
    fn start_element(&mut self, name: Name<'_>) -> Outcome {
        self.xml.start_element(name)
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Outcome {
        if self.wrote_plainly(ItemKind::Namespace, Some(&prefix), uri) {
            Ok(())
        } else {
            self.xml.namespace(prefix, uri)
        }
    }

    fn attribute(&mut self, name: Name<'_>, value: &str) -> Outcome {
        if self.wrote_plainly(ItemKind::Attribute, Some(&name), value) {
            Ok(())
        } else {
            self.xml.attribute(name, value)
        }
    }

    fn end_element(&mut self) -> Outcome {
        self.xml.end_element()?;
        self.flush_if_full()
    }

    fn text(&mut self, text: &str) -> Outcome {
        if !self.wrote_plainly(ItemKind::Text, None, text) {
            self.xml.text(text)?;
        }
        self.flush_if_full()
    }

    fn comment(&mut self, text: &str) -> Outcome {
        self.xml.comment(text)?;
        self.flush_if_full()
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> Outcome {
        self.xml.processing_instruction(target, data)?;
        self.flush_if_full()
    }
}

impl<F: FnMut(Batch) -> Result<()>> Output for Batcher<F> {
    fn atomic(&mut self, value: &Atomic) -> Outcome {
        self.xml.buffer_mut().push_str(&value.lexical());
        self.end(Head {
            kind: ItemKind::Atomic,
            atomic_type: Some(value.atomic_type()),
            name: None,
        })
    }

    fn begin_item(&mut self, kind: NodeKind) -> Outcome {
        let kind = match kind {
            NodeKind::Document => ItemKind::Document,
            NodeKind::Element => ItemKind::Element,
            NodeKind::Attribute => ItemKind::Attribute,
            NodeKind::Text => ItemKind::Text,
            NodeKind::Comment => ItemKind::Comment,
            NodeKind::ProcessingInstruction => ItemKind::ProcessingInstruction,
            NodeKind::Namespace => ItemKind::Namespace,
        };
        self.open = Some(Head { kind, atomic_type: None, name: None });
        Ok(())
    }

    fn end_item(&mut self) -> Outcome {
        self.open.take().map_or(Ok(()), |head| self.end(head))
    }
}
