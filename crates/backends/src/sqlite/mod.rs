//! SQLite: a store in one file.

mod connect;
mod serve;
pub(crate) mod statements;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use serve::Request;

use crate::derived::unsorted_name;
use crate::sql::schema::Table;
use crate::sql::{Select, Stage, Type};
use crate::worker::{Worker, off_thread};
use crate::{
    Backend, Canceller, CursorId, DerivedChange, Dialect, JoinMethod, OpenMode, Removal, Result,
    Rows, Session, Transaction, render,
};

/// SQLite's SQL. It has no hash join, so every join probes.
#[derive(Clone, Copy, Debug, Default)]
pub struct SqliteDialect;

impl Dialect for SqliteDialect {
    fn name(&self) -> &'static str {
        "SQLite"
    }

    fn preferred_method(&self) -> JoinMethod {
        JoinMethod::Probe
    }

    fn parameter_prefix(&self) -> &'static str {
        "?"
    }

    fn type_name(&self, kind: Type) -> &'static str {
        match kind {
            Type::SmallInteger | Type::Integer => "INTEGER",
            Type::Real => "REAL",
            Type::Text => "TEXT",
            Type::Bytes => "BLOB",
        }
    }

    fn position_function(&self) -> &'static str {
        "instr"
    }

    fn clustering_clause(&self) -> Option<&'static str> {
        Some("WITHOUT ROWID")
    }

    fn cross_join_fixes_order(&self) -> bool {
        true
    }

    fn clusters_stages(&self) -> bool {
        true
    }

    fn numbers_rows_on_insert(&self) -> bool {
        true
    }
}

/// A store in an SQLite file. Each session has a connection and a thread of its own.
#[derive(Debug)]
pub struct Sqlite {
    file: PathBuf,
}

impl Sqlite {
    /// Opens the store in `file`.
    pub async fn open(file: impl Into<PathBuf>, mode: OpenMode) -> Result<Self> {
        let file = file.into();
        off_thread(move || Ok(Self { file: connect::prepare(&file, mode)? })).await
    }

    async fn session(&self, writes: bool) -> Result<Box<SqliteSession>> {
        let cancelled = Arc::new(AtomicBool::new(false));
        let (file, flag) = (self.file.clone(), Arc::clone(&cancelled));
        let serve = move |ready, requests| serve::serve(&file, writes, flag, ready, requests);
        let (worker, ()) = Worker::start(serve).await?;
        Ok(Box::new(SqliteSession { worker, cancelled, cursors: 0 }))
    }
}

#[async_trait]
impl Backend for Sqlite {
    fn dialect(&self) -> &dyn Dialect {
        &SqliteDialect
    }

    fn location(&self) -> String {
        self.file.display().to_string()
    }

    fn scratch_folder(&self) -> Option<PathBuf> {
        self.file.parent().map(Path::to_owned)
    }

    fn stores_value_index(&self) -> bool {
        true
    }

    async fn read(&self) -> Result<Box<dyn Session>> {
        Ok(self.session(false).await?)
    }

    async fn write(&self) -> Result<Box<dyn Transaction>> {
        Ok(self.session(true).await?)
    }
}

struct SqliteSession {
    worker: Worker<Request>,
    cancelled: Arc<AtomicBool>,
    cursors: u64,
}

impl Drop for SqliteSession {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

#[async_trait]
impl Session for SqliteSession {
    async fn create_stage(&mut self, stage: &Stage) -> Result<u64> {
        let statements = render::stage(&SqliteDialect, stage);
        self.worker.call(|reply| Request::Execute(statements, reply)).await
    }

    async fn fetch(&mut self, select: &Select) -> Result<Rows> {
        let statement = render::select(&SqliteDialect, select);
        self.worker.call(|reply| Request::Fetch(statement, reply)).await
    }

    async fn open_cursor(&mut self, select: &Select) -> Result<CursorId> {
        self.cursors += 1;
        let (cursor, statement) = (CursorId(self.cursors), render::select(&SqliteDialect, select));
        self.worker.call(|reply| Request::Open(cursor, statement, reply)).await?;
        Ok(cursor)
    }

    async fn next_rows(&mut self, cursor: CursorId, limit: usize) -> Result<Rows> {
        self.worker.call(|reply| Request::Next(cursor, limit, reply)).await
    }

    async fn close_cursor(&mut self, cursor: CursorId) -> Result<()> {
        self.worker.send(Request::Close(cursor)).await
    }

    async fn kept_tables(&mut self) -> Result<Vec<String>> {
        let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name GLOB 'derived_*'";
        self.worker.call(|reply| Request::Fetch(sql.to_owned().into(), reply)).await?.names()
    }

    async fn change_derived(&mut self, change: DerivedChange) -> Result<()> {
        if let DerivedChange::Fill(table, rows) = change {
            let name = unsorted_name(&table);
            return self.worker.call(|reply| Request::Insert(name, rows, reply)).await;
        }
        let statements = change.statements(&SqliteDialect);
        self.worker.call(|reply| Request::Execute(statements, reply)).await.map(drop)
    }

    fn canceller(&self) -> Canceller {
        let cancelled = Arc::clone(&self.cancelled);
        Arc::new(move || cancelled.store(true, Ordering::Relaxed))
    }

    async fn close(self: Box<Self>) -> Result<()> {
        self.worker.call(|reply| Request::End { commit: false, reply }).await
    }
}

#[async_trait]
impl Transaction for SqliteSession {
    async fn insert(&mut self, table: &'static Table, _collection: i64, rows: Rows) -> Result<()> {
        self.worker.call(|reply| Request::Insert(table.name.to_owned(), rows, reply)).await
    }

    async fn remove(&mut self, removal: &Removal) -> Result<()> {
        let statements = render::removal(&SqliteDialect, removal, true);
        let statements = statements.into_iter().map(Into::into).collect();
        self.worker.call(|reply| Request::Execute(statements, reply)).await.map(drop)
    }

    async fn commit(self: Box<Self>) -> Result<()> {
        self.worker.call(|reply| Request::End { commit: true, reply }).await
    }
}
