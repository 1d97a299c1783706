//! Takes documents and collections out of a store.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use startwig_encoding::chunk::ChunkDecoder;
use startwig_encoding::{Label, PathId, Summary};

use crate::backends::sql::schema::{CHUNK, DOCUMENT, NODE, Table};
use crate::backends::sql::{Column, Expr, Select, Source, Type};
use crate::backends::{Backend, Removal, Row};
use crate::background::Interrupt;
use crate::catalog::{CollectionRow, DocumentRow, rows_of};
use crate::connection::Writer;
use crate::{Error, ErrorKind, Result};

pub(crate) fn drop_collection(
    backend: &dyn Backend,
    name: &str,
    interrupt: &Interrupt,
) -> Result<()> {
    Writer::changing(backend, interrupt, |writer| {
        let collection = writer.collection(name)?.id;
        writer.drop_derived(collection)?;
        writer.remove(&Removal::Collection { collection })
    })
}

fn no_document(collection: &str, document: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("'{collection}' has no document '{document}'"))
        .with_hint(format!("`startwig list {collection}` shows its documents"))
}

pub(crate) fn drop_document(
    backend: &dyn Backend,
    name: &str,
    document: &str,
    interrupt: &Interrupt,
) -> Result<()> {
    Writer::changing(backend, interrupt, |writer| {
        let collection = writer.collection(name)?;
        let found = writer.documents_named(collection.id, &[document])?;
        if found.is_empty() {
            return Err(no_document(name, document));
        }
        let mut summary = writer.summary(collection.id)?;
        let next_label = remove_documents(writer, &collection, &mut summary, &found)?;
        writer.save_summary(collection.id, name, next_label, &summary)
    })
}

/// Removes documents, given in order, and takes them off `summary`. Returns the next free label.
pub(super) fn remove_documents(
    writer: &Writer,
    collection: &CollectionRow,
    summary: &mut Summary,
    documents: &[DocumentRow],
) -> Result<Label> {
    if documents.is_empty() {
        return Ok(collection.next_label);
    }
    if documents.len() as u64 == collection.documents {
        let paths: Vec<_> = summary.all_paths().map(|path| path.id).collect();
        paths.into_iter().for_each(|path| summary.forget_nodes(path, u64::MAX));
        writer.remove(&Removal::Collection { collection: collection.id })?;
        return Ok(0);
    }
    let mut decoder = ChunkDecoder::new()?;
    for labels in runs(writer, collection.id, documents)? {
        // Text nodes have no rows, so only the chunks can say how many go.
        let mut counts: BTreeMap<PathId, u64> = BTreeMap::new();
        writer.for_each_row(&rows_within(&CHUNK, collection.id, &labels), |row| {
            let chunk = decoder.decode(row.integer(1)?, row.bytes(3)?, summary)?;
            chunk.entries()[chunk.first_own()..]
                .iter()
                .for_each(|entry| *counts.entry(entry.path).or_default() += 1);
            Ok(())
        })?;
        counts.extend(rows_in_subsets(writer, collection.id, summary, &labels)?);
        let paths = counts.keys().copied().filter(|path| summary[*path].kind.has_rows()).collect();
        writer.remove(&Removal::Documents { collection: collection.id, paths, labels })?;
        counts.into_iter().for_each(|(path, nodes)| summary.forget_nodes(path, nodes));
    }
    Ok(collection.next_label)
}

/// How many rows each subset has among these labels.
fn rows_in_subsets(
    writer: &Writer,
    collection: i64,
    summary: &Summary,
    labels: &RangeInclusive<Label>,
) -> Result<Vec<(PathId, u64)>> {
    let subsets = summary.all_paths().filter(|path| path.subset.is_some());
    let paths: Vec<_> = subsets.map(|path| path.id).collect();
    let source = Source::Paths { table: &NODE, collection, paths };
    let mut select = Select::all_of(source, NODE.signature().take(1));
    select.columns.push(Column {
        name: "total".into(),
        kind: Type::Integer,
        expr: Expr::CountRows,
    });
    select.filter.push(is_within(labels));
    select.group_by.push(Select::SOURCE.column("path"));
    let count = |row: Row<'_>| Ok((PathId(row.integer(0)? as u32), row.integer(1)? as u64));
    writer.fetch(&select)?.iter().map(count).collect()
}

fn is_within(labels: &RangeInclusive<Label>) -> Expr {
    let [first, last] = [*labels.start(), *labels.end()].map(Expr::bound_integer);
    Select::SOURCE.column("label").between(first, last)
}

fn rows_within(table: &'static Table, collection: i64, labels: &RangeInclusive<Label>) -> Select {
    let mut select = rows_of(table, collection);
    select.filter.push(is_within(labels));
    select
}

/// The labels of stretches that hold these documents and no other. A folder that is loaded
/// again is one stretch, and so goes in a few statements instead of a few for each file.
fn runs(
    writer: &Writer,
    collection: i64,
    documents: &[DocumentRow],
) -> Result<Vec<RangeInclusive<Label>>> {
    let [first, .., last] = documents else {
        return Ok(documents.iter().map(|only| only.labels.clone()).collect());
    };
    let labels = *first.labels.start()..=*last.labels.end();
    let limit = Some(documents.len() as u64 + 1);
    if writer.fetch(&Select { limit, ..rows_within(&DOCUMENT, collection, &labels) })?.len()
        == documents.len()
    {
        return Ok(vec![labels]);
    }
    let (earlier, later) = documents.split_at(documents.len() / 2);
    Ok([runs(writer, collection, earlier)?, runs(writer, collection, later)?].concat())
}
