//! The facade: a store, and all that can be done with one.

use std::ffi::OsStr;
use std::fmt;
use std::sync::Arc;

use startwig_encoding::Summary;
use tempfile::TempDir;

use crate::backends::sql::schema::DOCUMENT;
use crate::backends::{self, Backend, OpenMode};
use crate::background::{self, Interrupt};
use crate::catalog::rows_of;
use crate::connection::Connection;
use crate::execute::{self, Job};
use crate::{
    CollectionInfo, DocumentInfo, Error, ErrorKind, Explanation, Input, Link, LoadOptions,
    LoadReport, PathInfo, Plan, Query, Result, Results, Strategy, change, check, diagnose, links,
    strategy,
};

/// Named collections of XML documents in one SQL engine.
///
/// It is cheap to clone, and any number of queries may run on it at once.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    backend: Box<dyn Backend>,
    /// Holds a scratch store's file, and goes after the backend does.
    _folder: Option<TempDir>,
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.location()).finish()
    }
}

impl Store {
    /// Opens the store at a file name or URL, and creates it if there is none.
    ///
    /// A file is SQLite, or DuckDB where it ends in `.duckdb`. A URL starts with `sqlite:`,
    /// `duckdb:`, `postgres://` or, for Spark, `sc://`.
    pub async fn open(location: impl AsRef<OsStr>) -> Result<Self> {
        Ok(Self::from_backend(backends::open(location.as_ref(), OpenMode::Create).await?))
    }

    /// Like [`open`](Self::open), but it is an error if there is no store.
    pub async fn open_existing(location: impl AsRef<OsStr>) -> Result<Self> {
        Ok(Self::from_backend(backends::open(location.as_ref(), OpenMode::Existing).await?))
    }

    /// An empty SQLite store in a temporary folder, which goes when the store does.
    pub async fn scratch() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("startwig-").tempdir();
        let folder = folder.map_err(|error| {
            Error::new(ErrorKind::System, format!("cannot make a scratch store: {error}"))
        })?;
        let backend =
            Box::new(backends::Sqlite::open(folder.path().join("store"), OpenMode::Create).await?);
        Ok(Self(Arc::new(Shared { backend, _folder: Some(folder) })))
    }

    /// A store in an engine of your own, which implements the trait of `startwig-backends`.
    pub fn from_backend(backend: Box<dyn Backend>) -> Self {
        Self(Arc::new(Shared { backend, _folder: None }))
    }

    /// Where the store is. This never holds a password.
    pub fn location(&self) -> String {
        self.backend().location()
    }

    /// The name of its engine.
    pub fn engine(&self) -> &'static str {
        self.backend().dialect().name()
    }

    pub(crate) fn backend(&self) -> &dyn Backend {
        &*self.0.backend
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Backend, &Interrupt) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let store = self.clone();
        background::run(move |interrupt| work(store.backend(), interrupt)).await
    }

    async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run(|backend, interrupt| Connection::reading(backend, interrupt, work)).await
    }

    /// Runs `work` on the collection `name`. Where that is misspelt, the error says so.
    async fn run_on<T: Send + 'static>(
        &self,
        name: &str,
        work: impl FnOnce(&dyn Backend, &str, &Interrupt) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let owned = name.to_owned();
        match self.run(move |backend, interrupt| work(backend, &owned, interrupt)).await {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let known = self.collections().await?.into_iter().map(|known| known.0.name);
                Err(diagnose::with_similar_collections(error, name, &Vec::from_iter(known)))
            }
            outcome => outcome,
        }
    }

    async fn read_from<T: Send + 'static>(
        &self,
        collection: &str,
        work: impl FnOnce(&Connection, i64) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_on(collection, |backend, name, interrupt| {
            Connection::reading(backend, interrupt, |open| work(open, open.collection(name)?.id))
        })
        .await
    }

    pub(crate) async fn summary(&self, collection: &str) -> Result<Summary> {
        self.read_from(collection, Connection::summary).await
    }

    /// Adds the documents of `inputs` to a collection, which is made if it is new.
    ///
    /// A load is all or nothing. Loading a file again replaces its document.
    pub async fn load(
        &self,
        collection: &str,
        inputs: impl IntoIterator<Item = Input>,
    ) -> Result<LoadReport> {
        self.load_with(collection, inputs, &LoadOptions::new()).await
    }

    /// [`load`](Self::load), with options.
    pub async fn load_with(
        &self,
        collection: &str,
        inputs: impl IntoIterator<Item = Input>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        let (name, inputs, options) =
            (collection.to_owned(), Vec::from_iter(inputs), options.clone());
        self.run(move |backend, interrupt| {
            let _span = tracing::info_span!("load", collection = name).entered();
            let report = change::load(backend, &name, &inputs, &options, interrupt)?;
            tracing::info!(documents = report.documents(), nodes = report.nodes(), "loaded");
            Ok(report)
        })
        .await
    }

    /// Starts a query. Its results stream, and dropping them stops it.
    pub async fn query(&self, query: impl Into<Query>) -> Result<Results> {
        execute::start(Some(self.clone()), Job::Query(query.into())).await
    }

    /// Plans a query without running it.
    pub async fn plan(&self, query: impl Into<Query>) -> Result<Plan> {
        execute::plan(self.clone(), query.into()).await
    }

    /// Runs a plan that this store made, or another store that was loaded the same way.
    pub async fn execute(&self, plan: &Plan) -> Result<Results> {
        execute::start(Some(self.clone()), Job::Plan(plan.clone())).await
    }

    /// Says how a query would run: the SQL, and what is left for Rust.
    pub async fn explain(&self, query: impl Into<Query>) -> Result<Explanation> {
        execute::explain(Some(self.clone()), query.into(), false).await
    }

    /// Runs a query for its [`Explanation`], which then has each statement's rows and time.
    pub async fn analyze(&self, query: impl Into<Query>) -> Result<Explanation> {
        execute::explain(Some(self.clone()), query.into(), true).await
    }

    /// The collections, oldest first.
    pub async fn collections(&self) -> Result<Vec<CollectionInfo>> {
        self.read(|connection| {
            Ok(connection.collections()?.into_iter().map(CollectionInfo).collect())
        })
        .await
    }

    /// A collection's documents, in load order.
    pub async fn documents(&self, collection: &str) -> Result<Vec<DocumentInfo>> {
        let read = |connection: &Connection, id| connection.documents(&rows_of(&DOCUMENT, id));
        Ok(self.read_from(collection, read).await?.into_iter().map(DocumentInfo).collect())
    }

    /// The paths on which a collection has elements and attributes, each before those below it.
    pub async fn paths(&self, collection: &str) -> Result<Vec<PathInfo>> {
        let name = collection.to_owned();
        self.read_from(collection, move |connection, id| {
            Ok(PathInfo::all(&name, connection.summary(id)?))
        })
        .await
    }

    /// Proposes at most `most` ways to join collections, likeliest first.
    ///
    /// It reads the values of the whole store once. An overlap is found where one of the two
    /// paths has some of it among its [samples](PathInfo::samples), and is then counted exactly.
    pub async fn links(&self, most: usize) -> Result<Vec<Link>> {
        links::find(self, most).await
    }

    /// The stored XML of a collection's documents, or of one of them: an item for each.
    pub async fn export(&self, collection: &str, document: Option<&str>) -> Result<Results> {
        let query = match document {
            Some(document) => {
                Query::new("doc($name)").variable("name", format!("{collection}/{document}"))
            }
            None => Query::new("collection($name)").variable("name", collection),
        };
        self.query(query).await
    }

    /// Keeps the tables of a [published](Strategy::Published) strategy until the collection changes,
    /// so that queries need not derive them. Says how many tables are new.
    pub async fn prepare(&self, collection: &str, strategy: Strategy) -> Result<usize> {
        self.run_on(collection, move |backend, name, interrupt| {
            strategy::prepare(backend, name, strategy, interrupt)
        })
        .await
    }

    /// Drops all that [`prepare`](Self::prepare) has kept for a collection, and says how many tables.
    pub async fn unprepare(&self, collection: &str) -> Result<usize> {
        self.run_on(collection, strategy::unprepare).await
    }

    /// Removes a collection.
    pub async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.run_on(collection, change::drop_collection).await
    }

    /// Removes one document.
    pub async fn drop_document(&self, collection: &str, document: &str) -> Result<()> {
        let document = document.to_owned();
        self.run_on(collection, move |backend, name, interrupt| {
            change::drop_document(backend, name, &document, interrupt)
        })
        .await
    }

    /// Reads the whole store and tests its invariants. Returns what is wrong, in words.
    pub async fn check(&self) -> Result<Vec<String>> {
        self.read(check::check).await
    }
}
