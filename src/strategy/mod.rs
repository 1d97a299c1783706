//! The ways to answer a query, and the choice between them.

use startwig_planner::{Catalog, Plan, TraceStep};

use crate::Result;
use crate::execute::Data;

/// How a query is answered. Every strategy gives the same answer, or refuses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// A list of small SQL statements that keep only labels.
    #[default]
    Staged,
    /// No planning: Rust walks the stored documents. Slow, but a second opinion.
    Walk,
}

impl Strategy {
    pub(crate) fn plan(
        self,
        _data: &Data,
        query: startwig_planner::Query,
        catalog: Catalog,
        traces: bool,
    ) -> Result<(Plan, Vec<TraceStep>)> {
        Ok(match self {
            Self::Walk => (query.plan_without_sql(catalog), Vec::new()),
            Self::Staged if traces => query.plan_with_trace(catalog),
            Self::Staged => (query.plan(catalog), Vec::new()),
        })
    }
}
