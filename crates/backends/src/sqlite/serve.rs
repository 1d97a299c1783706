//! The thread behind a session.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rusqlite::{CachedStatement, Connection};

use super::connect::{begin, explain, use_write_ahead_log};
use super::statements::{insert, prepare, step};
use crate::read_ahead::ReadAhead;
use crate::render::Statement;
use crate::worker::{Reply, Requests};
use crate::{CursorId, Rows};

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
                Request::Fetch(statement, reply) => drop(reply.send(self.attempt(|this| {
                    Ok(step(&mut prepare(this.connection, &statement)?, |_| false)?.0)
                }))),
                Request::Open(cursor, statement, reply) => drop(reply.send(self.attempt(|this| {
                    this.cursors.insert(cursor, prepare(this.connection, &statement)?);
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
                        self.failure = insert(self.connection, &table, &rows).err();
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

    fn execute(&self, statements: &[Statement]) -> rusqlite::Result<u64> {
        let before = self.connection.total_changes();
        for statement in statements {
            prepare(self.connection, statement)?.raw_execute()?;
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
