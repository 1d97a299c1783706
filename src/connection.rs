//! A backend's session, for code that runs on a thread of its own and may block.

use std::cell::RefCell;

use pollster::block_on;

use crate::backends::sql::schema::Table;
use crate::backends::sql::{DerivedTable, Select, Stage};
use crate::backends::{
    self, Backend, CursorId, DerivedChange, Publication, Removal, Row, Rows, Session, Transaction,
};
use crate::background::Interrupt;
use crate::{Error, Result};

const STREAMED_ROWS: usize = 1024;

pub(crate) struct Connection<S: ?Sized = dyn Session> {
    /// Empty once the session has ended.
    session: RefCell<Option<Box<S>>>,
    interrupt: Interrupt,
}

impl Connection {
    pub(crate) fn read(backend: &dyn Backend, interrupt: &Interrupt) -> Result<Self> {
        Ok(Self::new(block_on(backend.read())?, interrupt))
    }

    /// Runs `work` in a session of its own.
    pub(crate) fn reading<T>(
        backend: &dyn Backend,
        interrupt: &Interrupt,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let connection = Self::read(backend, interrupt)?;
        let outcome = work(&connection);
        connection.close();
        outcome
    }
}

impl<S: Session + ?Sized> Connection<S> {
    fn new(session: Box<S>, interrupt: &Interrupt) -> Self {
        interrupt.also_cancels(session.canceller());
        Self { session: RefCell::new(Some(session)), interrupt: interrupt.clone() }
    }

    fn call<T>(&self, call: impl FnOnce(&mut S) -> backends::Result<T>) -> Result<T> {
        self.interrupt.check()?;
        let outcome = call(self.session.borrow_mut().as_mut().ok_or_else(Error::cancelled)?);
        // An engine knows that it was stopped, but not why.
        outcome.or_else(|error| self.interrupt.check().and(Err(error.into())))
    }

    pub(crate) fn create_stage(&self, stage: &Stage) -> Result<u64> {
        self.call(|session| block_on(session.create_stage(stage)))
    }

    pub(crate) fn fetch(&self, select: &Select) -> Result<Rows> {
        self.call(|session| block_on(session.fetch(select)))
    }

    pub(crate) fn open_cursor(&self, select: &Select) -> Result<CursorId> {
        self.call(|session| block_on(session.open_cursor(select)))
    }

    pub(crate) fn next_rows(&self, cursor: CursorId, limit: usize) -> Result<Rows> {
        self.call(|session| block_on(session.next_rows(cursor, limit)))
    }

    /// A failure here shows at the session's next call, if it has one.
    pub(crate) fn close_cursor(&self, cursor: CursorId) {
        drop(self.call(|session| block_on(session.close_cursor(cursor))));
    }

    pub(crate) fn free_joins(&self) -> Result<()> {
        self.call(|session| block_on(session.free_joins()))
    }

    /// The names of the derived tables that are kept for a collection.
    pub(crate) fn kept_tables(&self, collection: i64) -> Result<Vec<String>> {
        let prefix = DerivedTable::prefix(collection);
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        let mut names = self.call(|session| block_on(session.kept_tables()))?;
        names.retain(|name| name.starts_with(&prefix) && name.chars().all(is_plain));
        Ok(names)
    }

    pub(crate) fn change_derived(&self, change: DerivedChange) -> Result<()> {
        self.call(|session| block_on(session.change_derived(change)))
    }

    /// Visits the rows of a query of any size.
    pub(crate) fn for_each_row(
        &self,
        select: &Select,
        mut visit: impl FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let cursor = self.open_cursor(select)?;
        loop {
            let rows = self.next_rows(cursor, STREAMED_ROWS)?;
            if rows.is_empty() {
                self.close_cursor(cursor);
                return Ok(());
            }
            rows.iter().try_for_each(&mut visit)?;
        }
    }

    /// Ends the session, and waits until the store is free. Nothing is kept, so nothing can fail.
    pub(crate) fn close(&self) {
        if let Some(session) = self.session.take() {
            drop(block_on(session.close()));
        }
    }
}

/// A change in progress.
pub(crate) type Writer = Connection<dyn Transaction>;

impl Writer {
    /// Runs `change`, and commits if it succeeds.
    pub(crate) fn changing<T>(
        backend: &dyn Backend,
        interrupt: &Interrupt,
        change: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let writer = Self::new(block_on(backend.write())?, interrupt);
        let outcome = change(&writer).and_then(|value| interrupt.check().map(|()| value));
        if outcome.is_err() {
            writer.close();
        } else if let Some(transaction) = writer.session.take() {
            block_on(transaction.commit())?;
        }
        outcome
    }

    pub(crate) fn remove(&self, removal: &Removal) -> Result<()> {
        self.call(|transaction| block_on(transaction.remove(removal)))
    }

    pub(crate) fn catch_up(&self) -> Result<()> {
        self.call(|transaction| block_on(transaction.catch_up()))
    }

    pub(crate) fn publish(&self, what: Publication) -> Result<bool> {
        self.call(|transaction| block_on(transaction.publish(what)))
    }

    /// Drops what strategies have kept for a collection, and says how many tables that was.
    pub(crate) fn drop_derived(&self, collection: i64) -> Result<usize> {
        let names = self.kept_tables(collection)?;
        let count = names.len();
        names.into_iter().try_for_each(|name| self.change_derived(DerivedChange::Drop(name)))?;
        Ok(count)
    }

    /// Starts adding a collection's rows to a table.
    pub(crate) fn inserter(&self, table: &'static Table, collection: i64) -> Inserter<'_> {
        Inserter { writer: self, table, collection, rows: Rows::new(table.columns.len()) }
    }
}

/// Gathers rows into batches.
pub(crate) struct Inserter<'a> {
    writer: &'a Writer,
    table: &'static Table,
    collection: i64,
    rows: Rows,
}

impl Inserter<'_> {
    const BATCH_BYTES: usize = 1 << 20;

    #[inline]
    pub(crate) fn add(&mut self, values: &[backends::Value<'_>]) -> Result<()> {
        self.rows.push_row(values);
        if self.rows.bytes() >= Self::BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows, Rows::new(self.table.columns.len()));
        if rows.is_empty() {
            return Ok(());
        }
        self.writer
            .call(|transaction| block_on(transaction.insert(self.table, self.collection, rows)))
    }
}
