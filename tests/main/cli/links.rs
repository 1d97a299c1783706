//! `links`.

use crate::support::{Engine, Sandbox};

on_each_engine!(the_key_outranks_what_overlaps_by_chance);

/// There are more references than a sample holds, and few of them lead anywhere.
fn the_key_outranks_what_overlaps_by_chance(engine: Engine) {
    let order =
        |n: u32| format!("<order n='{n}'><ref to='P{}x'/><size>{}</size></order>", n * 7, n % 90);
    let part = |n: u32| format!("<part code='P{n}x'><stock>{n}</stock><note/></part>");
    let (orders, parts): (String, String) =
        ((0..900).map(order).collect(), (0..70).map(part).collect());
    let sandbox = Sandbox::new(engine);
    sandbox.load("ORDERS", "o.xml", format!("<orders xmlns='urn:o'>{orders}</orders>"));
    sandbox.run(&["links"]).succeeds().prints("").says("needs two collections");
    sandbox.load("it's \"PARTS\"", "p.xml", format!("<parts>{parts}</parts>"));

    let links = sandbox.output(&["links", "--limit", "2"]);
    let lines: Vec<_> = links.lines().map(str::trim).collect();
    assert_eq!(lines.len(), 9, "{links}");
    assert_eq!(lines[0], "1. 10 values in common, such as \"P0x\"");
    assert!(links.contains("collection(\"ORDERS\")/*:orders/*:order/*:ref/@to  (900 values)"));
    assert!(lines[3].contains("/parts/part/@code"), "{links}");
    let table = sandbox.output(&["query", "--format", "csv", lines[3]]);
    assert_eq!(table.lines().count(), 11, "{table}");
    assert!(!sandbox.output(&["query", lines[8]]).is_empty());
}
