//! Adds documents to a collection.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use startwig_encoding::input::{Document, for_each_document_in, stored_size};
use startwig_encoding::{LabelSpace, Labelled, NodeRows, PathId, Spool, Summary, value_key};

use super::remove::remove_documents;
use super::{LoadOptions, LoadReport};
use crate::backends::Backend;
use crate::backends::sql::schema::{CHUNK, DOCUMENT, NODE, NODE_VALUE};
use crate::background::{Interrupt, no_thread, vanished};
use crate::catalog::{CollectionRow, DocumentRow};
use crate::connection::Writer;
use crate::progress::Meter;
use crate::{Error, ErrorKind, Input, LoadPhase, Result};

const SKIP_HINT: &str = "nothing was loaded; --skip-invalid loads the documents that can be read";

pub(crate) fn load(
    backend: &dyn Backend,
    name: &str,
    inputs: &[Input],
    options: &LoadOptions,
    interrupt: &Interrupt,
) -> Result<LoadReport> {
    if name.is_empty() || name.contains(|c: char| c == '/' || c.is_control()) {
        let message = format!("'{}' cannot be the name of a collection", name.escape_debug());
        let hint = "the name comes before the inputs, and has no '/', which doc() puts after it";
        return Err(Error::new(ErrorKind::InvalidArgument, message).with_hint(hint.to_owned()));
    }
    let folder = options
        .temp_dir
        .clone()
        .or_else(|| backend.scratch_folder())
        .unwrap_or_else(std::env::temp_dir);
    Writer::changing(backend, interrupt, |writer| {
        let (collection, summary, next_path) = find_or_start(writer, name)?;
        let mut load = Load {
            writer,
            spool: Spool::new(summary, next_path, options.read.clone(), &folder)?,
            collection,
            options,
            names: Vec::new(),
            origins: HashMap::default(),
            report: LoadReport::default(),
        };
        let size = || inputs.iter().map(stored_size).sum();
        let meter = options.observer.begin(LoadPhase::Reading, size);
        for input in inputs {
            let visit =
                |document: &mut Document<'_>| interrupt.check().and_then(|()| load.read(document));
            load.report.not_xml +=
                for_each_document_in(input, &folder, &|bytes| meter.add(bytes), visit)?.files;
        }
        meter.finish(LoadPhase::Labelling);
        load.store(backend.stores_value_index())
    })
}

/// The collection, its summary, and the first path id that is free.
fn find_or_start(writer: &Writer, name: &str) -> Result<(CollectionRow, Summary, PathId)> {
    let (all, unused) = (writer.collections()?, writer.unused_path()?);
    if let Some(known) = all.iter().find(|collection| collection.name == name) {
        return Ok((known.clone(), writer.summary(known.id)?, unused));
    }
    let id = all.last().map_or(1, |last| last.id + 1);
    let new = CollectionRow { id, name: name.to_owned(), documents: 0, nodes: 0, next_label: 0 };
    Ok((new, Summary::new(unused), PathId(unused.0 + 1)))
}

struct Load<'a> {
    writer: &'a Writer,
    spool: Spool,
    collection: CollectionRow,
    options: &'a LoadOptions,
    /// The spooled documents, in order.
    names: Vec<String>,
    origins: HashMap<String, Option<String>>,
    report: LoadReport,
}

impl Load<'_> {
    fn read(&mut self, document: &mut Document<'_>) -> Result<()> {
        let (name, origin) = (document.name().to_owned(), document.origin().map(str::to_owned));
        if name.is_empty() || name.contains('\0') {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                format!("'{}' cannot be the name of a document", name.escape_debug()),
            ));
        }
        match self.origins.entry(name.clone()) {
            Entry::Vacant(slot) => _ = slot.insert(origin),
            Entry::Occupied(earlier) if origin.is_some() && *earlier.get() == origin => {
                return Ok(());
            }
            Entry::Occupied(earlier) => {
                let (first, second) =
                    (earlier.get().as_deref().unwrap_or("another input"), document.display_name());
                let message = format!("{first} and {second} would both be named '{name}'");
                let hint = "load a folder that holds both, or load them one by one with --as";
                return Err(Error::new(ErrorKind::Conflict, message).with_hint(hint.to_owned()));
            }
        }
        // The one large file of most loads should not be parsed only to be refused.
        if self.names.is_empty() {
            self.to_replace(&[&name])?;
        }
        tracing::debug!(document = name, "reading");
        match self.spool.add(document) {
            Ok(()) => self.names.push(name),
            Err(error) if self.options.skip_invalid && error.is_document_fault() => {
                self.origins.remove(&name);
                self.report.invalid.push(error.into());
            }
            Err(error) if error.is_document_fault() && !self.names.is_empty() => {
                let hint = error.hint().unwrap_or_else(|| SKIP_HINT.to_owned());
                return Err(Error::from(error).with_hint(hint));
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// The stored documents of these names, if the load may replace them.
    fn to_replace(&self, names: &[&str]) -> Result<Vec<DocumentRow>> {
        if self.collection.documents == 0 {
            return Ok(Vec::new());
        }
        let stored = self.writer.documents_named(self.collection.id, names)?;
        let is_other_file = |old: &&DocumentRow| {
            old.origin.is_none() || self.origins.get(&old.name) != Some(&old.origin)
        };
        let Some(clash) = stored.iter().find(is_other_file).filter(|_| !self.options.replace)
        else {
            return Ok(stored);
        };
        let from =
            clash.origin.as_ref().map(|origin| format!(", from {origin}")).unwrap_or_default();
        let message =
            format!("'{}' already has a document '{}'{from}", self.collection.name, clash.name);
        let hint = "use --replace to replace it, or --as to give the new one another name";
        Err(Error::new(ErrorKind::Conflict, message).with_hint(hint.to_owned()))
    }

    fn nothing_to_load(&self) -> Error {
        match self.report.invalid.first() {
            Some(first) => Error::new(
                ErrorKind::Input,
                format!("no document could be read; the first fault: {first}"),
            ),
            None => Error::new(ErrorKind::Input, "the input holds no XML document"),
        }
    }

    fn store(mut self, stores_value_index: bool) -> Result<LoadReport> {
        if self.names.is_empty() {
            return Err(self.nothing_to_load());
        }
        let (writer, id) = (self.writer, self.collection.id);
        let replaced =
            self.to_replace(&self.names.iter().map(String::as_str).collect::<Vec<_>>())?;
        let next_label =
            remove_documents(writer, &self.collection, self.spool.summary_mut(), &replaced)?;
        let count_nodes =
            |summary: &Summary| summary.paths().iter().map(|path| path.count).sum::<u64>();
        let nodes_before = count_nodes(self.spool.summary_mut());
        let rows_before = count_rows(self.spool.summary_mut());

        let space = LabelSpace::starting_at(next_label);
        let space = self.options.label_bits.map_or(space, |bits| space.with_bits(bits));
        let mut chunks = writer.inserter(&CHUNK, id);
        let Labelled { summary, documents, next_label, rows } =
            self.spool.label(space, |chunk| {
                chunks.add(&[
                    id.into(),
                    chunk.first.into(),
                    chunk.last.into(),
                    chunk.bytes.as_slice().into(),
                ])
            })?;
        chunks.flush()?;

        let mut table = writer.inserter(&DOCUMENT, id);
        for (name, (label, span)) in self.names.iter().zip(documents) {
            let (key, origin) =
                (value_key(name), self.origins.get(name).and_then(Option::as_deref));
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
        let meter = self
            .options
            .observer
            .begin(LoadPhase::Storing, || Some(count_rows(&summary) - rows_before));
        insert_nodes(writer, id, &rows, stores_value_index, meter)?;
        writer.save_summary(id, &self.collection.name, next_label, &summary)?;

        Ok(LoadReport {
            documents: self.names.len() as u64,
            nodes: count_nodes(&summary) - nodes_before,
            replaced: replaced.into_iter().map(|document| document.name).collect(),
            ..self.report
        })
    }
}

fn count_rows(summary: &Summary) -> u64 {
    summary.paths().iter().filter(|path| path.kind.has_rows()).map(|path| path.count).sum()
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
