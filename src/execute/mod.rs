//! Runs queries: plan, run the stages, and feed their rows to the evaluator.
//!
//! A query has a thread to itself, on which all of this blocks.

mod batch;
mod host;
mod output;
mod sources;

use std::sync::Arc;
use std::time::Instant;

use startwig_planner::TraceStep;
use tokio::sync::{mpsc, oneshot};

pub(crate) use self::host::Data;
use self::output::Batcher;
use self::sources::Sources;
use crate::background::{self, Interrupt, vanished};
use crate::results::Batch;
use crate::{Error, ErrorKind, Explanation, Plan, Query, Result, Results, Store};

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
            planned.take().into_iter().for_each(|planned| drop(planned.send(Ok(()))));
            let send =
                |batch| messages.blocking_send(Ok(Some(batch))).map_err(|_| Error::cancelled());
            evaluate(&Sources::new(data, &plan), send)
        });
        match planned {
            Some(planned) => drop(planned.send(outcome)),
            None => drop(messages.blocking_send(outcome.map(|()| None))),
        }
    })?;
    is_planned.await.map_err(|_| vanished())??;
    Ok(Results::new(receiver, guard))
}

pub(crate) async fn plan(store: Store, query: Query) -> Result<Plan> {
    if !query.sources.is_empty() {
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            "a query with sources of its own cannot be planned ahead",
        ));
    }
    let timeout = query.timeout;
    background::run(move |interrupt| {
        with_plan(Some(store), Job::Query(query), interrupt, false, |_, plan, _| {
            Ok(Plan { plan, timeout })
        })
    })
    .await
}

pub(crate) async fn explain(store: Option<Store>, query: Query, runs: bool) -> Result<Explanation> {
    background::run(move |interrupt| {
        with_plan(store, Job::Query(query), interrupt, true, |data, plan, trace| {
            let mut explanation = Explanation::new(&plan, trace, data.dialect());
            if runs {
                let (sources, started, mut items) = (Sources::new(data, &plan), Instant::now(), 0);
                evaluate(&sources, |batch| {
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
    work: impl FnOnce(&Data, Arc<startwig_planner::Plan>, Vec<TraceStep>) -> Result<T>,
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
) -> Result<(Arc<startwig_planner::Plan>, Vec<TraceStep>)> {
    let query = match job {
        Job::Query(query) => query,
        Job::Plan(Plan { plan, .. }) => {
            data.attach(store)?;
            data.adopt(&plan.catalog)?;
            return Ok((plan, Vec::new()));
        }
    };
    let prepared = startwig_planner::Query::new(query.parse()?);
    data.attach(store)?;
    data.attach_sources(&query.sources)?;
    let catalog = data.catalog(&prepared.requirements(), &query.context)?;
    let (plan, trace) = query.strategy.plan(data, prepared, catalog, traces)?;
    Ok((Arc::new(plan), trace))
}

fn evaluate(sources: &Sources<'_>, send: impl FnMut(Batch) -> Result<()>) -> Result<()> {
    let mut output = Batcher::new(send);
    let outcome = startwig_xquery::evaluate(sources.template(), sources, &[], &mut output);
    // The items before an error are results too.
    output.finish()?;
    Ok(outcome?)
}
