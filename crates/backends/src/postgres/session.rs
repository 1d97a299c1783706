//! A transaction on the server.
//!
//! Locks on the format table keep sessions apart. A query shares it with everyone. A change takes
//! it against other changes, and against queries too for the moment in which it drops tables,
//! since no snapshot keeps a dropped table.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::codec;
use super::layout::{self, Parts};
use super::link::{Link, Server};
use crate::derived::unsorted_name;
use crate::render::{self, Statement};
use crate::sql::StageId;
use crate::sql::schema::{DOCUMENT, FORMAT, Table};
use crate::threaded::Blocking;
use crate::{
    Canceller, CursorId, DerivedChange, ErrorKind, PostgresDialect, Removal, Result, Rows,
};

/// The plan has chosen the order and method of each join, from better statistics than the server
/// has. A probe is a lateral join, which is a nested loop whatever these say; any other is hashed.
pub(super) const QUERY_SETTINGS: &[&str] = &[
    "join_collapse_limit = 1",
    "from_collapse_limit = 1",
    "enable_nestloop = off",
    "enable_mergejoin = off",
    "enable_bitmapscan = off",
    "enable_parallel_append = off",
    "random_page_cost = 1.1",
    "cursor_tuple_fraction = 1",
    "jit = off",
    "work_mem = '64MB'",
];

/// What a session gives back to the optimizer, for plans that leave their joins to it.
const OWN_JOIN_SETTINGS: &str = "SET LOCAL join_collapse_limit TO DEFAULT; \
     SET LOCAL from_collapse_limit TO DEFAULT; SET LOCAL enable_nestloop TO DEFAULT; \
     SET LOCAL enable_mergejoin TO DEFAULT";

const LOAD_SETTINGS: &[&str] = &["jit = off", "maintenance_work_mem = '512MB'"];

/// Has the server stop a statement whose client was killed. Servers on Windows cannot.
const WATCH_CLIENT: &str = "CASE WHEN version() !~* 'visual c|mingw|windows' \
     THEN set_config('client_connection_check_interval', '250', true) END";

/// `FETCH` takes a 32-bit count.
const MOST_FETCHED_ROWS: usize = i32::MAX as usize;

/// Where a collection's new rows go.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Existing,
    Draft,
}

pub(super) struct PostgresSession {
    server: Arc<Server>,
    link: Link,
    cursors: HashSet<CursorId>,
    targets: BTreeMap<i64, Target>,
    /// The collections whose tables the commit drops.
    dropped: BTreeSet<i64>,
    /// The derived tables that it drops.
    dropped_derived: BTreeSet<String>,
    copy_data: Vec<u8>,
}

/// Starts the transaction in one round trip. The lock comes first, so that it precedes the snapshot.
fn start(mut link: Link, writes: bool) -> Result<Link> {
    let (isolation, lock, settings) = match writes {
        true => ("READ COMMITTED", "EXCLUSIVE", LOAD_SETTINGS),
        false => ("REPEATABLE READ", "ACCESS SHARE", QUERY_SETTINGS),
    };
    let sql = format!(
        "{}; LOCK TABLE {} IN {lock} MODE; SET LOCAL {}; SELECT pg_backend_pid(), {WATCH_CLIENT}",
        layout::begin(&link, isolation),
        FORMAT.name,
        settings.join("; SET LOCAL ")
    );
    link.process = Some(link.script_rows(&sql)?.row(0).integer(0)?);
    Ok(link)
}

impl PostgresSession {
    pub(super) fn begin(server: Arc<Server>, writes: bool) -> Result<Self> {
        let link = match server.take_idle().map(|link| start(link, writes)) {
            Some(Err(error)) if error.kind() != ErrorKind::Connection => return Err(error),
            Some(Ok(link)) => link,
            // The server may have closed a connection that lay idle.
            Some(Err(_)) | None => start(server.connect()?, writes)?,
        };
        Ok(Self {
            server,
            link,
            cursors: HashSet::new(),
            targets: BTreeMap::new(),
            dropped: BTreeSet::new(),
            dropped_derived: BTreeSet::new(),
            copy_data: Vec::new(),
        })
    }

    fn has_tables(&mut self, collection: i64) -> Result<bool> {
        Ok(!self.dropped.contains(&collection)
            && !self.link.script_rows(&Parts(collection).find())?.is_empty())
    }

    fn target(&mut self, collection: i64) -> Result<Target> {
        if let Some(target) = self.targets.get(&collection) {
            return Ok(*target);
        }
        let target = if self.has_tables(collection)? { Target::Existing } else { Target::Draft };
        if target == Target::Draft {
            self.link.script(&Parts(collection).create_drafts())?;
        }
        self.targets.insert(collection, target);
        Ok(target)
    }

    fn release(mut self) {
        // The next session's stages will have the same names, and other columns.
        if self.link.forget().is_ok() {
            self.server.keep(self.link);
        }
    }

    /// Runs statements, and says how many rows they wrote.
    fn execute(&mut self, statements: &[Statement]) -> Result<u64> {
        let mut written = 0;
        let are_plain =
            |a: &Statement, b: &Statement| a.parameters.is_empty() && b.parameters.is_empty();
        for group in statements.chunk_by(are_plain) {
            written += match group {
                [statement] if !statement.parameters.is_empty() => self.link.execute(statement)?,
                _ => {
                    let script: Vec<_> = group.iter().map(|statement| &*statement.sql).collect();
                    self.link.script(&script.join("; "))?
                }
            };
        }
        Ok(written)
    }
}

impl Blocking for PostgresSession {
    type Query = Statement;

    fn create_stage(&mut self, _: StageId, statements: &[Statement]) -> Result<u64> {
        self.execute(statements)
    }

    fn fetch(&mut self, statement: &Statement) -> Result<Rows> {
        self.link.fetch(statement, true)
    }

    fn open_cursor(&mut self, cursor: CursorId, statement: &Statement) -> Result<()> {
        let sql = format!("DECLARE cursor_{} NO SCROLL CURSOR FOR {}", cursor.0, statement.sql);
        self.link.execute(&Statement { sql, parameters: statement.parameters.clone() })?;
        self.cursors.insert(cursor);
        Ok(())
    }

    fn next_rows(&mut self, cursor: CursorId, limit: usize) -> Result<Rows> {
        if !self.cursors.contains(&cursor) {
            return Ok(Rows::default());
        }
        let limit = limit.min(MOST_FETCHED_ROWS);
        let rows =
            self.link.fetch(&format!("FETCH {limit} FROM cursor_{}", cursor.0).into(), false)?;
        if rows.len() < limit {
            self.close_cursor(cursor)?;
        }
        Ok(rows)
    }

    fn close_cursor(&mut self, cursor: CursorId) -> Result<()> {
        if self.cursors.remove(&cursor) {
            self.link.script(&format!("CLOSE cursor_{}", cursor.0))?;
        }
        Ok(())
    }

    fn free_joins(&mut self) -> Result<()> {
        self.link.script(OWN_JOIN_SETTINGS).map(drop)
    }

    fn kept_tables(&mut self) -> Result<Rows> {
        self.link.script_rows(
            "SELECT CAST(relname AS TEXT) FROM pg_class JOIN pg_namespace AS n ON relnamespace = n.oid \
             WHERE nspname = current_schema() AND relkind = 'r' AND starts_with(relname, 'derived_')",
        )
    }

    fn change_derived(&mut self, change: &DerivedChange) -> Result<()> {
        match change {
            DerivedChange::Fill(table, rows) => {
                codec::encode(&table.name, &table.columns, rows, &mut self.copy_data)?;
                let sql = format!("COPY {} FROM STDIN (FORMAT binary)", unsorted_name(table));
                return self.link.copy(&sql, &self.copy_data);
            }
            DerivedChange::Drop(name) => _ = self.dropped_derived.insert(name.clone()),
            _ => _ = self.execute(&change.statements(&PostgresDialect))?,
        }
        Ok(())
    }

    fn insert(&mut self, table: &'static Table, collection: i64, rows: &Rows) -> Result<()> {
        let (name, freezes) = match (self.target(collection)?, layout::is_split(table)) {
            // Frozen rows spare the first query from rewriting every page; a cursor forbids it.
            (Target::Draft, true) => (Parts(collection).draft(table), self.cursors.is_empty()),
            _ => (Parts(collection).name(table), false),
        };
        let columns: Vec<_> = table.columns.iter().map(|(name, _)| *name).collect();
        let columns = columns.join(", ");
        let sql = format!("COPY {name} ({columns}) FROM STDIN (FORMAT binary, FREEZE {freezes})");
        codec::encode(table.name, table.columns, rows, &mut self.copy_data)?;
        self.link.copy(&sql, &self.copy_data)
    }

    fn remove(&mut self, removal: &Removal) -> Result<()> {
        let script = match *removal {
            Removal::Collection { collection } => {
                let summary = Removal::Summary { collection };
                let mut script = render::removal(&PostgresDialect, &summary, false);
                let documents = DOCUMENT.name;
                script.push(format!("DELETE FROM {documents} WHERE collection = {collection}"));
                if self.targets.remove(&collection) == Some(Target::Draft) {
                    script.push(Parts(collection).drop_drafts());
                }
                self.dropped.insert(collection);
                script
            }
            Removal::Documents { collection, .. } if !self.has_tables(collection)? => return Ok(()),
            _ => render::removal(&PostgresDialect, removal, false),
        };
        self.link.script(&script.join("; ")).map(drop)
    }

    fn commit(mut self) -> Result<()> {
        let drafts = self.targets.iter().filter(|(_, target)| **target == Target::Draft);
        let drafts: Vec<_> = drafts.map(|(collection, _)| Parts(*collection)).collect();
        let mut script = vec!["CLOSE ALL".to_owned()];
        script.extend(drafts.iter().map(|parts| parts.index_drafts()));
        if !self.dropped.is_empty() || !self.dropped_derived.is_empty() {
            script.push(format!("LOCK TABLE {} IN ACCESS EXCLUSIVE MODE", FORMAT.name));
            script.extend(self.dropped.iter().map(|collection| Parts(*collection).drop_tables()));
            script.extend(self.dropped_derived.iter().map(|name| format!("DROP TABLE {name}")));
        }
        script.extend(drafts.iter().map(|parts| parts.publish_drafts()));
        self.link.script(&script.join("; "))?;
        // Sent apart, so that a client that dies while the indexes are built commits nothing.
        self.link.script("COMMIT")?;
        self.release();
        Ok(())
    }

    fn close(mut self) {
        if self.link.script("ROLLBACK").is_ok() {
            self.release();
        }
    }

    fn canceller(&self) -> Canceller {
        self.link.canceller()
    }
}
