//! The backends, each against the conformance kit and against bad input.
//!
//! `scripts/test` runs these on SQLite, PostgreSQL and DuckDB.

mod contract;
#[cfg(feature = "duckdb")]
mod duckdb;
mod files;
mod locations;
#[cfg(feature = "postgres")]
mod postgres;
mod support;
#[cfg(feature = "postgres")]
mod tls;
