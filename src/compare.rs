//! Runs a query on several stores or by several strategies, to see whether they agree and which is fastest.

use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Item, Query, Result, Results, Store, Strategy};

/// How much of an item a difference quotes.
const QUOTED_CHARACTERS: usize = 80;

/// What one query gave on one store.
#[derive(Clone, Debug)]
pub struct Trial {
    outcome: Outcome,
    time: Duration,
}

/// How a [`Trial`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// With this many items.
    Answered(u64),
    /// With an error.
    Failed(Error),
    /// Before it began: the query is beyond a published strategy.
    Refused(Error),
}

impl Trial {
    /// How it ended.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The best time from asking to the last item.
    pub fn time(&self) -> Duration {
        self.time
    }
}

/// One query on several stores.
#[derive(Clone, Debug)]
pub struct Comparison {
    trials: Vec<Trial>,
    difference: Option<String>,
}

impl Comparison {
    /// A trial for each store in order, and within that for each strategy.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Where an answer first departs from the first of them, if one does.
    pub fn difference(&self) -> Option<&str> {
        self.difference.as_deref()
    }
}

/// Runs `query` on each store: once to compare the answers, then `runs` times for the clock.
///
/// Answers are compared as they stream, so they may be of any size.
pub async fn compare(stores: &[Store], query: impl Into<Query>, runs: usize) -> Comparison {
    let query = query.into();
    compare_strategies(stores, &[query.strategy], query, runs).await
}

/// Like [`compare`], by each strategy on each store. One that refuses the query has no answer to
/// compare.
pub async fn compare_strategies(
    stores: &[Store],
    strategies: &[Strategy],
    query: impl Into<Query>,
    runs: usize,
) -> Comparison {
    let (query, mut entrants) = (query.into(), Vec::new());
    for store in stores {
        for strategy in strategies {
            let query = query.clone().strategy(*strategy);
            let by = if strategies.len() > 1 { format!(" by {strategy}") } else { String::new() };
            let refusal = match strategy {
                Strategy::Published(_) => store.explain(query.clone()).await.err(),
                _ => None,
            };
            let refusal = refusal.filter(|error| error.kind() == ErrorKind::Unsupported);
            entrants.push(Entrant { store, query, name: store.location() + &by, refusal });
        }
    }
    let mut difference = None;
    let mut answering = entrants.iter().filter(|entrant| entrant.refusal.is_none());
    if let Some(first) = answering.next() {
        while let (None, Some(other)) = (&difference, answering.next()) {
            difference = first_difference([first, other]).await;
        }
    }
    let mut trials = Vec::new();
    for entrant in &entrants {
        trials.push(entrant.best_of(runs).await);
    }
    Comparison { trials, difference }
}

struct Entrant<'a> {
    store: &'a Store,
    query: Query,
    name: String,
    refusal: Option<Error>,
}

impl Entrant<'_> {
    async fn best_of(&self, runs: usize) -> Trial {
        if let Some(refusal) = &self.refusal {
            return Trial { outcome: Outcome::Refused(refusal.clone()), time: Duration::ZERO };
        }
        let mut best = timed(self.store, &self.query).await;
        for _ in 1..runs {
            if matches!(best.outcome, Outcome::Failed(_)) {
                break;
            }
            let next = timed(self.store, &self.query).await;
            if next.time < best.time || matches!(next.outcome, Outcome::Failed(_)) {
                best = next;
            }
        }
        best
    }

    async fn start(&self) -> Result<Results> {
        self.store.query(self.query.clone()).await
    }
}

async fn timed(store: &Store, query: &Query) -> Trial {
    let started = Instant::now();
    let count = async {
        let (mut results, mut items) = (store.query(query.clone()).await?, 0);
        while let Some((_, ends_item)) = results.next_part().await? {
            items += u64::from(ends_item);
        }
        Ok(items)
    };
    Trial {
        outcome: count.await.map_or_else(Outcome::Failed, Outcome::Answered),
        time: started.elapsed(),
    }
}

async fn next(results: &mut Result<Results>) -> Result<Option<Item>> {
    results.as_mut().map_err(|error| error.clone())?.next().await
}

async fn first_difference(entrants: [&Entrant<'_>; 2]) -> Option<String> {
    let (mut left, mut right) = (entrants[0].start().await, entrants[1].start().await);
    let mut position = 1;
    let found = loop {
        match (next(&mut left).await, next(&mut right).await) {
            (Ok(None), Ok(None)) => return None,
            (Ok(a), Ok(b)) if a == b => position += 1,
            (Err(a), Err(b)) if a.kind() == b.kind() && a.code() == b.code() => return None,
            (a, b) => break [a, b],
        }
    };
    let shared = match &found {
        [Ok(Some(a)), Ok(Some(b))] => {
            a.as_str().chars().zip(b.as_str().chars()).take_while(|(a, b)| a == b).count()
        }
        _ => 0,
    };
    let skipped = shared.saturating_sub(QUOTED_CHARACTERS / 2);
    let [a, b] = found.map(|side| match side {
        Ok(Some(item)) => {
            let quoted: String =
                item.as_str().chars().skip(skipped).take(QUOTED_CHARACTERS).collect();
            format!("gives {}{quoted:?}", if skipped > 0 { "..." } else { "" })
        }
        Ok(None) => "has no more".to_owned(),
        Err(error) => format!("fails: {error}"),
    });
    Some(format!("at item {position}, {} {a} but {} {b}", entrants[0].name, entrants[1].name))
}
