//! A session's collections, as the published methods read them.

use startwig_encoding::chunk::{Chunk, ChunkDecoder};
use startwig_planner::Collection;
use startwig_strategies::{Chunks, Documents};
use startwig_xquery::Result;

use crate::Error;
use crate::backends::sql::schema::{CHUNK, DOCUMENT};
use crate::backends::sql::{DerivedTable, Order, Select, Source};
use crate::backends::{CursorId, Rows, Session};
use crate::catalog::rows_of;
use crate::connection::Connection;

const CHUNKS_PER_BATCH: usize = 256;

/// A query with no store has no session, and no collection to read either.
pub(super) struct Stored<'a, S: ?Sized>(pub(super) Option<&'a Connection<S>>);

impl<S: Session + ?Sized> Stored<'_, S> {
    fn connection(&self) -> crate::Result<&Connection<S>> {
        self.0.ok_or_else(Error::cancelled)
    }
}

impl<S: Session + ?Sized> Documents for Stored<'_, S> {
    fn chunks<'a>(&'a self, collection: &'a Collection) -> Result<Chunks<'a>> {
        let source = Source::Chunks { collection: collection.id };
        let columns = CHUNK.signature().filter(|(name, _)| name == "label" || name == "data");
        let select =
            Select { order_by: vec![Order::by("label")], ..Select::all_of(source, columns) };
        let (connection, decoder) = (self.connection()?, ChunkDecoder::new().map_err(Error::from)?);
        let cursor = connection.open_cursor(&select)?;
        let mut pass =
            Pass { connection, collection, cursor, decoder, rows: Rows::default(), next: 0 };
        Ok(Box::new(std::iter::from_fn(move || pass.next_chunk().map_err(Into::into).transpose())))
    }

    fn for_each_name(
        &self,
        collection: &Collection,
        visit: &mut dyn FnMut(&str) -> Result<()>,
    ) -> Result<()> {
        let documents = rows_of(&DOCUMENT, collection.id);
        Ok(self.connection()?.for_each_row(&documents, |row| Ok(visit(row.text(3)?)?))?)
    }

    fn read_kept(
        &self,
        collection: &Collection,
        table: &DerivedTable,
        select: &Select,
    ) -> Result<Option<Vec<i64>>> {
        let connection = self.connection()?;
        if !connection.kept_tables(collection.id)?.contains(&table.name) {
            return Ok(None);
        }
        let integers: Result<_, _> =
            connection.fetch(select)?.iter().map(|row| row.integer(0)).collect();
        Ok(Some(integers.map_err(Error::from)?))
    }
}

struct Pass<'a, S: Session + ?Sized> {
    connection: &'a Connection<S>,
    collection: &'a Collection,
    cursor: CursorId,
    decoder: ChunkDecoder,
    rows: Rows,
    next: usize,
}

impl<S: Session + ?Sized> Pass<'_, S> {
    fn next_chunk(&mut self) -> crate::Result<Option<Chunk>> {
        if self.next == self.rows.len() {
            (self.rows, self.next) = (self.connection.next_rows(self.cursor, CHUNKS_PER_BATCH)?, 0);
        }
        if self.rows.is_empty() {
            return Ok(None);
        }
        let row = self.rows.row(self.next);
        self.next += 1;
        Ok(Some(self.decoder.decode(row.integer(0)?, row.bytes(1)?, &self.collection.summary)?))
    }
}

impl<S: Session + ?Sized> Drop for Pass<'_, S> {
    fn drop(&mut self) {
        self.connection.close_cursor(self.cursor);
    }
}
