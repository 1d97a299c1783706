//! Recognises and creates store files.
//!
//! The tables have no keys or indexes. Rows arrive sorted, so the least and greatest value that
//! DuckDB keeps for each block lead it to a path's nodes.

use std::fs;
use std::path::Path;

use super::DuckDbOptions;
use super::database::{self, Database, Lease};
use super::explain::{explain, explain_io};
use crate::sql::schema::{FORMAT, FORMAT_VERSION, NODE, NODE_VALUE, TABLES};
use crate::{DuckDbDialect, Error, OpenMode, Result, render};

/// Makes sure that `file` is a store, and leaves it open for reading.
pub(super) fn prepare(file: &Path, mode: OpenMode, options: &DuckDbOptions) -> Result<Lease> {
    let location = file.display().to_string();
    match file.metadata() {
        Ok(found) if !found.is_file() => return Err(Error::not_a_store(&location)),
        Ok(found) if found.len() == 0 && mode == OpenMode::Create => create(file, options)?,
        Ok(_) => {}
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
            return Err(explain_io(file, &error));
        }
        Err(_) if mode == OpenMode::Create => create(file, options)?,
        Err(_) => return Err(Error::not_found(&location)),
    }
    let canonical = file.canonicalize().map_err(|error| explain_io(file, &error))?;
    let lease = Database::of(canonical).lease(false, options)?;
    let sql = format!("SELECT max(version) FROM {}", FORMAT.name);
    let version = lease.connect()?.query_row(&sql, [], |row| row.get(0));
    match version {
        Ok(version) => Error::check_format(&location, version).map(|()| lease),
        Err(error) if error.to_string().starts_with("Catalog Error") => {
            Err(Error::not_a_store(&location))
        }
        Err(error) => Err(explain(file, &error)),
    }
}

/// Builds the store aside and then gives it its name, so that no one sees half of one.
fn create(file: &Path, options: &DuckDbOptions) -> Result<()> {
    let failed = |error| explain_io(file, &error);
    let absolute = std::path::absolute(file).map_err(failed)?;
    let folder = tempfile::tempdir_in(absolute.parent().unwrap_or(&absolute)).map_err(failed)?;
    let draft = folder.path().join("draft.duckdb");

    let tables = TABLES.into_iter().filter(|table| **table != NODE_VALUE);
    let tables: Vec<_> =
        tables.map(|table| render::create_table(&DuckDbDialect, table, false)).collect();
    let script = format!(
        "BEGIN; {}; {}; {}; INSERT INTO {} VALUES ({FORMAT_VERSION}); COMMIT; CHECKPOINT",
        tables.join("; "),
        value_view(),
        render::CREATE_VIEWS,
        FORMAT.name
    );
    let built = database::open(&draft, true, folder.path(), options)?.execute_batch(&script);
    built.map_err(|error| explain(file, &error))?;

    // Unlike a rename, a link never replaces a store that another process has just made.
    if fs::hard_link(&draft, file).is_err() && !file.metadata().is_ok_and(|made| made.len() > 0) {
        fs::rename(&draft, file).map_err(failed)?;
    }
    Ok(())
}

/// With `coalesce` the key would be a computed column. A condition on one keeps DuckDB from
/// hashing a correlated sub-query, so that it compares every pair of rows.
fn value_view() -> String {
    let (view, nodes) = (NODE_VALUE.name, NODE.name);
    format!(
        "CREATE VIEW {view} AS \
         SELECT path, value AS value_key, label FROM {nodes} WHERE digest IS NULL AND value IS NOT NULL \
         UNION ALL SELECT path, digest, label FROM {nodes} WHERE digest IS NOT NULL"
    )
}
