//! The SQL engines that startwig runs on.
//!
//! A [`Backend`] runs the trees of [`sql`] and takes rows in bulk. It knows nothing of XML or
//! XQuery. [`render`] turns trees into text for any engine, guided by its [`Dialect`].

mod backend;
pub mod conformance;
mod derived;
mod dialect;
#[cfg(feature = "duckdb")]
mod duckdb;
mod error;
mod location;
#[cfg(feature = "postgres")]
mod postgres;
mod read_ahead;
mod removal;
pub mod render;
mod rows;
mod sqlite;
#[cfg(any(feature = "postgres", feature = "duckdb"))]
mod threaded;
mod worker;

pub use async_trait::async_trait;
pub use backend::{Backend, Canceller, CursorId, OpenMode, Session, Transaction};
pub use derived::DerivedChange;
pub use dialect::{Dialect, DuckDbDialect, JoinMethod, PostgresDialect};
pub use error::{Error, ErrorKind, Result};
pub use location::open;
#[cfg(feature = "postgres")]
pub use postgres::Postgres;
pub use removal::Removal;
pub use rows::{Row, Rows, Value};
pub use sqlite::{Sqlite, SqliteDialect};
pub use startwig_encoding::PathId;
pub use startwig_planner::sql;

#[cfg(feature = "duckdb")]
pub use self::duckdb::{DuckDb, DuckDbOptions};
