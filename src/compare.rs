//! Runs a query on several stores, to see whether they agree and which is fastest.

use std::time::{Duration, Instant};

use crate::{Error, Item, Query, Result, Results, Store};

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
    /// A trial for each store, in order.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Where a store's answer first departs from that of the first store, if one does.
    pub fn difference(&self) -> Option<&str> {
        self.difference.as_deref()
    }
}

/// Runs `query` on each store: once to compare the answers, then `runs` times for the clock.
///
/// Answers are compared as they stream, so they may be of any size.
pub async fn compare(stores: &[Store], query: impl Into<Query>, runs: usize) -> Comparison {
    let query = query.into();
    let mut difference = None;
    if let Some((first, others)) = stores.split_first() {
        for other in others {
            if difference.is_none() {
                difference = first_difference([first, other], &query).await;
            }
        }
    }
    let mut trials = Vec::new();
    for store in stores {
        let mut best = timed(store, &query).await;
        for _ in 1..runs {
            let next = timed(store, &query).await;
            if next.time < best.time || matches!(next.outcome, Outcome::Failed(_)) {
                best = next;
            }
            if matches!(best.outcome, Outcome::Failed(_)) {
                break;
            }
        }
        trials.push(best);
    }
    Comparison { trials, difference }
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

async fn first_difference(stores: [&Store; 2], query: &Query) -> Option<String> {
    let (mut left, mut right) =
        (stores[0].query(query.clone()).await, stores[1].query(query.clone()).await);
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
    Some(format!(
        "at item {position}, {} {a} but {} {b}",
        stores[0].location(),
        stores[1].location()
    ))
}
