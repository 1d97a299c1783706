//! Tallies of calls to the engine, for `explain --analyze`.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::Result;

/// What some statements have done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measured {
    pub(crate) statements: u64,
    pub(crate) rows: u64,
    pub(crate) time: Duration,
}

impl Measured {
    /// Adds one call to the engine.
    pub(crate) fn time<T>(
        tally: &Cell<Self>,
        call: impl FnOnce() -> Result<T>,
        rows: impl FnOnce(&T) -> u64,
    ) -> Result<T> {
        let started = Instant::now();
        let outcome = call()?;
        tally.set(
            [tally.get(), Self { statements: 1, rows: rows(&outcome), time: started.elapsed() }]
                .into_iter()
                .sum(),
        );
        Ok(outcome)
    }
}

impl std::iter::Sum for Measured {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            statements: a.statements + b.statements,
            rows: a.rows + b.rows,
            time: a.time + b.time,
        })
    }
}
