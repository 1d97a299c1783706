//! Opens, recognises and creates store files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::SqliteDialect;
use crate::sql::schema::{CHUNK, COLLECTION, DOCUMENT, FORMAT, FORMAT_VERSION, TABLES};
use crate::{Error, ErrorKind, OpenMode, Result, render};

const PATIENCE: Duration = Duration::from_secs(5);
const PAGE_BYTES: usize = 8192;

/// Says what went wrong with `file`, in a user's terms.
pub(super) fn explain(file: &Path, error: &rusqlite::Error) -> Error {
    let location = file.display().to_string();
    let new = |kind, cause: &str| Error::new(kind, format!("{location}: {cause}"));
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => Error::not_a_store(&location),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            new(ErrorKind::Busy, "the store is busy: another process is changing it")
                .with_hint("try again when that has finished")
        }
        Some(ErrorCode::CannotOpen | ErrorCode::PermissionDenied | ErrorCode::ReadOnly) => {
            new(ErrorKind::Denied, &error.to_string()).with_hint(
                "check that the folder exists, and that you may write to it and the file",
            )
        }
        Some(ErrorCode::DiskFull) => new(ErrorKind::Full, "the disk is full")
            .with_hint("free some space and try again; the store is as it was"),
        // A quota or a limit on the size of files shows up as this.
        Some(ErrorCode::SystemIoFailure) => new(ErrorKind::Engine, &error.to_string())
            .with_hint("check the disk, its free space and any quota; the store is as it was"),
        Some(ErrorCode::OperationInterrupted) => Error::new(ErrorKind::Cancelled, "cancelled"),
        Some(ErrorCode::DatabaseCorrupt) => new(ErrorKind::Damaged, "the store is damaged"),
        _ => new(ErrorKind::Engine, &error.to_string()),
    }
}

fn open(file: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // Even a query may have to write: to roll back what a killed load left.
    let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(file, flags)?;
    connection.busy_timeout(PATIENCE)?;
    // A write-ahead log needs files beside the store. Where none can be made and none is there,
    // nobody is writing, and the store can be read as it is.
    let Err(error) = connection.query_row("PRAGMA schema_version", [], |_| Ok(())) else {
        return Ok(connection);
    };
    let code = error.sqlite_error_code();
    let has_journal = |suffix: &str| {
        let mut name = file.as_os_str().to_owned();
        name.push(suffix);
        Path::new(&name).exists()
    };
    if !matches!(code, Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen))
        || has_journal("-wal")
        || has_journal("-journal")
    {
        return Err(error);
    }
    let escaped = file.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}"));
    let uri = format!("file:{}?immutable=1", escaped.collect::<String>());
    Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)
}

/// What a file turns out to hold.
enum Contents {
    Nothing,
    Store { version: i64 },
    Other,
}

fn contents(connection: &Connection) -> rusqlite::Result<Contents> {
    let sql = "SELECT count(*), count(CASE WHEN name = ?1 THEN 1 END) FROM sqlite_schema";
    let counts: (i64, i64) = connection.query_row(sql, [FORMAT.name], |row| row.try_into())?;
    Ok(match counts {
        (0, _) => Contents::Nothing,
        (_, 0) => Contents::Other,
        _ => {
            let sql = format!("SELECT max(version) FROM {}", FORMAT.name);
            Contents::Store { version: connection.query_row(&sql, [], |row| row.get(0))? }
        }
    })
}

fn create(connection: &Connection) -> rusqlite::Result<Contents> {
    // Incremental vacuuming is what lets a drop give its space back.
    connection.execute_batch(&format!(
        "PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; BEGIN IMMEDIATE"
    ))?;
    if matches!(contents(connection)?, Contents::Nothing) {
        for table in TABLES {
            // A chunk is too large a row for a table that is its own index.
            let clustering = if table == &CHUNK { "" } else { " WITHOUT ROWID" };
            connection
                .execute_batch(&(render::create_table(&SqliteDialect, table, true) + clustering))?;
        }
        connection.execute_batch(render::CREATE_VIEWS)?;
        connection.execute_batch(&format!(
            "CREATE INDEX document_name ON {} (collection, name_key);
             INSERT INTO {} VALUES ({FORMAT_VERSION})",
            DOCUMENT.name, FORMAT.name
        ))?;
    }
    connection.execute_batch("COMMIT")?;
    contents(connection)
}

/// Makes sure that `file` is a store, and returns its absolute path.
pub(super) fn prepare(file: &Path, mode: OpenMode) -> Result<PathBuf> {
    let location = file.display().to_string();
    // To SQLite, a relative name such as `:memory:` or `file:x` means something else.
    let absolute = std::path::absolute(file)
        .map_err(|error| Error::new(ErrorKind::Location, format!("'{location}': {error}")))?;
    if absolute.is_dir() {
        return Err(Error::not_a_store(&location));
    }
    let flags = match mode {
        OpenMode::Create => OpenFlags::SQLITE_OPEN_CREATE,
        OpenMode::Existing if absolute.exists() => OpenFlags::empty(),
        OpenMode::Existing => return Err(Error::not_found(&location)),
    };
    let found = open(&absolute, flags).and_then(|connection| match contents(&connection)? {
        // SQLite takes a file of one byte for an empty database.
        Contents::Nothing if absolute.metadata().is_ok_and(|file| file.len() == 1) => {
            Ok(Contents::Other)
        }
        Contents::Nothing if mode == OpenMode::Create => create(&connection),
        found => Ok(found),
    });
    match found.map_err(|error| explain(file, &error))? {
        Contents::Store { version } => Error::check_format(&location, version).map(|()| absolute),
        Contents::Nothing | Contents::Other => Err(Error::not_a_store(&location)),
    }
}

/// Opens a connection and begins its transaction.
pub(super) fn begin(file: &Path, writes: bool) -> rusqlite::Result<Connection> {
    let connection = open(file, OpenFlags::empty())?;
    // A small cache is faster: the system caches the file, and fresh memory costs page faults.
    connection.execute_batch(
        "PRAGMA cache_size = -6144; PRAGMA temp_store = FILE; PRAGMA automatic_index = OFF",
    )?;
    let sql = format!("SELECT count(*) FROM {}", COLLECTION.name);
    let collections = || connection.query_row(&sql, [], |row| row.get::<_, i64>(0));
    if !writes {
        connection.execute_batch("PRAGMA temp.cache_size = -65536; BEGIN")?;
        // The first read is what fixes the snapshot.
        collections()?;
        return Ok(connection);
    }
    // A write-ahead log lets queries go on during a load, at the price of writing it twice. The
    // first load does without: there is nothing to query yet.
    if collections()? > 0 {
        use_write_ahead_log(&connection)?;
    }
    connection.execute_batch("BEGIN IMMEDIATE")?;
    Ok(connection)
}

pub(super) fn use_write_ahead_log(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 0")
}
