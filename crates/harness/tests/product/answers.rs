//! Queries give what the reference evaluator gives.

use pollster::block_on;
use startwig::{Query, Store};
use startwig_harness::cases::{self, Language};

use crate::support::{answer, check, load, loading};

const QUERIES_PER_CASE: usize = 8;

fn agrees_with_the_reference(language: Language) {
    check(100, (cases::strategy(language, QUERIES_PER_CASE), loading()), |(case, loading)| {
        let store = block_on(Store::scratch())?;
        load(&store, &case.collections, loading)?;
        for (text, expected) in case.expected() {
            expected.check(&text, answer(&store, Query::new(&text))?)?;
            expected.check(
                &format!("without SQL: {text}"),
                answer(&store, Query::new(&text).without_sql())?,
            )?;
        }
        Ok(())
    });
}

#[test]
fn star_queries() {
    agrees_with_the_reference(Language::Star);
}

#[test]
fn axes_nesting_grouping_and_ordering() {
    agrees_with_the_reference(Language::Wide);
}
