//! Drives startwig through its command line, on one store.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::figures::Load;
use super::process::{Usage, measure};
use super::workload::Query;
use super::{Options, size_on_disk};
use crate::sources::COLLECTIONS;

/// The database file, and the journals that SQLite and DuckDB keep beside it.
const FILE_SUFFIXES: [&str; 5] = ["", "-wal", "-shm", "-journal", ".wal"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Engine {
    Sqlite,
    DuckDb,
    Postgres,
    Spark,
}

impl Engine {
    /// The engine that a store's URL selects, and its file if it has one.
    fn of(url: &str) -> (Self, Option<&str>) {
        match url.split_once(':').map(|(scheme, rest)| (scheme, rest.trim_start_matches("//"))) {
            Some(("postgres" | "postgresql", _)) => (Self::Postgres, None),
            Some(("sc", _)) => (Self::Spark, None),
            Some(("duckdb", file)) => (Self::DuckDb, Some(file)),
            Some(("sqlite", file)) => (Self::Sqlite, Some(file)),
            _ if url.ends_with(".duckdb") => (Self::DuckDb, Some(url)),
            _ => (Self::Sqlite, Some(url)),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "SQLite",
            Self::DuckDb => "DuckDB",
            Self::Postgres => "PostgreSQL",
            Self::Spark => "Spark",
        }
    }
}

pub(super) struct Store<'a> {
    /// Stands for the URL in all output, since that may hold a password.
    pub title: String,
    pub engine: Engine,
    url: String,
    /// Where its queries and answers go.
    folder: PathBuf,
    options: &'a Options,
}

impl<'a> Store<'a> {
    pub fn all(options: &'a Options, work: &Path) -> Result<Vec<Self>> {
        let default = [work.join("store.sqlite").display().to_string()];
        let urls = if options.db.is_empty() { &default[..] } else { &options.db };
        let mut stores: Vec<Self> = Vec::new();
        for url in urls {
            let (engine, _) = Engine::of(url);
            let title = match stores.iter().filter(|store| store.engine == engine).count() {
                0 => engine.name().to_owned(),
                earlier => format!("{}-{}", engine.name(), earlier + 1),
            };
            let folder = work.join(title.to_lowercase());
            fs::create_dir_all(&folder)?;
            stores.push(Self { title, engine, url: url.clone(), folder, options });
        }
        Ok(stores)
    }

    /// Identifies the store among the saved figures.
    pub fn key(&self) -> String {
        let mut hasher = DefaultHasher::new();
        self.url.hash(&mut hasher);
        format!("{:016x}", hasher.finish())
    }

    /// Empties the store, then loads each source with a process of its own.
    pub fn load(&self, data: &Path) -> Result<Load> {
        eprintln!("{}: loading", self.title);
        self.clear()?;
        let mut total = Usage::default();
        for (name, input) in COLLECTIONS {
            let log = self.folder.join("load.log");
            let usage = measure(self.command("load").arg(name).arg(data.join(input)), &log)
                .with_context(|| format!("cannot load {name} into {}", self.title))?;
            eprintln!("{}: {name} {:.0} ms", self.title, usage.ms);
            total.ms += usage.ms;
            total.peak_bytes = total.peak_bytes.max(usage.peak_bytes);
        }
        let sizes: Vec<_> = self.files().map(|file| size_on_disk(&file)).collect::<Result<_>>()?;
        Ok(Load { usage: total, store_bytes: sizes.into_iter().reduce(|sum, size| sum + size) })
    }

    /// The best time and the worst memory of the runs, after one that warms the caches.
    pub fn time(&self, query: &Query) -> Result<Usage> {
        let file = self.folder.join(format!("{}.xq", query.name));
        fs::write(&file, &query.plain)?;
        let run = || {
            let mut command = self.command("query");
            measure(command.args(["--format", "xml", "--file"]).arg(&file), &self.answer(query))
                .with_context(|| format!("cannot run {} on {}", query.name, self.title))
        };
        let mut result = Usage { ms: f64::INFINITY, ..run()? };
        for _ in 0..self.options.runs {
            let usage = run()?;
            result.ms = result.ms.min(usage.ms);
            result.peak_bytes = result.peak_bytes.max(usage.peak_bytes);
        }
        eprintln!("{}: {} {:.1} ms", self.title, query.name, result.ms);
        Ok(result)
    }

    pub fn answer(&self, query: &Query) -> PathBuf {
        self.folder.join(format!("{}.xml", query.name))
    }

    fn clear(&self) -> Result<()> {
        // A new file has no free pages to flatter the load or to swell the size.
        let work = self.options.work.canonicalize()?;
        for file in self.files() {
            if file.canonicalize()?.starts_with(&work) {
                fs::remove_file(file)?;
            }
        }
        let is_on_server = Engine::of(&self.url).1.is_none();
        if is_on_server || self.files().next().is_some() {
            for (name, _) in COLLECTIONS {
                // This fails where the collection is missing; any other cause fails the load too.
                self.command("drop").arg(name).output().context("cannot start startwig")?;
            }
        }
        Ok(())
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let file = Engine::of(&self.url).1.into_iter();
        file.flat_map(|file| FILE_SUFFIXES.map(|suffix| PathBuf::from(format!("{file}{suffix}"))))
            .filter(|path| path.is_file())
    }

    fn command(&self, subcommand: &str) -> Command {
        let own = self.options.startwig_duckdb.as_ref().filter(|_| self.engine == Engine::DuckDb);
        let mut command = Command::new(own.unwrap_or(&self.options.startwig));
        command.args([subcommand, "--db", &self.url]);
        command
    }
}
