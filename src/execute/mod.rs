//! Runs queries: plan, run the stages, and feed their rows to the evaluator.
//!
//! A query has a thread to itself, on which all of this blocks.

mod advice;
mod batch;
mod host;
mod output;
mod runs;
mod sources;

use std::sync::Arc;
use std::time::Instant;

use startwig_planner::TraceStep;
use startwig_xquery::{Indenter, Output};
use tokio::sync::{mpsc, oneshot};

use self::advice::Reachable;
pub(crate) use self::host::Data;
use self::output::Batcher;
pub(crate) use self::output::Delivery;
use self::sources::Sources;
pub(crate) use self::sources::fetch_of;
use crate::backends::Backend;
use crate::background::{self, Interrupt, vanished};
use crate::results::Batch;
use crate::strategy::{self, Planned};
use crate::{Error, ErrorKind, Explanation, Plan, Query, Result, Results, Store, diagnose};

/// Batches that wait for the caller. Once there are this many, the query waits too.
const WAITING_BATCHES: usize = 4;

pub(crate) enum Job {
    Query(Query),
    Plan(Plan),
}

pub(crate) async fn start(store: Option<Store>, job: Job) -> Result<Results> {
    let (planned, is_planned) = oneshot::channel();
    let (messages, receiver) = mpsc::channel(WAITING_BATCHES);
    let guard = background::spawn(move |interrupt| {
        let mut planned = Some(planned);
        let outcome = with_plan(store, job, &interrupt, false, |data, plan, _| {
            planned
                .take()
                .into_iter()
                .for_each(|planned| drop(planned.send(Ok(plan.warnings.clone()))));
            let send =
                |batch| messages.blocking_send(Ok(Some(batch))).map_err(|_| Error::cancelled());
            strategy::make_missing(data, &plan.derived)?;
            evaluate(&Sources::new(data, &plan.plan), plan.delivery, send)
        });
        match planned {
            Some(planned) => drop(planned.send(outcome.map(|()| Vec::new()))),
            None => drop(messages.blocking_send(outcome.map(|()| None))),
        }
    })?;
    let warnings = is_planned.await.map_err(|_| vanished())??;
    Ok(Results::new(receiver, warnings, guard))
}

pub(crate) async fn plan(store: Store, query: Query) -> Result<Plan> {
    if !query.sources.is_empty() {
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            "a query with sources of its own cannot be planned ahead",
        ));
    }
    background::run(move |interrupt| {
        with_plan(Some(store), Job::Query(query), interrupt, false, |_, plan, _| Ok(plan))
    })
    .await
}

pub(crate) async fn explain(store: Option<Store>, query: Query, runs: bool) -> Result<Explanation> {
    background::run(move |interrupt| {
        with_plan(store, Job::Query(query), interrupt, true, |data, plan, trace| {
            let opening = data.backend().map_or("BEGIN;".to_owned(), Backend::script_opening);
            let mut explanation = Explanation::new(&plan, trace, data.dialect(), opening);
            if runs {
                strategy::make_missing(data, &plan.derived)?;
                let (sources, started, mut items) =
                    (Sources::new(data, &plan.plan), Instant::now(), 0);
                evaluate(&sources, plan.delivery, |batch| {
                    items += batch.pieces.iter().filter(|piece| piece.ends_item).count() as u64;
                    Ok(())
                })?;
                explanation.add_run(
                    &sources.measured(),
                    data.chunks_read(),
                    items,
                    started.elapsed(),
                );
            }
            Ok(explanation)
        })
    })
    .await
}

/// Opens the job's data, plans it if need be, and runs `work`. The store is free afterwards.
fn with_plan<T>(
    store: Option<Store>,
    job: Job,
    interrupt: &Interrupt,
    traces: bool,
    work: impl FnOnce(&Data, Plan, Vec<TraceStep>) -> Result<T>,
) -> Result<T> {
    let (Job::Query(Query { timeout, .. }) | Job::Plan(Plan { timeout, .. })) = job;
    let _timer = timeout.map(|limit| interrupt.after(limit)).transpose()?;
    let mut data = Data::new(interrupt);
    let outcome = open_and_plan(&mut data, store, job, traces)
        .and_then(|(plan, trace)| work(&data, plan, trace));
    data.close();
    interrupt.disarm();
    outcome
}

fn open_and_plan(
    data: &mut Data,
    store: Option<Store>,
    job: Job,
    traces: bool,
) -> Result<(Plan, Vec<TraceStep>)> {
    let query = match job {
        Job::Query(query) => query,
        Job::Plan(plan) => {
            data.attach(store)?;
            data.adopt(&plan.plan.catalog, &plan.derived)?;
            return Ok((plan, Vec::new()));
        }
    };
    let module = match query.parse() {
        Err(error) if !advice::is_unknown_prefix(&error) => return Err(error),
        parsed => parsed,
    };
    data.attach(store.clone())?;
    data.attach_sources(&query.sources, &query.source_options)?;
    let (store, text) = (store.as_ref(), query.text());
    let module = module.map_err(|error| {
        diagnose::with_stored_prefix(error, text, &Reachable { data, store, query: &query })
    })?;
    let prepared = startwig_planner::Query::new(module.clone());
    let catalog = data.catalog(&prepared.requirements(), &query.context);
    let reachable = Reachable { data, store, query: &query };
    let catalog = catalog.map_err(|error| reachable.with_similar_context(error))?;
    let warnings = diagnose::check(text, &module, catalog.context.as_deref(), &reachable)?;
    let Planned { plan, trace, derived } = query.strategy.plan(data, prepared, catalog, traces)?;
    tracing::debug!(engine = data.dialect().name(), sources = plan.sources.len(), "planned");
    let Query { timeout, delivery, .. } = query;
    Ok((Plan { plan: Arc::new(plan), timeout, delivery, warnings, derived }, trace))
}

fn evaluate(
    sources: &Sources<'_>,
    delivery: Delivery,
    send: impl FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let (wanted, started) = (delivery.limit.unwrap_or(u64::MAX), Instant::now());
    let mut output = Batcher::new(send, wanted);
    let run = |output: &mut dyn Output| {
        startwig_xquery::evaluate(sources.template(), sources, &[], output)
    };
    let outcome = match delivery.indent {
        _ if wanted == 0 => Ok(()),
        true => run(&mut Indenter::new(&mut output)),
        false => run(&mut output),
    };
    tracing::debug!(items = wanted - output.wanted, elapsed = ?started.elapsed(), "evaluated");
    // The batcher stops the evaluator at the limit, by an error.
    let outcome = if output.wanted == 0 { Ok(()) } else { outcome };
    // The items before an error are results too.
    output.finish()?;
    Ok(outcome?)
}
