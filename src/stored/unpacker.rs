//! Unpacks chunks on a second core, a little ahead of the evaluator.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};

use startwig_encoding::Label;
use startwig_encoding::chunk::{Chunk, ChunkDecoder};
use startwig_planner::Collection;

/// Chunks are handed over this many at a time, since waking a thread costs as much as one.
const GROUP: usize = 16;
const GROUPS_AHEAD: usize = 2;

/// Dropping it ends its thread. It only saves time: what it does not deliver, the caller unpacks.
pub(super) struct Unpacker {
    /// The first labels of the chunks still to come, ascending.
    promised: VecDeque<Label>,
    ready: std::vec::IntoIter<Chunk>,
    groups: mpsc::Receiver<Vec<Chunk>>,
}

impl Unpacker {
    /// Starts on `chunks`, which are in order.
    pub(super) fn start(chunks: Vec<(Label, Arc<[u8]>)>, collection: Arc<Collection>) -> Option<Self> {
        let promised = chunks.iter().map(|(first, _)| *first).collect();
        let (sender, groups) = mpsc::sync_channel(GROUPS_AHEAD);
        let unpack = move || {
            let mut decoder = ChunkDecoder::new().ok()?;
            chunks.chunks(GROUP).try_for_each(|group| {
                let unpacked = group.iter().map(|(first, bytes)| decoder.decode(*first, bytes, &collection.summary).ok());
                sender.send(unpacked.collect::<Option<Vec<_>>>()?).ok()
            })
        };
        std::thread::Builder::new().spawn(unpack).ok()?;
        Some(Self { promised, ready: Vec::new().into_iter(), groups })
    }

    /// The chunk that starts at `first`, if it is among the next to come.
    pub(super) fn take(&mut self, first: Label) -> Option<Chunk> {
        let passed = self.promised.iter().take(GROUP).position(|promised| *promised == first)?;
        let mut chunk = None;
        for _ in self.promised.drain(..=passed) {
            if self.ready.len() == 0 {
                self.ready = self.groups.recv().ok()?.into_iter();
            }
            chunk = self.ready.next();
        }
        chunk
    }
}
