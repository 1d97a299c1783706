//! One collection, as one query reads it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;

use startwig_encoding::chunk::Chunk;
use startwig_encoding::{Kind, Label, PathId, Summary};
use startwig_planner::Collection;
use startwig_xquery::StoredRef;

use super::cache::Cache;
use super::holders::Subtree;
use super::node::{Node, Place};
use super::page::{Layout, Page};
use crate::backends::Rows;
use crate::backends::sql::schema::{CHUNK, DOCUMENT};
use crate::backends::sql::{Alias, Column, Comparison, Expr, Order, Select, Source, Type};
use crate::catalog::rows_of;
use crate::connection::Connection;
use crate::measured::Measured;
use crate::{Error, Result};

const MOST_READ_AHEAD: u64 = 1024;
const READ_BEHIND: u64 = 16;
const DOCUMENTS_PER_BATCH: u64 = 1024;
const SOURCE: Alias = Select::SOURCE;

pub(crate) struct Archive {
    collection: Arc<Collection>,
    /// Its place among collections in document order.
    pub(super) rank: u32,
    connection: Rc<Connection>,
    cache: RefCell<Cache>,
    /// The last label that reading ahead has fetched, and how many chunks that took.
    read_ahead: Cell<(Label, u64)>,
    names: RefCell<BTreeMap<Label, String>>,
    measured: Cell<Measured>,
}

impl Archive {
    pub(crate) fn new(
        collection: Arc<Collection>,
        rank: u32,
        connection: Rc<Connection>,
    ) -> Result<Self> {
        let (cache, names) = (RefCell::new(Cache::new()?), RefCell::default());
        Ok(Self {
            collection,
            rank,
            connection,
            cache,
            read_ahead: Cell::new((-1, 1)),
            names,
            measured: Cell::default(),
        })
    }

    pub(crate) fn collection(&self) -> &Arc<Collection> {
        &self.collection
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    /// What fetching chunks has taken so far.
    pub(crate) fn measured(&self) -> Measured {
        self.measured.get()
    }

    pub(super) fn summary(&self) -> &Summary {
        &self.collection.summary
    }

    pub(super) fn fetch(&self, select: &Select, counts: bool) -> Result<Rows> {
        Measured::time(
            &self.measured,
            || self.connection.fetch(select),
            |rows| if counts { rows.len() as u64 } else { 0 },
        )
    }

    /// The node that a row describes.
    pub(crate) fn node_in_row(
        self: &Rc<Self>,
        page: &Rc<Page>,
        row: usize,
        layout: Layout,
    ) -> Result<StoredRef> {
        let (label, path) = self.label_and_path(page, row, layout)?;
        Ok(Node::new(self, label, path, Place::Row { page: Rc::clone(page), row, layout }))
    }

    /// The only child of the element that a row describes.
    pub(crate) fn text_in_row(
        self: &Rc<Self>,
        page: &Rc<Page>,
        row: usize,
        layout: Layout,
    ) -> Result<StoredRef> {
        let (label, path) = self.label_and_path(page, row, layout)?;
        let text = self.summary().children(path).find(|child| child.kind == Kind::Text);
        let text = text.ok_or_else(|| Error::damaged("a value has no text node"))?;
        let last = label.saturating_add(page.rows().row(row).integer(layout.span.into())?);
        Ok(Node::new(self, last, text.id, Place::Row { page: Rc::clone(page), row, layout }))
    }

    fn label_and_path(&self, page: &Page, row: usize, layout: Layout) -> Result<(Label, PathId)> {
        let row = page.rows().row(row);
        let path = self.summary().get(PathId(row.integer(layout.path.into())? as u32));
        let path = path.ok_or_else(|| Error::damaged("a node is on no known path"))?;
        let original = path.subset.as_ref().map_or(path.id, |subset| subset.original);
        Ok((row.integer(layout.label.into())?, original))
    }

    pub(crate) fn document(self: &Rc<Self>, labels: &RangeInclusive<Label>) -> StoredRef {
        Node::new(self, *labels.start(), self.summary().root(), Place::Unknown)
    }

    fn documents_from(&self, label: Label) -> Select {
        let mut select =
            Select { limit: Some(DOCUMENTS_PER_BATCH), ..rows_of(&DOCUMENT, self.collection.id) };
        select.filter.push(
            SOURCE.column("label").compare(Comparison::GreaterOrEqual, Expr::bound_integer(label)),
        );
        select
    }

    /// The document nodes, in order.
    pub(crate) fn documents(self: Rc<Self>) -> impl Iterator<Item = Result<StoredRef>> {
        const LAYOUT: Layout = Layout { path: 0, label: 1, span: 2, value: None };
        let (mut page, mut row, mut from) = (Page::new(Rows::default()), 0, Some(0));
        let mut next = move || {
            if row == page.rows().len() {
                let Some(label) = from.take() else { return Ok(None) };
                let mut select = self.documents_from(label);
                select.columns.truncate(3);
                select.columns[0] = Column {
                    name: "path".into(),
                    kind: Type::Integer,
                    expr: Expr::Integer(self.summary().root().0.into()),
                };
                (page, row) = (Page::new(self.fetch(&select, false)?), 0);
                if page.rows().len() as u64 == DOCUMENTS_PER_BATCH {
                    from = Some(page.rows().row(page.rows().len() - 1).integer(1)? + 1);
                }
                if page.rows().is_empty() {
                    return Ok(None);
                }
            }
            row += 1;
            self.node_in_row(&page, row - 1, LAYOUT).map(Some)
        };
        std::iter::from_fn(move || next().transpose())
    }

    /// What `doc()` calls the document with this label.
    pub(super) fn document_uri(&self, label: Label) -> Result<Option<String>> {
        let mut names = self.names.borrow_mut();
        if !names.contains_key(&label) {
            let documents = self.connection.documents(&self.documents_from(label))?;
            *names = documents
                .into_iter()
                .map(|document| (*document.labels.start(), document.name))
                .collect();
        }
        Ok(names.get(&label).map(|name| format!("{}/{name}", self.collection.name)))
    }

    /// The chunk that holds a node. If it must be fetched, so are those that hold `others()`.
    pub(super) fn chunk_at(
        &self,
        label: Label,
        others: impl FnOnce() -> Vec<Subtree>,
    ) -> Result<Rc<Chunk>> {
        self.cached_or(label, || {
            let mut subtrees = others();
            subtrees.push(label..=label);
            self.holders(subtrees)
        })
    }

    /// The chunk that starts at `label`, for a reader who has come to the end of the one before.
    pub(super) fn chunk_after(&self, label: Label) -> Result<Rc<Chunk>> {
        self.cached_or(label, || {
            // The longer a reader has gone straight on, the further it is likely to go.
            let (reached, length) = self.read_ahead.get();
            let is_straight_on =
                reached < label && self.cache.borrow().end_before(label) == Some(reached);
            let length = if is_straight_on { (length * 4).min(MOST_READ_AHEAD) } else { 4 };
            let mut select = Select::all_of(self.chunks(), CHUNK.signature().skip(1).take(2));
            select.filter.push(
                SOURCE
                    .column("label")
                    .compare(Comparison::GreaterOrEqual, Expr::bound_integer(label)),
            );
            let rows = self.fetch(
                &Select { order_by: vec![Order::by("label")], limit: Some(length), ..select },
                false,
            )?;
            self.read_ahead.set((rows.iter().last().map_or(Ok(-1), |row| row.integer(1))?, length));
            first_column(&rows)
        })
    }

    /// The chunk that comes before the one that starts at `label`, in the same document.
    pub(super) fn chunk_before(&self, label: Label) -> Result<Rc<Chunk>> {
        let leads_here = |chunk: &Rc<Chunk>| {
            chunk.next().is_some_and(|(next, _)| next == label)
                && chunk.entries().last().is_some_and(|last| last.label < label)
        };
        let end = self.cache.borrow().end_before(label);
        let held = end.map(|end| self.chunk_at(end, Vec::new)).transpose()?;
        if let Some(chunk) = held.filter(leads_here) {
            return Ok(chunk);
        }
        let mut select = Select::all_of(self.chunks(), CHUNK.signature().skip(1).take(2));
        select
            .filter
            .push(SOURCE.column("label").compare(Comparison::Less, Expr::bound_integer(label)));
        let order_by = vec![Order { descending: true, ..Order::by("label") }];
        let rows = self.fetch(&Select { order_by, limit: Some(READ_BEHIND), ..select }, false)?;
        let end = rows.iter().next().map(|row| row.integer(1)).transpose()?;
        let chunk = end.map(|end| self.cached_or(end, || first_column(&rows))).transpose()?;
        chunk.filter(leads_here).ok_or_else(|| Error::damaged("a chunk is missing"))
    }

    pub(super) fn chunks(&self) -> Source {
        Source::Chunks { collection: self.collection.id }
    }

    /// `find` gives the first labels of the chunks to fetch. Asking for those before the bytes
    /// spares a column store from reading the bytes of all.
    fn cached_or(
        &self,
        label: Label,
        find: impl FnOnce() -> Result<Vec<Label>>,
    ) -> Result<Rc<Chunk>> {
        if let Some(chunk) = self.cache.borrow_mut().get(label, self.summary())? {
            return Ok(chunk);
        }
        self.cache.borrow_mut().make_room();
        let mut firsts = find()?;
        let mut cache = self.cache.borrow_mut();
        firsts.retain(|first| !cache.has(*first));
        let mut select = Select::all_of(self.chunks(), CHUNK.signature().skip(1));
        select.filter.push(SOURCE.column("label").is_in(firsts.iter().copied().map(Expr::Integer)));
        for row in self.fetch(&select, true)?.iter() {
            cache.insert(row.integer(0)?, row.integer(1)?, row.bytes(2)?);
        }
        cache.get(label, self.summary())?.ok_or_else(|| Error::damaged("a node is in no chunk"))
    }
}

pub(super) fn first_column(rows: &Rows) -> Result<Vec<Label>> {
    Ok(rows.iter().map(|row| row.integer(0)).collect::<Result<_, _>>()?)
}
