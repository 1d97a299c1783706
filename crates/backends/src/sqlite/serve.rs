//! The thread behind a session.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{CachedStatement, Connection};

use super::connect::{begin, explain, use_write_ahead_log};
use crate::read_ahead::ReadAhead;
use crate::render::Statement;
use crate::sql::Constant;
use crate::worker::{Reply, Requests};
use crate::{CursorId, Rows, Value};

/// One `INSERT` of this many rows spreads the cost of starting a statement.
const ROWS_PER_INSERT: usize = 64;
const MOST_PARAMETERS: usize = 32_766;
/// A batch of a cursor ends early at this size.
const BATCH_BYTES: usize = 4 << 20;
const STEPS_BETWEEN_CANCEL_CHECKS: i32 = 10_000;

pub(super) enum Request {
    /// Replies with the number of rows that the statements changed.
    Execute(Vec<Statement>, Reply<u64>),
    Fetch(Statement, Reply<Rows>),
    Open(CursorId, Statement, Reply<()>),
    Next(CursorId, usize, Reply<Rows>),
    Close(CursorId),
    /// Replies before it inserts, so that the caller can make the next batch meanwhile.
    Insert(String, Rows, Reply<()>),
    End {
        commit: bool,
        reply: Reply<()>,
    },
}

pub(super) fn serve(
    file: &Path,
    writes: bool,
    cancelled: Arc<AtomicBool>,
    ready: Reply<()>,
    requests: Requests<Request>,
) {
    let connection = begin(file, writes).and_then(|mut connection| {
        let is_cancelled = move || cancelled.load(Ordering::Relaxed);
        connection.progress_handler(STEPS_BETWEEN_CANCEL_CHECKS, Some(is_cancelled))?;
        Ok(connection)
    });
    let connection = match connection {
        Ok(connection) => connection,
        Err(error) => return drop(ready.send(Err(explain(file, &error)))),
    };
    drop(ready.send(Ok(())));
    let server = Server { connection: &connection, file, cursors: HashMap::new(), failure: None };
    let ending = server.run(requests);
    // Closing rolls back whatever was not committed.
    drop(connection);
    if let Some((reply, outcome)) = ending {
        drop(reply.send(outcome));
    }
}

struct Server<'a> {
    connection: &'a Connection,
    file: &'a Path,
    /// A cursor is taken out once it ends, since stepping it again would start it afresh.
    cursors: HashMap<CursorId, CachedStatement<'a>>,
    /// Why work behind the caller's back failed. SQLite may have rolled back, so nothing may follow.
    failure: Option<rusqlite::Error>,
}

impl<'a> Server<'a> {
    fn run(mut self, mut requests: Requests<Request>) -> Option<(Reply<()>, crate::Result<()>)> {
        let mut ahead = ReadAhead::default();
        while let Some(request) = requests.next() {
            match request {
                Request::Execute(statements, reply) => {
                    drop(reply.send(self.attempt(|this| this.execute(&statements))));
                }
                Request::Fetch(statement, reply) => drop(reply.send(
                    self.attempt(|this| Ok(step(&mut this.prepare(&statement)?, |_| false)?.0)),
                )),
                Request::Open(cursor, statement, reply) => drop(reply.send(self.attempt(|this| {
                    this.cursors.insert(cursor, this.prepare(&statement)?);
                    Ok(())
                }))),
                Request::Next(cursor, limit, reply) => {
                    drop(reply.send(self.attempt(|this| {
                        ahead.next_rows(cursor, limit, |limit| this.next_rows(cursor, limit))
                    })));
                }
                Request::Close(cursor) => {
                    ahead.close(cursor);
                    self.close(cursor);
                }
                Request::Insert(table, rows, reply) => {
                    drop(reply.send(self.attempt(|_| Ok(()))));
                    if self.failure.is_none() {
                        self.failure = self.insert(&table, &rows).err();
                    }
                }
                Request::End { commit: true, reply } => {
                    return Some((reply, self.attempt(Self::commit)));
                }
                Request::End { commit: false, reply } => return Some((reply, Ok(()))),
            }
            while self.failure.is_none() && ahead.has_work() && requests.is_idle() {
                self.failure = ahead.work(|cursor, limit| self.next_rows(cursor, limit)).err();
            }
        }
        None
    }

    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> rusqlite::Result<T>,
    ) -> crate::Result<T> {
        match &self.failure {
            Some(failure) => Err(explain(self.file, failure)),
            None => work(self).map_err(|error| explain(self.file, &error)),
        }
    }

    fn prepare(&self, statement: &Statement) -> rusqlite::Result<CachedStatement<'a>> {
        let mut prepared = self.connection.prepare_cached(&statement.sql)?;
        for (parameter, number) in statement.parameters.iter().zip(1usize..) {
            match parameter {
                Constant::Integer(value) => prepared.raw_bind_parameter(number, value),
                Constant::Real(value) => prepared.raw_bind_parameter(number, value),
                Constant::Text(value) => prepared.raw_bind_parameter(number, value),
            }?;
        }
        Ok(prepared)
    }

    fn execute(&self, statements: &[Statement]) -> rusqlite::Result<u64> {
        let before = self.connection.total_changes();
        for statement in statements {
            self.prepare(statement)?.raw_execute()?;
        }
        Ok(self.connection.total_changes() - before)
    }

    fn next_rows(&mut self, cursor: CursorId, limit: usize) -> rusqlite::Result<Rows> {
        let Some(mut statement) = self.cursors.remove(&cursor) else { return Ok(Rows::default()) };
        let is_full = |rows: &Rows| rows.len() >= limit || rows.bytes() >= BATCH_BYTES;
        let (rows, has_more) = step(&mut statement, is_full)?;
        if has_more {
            self.cursors.insert(cursor, statement);
        }
        Ok(rows)
    }

    fn close(&mut self, cursor: CursorId) {
        if let Some(statement) = self.cursors.remove(&cursor) {
            // It is in mid-run, so the cache must not have it back.
            statement.discard();
        }
    }

    fn insert(&self, table: &str, rows: &Rows) -> rusqlite::Result<()> {
        let row = format!("({})", vec!["?"; rows.width()].join(","));
        let mut values = rows.values();
        for size in [ROWS_PER_INSERT.min(MOST_PARAMETERS / rows.width()), 1] {
            let width = size * rows.width();
            if values.len() < width {
                continue;
            }
            // `OR FAIL` spares SQLite the journal that would let it undo one statement.
            let tuples = vec![row.as_str(); size].join(",");
            let sql = format!("INSERT OR FAIL INTO {table} VALUES {tuples}");
            let mut statement = self.connection.prepare_cached(&sql)?;
            while values.len() >= width {
                for (number, value) in (1..=width).zip(&mut values) {
                    statement.raw_bind_parameter(number, to_sqlite(value))?;
                }
                statement.raw_execute()?;
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> rusqlite::Result<()> {
        self.cursors.drain().for_each(|(_, statement)| statement.discard());
        // Each step gives one free page back to the file system.
        step(&mut self.connection.prepare_cached("PRAGMA incremental_vacuum")?, |_| false)?;
        self.connection.execute_batch("COMMIT")?;
        // The change has landed. If a reader stands in the way of this, the next change does it.
        self.connection.busy_timeout(Duration::ZERO)?;
        drop(use_write_ahead_log(self.connection));
        Ok(())
    }
}

#[inline]
fn to_sqlite(value: Value<'_>) -> ValueRef<'_> {
    match value {
        Value::Null => ValueRef::Null,
        Value::Integer(value) => ValueRef::Integer(value),
        Value::Real(value) => ValueRef::Real(value),
        Value::Text(text) => ValueRef::Text(text.as_bytes()),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
    }
}

/// Reads rows until `is_full`, and says whether there may be more.
fn step(
    statement: &mut CachedStatement<'_>,
    is_full: impl Fn(&Rows) -> bool,
) -> rusqlite::Result<(Rows, bool)> {
    let width = statement.column_count();
    let mut rows = Rows::new(width);
    let mut results = statement.raw_query();
    while let Some(row) = results.next()? {
        for column in 0..width {
            rows.push(match row.get_ref(column)? {
                ValueRef::Null => Value::Null,
                ValueRef::Integer(value) => Value::Integer(value),
                ValueRef::Real(value) => Value::Real(value),
                text @ ValueRef::Text(_) => Value::Text(text.as_str()?),
                ValueRef::Blob(bytes) => Value::Bytes(bytes),
            });
        }
        if is_full(&rows) {
            // Dropping `results` would rewind the statement; it owns nothing, so nothing leaks.
            std::mem::forget(results);
            return Ok((rows, true));
        }
    }
    Ok((rows, false))
}
