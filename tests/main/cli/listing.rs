//! `list`, `paths` and `export`.

use crate::support::{Sandbox, tar};

fn with_folder() -> Sandbox {
    let sandbox = Sandbox::sqlite();
    sandbox.write("in/b.xml", "<?t d?><r xmlns:p='urn:p'> <p:e id='1'/><!--c--></r>");
    sandbox.write("in/a/z.xml", "<r>z</r>");
    sandbox.run(&["load", "C", "in", "--verbose"]).succeeds().says("loaded 2 documents");
    sandbox.load("B", "one.xml", "<one/>");
    sandbox
}

#[test]
fn list_shows_collections_and_documents_in_load_order() {
    let sandbox = with_folder();
    sandbox.run(&["list"]).prints("C\t2 documents\t10 nodes\nB\t1 document\t2 nodes\n");
    sandbox.run(&["list", "C"]).prints("a/z.xml\nb.xml\n");
    sandbox.run(&["list", "X"]).exits(1).says("no collection 'X'").says("'C', 'B'");
}

#[test]
fn every_path_runs_as_it_is_shown() {
    let sandbox = with_folder();
    let odd =
        "<a xmlns='urn:{a}&amp;' xmlns:b='urn:b' b:x='1' x='2'><if/><b:if/><if xmlns=''/></a>";
    sandbox.load("O'D", "odd.xml", odd);
    let shown = sandbox.output(&["paths"]);
    let paths: Vec<_> = shown.lines().filter_map(|line| line.split_once(" collection(")).collect();
    assert_eq!(paths.len(), 10, "{shown}");
    for (count, rest) in paths {
        let query = format!("count(collection({})", rest.split(' ').next().unwrap());
        assert_eq!(sandbox.query(&query), count.split(' ').next().unwrap(), "{query}");
    }
}

#[test]
fn export_writes_to_standard_output_or_a_file_each() {
    let sandbox = with_folder();
    let (z, b) = ("<r>z</r>\n", "<?t d?><r xmlns:p=\"urn:p\"> <p:e id=\"1\"/><!--c--></r>\n");
    sandbox.run(&["export", "C"]).prints(&format!("{z}{b}"));
    sandbox.run(&["export", "C", "b.xml"]).prints(b);
    sandbox.run(&["export", "C", "c.xml"]).exits(1).says("c.xml");
    sandbox.run(&["export", "C", "--output", "all"]).succeeds().prints("");
    assert_eq!([sandbox.read("all/a/z.xml"), sandbox.read("all/b.xml")], [z, b]);
    sandbox.run(&["export", "C", "b.xml", "--output", "one"]).succeeds();
    assert!(sandbox.path("one/b.xml").exists() && !sandbox.path("one/a").exists());
}

#[test]
fn export_stays_inside_its_folder() {
    let sandbox = Sandbox::sqlite();
    let absolute = sandbox.path("escaped.xml").display().to_string();
    sandbox.load("TAR", "a.tar", tar(&[("../escaped.xml", "<r/>")]));
    sandbox.run(&["export", "TAR", "--output", "out"]).succeeds();
    assert_eq!(sandbox.read("out/escaped.xml"), "<r/>\n");
    for (collection, name) in [("UP", "../escaped.xml"), ("ABSOLUTE", &absolute)] {
        sandbox.pipe("<r/>", &["load", collection, "-", "--as", name]).succeeds();
        sandbox.run(&["export", collection, "--output", "out"]).exits(1).says("outside");
    }
    assert!(!sandbox.path("escaped.xml").exists());
}

#[test]
fn export_never_writes_two_documents_to_one_file() {
    let sandbox = Sandbox::sqlite();
    sandbox.pipe("<first/>", &["load", "C", "-", "--as", "a.xml"]).succeeds();
    sandbox.pipe("<second/>", &["load", "C", "-", "--as", "./a.xml"]).succeeds();
    sandbox.run(&["export", "C", "--output", "out"]).exits(1).says("./a.xml");
    assert_eq!(sandbox.read("out/a.xml"), "<first/>\n");
}
