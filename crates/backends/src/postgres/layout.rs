//! How a store's tables lie in a schema.
//!
//! Each collection has its own `node_N` and `chunk_N`, which inherit from the empty `node` and
//! `chunk`. So a first load fills tables that have no index yet, and a drop frees its space at
//! once. `node_value_N` is a view, answered from an index on `node_N`.

use super::link::Link;
use crate::render::{CREATE_VIEWS, Statement};
use crate::sql::schema::{
    CHUNK, DOCUMENT, FORMAT, FORMAT_VERSION, NODE, NODE_VALUE, TABLES, Table,
};
use crate::sql::{Constant, Type};
use crate::threaded::PATIENCE;
use crate::{Dialect, Error, ErrorKind, OpenMode, PostgresDialect, Result};

/// The `+ 0` keeps the planner from answering the view out of the primary key, as it may when its
/// statistics miss a path. That would read the whole path for every probe.
const INDEXED_PATH: &str = "path + 0";
const VALUE_KEY: &str = "coalesce(digest, value)";
const HAS_VALUE: &str = "value IS NOT NULL";

/// The statements that start a transaction in the store's schema.
pub(super) fn begin(link: &Link, isolation: &str) -> String {
    format!(
        "BEGIN ISOLATION LEVEL {isolation}; SET LOCAL search_path = {}; SET LOCAL lock_timeout = {}",
        link.address.quoted_schema(),
        PATIENCE.as_millis()
    )
}

enum Contents {
    NoSchema,
    EmptySchema,
    Store,
    Other,
}

fn contents(link: &mut Link) -> Result<Contents> {
    let sql = format!(
        "SELECT (SELECT count(*) FROM pg_class WHERE relnamespace = n.oid AND relname = '{}') \
         FROM pg_namespace AS n WHERE nspname = $1",
        FORMAT.name
    );
    let parameters = vec![Constant::Text(link.address.schema.clone())];
    let mut statement = Statement { sql, parameters };
    let found = link.fetch(&statement, false)?;
    if found.is_empty() {
        return Ok(Contents::NoSchema);
    } else if found.row(0).integer(0)? > 0 {
        return Ok(Contents::Store);
    }
    statement.sql = "SELECT 1 FROM pg_class JOIN pg_namespace AS n ON relnamespace = n.oid \
                     WHERE nspname = $1 LIMIT 1"
        .to_owned();
    let is_empty = link.fetch(&statement, false)?.is_empty();
    Ok(if is_empty { Contents::EmptySchema } else { Contents::Other })
}

/// Makes sure that the schema holds a store.
pub(super) fn prepare(link: &mut Link, mode: OpenMode) -> Result<()> {
    let location = link.address.location.clone();
    let mut found = contents(link)?;
    if mode == OpenMode::Create && matches!(found, Contents::NoSchema | Contents::EmptySchema) {
        found = create(link)?;
    }
    match found {
        Contents::NoSchema | Contents::EmptySchema => Err(Error::not_found(&location)),
        Contents::Other => Err(Error::not_a_store(&location)
            .with_hint("the schema holds other tables; name another with ?schema=NAME")),
        Contents::Store => {
            let (schema, begin) = (link.address.quoted_schema(), begin(link, "READ COMMITTED"));
            let sql = format!("{begin}; SELECT max(version) FROM {schema}.{}; COMMIT", FORMAT.name);
            let version = link.script_rows(&sql)?.row(0).integer(0);
            Error::check_format(&location, version.map_err(|_| Error::not_a_store(&location))?)
        }
    }
}

fn create(link: &mut Link) -> Result<Contents> {
    let encoding = link.script_rows(&(begin(link, "READ COMMITTED") + "; SHOW server_encoding"))?;
    let encoding = encoding.row(0).text(0)?;
    if encoding != "UTF8" {
        let message = format!("{}: the database's encoding is {encoding}", link.address.location);
        return Err(Error::new(ErrorKind::Location, message)
            .with_hint("XML needs a database made with ENCODING 'UTF8'"));
    }
    // Of two first loads at once, the second must wait and then find the store made.
    link.execute(&Statement {
        sql: "SELECT pg_advisory_xact_lock(hashtext('startwig'), hashtext($1))".to_owned(),
        parameters: vec![Constant::Text(link.address.schema.clone())],
    })?;
    let found = contents(link)?;
    let mut script = Vec::new();
    if matches!(found, Contents::NoSchema) {
        script.push(format!("CREATE SCHEMA {}", link.address.quoted_schema()));
    }
    if matches!(found, Contents::NoSchema | Contents::EmptySchema) {
        script.extend(TABLES.into_iter().filter(|table| **table != NODE_VALUE).map(create_table));
        script.extend([
            value_view(NODE_VALUE.name, NODE.name),
            CREATE_VIEWS.to_owned(),
            // Chunks are compressed already.
            format!("ALTER TABLE {} ALTER data SET STORAGE EXTERNAL", CHUNK.name),
            format!("CREATE INDEX document_name ON {} (collection, name_key)", DOCUMENT.name),
            format!("INSERT INTO {} VALUES ({FORMAT_VERSION})", FORMAT.name),
        ]);
    }
    script.push("COMMIT".to_owned());
    link.script(&script.join("; "))?;
    Ok(if matches!(found, Contents::Other) { found } else { Contents::Store })
}

fn create_table(table: &Table) -> String {
    let mut columns = table.columns.to_vec();
    if is_split(table) {
        // Wide columns first, so that no row needs padding.
        columns.sort_by_key(|(_, kind)| !matches!(kind, Type::Integer | Type::Real));
    }
    let mut parts: Vec<_> = (columns.into_iter())
        .map(|(name, kind)| {
            let collation = if kind == Type::Text { " COLLATE \"C\"" } else { "" };
            format!("{name} {}{collation}", PostgresDialect.type_name(kind))
        })
        .collect();
    if !is_split(table) {
        parts.push(format!("PRIMARY KEY ({})", table.key.join(", ")));
    }
    format!("CREATE TABLE {} ({})", table.name, parts.join(", "))
}

fn value_view(view: &str, nodes: &str) -> String {
    format!(
        "CREATE VIEW {view} AS SELECT {INDEXED_PATH} AS path, {VALUE_KEY} AS value_key, label \
         FROM {nodes} WHERE {HAS_VALUE}"
    )
}

/// Whether each collection has a table of its own for these rows.
pub(super) fn is_split(table: &Table) -> bool {
    *table == NODE || *table == CHUNK
}

/// The tables of one collection. New ones are filled as drafts, under other names, so that those
/// which they replace can be read until the commit.
#[derive(Clone, Copy)]
pub(super) struct Parts(pub(super) i64);

impl Parts {
    pub(super) fn name(self, table: &Table) -> String {
        PostgresDialect.table_of_collection(table, self.0)
    }

    pub(super) fn draft(self, table: &Table) -> String {
        self.name(table) + "_draft"
    }

    /// A query that has a row if the tables exist.
    pub(super) fn find(self) -> String {
        format!("SELECT 1 WHERE to_regclass('{}') IS NOT NULL", self.name(&NODE))
    }

    pub(super) fn create_drafts(self) -> String {
        let create = |table: &Table| {
            format!("CREATE TABLE {} (LIKE {} INCLUDING STORAGE)", self.draft(table), table.name)
        };
        [&NODE, &CHUNK].map(create).join("; ")
    }

    pub(super) fn drop_drafts(self) -> String {
        format!("DROP TABLE {}, {}", self.draft(&NODE), self.draft(&CHUNK))
    }

    pub(super) fn index_drafts(self) -> String {
        let (node, chunk) = (self.draft(&NODE), self.draft(&CHUNK));
        // Later documents have greater labels, so pages seldom take more entries.
        let dense = "WITH (fillfactor = 100)";
        format!(
            "CREATE UNIQUE INDEX {chunk}_key ON {chunk} ({}) {dense}; \
             CREATE UNIQUE INDEX {node}_key ON {node} ({}) {dense}; \
             CREATE INDEX {node}_value ON {node} (({INDEXED_PATH}), ({VALUE_KEY}), label) \
             WITH (fillfactor = 100, deduplicate_items = off) WHERE {HAS_VALUE}; \
             ANALYZE {node} (path, label), {chunk} (collection, label)",
            CHUNK.key.join(", "),
            NODE.key.join(", ")
        )
    }

    pub(super) fn publish_drafts(self) -> String {
        let mut script = Vec::new();
        for (table, indexes) in [(&NODE, &["key", "value"][..]), (&CHUNK, &["key"])] {
            let (draft, name) = (self.draft(table), self.name(table));
            script.push(format!("ALTER TABLE {draft} RENAME TO {name}"));
            script.push(format!("ALTER TABLE {name} INHERIT {}", table.name));
            for index in indexes {
                script.push(format!("ALTER INDEX {draft}_{index} RENAME TO {name}_{index}"));
            }
        }
        script.push(value_view(&self.name(&NODE_VALUE), &self.name(&NODE)));
        script.join("; ")
    }

    pub(super) fn drop_tables(self) -> String {
        let [view, node, chunk] = [&NODE_VALUE, &NODE, &CHUNK].map(|table| self.name(table));
        format!("DROP VIEW IF EXISTS {view}; DROP TABLE IF EXISTS {node}, {chunk}")
    }
}
