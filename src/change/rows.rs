//! Labels a load's documents, and inserts their rows.

use startwig_encoding::chunk::PackedChunk;
use startwig_encoding::{Labelled, NodeRows, Summary, value_key};

use super::load::Load;
use super::read::Documents;
use crate::backends::sql::schema::{CHUNK, DOCUMENT, NODE, NODE_VALUE};
use crate::background::{no_thread, vanished};
use crate::connection::Writer;
use crate::progress::Meter;
use crate::{LoadPhase, Result};

pub(super) fn count_rows(summary: &Summary) -> u64 {
    summary.paths().iter().filter(|path| path.kind.has_rows()).map(|path| path.count).sum()
}

impl Load<'_> {
    /// Inserts all but the summary. `label` starts from a summary that counts `rows_before`.
    pub(super) fn insert(
        &self,
        id: i64,
        documents: &Documents,
        rows_before: u64,
        label: impl FnOnce(&mut dyn FnMut(PackedChunk) -> Result<()>) -> Result<Labelled>,
    ) -> Result<Labelled> {
        let mut chunks = self.writer.inserter(&CHUNK, id);
        let labelled = label(&mut |PackedChunk { first, last, bytes }| {
            chunks.add(&[id.into(), first.into(), last.into(), bytes.as_slice().into()])
        })?;
        chunks.flush()?;

        let mut table = self.writer.inserter(&DOCUMENT, id);
        for (name, &(label, span)) in documents.names.iter().zip(&labelled.documents) {
            let (key, origin) = (value_key(name), documents.origin(name));
            table.add(&[
                id.into(),
                label.into(),
                span.into(),
                name.as_str().into(),
                (&*key).into(),
                origin.into(),
            ])?;
        }
        table.flush()?;
        let rows = || Some(count_rows(&labelled.summary) - rows_before);
        let meter = self.options.observer.begin(LoadPhase::Storing, rows);
        insert_nodes(self.writer, id, &labelled.rows, self.stores_value_index, meter)?;
        Ok(labelled)
    }
}

fn insert_nodes(
    writer: &Writer,
    collection: i64,
    rows: &NodeRows,
    stores_value_index: bool,
    meter: Meter<'_>,
) -> Result<()> {
    std::thread::scope(|scope| {
        // The keys are sorted while the engine is busy with the rows.
        let sorting = stores_value_index
            .then(|| std::thread::Builder::new().spawn_scoped(scope, || rows.sort_keys()));
        let sorting = sorting.transpose().map_err(no_thread)?;

        let mut nodes = writer.inserter(&NODE, collection);
        rows.for_each(|row| {
            meter.add(1);
            let path = i64::from(row.path.0).into();
            nodes.add(&[
                path,
                row.label.into(),
                row.span.into(),
                row.value.into(),
                row.number.into(),
                row.digest.into(),
            ])
        })?;
        nodes.flush()?;
        meter.finish(LoadPhase::Indexing);

        let Some(sorting) = sorting else { return Ok(()) };
        let keys = sorting.join().map_err(|_| vanished())??;
        let mut index = writer.inserter(&NODE_VALUE, collection);
        keys.for_each(|path, key, label| {
            index.add(&[i64::from(path.0).into(), key.into(), label.into()])
        })?;
        index.flush()
    })
}
