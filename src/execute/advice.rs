//! Lets the diagnosis of a query see the collections that its run would.

use std::sync::Arc;

use startwig_planner::Collection;
use startwig_xquery::Code;

use super::Data;
use crate::connection::Connection;
use crate::diagnose::{self, Collections};
use crate::query::Context;
use crate::{Error, Query, Result, Store};

pub(super) struct Reachable<'a> {
    pub(super) data: &'a Data,
    pub(super) store: Option<&'a Store>,
    pub(super) query: &'a Query,
}

impl Collections for Reachable<'_> {
    fn get(&self, name: &str) -> Result<Option<Arc<Collection>>> {
        Ok(self.data.archive(name)?.map(|archive| Arc::clone(archive.collection())))
    }

    fn names(&self) -> Result<Vec<String>> {
        let read = |store: &Store| {
            Connection::reading(store.backend(), &self.data.interrupt, Connection::collections)
        };
        let stored = self.store.map(read).transpose()?.into_iter().flatten().map(|row| row.name);
        Ok(stored.chain(self.query.sources.iter().map(|(name, _)| name.clone())).collect())
    }
}

/// Whether the stored documents may show how to mend a query that does not parse.
pub(super) fn is_unknown_prefix(error: &Error) -> bool {
    error.code() == Some(Code::XPST0081.as_str())
}

impl Reachable<'_> {
    /// Improves the error of a query whose context is misspelt.
    pub(super) fn with_similar_context(&self, error: Error) -> Error {
        let Context::Collection(name) = &self.query.context else { return error };
        diagnose::with_similar_collections(error, name, &self.names().unwrap_or_default())
    }
}
