//! Plans XQuery as a list of small SQL statements, in no dialect.
//!
//! [`Query::new`] readies a syntax tree, and says what it needs to know of the store. With that
//! [`Catalog`], [`Query::plan`] goes through four phases:
//!
//! 1. Find the twig of each `for` variable, and the joins between them.
//! 2. Resolve steps to paths in the summary, so that `//`, `*` and runs of steps cost no join.
//! 3. Order the twigs and joins by the summary's statistics, as stages that keep only labels.
//! 4. Fetch the outputs of the surviving tuples, in order.
//!
//! Planning never fails: what SQL cannot do stays in the [`Plan`]'s template.

mod catalog;
mod extract;
mod lower;
mod order;
mod passes;
mod pattern;
mod plan;
mod run;
pub mod sql;
mod syntax;

pub use catalog::{Catalog, Collection, Requirements};
pub use pattern::AtomicKind;
pub use plan::{Binding, NodeColumns, Plan, PlannedStage, RowSource};
pub use run::Run;
use startwig_xquery::ast::Module;

use crate::passes::{Draft, PASSES, inline};

/// A query that is ready to be planned.
#[derive(Clone, Debug)]
pub struct Query {
    module: Module,
}

/// The patterns of a query after one pass of the planner that changed them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    /// The pass.
    pub pass: &'static str,
    /// The patterns, a line for each node, edge and condition.
    pub lines: Vec<String>,
}

impl Query {
    /// Readies a checked syntax tree.
    pub fn new(mut module: Module) -> Self {
        inline::inline_constants(&mut module);
        Self { module }
    }

    /// The collections and documents to put in the catalog.
    pub fn requirements(&self) -> Requirements {
        Requirements::of(&self.module)
    }

    /// Plans the query.
    pub fn plan(self, catalog: Catalog) -> Plan {
        self.plan_with(catalog, |_, _| {})
    }

    /// Plans the query, and records what each pass did.
    pub fn plan_with_trace(self, catalog: Catalog) -> (Plan, Vec<TraceStep>) {
        let mut trace: Vec<TraceStep> = Vec::new();
        let plan = self.plan_with(catalog, |pass, draft| {
            let mut lines = Vec::new();
            for (index, scope) in draft.scopes.iter().enumerate() {
                let parent = scope.parent.map(|parent| format!(", within {parent}"));
                lines.push(format!("source {index}{}", parent.unwrap_or_default()));
                lines.extend(draft.graph.show_scope(scope).iter().map(|line| format!("  {line}")));
            }
            if trace.last().map_or(!lines.is_empty(), |last| last.lines != lines) {
                trace.push(TraceStep { pass, lines });
            }
        });
        (plan, trace)
    }

    /// A plan with no SQL of its own: the evaluator walks the stored documents.
    pub fn plan_without_sql(self, catalog: Catalog) -> Plan {
        Plan { catalog, sources: Vec::new(), template: self.module }
    }

    fn plan_with(self, catalog: Catalog, mut observe: impl FnMut(&'static str, &Draft)) -> Plan {
        if catalog.collections.is_empty() {
            return self.plan_without_sql(catalog);
        }
        let mut template = self.module;
        inline::inline_functions(&mut template);
        let (graph, scopes) = extract::extract(&mut template, &catalog);
        let mut draft = Draft { template, graph, scopes };
        observe("find twigs", &draft);
        for (name, pass) in PASSES {
            pass(&mut draft);
            observe(name, &draft);
        }
        let sources = lower::lower(draft.graph, &draft.scopes);
        Plan { catalog, sources, template: draft.template }
    }
}
