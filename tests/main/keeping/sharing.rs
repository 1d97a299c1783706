//! Several processes on one store.

use std::io::{Read, Write};
use std::process::Child;

use crate::support::{Engine, Run, Sandbox, records};

on_each_engine!(
    a_query_during_a_load_sees_before_or_after,
    a_query_keeps_its_view_through_a_drop,
    two_loads_both_land_or_one_is_told,
    loads_may_race_to_create_a_store,
);
on_spark!(a_query_keeps_its_view_through_a_drop);

const RECORDS: u64 = 8_000;

/// A load that has read more than a pipe holds, and waits for its input to be closed.
fn unfinished_load(sandbox: &Sandbox) -> Child {
    let mut load = sandbox.start(&["load", "C", "-", "--as", "piped.xml"]);
    load.stdin.as_mut().unwrap().write_all(records(RECORDS).as_bytes()).unwrap();
    load
}

/// Whether a command did its work. If not, it must have said that the store is busy.
#[track_caller]
fn landed(run: Run) -> bool {
    run.code == 0 || {
        run.exits(1).says("busy");
        false
    }
}

fn a_query_during_a_load_sees_before_or_after(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    sandbox.load("C", "a.xml", records(1));
    let counts = ["query", "count(collection('C')), count(//e[v != ''])"];
    let (before, after) = ("1\n1\n", format!("2\n{}\n", RECORDS + 1));

    let mut load = unfinished_load(&sandbox);
    match sandbox.run(&counts) {
        // DuckDB allows no reader beside a writer.
        refused if engine == Engine::DuckDb && refused.code != 0 => refused.says("busy"),
        answered => answered.prints(before),
    };
    drop(load.stdin.take());
    while load.try_wait().unwrap().is_none() {
        let seen = sandbox.run(&counts);
        let is_whole = seen.out == before || seen.out == after;
        assert!(is_whole || (engine == Engine::DuckDb && !landed(seen)));
    }
    Run::of(load).succeeds();
    sandbox.run(&counts).prints(&after);
}

fn a_query_keeps_its_view_through_a_drop(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let xml = records(RECORDS);
    sandbox.load("C", "a.xml", &xml);
    // The output outgrows every buffer, so the query is still open during the drop.
    let mut query = sandbox.start(&["query", "for $n in 1 to 12 return doc('C/a.xml')"]);
    let mut first = [0];
    query.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    let dropped = landed(sandbox.run(&["drop", "C", "a.xml"]));
    assert!(Run::of(query).succeeds().out == format!("{xml}\n").repeat(12)[1..]);
    assert_eq!(sandbox.query("count(collection('C'))"), if dropped { "0" } else { "1" });
}

fn two_loads_both_land_or_one_is_told(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    sandbox.load("C", "a.xml", "<r/>");
    sandbox.write("b.xml", "<r><other/></r>");
    let first = unfinished_load(&sandbox);
    let second = sandbox.start(&["load", "C", "b.xml"]);
    Run::of(first).succeeds();
    let others = u8::from(landed(Run::of(second)));
    assert_eq!(sandbox.query("count(//e), count(//other)"), format!("{RECORDS} {others}"));
    sandbox.run(&["check"]).prints("ok\n");
}

fn loads_may_race_to_create_a_store(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let files = ["a.xml", "b.xml", "c.xml", "d.xml"];
    files.iter().for_each(|file| sandbox.write(file, records(50)));
    let loads = files.map(|file| sandbox.start(&["load", "C", file]));
    let loaded = loads.into_iter().map(|load| u32::from(landed(Run::of(load)))).sum::<u32>();
    assert_eq!(sandbox.query("count(//e)"), (50 * loaded).to_string());
    sandbox.run(&["check"]).prints("ok\n");
}
