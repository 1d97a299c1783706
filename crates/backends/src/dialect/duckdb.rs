//! DuckDB's SQL.

use crate::sql::Type;
use crate::{Dialect, JoinMethod};

/// DuckDB's SQL. Its tables have no indexes, so every join hashes.
#[derive(Clone, Copy, Debug, Default)]
pub struct DuckDbDialect;

impl Dialect for DuckDbDialect {
    fn name(&self) -> &'static str {
        "DuckDB"
    }

    fn preferred_method(&self) -> JoinMethod {
        JoinMethod::Hash
    }

    fn list_search_function(&self) -> Option<&'static str> {
        Some("list_contains")
    }

    fn byte_prefix_function(&self) -> &'static str {
        "array_slice"
    }

    fn greatest_byte(&self) -> &'static str {
        "unhex('ff')"
    }

    fn type_name(&self, kind: Type) -> &'static str {
        match kind {
            Type::SmallInteger => "INTEGER",
            Type::Integer => "BIGINT",
            Type::Real => "DOUBLE",
            Type::Text => "TEXT",
            Type::Bytes => "BLOB",
        }
    }
}
