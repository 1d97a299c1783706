//! The ways in which engines differ, each as a named capability.

mod duckdb;
mod postgres;
mod spark;

pub use self::duckdb::DuckDbDialect;
pub use self::postgres::PostgresDialect;
pub use self::spark::SparkDialect;
use crate::sql::schema::Table;
use crate::sql::{Join, Type};

fn with_commas(integers: &[i64]) -> String {
    integers.iter().map(i64::to_string).collect::<Vec<_>>().join(",")
}

/// How an engine finds the partners of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JoinMethod {
    /// Look each row up in an index. An ancestor test becomes a range of labels.
    Probe,
    /// Scan both sides and hash. An ancestor test becomes an equality.
    Hash,
}

/// An engine's departures from the common SQL. Every default is the common form.
pub trait Dialect: Send + Sync {
    /// The engine's name.
    fn name(&self) -> &'static str;

    /// What the engine does best. Where it probes, stages get indexes, and outputs are fetched a
    /// batch at a time; where it hashes, each output is computed once, for all rows.
    fn preferred_method(&self) -> JoinMethod;

    /// The method for one join of a stage or cursor, for engines that have both. Sub-queries and
    /// fetches may run many times over, so they keep to the preferred method.
    fn join_method(&self, _join: &Join) -> JoinMethod {
        self.preferred_method()
    }

    /// What precedes a parameter's number.
    fn parameter_prefix(&self) -> &'static str {
        "$"
    }

    /// Whether a statement's text must say what type each parameter has.
    fn parameters_need_types(&self) -> bool {
        false
    }

    /// A text as SQL. It is the one place where a user's text does not go as a parameter.
    fn text_literal(&self, text: &str) -> String {
        let quoted = format!("'{}'", text.replace('\'', "''"));
        // A shell reads lines, and would take a carriage return for part of a line's end.
        match quoted.contains("\r\n") {
            true => format!("({})", quoted.replace("\r\n", "\r' || '\n")),
            false => quoted,
        }
    }

    /// The collation that orders text by code point, where the default may be another.
    fn code_point_collation(&self) -> Option<&'static str> {
        None
    }

    /// The name of a type.
    fn type_name(&self, kind: Type) -> &'static str {
        match kind {
            Type::SmallInteger => "INTEGER",
            Type::Integer => "BIGINT",
            Type::Real => "DOUBLE PRECISION",
            Type::Text => "TEXT",
            Type::Bytes => "BYTEA",
        }
    }

    /// The table that holds a collection's part of `node`, `node_value` or `chunk`.
    fn table_of_collection(&self, table: &Table, _collection: i64) -> String {
        table.name.to_owned()
    }

    /// The function that gives the place of its second argument in its first, or 0.
    fn position_function(&self) -> &'static str {
        "strpos"
    }

    /// The test that `operand` is one of many integers, where there is a quicker one than `IN`.
    /// It picks the chunks of a batch.
    fn among_integers(&self, _operand: &str, _integers: &[i64]) -> Option<String> {
        None
    }

    /// The function of a byte string, 1 and a count, that gives so many of its first bytes.
    fn byte_prefix_function(&self) -> &'static str {
        "substr"
    }

    /// The byte string that is just the byte 255.
    fn greatest_byte(&self) -> &'static str {
        "X'FF'"
    }

    /// What follows `CREATE TABLE` to store the rows in the index of their primary key.
    fn clustering_clause(&self) -> Option<&'static str> {
        None
    }

    /// Whether `CROSS JOIN ... ON` is allowed, and keeps the engine from reordering joins.
    fn cross_join_fixes_order(&self) -> bool {
        false
    }

    /// Whether a probe must be written as `LATERAL (... OFFSET 0)` for the engine to make it one.
    fn probes_need_lateral(&self) -> bool {
        false
    }

    /// Whether a stage is best kept in the order of a key, and filled by `INSERT OR IGNORE`.
    fn clusters_stages(&self) -> bool {
        false
    }

    /// Whether an `INTEGER PRIMARY KEY` numbers rows as they are inserted, with no window function.
    fn numbers_rows_on_insert(&self) -> bool {
        false
    }

    /// Whether a stage is a query whose rows are cached, and computed again where some are lost.
    /// Its numbering and its limit must then leave no tie to chance.
    fn caches_stages(&self) -> bool {
        false
    }

    /// Whether a join that hashes must do without `ASOF`, and find an ancestor by cells of labels.
    fn finds_ancestors_by_cell(&self) -> bool {
        false
    }

    /// Whether a script can end with `ROLLBACK`.
    fn has_transactions(&self) -> bool {
        true
    }
}
