//! A [`Transaction`] made from a blocking connection on a thread of its own.

use async_trait::async_trait;

use crate::read_ahead::ReadAhead;
use crate::render::{self, Statement};
use crate::sql::schema::Table;
use crate::sql::{Select, Stage, StageId};
use crate::worker::{Reply, Requests, Worker};
use crate::{
    Canceller, CursorId, DerivedChange, Dialect, Error, Publication, Removal, Result, Rows,
    Session, Transaction,
};

/// How long a session waits for another to let go of the store.
#[cfg(any(feature = "postgres", feature = "duckdb"))]
pub(crate) const PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);

/// The form in which a connection wants a query.
pub(crate) trait Query: Send + 'static {
    fn new(select: &Select, render: impl FnOnce(&Select) -> Statement) -> Self;
}

impl Query for Statement {
    fn new(select: &Select, render: impl FnOnce(&Select) -> Statement) -> Self {
        render(select)
    }
}

impl Query for Select {
    fn new(select: &Select, _: impl FnOnce(&Select) -> Statement) -> Self {
        select.clone()
    }
}

/// A connection within a transaction, which dropping it rolls back.
pub(crate) trait Blocking: 'static {
    type Query: Query;

    /// Runs a stage's statements, and says how many rows they wrote.
    fn create_stage(&mut self, id: StageId, statements: &[Statement]) -> Result<u64>;
    fn fetch(&mut self, query: &Self::Query) -> Result<Rows>;
    fn open_cursor(&mut self, cursor: CursorId, query: &Self::Query) -> Result<()>;
    fn next_rows(&mut self, cursor: CursorId, limit: usize) -> Result<Rows>;
    fn close_cursor(&mut self, cursor: CursorId) -> Result<()>;
    fn free_joins(&mut self) -> Result<()> {
        Ok(())
    }
    fn kept_tables(&mut self) -> Result<Rows>;
    fn change_derived(&mut self, change: &DerivedChange) -> Result<()>;
    fn insert(&mut self, table: &'static Table, collection: i64, rows: &Rows) -> Result<()>;
    fn remove(&mut self, removal: &Removal) -> Result<()>;
    fn catch_up(&mut self) -> Result<()> {
        Ok(())
    }
    fn publish(&mut self, _: Publication) -> Result<bool> {
        Ok(true)
    }
    fn commit(self) -> Result<()>;
    fn close(self);
    fn canceller(&self) -> Canceller;
}

/// The connection, or why it was given up: after a failure, engines differ in what is left of a
/// transaction, and some would report a commit that rolled back as a success.
struct State<C> {
    connection: Result<C>,
    ahead: ReadAhead,
}

impl<C> State<C> {
    fn attempt<T>(&mut self, work: impl FnOnce(&mut C, &mut ReadAhead) -> Result<T>) -> Result<T> {
        let connection = self.connection.as_mut().map_err(|failure| failure.clone())?;
        work(connection, &mut self.ahead)
            .inspect_err(|failure| self.connection = Err(failure.clone()))
    }

    fn take(&mut self) -> Result<C> {
        std::mem::replace(&mut self.connection, Err(Error::cancelled()))
    }
}

type Job<C> = Box<dyn FnOnce(&mut State<C>) + Send>;

pub(crate) struct Threaded<C> {
    worker: Worker<Job<C>>,
    dialect: &'static dyn Dialect,
    canceller: Canceller,
    cursors: u64,
}

impl<C: Blocking> Threaded<C> {
    pub(crate) async fn start(
        dialect: &'static dyn Dialect,
        begin: impl FnOnce() -> Result<C> + Send + 'static,
    ) -> Result<Box<Self>> {
        let serve = |ready: Reply<Canceller>, mut jobs: Requests<Job<C>>| {
            let mut state = State { connection: begin(), ahead: ReadAhead::default() };
            drop(ready.send(state.attempt(|connection, _| Ok(connection.canceller()))));
            while let Some(job) = jobs.next() {
                job(&mut state);
                while state.connection.is_ok() && state.ahead.has_work() && jobs.is_idle() {
                    drop(state.attempt(|connection, ahead| {
                        ahead.work(|cursor, limit| connection.next_rows(cursor, limit))
                    }));
                }
            }
        };
        let (worker, canceller) = Worker::start(serve).await?;
        Ok(Box::new(Self { worker, dialect, canceller, cursors: 0 }))
    }

    async fn with_state<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut State<C>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let job = |reply: Reply<T>| -> Job<C> { Box::new(|state| drop(reply.send(work(state)))) };
        self.worker.call(job).await
    }

    async fn attempt<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut C) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.with_state(|state| state.attempt(|connection, _| work(connection))).await
    }
}

impl<C> Drop for Threaded<C> {
    fn drop(&mut self) {
        (self.canceller)();
    }
}

#[async_trait]
impl<C: Blocking> Session for Threaded<C> {
    async fn create_stage(&mut self, stage: &Stage) -> Result<u64> {
        let (id, statements) = (stage.id, render::stage(self.dialect, stage));
        self.attempt(move |connection| connection.create_stage(id, &statements)).await
    }

    async fn fetch(&mut self, select: &Select) -> Result<Rows> {
        let query = C::Query::new(select, |select| render::select(self.dialect, select));
        self.attempt(move |connection| connection.fetch(&query)).await
    }

    async fn open_cursor(&mut self, select: &Select) -> Result<CursorId> {
        self.cursors += 1;
        let cursor = CursorId(self.cursors);
        let query = C::Query::new(select, |select| render::cursor(self.dialect, select));
        self.attempt(move |connection| connection.open_cursor(cursor, &query)).await?;
        Ok(cursor)
    }

    async fn next_rows(&mut self, cursor: CursorId, limit: usize) -> Result<Rows> {
        self.with_state(move |state| {
            state.attempt(|connection, ahead| {
                ahead.next_rows(cursor, limit.max(1), |limit| connection.next_rows(cursor, limit))
            })
        })
        .await
    }

    async fn close_cursor(&mut self, cursor: CursorId) -> Result<()> {
        self.with_state(move |state| {
            state.ahead.close(cursor);
            state.attempt(|connection, _| connection.close_cursor(cursor))
        })
        .await
    }

    async fn free_joins(&mut self) -> Result<()> {
        self.attempt(C::free_joins).await
    }

    async fn kept_tables(&mut self) -> Result<Vec<String>> {
        self.attempt(C::kept_tables).await?.names()
    }

    async fn change_derived(&mut self, change: DerivedChange) -> Result<()> {
        self.attempt(move |connection| connection.change_derived(&change)).await
    }

    fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    async fn close(self: Box<Self>) -> Result<()> {
        self.with_state(|state| {
            if let Ok(connection) = state.take() {
                connection.close();
            }
            Ok(())
        })
        .await
    }
}

#[async_trait]
impl<C: Blocking> Transaction for Threaded<C> {
    async fn insert(&mut self, table: &'static Table, collection: i64, rows: Rows) -> Result<()> {
        // The reply comes first, so that the caller can make the next batch meanwhile.
        let job = |reply: Reply<()>| -> Job<C> {
            Box::new(move |state| {
                drop(reply.send(state.attempt(|_, _| Ok(()))));
                drop(state.attempt(|connection, _| connection.insert(table, collection, &rows)));
            })
        };
        self.worker.call(job).await
    }

    async fn remove(&mut self, removal: &Removal) -> Result<()> {
        let removal = removal.clone();
        self.attempt(move |connection| connection.remove(&removal)).await
    }

    async fn catch_up(&mut self) -> Result<()> {
        self.attempt(C::catch_up).await
    }

    async fn publish(&mut self, what: Publication) -> Result<bool> {
        self.attempt(move |connection| connection.publish(what)).await
    }

    async fn commit(self: Box<Self>) -> Result<()> {
        self.with_state(|state| state.take()?.commit()).await
    }
}
