//! What each engine must reach, and whether it did.

use super::report::{Column, MEGABYTE, Row};
use super::store::Engine;

/// At or below this, the start of a process outweighs the query, so a ratio would say little.
pub(super) const QUICK_MS: f64 = 100.0;

pub(super) struct Verdict {
    pub target: String,
    pub measured: String,
    pub met: bool,
}

/// Judges one store. A target to which no query applies is left out.
pub(super) fn judge(column: &Column, rows: &[Row], basex_load_ms: f64) -> Vec<Verdict> {
    let mut ratios = Vec::new();
    let mut quick_times = Vec::new();
    for (row, run) in rows.iter().zip(&column.runs) {
        match row.ratio(run) {
            Some(ratio) => ratios.push(ratio),
            None => quick_times.push(run.ms),
        }
    }
    let is_sqlite = column.engine == Engine::Sqlite;
    let mut verdicts = Vec::new();
    if !ratios.is_empty() {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let subject = format!("Geometric mean of {} ratios", ratios.len());
        verdicts.push(at_least(&subject, if is_sqlite { 10.0 } else { 3.0 }, mean));
    }
    if is_sqlite {
        let least = ratios.into_iter().reduce(f64::min);
        verdicts.extend(least.map(|ratio| at_least("Least ratio", 2.0, ratio)));
        verdicts.extend(quick_times.into_iter().reduce(f64::max).map(|ms| Verdict {
            target: format!("Slowest query without a ratio within {QUICK_MS} ms"),
            measured: format!("{ms:.1} ms"),
            met: ms <= QUICK_MS,
        }));
        verdicts.push(at_least("Load ratio", 1.5, basex_load_ms / column.load.usage.ms));
    }
    let limit = if column.engine == Engine::DuckDb { 1000.0 } else { 512.0 };
    let peak = column.query_peak_bytes().max(column.load.usage.peak_bytes) as f64 / MEGABYTE;
    verdicts.push(Verdict {
        target: format!("Peak memory under {limit} MB"),
        measured: format!("{peak:.0} MB"),
        met: peak < limit,
    });
    verdicts
}

fn at_least(subject: &str, target: f64, ratio: f64) -> Verdict {
    Verdict {
        target: format!("{subject} at least {target}×"),
        measured: format!("{ratio:.2}×"),
        met: ratio >= target,
    }
}

#[cfg(test)]
mod tests {
    use super::super::figures::Load;
    use super::super::process::Usage;
    use super::*;

    fn verdicts(engine: Engine) -> Vec<(String, bool)> {
        let row = |indexed_ms, plain_ms| Row {
            name: String::new(),
            results: 1,
            indexed_ms,
            plain_ms,
            time_limit_ms: 1e4,
        };
        let usage = |ms| Usage { ms, peak_bytes: 600_000_000 };
        let rows = [row(160.0, None), row(900.0, Some(400.0)), row(50.0, None)];
        let load = Load { usage: usage(1000.0), store_bytes: None };
        let runs = [10.0, 100.0, 120.0].map(usage).into();
        let column = Column { title: String::new(), engine, load, runs };
        let verdicts = judge(&column, &rows, 2000.0).into_iter();
        verdicts.map(|verdict| (verdict.measured, verdict.met)).collect()
    }

    #[test]
    fn ratios_use_the_faster_form_and_skip_quick_queries() {
        let expected = [
            ("8.00×", false),
            ("4.00×", true),
            ("120.0 ms", false),
            ("2.00×", true),
            ("600 MB", false),
        ];
        assert_eq!(verdicts(Engine::Sqlite), expected.map(|(text, met)| (text.to_owned(), met)));
    }

    #[test]
    fn other_engines_have_their_own_targets() {
        assert_eq!(verdicts(Engine::DuckDb), [("8.00×".into(), true), ("600 MB".into(), true)]);
    }
}
