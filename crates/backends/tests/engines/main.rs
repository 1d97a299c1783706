//! The backends, each against the conformance kit and against bad input.
//!
//! `scripts/test` runs these on all three engines.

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
