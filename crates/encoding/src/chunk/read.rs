//! Unpacks a chunk into nodes that can be walked.

use zstd::bulk::Decompressor;

use super::{FLAG_BITS, JUMPS, RESPELLED};
use crate::bytes::Cursor;
use crate::label::round_up;
use crate::{Error, Kind, Label, PathId, Spelling, Summary};

const BAD_CHUNK: Error = Error::Damaged("a chunk cannot be unpacked");
/// Offsets into a chunk's text have 32 bits.
const LARGEST_CHUNK: u64 = u32::MAX as u64;
const NO_PARENT: u32 = u32::MAX;

/// One node of a [`Chunk`].
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The node's label.
    pub label: Label,
    /// Its path.
    pub path: PathId,
    /// How many ancestors it has.
    pub depth: u32,
    /// Its kind.
    pub kind: Kind,
    is_respelled: bool,
    parent: u32,
    text_start: u32,
    text_end: u32,
}

impl Entry {
    /// Where its parent is among the chunk's entries.
    pub fn parent(&self) -> Option<usize> {
        (self.parent != NO_PARENT).then_some(self.parent as usize)
    }
}

/// A run of consecutive nodes of one document, after the ancestors of the first.
#[derive(Debug, Default)]
pub struct Chunk {
    entries: Vec<Entry>,
    ancestors: usize,
    next: Option<(Label, u32)>,
    text: String,
    respellings: Vec<(Label, Spelling)>,
}

impl Chunk {
    /// The ancestors, then the chunk's own nodes: all in document order.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Where the chunk's own nodes start among its entries.
    pub fn first_own(&self) -> usize {
        self.ancestors
    }

    /// The label and depth of the document's next node, which starts another chunk.
    pub fn next(&self) -> Option<(Label, u32)> {
        self.next
    }

    /// Where the node with this label is among the chunk's own entries.
    pub fn find(&self, label: Label) -> Option<usize> {
        let own = &self.entries[self.ancestors..];
        Some(self.ancestors + own.binary_search_by_key(&label, |entry| entry.label).ok()?)
    }

    /// The content of an attribute, text node, comment or processing instruction.
    pub fn text(&self, entry: &Entry) -> &str {
        self.text.get(entry.text_start as usize..entry.text_end as usize).unwrap_or_default()
    }

    /// How the node's name was written.
    pub fn spelling<'a>(&'a self, entry: &Entry, summary: &'a Summary) -> &'a Spelling {
        let own = entry
            .is_respelled
            .then(|| self.respellings.binary_search_by_key(&entry.label, |(label, _)| *label));
        match own {
            Some(Ok(index)) => &self.respellings[index].1,
            _ => &summary[entry.path].spelling,
        }
    }

    /// About how much memory the chunk takes.
    pub fn bytes(&self) -> usize {
        self.text.capacity() + self.entries.capacity() * size_of::<Entry>()
    }
}

/// Unpacks chunks, reusing its buffers.
pub struct ChunkDecoder {
    decompressor: Decompressor<'static>,
    plain: Vec<u8>,
    /// For each depth, the entry that is open there.
    open: Vec<u32>,
}

impl ChunkDecoder {
    /// Makes a decoder.
    pub fn new() -> Result<Self, Error> {
        Ok(Self { decompressor: Decompressor::new()?, plain: Vec::new(), open: Vec::new() })
    }

    /// Unpacks the chunk whose first label is `first`.
    pub fn decode(
        &mut self,
        first: Label,
        bytes: &[u8],
        summary: &Summary,
    ) -> Result<Chunk, Error> {
        let length = zstd::zstd_safe::get_frame_content_size(bytes).ok().flatten();
        let length = length.filter(|&length| length <= LARGEST_CHUNK).ok_or(BAD_CHUNK)?;
        self.plain.clear();
        self.plain.try_reserve(length as usize).map_err(|_| BAD_CHUNK)?;
        self.decompressor.decompress_to_buffer(bytes, &mut self.plain).map_err(|_| BAD_CHUNK)?;

        let mut plain = Cursor(&self.plain);
        let (next_depth, next_label) = (plain.number()? as u32, plain.number()? as Label);
        let mut ancestors = Cursor(plain.bytes()?);
        let mut structure = Cursor(plain.bytes()?);
        let chunk = Chunk {
            entries: Vec::with_capacity(structure.0.len() / 2),
            next: (next_depth > 0).then_some((next_label, next_depth)),
            text: crate::bytes::utf8(plain.0)?.to_owned(),
            ..Chunk::default()
        };
        self.open.clear();
        let mut builder = Builder { chunk, open: &mut self.open, summary, text_end: 0 };
        while !ancestors.is_empty() {
            builder.read(&mut ancestors, |cursor, _| Ok(cursor.number()? as Label))?;
        }
        builder.chunk.ancestors = builder.chunk.entries.len();
        let mut next = first;
        while !structure.is_empty() {
            let label = builder.read(&mut structure, |_, jump_bits| match jump_bits {
                0 => Ok(next),
                _ => round_up(next, jump_bits).ok_or(BAD_CHUNK),
            })?;
            next = label.saturating_add(1);
        }
        // A chunk that led backwards would keep its reader going round for ever.
        if first < 0 || builder.chunk.next.is_some_and(|(following, _)| following < next) {
            return Err(BAD_CHUNK);
        }
        Ok(builder.chunk)
    }
}

struct Builder<'a> {
    chunk: Chunk,
    open: &'a mut Vec<u32>,
    summary: &'a Summary,
    text_end: u32,
}

impl Builder<'_> {
    #[inline]
    fn read(
        &mut self,
        cursor: &mut Cursor<'_>,
        label: impl FnOnce(&mut Cursor<'_>, u32) -> Result<Label, Error>,
    ) -> Result<Label, Error> {
        let head = cursor.number()?;
        let jump_bits = if head & JUMPS != 0 { cursor.byte()?.into() } else { 0 };
        let is_respelled = head & RESPELLED != 0;
        let respelling = if is_respelled { Some(Spelling::read(cursor)?) } else { None };
        let label = label(cursor, jump_bits)?;
        if let Some(spelling) = respelling {
            self.chunk.respellings.push((label, spelling));
        }

        let path = PathId((head >> FLAG_BITS) as u32);
        let Some(slot) = self.summary.slot(path) else { return Err(BAD_CHUNK) };
        if self.open.len() < slot.depth as usize {
            return Err(BAD_CHUNK);
        }
        self.open.truncate(slot.depth as usize);
        let parent = self.open.last().copied().unwrap_or(NO_PARENT);
        let text_start = self.text_end;
        if slot.kind.is_container() {
            self.open.push(self.chunk.entries.len() as u32);
        } else {
            self.text_end = text_start.saturating_add(cursor.number()? as u32);
        }
        let (depth, kind, text_end) = (slot.depth, slot.kind, self.text_end);
        let entry = Entry { label, path, depth, kind, is_respelled, parent, text_start, text_end };
        self.chunk.entries.push(entry);
        Ok(label)
    }
}
