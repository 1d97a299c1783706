//! Connections to the server, with blocking calls that can be cancelled.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::postgres::{PgConnection, PgRow};
use sqlx::{AssertSqlSafe, Connection, Executor};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use tokio::time::timeout;

use super::address::Address;
use super::codec;
use super::explain::explain;
use crate::render::Statement;
use crate::{Canceller, Error, ErrorKind, Result, Rows};

/// How long a cancelled call goes on trying to tell the server.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// The source of connections.
pub(super) struct Server {
    pub(super) address: Arc<Address>,
    /// Logging in costs more than many a query, so one connection waits for the next session.
    idle: Mutex<Option<Link>>,
}

impl Server {
    pub(super) fn new(address: Address) -> Self {
        Self { address: Arc::new(address), idle: Mutex::new(None) }
    }

    pub(super) fn connect(&self) -> Result<Link> {
        let address = Arc::clone(&self.address);
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = OwnRuntime(Some(runtime.map_err(|error| {
            Error::new(ErrorKind::Engine, format!("cannot start the PostgreSQL driver: {error}"))
        })?));
        let connection = runtime.block_on(async {
            timeout(address.connect_timeout, PgConnection::connect_with(&address.options))
                .await
                .unwrap_or_else(|_| Err(sqlx::Error::Io(std::io::ErrorKind::TimedOut.into())))
                .map_err(|error| explain(&address.location, &error))
        })?;
        Ok(Link { connection, runtime, address, process: None, cancelled: watch::channel(false).0 })
    }

    pub(super) fn take_idle(&self) -> Option<Link> {
        self.idle.lock().ok()?.take()
    }

    /// Keeps a connection that is in no transaction.
    pub(super) fn keep(&self, mut link: Link) {
        // The last session's cancellers must not reach the next one.
        (link.process, link.cancelled) = (None, watch::channel(false).0);
        if let Ok(mut idle) = self.idle.lock() {
            *idle = Some(link);
        }
    }
}

/// A runtime that may be dropped anywhere. Tokio's own panics within a task of another.
struct OwnRuntime(Option<Runtime>);

impl OwnRuntime {
    fn block_on<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.0.as_ref().ok_or_else(Error::cancelled)?.block_on(work)
    }
}

impl Drop for OwnRuntime {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

/// One connection, with the runtime that drives it. Dropping it rolls its transaction back.
pub(super) struct Link {
    connection: PgConnection,
    runtime: OwnRuntime,
    pub(super) address: Arc<Address>,
    /// The server's process, by which another connection can cancel this one's statement.
    pub(super) process: Option<i64>,
    cancelled: watch::Sender<bool>,
}

impl Link {
    pub(super) fn canceller(&self) -> Canceller {
        let cancelled = self.cancelled.clone();
        Arc::new(move || _ = cancelled.send_replace(true))
    }

    fn run<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let mut cancelled = self.cancelled.subscribe();
        if *cancelled.borrow() {
            return Err(Error::cancelled());
        }
        self.runtime.block_on(async {
            tokio::select! {
                outcome = work(&mut self.connection) => {
                    outcome.map_err(|error| explain(&self.address.location, &error))
                }
                _ = cancelled.changed() => {
                    // Should this fail, the server still notices that the connection has closed.
                    drop(timeout(CANCEL_TIMEOUT, cancel(&self.address, self.process)).await);
                    Err(Error::cancelled())
                }
            }
        })
    }

    /// Runs statements without parameters in one round trip, and counts the rows that they wrote.
    pub(super) fn script(&mut self, sql: &str) -> Result<u64> {
        self.run(async |connection| {
            Ok(connection.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?.rows_affected())
        })
    }

    /// Like [`script`](Self::script), for statements of which only one gives rows.
    pub(super) fn script_rows(&mut self, sql: &str) -> Result<Rows> {
        self.run(async |connection| {
            codec::decode(&connection.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?)
        })
    }

    pub(super) fn execute(&mut self, statement: &Statement) -> Result<u64> {
        self.run(async |connection| {
            let query = codec::bind(statement).persistent(false);
            Ok(connection.execute(query).await?.rows_affected())
        })
    }

    /// Runs a query. If it is `repeated`, it stays prepared until [`forget`](Self::forget).
    pub(super) fn fetch(&mut self, statement: &Statement, repeated: bool) -> Result<Rows> {
        self.run(async |connection| {
            let query = codec::bind(statement).persistent(repeated);
            let rows: Vec<PgRow> = connection.fetch_all(query).await?;
            codec::decode(&rows)
        })
    }

    pub(super) fn forget(&mut self) -> Result<()> {
        self.run(async |connection| connection.clear_cached_statements().await)
    }

    /// Runs a `COPY ... FROM STDIN`.
    pub(super) fn copy(&mut self, sql: &str, data: &[u8]) -> Result<()> {
        self.run(async |connection| {
            let mut copy = connection.copy_in_raw(sql).await?;
            copy.send(data).await?;
            copy.finish().await.map(drop)
        })
    }
}

/// The driver cannot send the protocol's own cancel request; any role may do this to itself.
async fn cancel(address: &Address, process: Option<i64>) -> sqlx::Result<()> {
    let Some(process) = process else { return Ok(()) };
    let mut connection = PgConnection::connect_with(&address.options).await?;
    let sql = format!("SELECT pg_cancel_backend({process})");
    connection.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    connection.close().await
}
