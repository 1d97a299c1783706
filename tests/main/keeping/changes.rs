//! Appending, replacing and dropping.

use crate::support::{Engine, Sandbox, gzip, records};

on_each_engine!(
    an_append_may_outgrow_the_first_load,
    loading_a_file_again_replaces_it,
    names_never_clash_in_silence,
    standard_input_loads_under_a_name,
    a_drop_leaves_the_rest,
    dropped_space_is_used_again,
    any_text_can_be_a_name,
);
on_spark!(
    an_append_may_outgrow_the_first_load,
    loading_a_file_again_replaces_it,
    names_never_clash_in_silence,
    a_drop_leaves_the_rest,
    any_text_can_be_a_name
);

fn an_append_may_outgrow_the_first_load(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let pairs = "for $e in collection('C')//e where $e/k = 'x' return concat($e/@id, count($e/v))";
    sandbox.load("C", "a.xml", "<r><e id='a'><k>x</k><v>1</v></e><e id='b'><v>2</v></e></r>");
    sandbox.load("OTHER", "o.xml", "<r><e id='o'><k>x</k></e></r>");
    let wide = "<v>3</v>".repeat(700);
    sandbox.load("C", "b.xml", format!("<r><e id='c'>{wide}<k>x</k></e><e id='d'>{wide}</e></r>"));
    assert_eq!(sandbox.query(pairs), "a1 c700");

    sandbox.load("C", "c.xml", "<r><g><e id='e'><k>x</k></e></g><e id='f'>x<v>1</v></e></r>");
    assert_eq!(sandbox.query(pairs), "a1 c700 e0");
    assert_eq!(sandbox.query("collection('C')//e[. = 'x1']/@id"), "a f");
    sandbox.run(&["check"]).prints("ok\n");
}

fn loading_a_file_again_replaces_it(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    sandbox.load("C", "a.xml", "<r><old>1</old></r>");
    sandbox.load("C", "a.xml", "<r><v>2</v></r>").says("replaced a.xml");
    sandbox.load("C", "b.xml", "<r><v>3</v></r>");
    sandbox.load("C", "a.xml", "<r><v>4</v></r>").says("replaced a.xml");
    assert_eq!(sandbox.query("count(//old), count(//v[. = 2]), sum(//v)"), "0 0 7");
    assert_eq!(sandbox.query("doc('C/a.xml')"), "<r><v>4</v></r>");

    let before = sandbox.contents();
    sandbox.write("a.xml", "<r><v>5</r>");
    sandbox.run(&["load", "C", "a.xml"]).exits(1);
    sandbox.run(&["load", "C", "a.xml", "--skip-invalid"]).exits(1).says("a.xml:1:");
    assert_eq!(sandbox.contents(), before);
}

fn names_never_clash_in_silence(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    sandbox.load("C", "one/a.xml", "<one/>");
    sandbox.write("two/a.xml", "<two/>");
    sandbox.write("two/a.xml.gz", gzip(b"<three/>"));
    sandbox.write("b.xml", "<b/>");
    let before = sandbox.contents();
    sandbox.run(&["load", "C", "two/a.xml"]).exits(1).says("--replace");
    sandbox.run(&["load", "C", "b.xml", "two/a.xml"]).exits(1).says("--replace");
    sandbox.run(&["load", "D", "one/a.xml", "two/a.xml"]).exits(1).says("both be named 'a.xml'");
    sandbox.run(&["load", "C", "two", "--replace"]).exits(1).says("both be named 'a.xml'");
    assert_eq!(sandbox.contents(), before);

    sandbox.run(&["load", "C", "two/a.xml.gz", "--as", "c.xml"]).succeeds();
    sandbox.run(&["load", "C", "two/a.xml", "--replace"]).succeeds().says("replaced a.xml");
    assert_eq!(sandbox.query("doc('C/a.xml'), doc('C/c.xml'), count(/*)"), "<two/> <three/> 2");
}

fn standard_input_loads_under_a_name(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let load = ["load", "C", "-", "--as", "in.xml"];
    sandbox.run(&load[..3]).exits(2).says("--as");
    sandbox.pipe(gzip(b"<first/>"), &load).succeeds();
    sandbox.pipe("<second/>", &load).exits(1).says("--replace");
    sandbox.run(&["load", "C", "-", "--as", "empty.xml"]).exits(1);
    assert_eq!(sandbox.query("collection('C')"), "<first/>");
    sandbox.pipe("<second/>", &[&load[..], &["--replace"]].concat()).succeeds();
    assert_eq!(sandbox.query("collection('C')"), "<second/>");
}

fn a_drop_leaves_the_rest(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    for (collection, name) in [("C", "a"), ("D", "d"), ("C", "b"), ("C", "c")] {
        sandbox.load(collection, &format!("{name}.xml"), format!("<r><{name}/><v>{name}</v></r>"));
    }
    sandbox.run(&["drop", "C", "b.xml"]).succeeds();
    sandbox.run(&["drop", "C", "b.xml"]).exits(1).says("no document 'b.xml'");
    assert_eq!(sandbox.query("collection('C')//(b | v/text())"), "a c");
    assert!(!sandbox.output(&["paths", "C"]).contains("/r/b"));

    sandbox.run(&["drop", "D", "d.xml"]).succeeds();
    assert_eq!(sandbox.query("count(collection('D'))"), "0");
    sandbox.run(&["drop", "C"]).succeeds();
    sandbox.run(&["drop", "C"]).exits(1).says("no collection 'C'");
    sandbox.load("D", "e.xml", "<e/>");
    assert_eq!(sandbox.contents(), "D\t1 document\t2 nodes\ne.xml\n<e/>\n");
}

fn dropped_space_is_used_again(engine: Engine) {
    for drop in [&["drop", "C"][..], &["drop", "C", "big.xml"]] {
        let sandbox = Sandbox::new(engine);
        sandbox.write("big.xml", records(6_000));
        sandbox.write("small.xml", "<r/>");
        let round = |_| {
            sandbox.run(&["load", "C", "small.xml", "big.xml"]).succeeds();
            let bytes = sandbox.store_bytes();
            sandbox.run(drop).succeeds();
            if engine == Engine::Postgres {
                // The server does this by itself, but in its own time.
                sandbox.psql("VACUUM");
            }
            bytes
        };
        let sizes: Vec<_> = (0..5).map(round).collect();
        assert!(sizes[4] < 2 * sizes[0], "{drop:?} lets the store grow: {sizes:?}");
    }
}

fn any_text_can_be_a_name(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let (collection, document) = ("O'Brien \"é\"; --", "50% of $1 \\ 'x'?#.xml");
    let long = "long/".repeat(1_000) + "name.xml";
    sandbox.load(collection, document, "<select/>");
    sandbox.pipe("<long/>", &["load", collection, "-", "--as", &long]).succeeds();
    sandbox.run(&["list", collection]).prints(&format!("{document}\n{long}\n"));
    sandbox.run(&["export", collection, document]).prints("<select/>\n");
    sandbox.run(&["drop", collection, &long]).succeeds();
    sandbox.run(&["export", collection, "--output", "out"]).succeeds();
    assert_eq!(sandbox.read(&format!("out/{document}")), "<select/>\n");
}
