//! Compresses chunks, with a dictionary once a collection has enough to learn one from.

use std::io;

use zstd::bulk::Compressor;

use super::PackedChunk;

const COMPRESSION_LEVEL: i32 = 1;
const DICTIONARY_BYTES: usize = 32 << 10;
/// The dictionary is learnt from the first chunks of a load, once they come to this.
const TRAINING_BYTES: usize = 2 << 20;
/// One long text must not be all that the dictionary knows.
const LONGEST_SAMPLE: usize = 8 << 10;

pub(super) struct Packer {
    compressor: Compressor<'static>,
    dictionary: Vec<u8>,
    /// Chunks that are not compressed yet, while a dictionary may still be learnt from them.
    waiting: Option<(Vec<PackedChunk>, usize)>,
    pub(super) finished: Vec<PackedChunk>,
}

impl Packer {
    pub(super) fn new(dictionary: &[u8]) -> io::Result<Self> {
        let mut compressor = Compressor::with_dictionary(COMPRESSION_LEVEL, dictionary)?;
        compressor.include_checksum(true)?;
        let waiting = dictionary.is_empty().then(Default::default);
        Ok(Self { compressor, dictionary: dictionary.to_owned(), waiting, finished: Vec::new() })
    }

    /// Takes a chunk whose bytes are still plain.
    pub(super) fn add(&mut self, mut chunk: PackedChunk) -> io::Result<()> {
        let Some((waiting, bytes)) = &mut self.waiting else {
            chunk.bytes = self.compressor.compress(&chunk.bytes)?;
            self.finished.push(chunk);
            return Ok(());
        };
        *bytes += chunk.bytes.len();
        waiting.push(chunk);
        if *bytes >= TRAINING_BYTES {
            let samples =
                waiting.iter().map(|chunk| &chunk.bytes[..chunk.bytes.len().min(LONGEST_SAMPLE)]);
            // Training fails on too few samples, and then there is no dictionary.
            self.dictionary =
                zstd::dict::from_samples(&samples.collect::<Vec<_>>(), DICTIONARY_BYTES)
                    .unwrap_or_default();
            self.compressor.set_dictionary(COMPRESSION_LEVEL, &self.dictionary)?;
            self.finish()?;
        }
        Ok(())
    }

    /// Compresses the chunks that wait. Returns the dictionary, which may be empty.
    pub(super) fn finish(&mut self) -> io::Result<&[u8]> {
        let (waiting, _) = self.waiting.take().unwrap_or_default();
        waiting.into_iter().try_for_each(|chunk| self.add(chunk))?;
        Ok(&self.dictionary)
    }
}
