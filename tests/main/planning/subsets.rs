//! Subsets change no answer, whatever is appended or dropped.

use pollster::block_on;
use startwig::{Input, Query, Store, Strategy};
use startwig_harness::engines::Engine;

use super::outcome;

const CASES: &str = include_str!("subsets.txt");
const LONG_KIND: &str = "a qualifier of more than forty bytes has no subset";

/// Entries whose references have either attribute, or both, in either order.
fn document(first: usize, kinds: &[&str]) -> Input {
    let reference = |n: usize| {
        let (kind, id) = (kinds[n % 7 % kinds.len()], n * n % 23);
        match n % 11 {
            0 => format!("<ref type='{kind}'/>"),
            1 => format!("<ref id='k{id}'/>"),
            2..5 => format!("<ref id='k{id}' type='{kind}'><note type='A' id='k3'/></ref>"),
            _ => format!("<ref type='{kind}' id='k{id}'/>"),
        }
    };
    let name =
        |n: usize| format!("<name kind='{}'>n{}</name>", ["full", "short"][n % 3 % 2], n % 5);
    let entry = |n: usize| {
        let children = (0..n % 5).map(|child| reference(n * 3 + child));
        let children: String = children.chain((0..n % 3).map(|child| name(n + child))).collect();
        format!("<entry n='{n}'>{children}</entry>")
    };
    let entries: String = (first..first + 30).map(entry).collect();
    Input::bytes(format!("{first}.xml"), format!("<all>{entries}</all>"))
}

fn assert_answers_are_those_of_walking(store: &Store) {
    assert_eq!(block_on(store.check()).unwrap(), [""; 0]);
    let mut missed = Vec::new();
    for line in CASES.lines().filter(|line| !line.starts_with('#')) {
        let (sign, text) = line.split_at(2);
        let walked = outcome(store, Query::new(text).strategy(Strategy::Walk));
        assert!(walked.as_ref().is_ok_and(|answer| !answer.is_empty()), "{text}: {walked:?}");
        assert_eq!(outcome(store, Query::new(text)), walked, "{text}\non {}", store.engine());
        let trace = block_on(store.explain(text)).unwrap().trace();
        missed.extend((sign == "+ " && !trace.contains("-- use subsets")).then_some(text));
    }
    assert_eq!(missed, [""; 0], "these read no subset");
}

#[test]
fn subsets_give_what_walking_gives() {
    for engine in Engine::ALL {
        let place = engine.scratch();
        let store = block_on(Store::open(place.location())).unwrap();
        block_on(store.load("S", [document(0, &["A", "B", LONG_KIND])])).unwrap();
        block_on(store.load("S", [document(30, &["C", "A", "B", LONG_KIND])])).unwrap();
        assert_answers_are_those_of_walking(&store);
        block_on(store.drop_document("S", "0.xml")).unwrap();
        block_on(store.load("S", [document(60, &["B", "D"])])).unwrap();
        assert_answers_are_those_of_walking(&store);
    }
}
