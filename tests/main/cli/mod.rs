//! The command line's contract.

mod compare;
mod errors;
mod listing;
mod query;
