//! Load any XML into a SQL engine, and join big sources with XQuery.
//!
//! ```
//! use startwig::{Input, Store};
//!
//! # pollster::block_on(async {
//! # let folder = tempfile::tempdir()?;
//! # let file = folder.path().join("proteins.sqlite");
//! let store = Store::open(&file).await?;
//! let proteins = "<proteins><protein name='INSR'><family ref='f1'/></protein></proteins>";
//! let families = "<families><family id='f1'>Kinase</family></families>";
//! store.load("PROTEINS", [Input::bytes("proteins.xml", proteins)]).await?;
//! store.load("FAMILIES", [Input::bytes("families.xml", families)]).await?;
//!
//! let query = "for $p in collection('PROTEINS')//protein, $f in collection('FAMILIES')//family
//!              where $p/family/@ref = $f/@id
//!              return <hit name='{$p/@name}'>{$f/text()}</hit>";
//! let mut results = store.query(query).await?;
//! while let Some(item) = results.next().await? {
//!     assert_eq!(item.to_string(), r#"<hit name="INSR">Kinase</hit>"#);
//! }
//! assert!(store.explain(query).await?.to_string().contains("SELECT"));
//!
//! store.drop_collection("FAMILIES").await?;
//! assert_eq!(store.collections().await?[0].name(), "PROTEINS");
//! # Ok::<(), Box<dyn std::error::Error>>(()) })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The futures are `Send` and run on any executor: the work is done on threads of its own.

mod background;
mod catalog;
mod change;
mod check;
mod compare;
mod connection;
mod error;
mod execute;
mod explain;
mod listing;
mod measured;
mod query;
mod results;
mod store;
mod stored;
mod strategy;

pub use background::wait_until_idle;
pub use change::{LoadOptions, LoadReport};
pub use compare::*;
pub use error::{Error, ErrorKind, Result};
pub use explain::{ExplainedStatement, Explanation};
pub use listing::{CollectionInfo, DocumentInfo, PathInfo};
pub use query::{Plan, Query, Value};
pub use results::{Format, Item, ItemKind, Results};
/// What it takes to add an engine.
pub use startwig_backends as backends;
pub use startwig_encoding::input::Input;
pub use store::Store;
pub use strategy::*;
