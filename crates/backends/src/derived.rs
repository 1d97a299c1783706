//! The making and dropping of derived tables.

use std::sync::Arc;

use crate::render::Statement;
use crate::sql::{DerivedTable, Type};
use crate::{Dialect, JoinMethod, Rows};

/// One step in the life of a derived table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum DerivedChange {
    /// Starts a table.
    Begin(Arc<DerivedTable>),
    /// Adds rows, in any order, to a table that has begun.
    Fill(Arc<DerivedTable>, Rows),
    /// Sorts and indexes the rows. From now on the session can read them.
    Finish {
        /// The table.
        table: Arc<DerivedTable>,
        /// Whether it outlasts the session, which must then be a transaction.
        keep: bool,
    },
    /// Removes the kept table of this name, within a transaction.
    Drop(String),
}

/// The temporary table that takes the rows as they come.
pub(crate) fn unsorted_name(table: &DerivedTable) -> String {
    format!("{}_raw", table.name)
}

impl DerivedChange {
    /// The usual statements for this step. [`Fill`](Self::Fill) has none.
    pub fn statements(&self, dialect: &dyn Dialect) -> Vec<Statement> {
        let statements = match self {
            Self::Begin(table) => {
                let (name, columns) = (unsorted_name(table), columns(dialect, table));
                vec![format!("CREATE TEMP TABLE {name} ({columns})")]
            }
            Self::Fill(..) => Vec::new(),
            Self::Finish { table, keep } => finish(dialect, table, *keep),
            Self::Drop(name) => vec![format!("DROP TABLE {name}")],
        };
        statements.into_iter().map(Into::into).collect()
    }
}

fn columns(dialect: &dyn Dialect, table: &DerivedTable) -> String {
    let columns = table.columns.iter().map(|(name, kind)| {
        let collation = dialect.code_point_collation().filter(|_| *kind == Type::Text);
        let collation = collation.map(|name| format!(" COLLATE {name}")).unwrap_or_default();
        format!("{name} {}{collation}", dialect.type_name(*kind))
    });
    columns.collect::<Vec<_>>().join(", ")
}

fn finish(dialect: &dyn Dialect, table: &DerivedTable, keep: bool) -> Vec<String> {
    let (name, unsorted, key) = (&table.name, unsorted_name(table), table.key.join(", "));
    let (lifetime, columns) = (if keep { "" } else { "TEMP " }, columns(dialect, table));
    let clustering = dialect.clustering_clause().filter(|_| table.clustered);
    let definition = match clustering {
        Some(clause) => format!("({columns}, PRIMARY KEY ({key})) {clause}"),
        None => format!("({columns})"),
    };
    let mut statements = vec![
        format!("CREATE {lifetime}TABLE {name} {definition}"),
        format!("INSERT INTO {name} SELECT * FROM {unsorted} ORDER BY {key}"),
        format!("DROP TABLE {unsorted}"),
    ];
    if dialect.preferred_method() == JoinMethod::Probe {
        if clustering.is_none() {
            statements.push(format!("CREATE UNIQUE INDEX {name}_key ON {name} ({key})"));
        }
        for (number, columns) in table.indexes.iter().enumerate() {
            let columns = columns.join(", ");
            statements.push(format!("CREATE INDEX {name}_index_{number} ON {name} ({columns})"));
        }
        statements.push(format!("ANALYZE {name}"));
    }
    statements
}
