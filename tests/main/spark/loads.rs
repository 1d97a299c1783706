//! Loads that overlap in one warehouse, and the files that changes leave.

use std::fs;
use std::path::Path;
use std::sync::{Mutex, mpsc};
use std::thread;

use startwig::blocking::Store;
use startwig::{ErrorKind, Input, LoadOptions, LoadPhase, LoadReport};

use super::sandbox;
use crate::support::{Engine, Run, records};

on_spark!(
    a_later_load_may_end_first,
    a_load_is_told_of_a_drop_or_a_clash,
    many_processes_all_land_slow,
    dropped_files_outlast_the_drop_for_a_while,
);

/// Loads `xml` into `C`, and runs `meanwhile` when it has its labels and has stored no row.
pub(super) fn load_around(
    db: &str,
    name: &str,
    xml: &str,
    meanwhile: impl FnOnce(&Store),
) -> startwig::Result<LoadReport> {
    let ((pause, paused), (resume, resumed)) = (mpsc::channel(), mpsc::channel::<()>());
    let resumed = Mutex::new(resumed);
    let options = LoadOptions::new().progress(move |progress| {
        if progress.phase() == LoadPhase::Storing && pause.send(()).is_ok() {
            resumed.lock().unwrap().recv().unwrap_err();
        }
    });
    let store = Store::open(db).unwrap();
    thread::scope(|scope| {
        let load = scope.spawn(move || store.load_with("C", [Input::bytes(name, xml)], &options));
        paused.recv().unwrap();
        meanwhile(&Store::open(db).unwrap());
        drop((paused, resume));
        load.join().unwrap()
    })
}

fn references(prefix: &str, kinds: [&str; 2], count: usize) -> String {
    let one = |n: usize| {
        format!("<{prefix}ref type='{}' id='{prefix}{n}'/>", kinds[n % 2]).replace('\'', "\"")
    };
    (0..count).map(one).collect()
}

fn a_later_load_may_end_first(_: Engine) {
    let sandbox = sandbox();
    // They spell names differently, and each has paths, subsets and shapes that the other lacks.
    let first =
        format!("<r xmlns=\"u\"><e>{}<first>1</first></e></r>", references("", ["A", "B"], 8));
    let second = format!(
        "<p:r xmlns:p=\"u\"><p:e>text<p:second/>{}</p:e></p:r>",
        references("p:", ["C", "A"], 3000)
    );
    load_around(&sandbox.db(), "first.xml", &first, |store| {
        assert!(store.collections().unwrap().is_empty());
        store.load("OTHER", [Input::bytes("o.xml", "<o><k>1</k></o>")]).unwrap();
        store.load("C", [Input::bytes("second.xml", &*second)]).unwrap();
        assert_eq!(store.documents("C").unwrap().len(), 1);
    })
    .unwrap();
    sandbox.run(&["export", "C"]).prints(&format!("{first}\n{second}\n"));
    sandbox.run(&["check"]).prints("ok\n");
    let query = "count(collection('C')//*:ref[@type = 'A']/@id),
                 count(collection('C')//*:e[*:first = collection('OTHER')//k]/*)";
    assert_eq!(sandbox.query(query), "1504 9");
}

fn a_load_is_told_of_a_drop_or_a_clash(_: Engine) {
    let sandbox = sandbox();
    sandbox.load("C", "a.xml", "<r/>");
    let outcome = load_around(&sandbox.db(), "b.xml", "<lost/>", |store| {
        store.drop_collection("C").unwrap();
        store.load("C", [Input::bytes("c.xml", "<c/>")]).unwrap();
    });
    assert!(outcome.unwrap_err().to_string().contains("dropped the collection"));
    let outcome = load_around(&sandbox.db(), "d.xml", "<lost/>", |store| {
        store.load("C", [Input::bytes("d.xml", "<d/>")]).unwrap();
    });
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(sandbox.contents(), "C\t2 documents\t4 nodes\nc.xml\nd.xml\n<c/>\n<d/>\n");
}

fn many_processes_all_land_slow(_: Engine) {
    let sandbox = sandbox();
    // Each is large enough to learn a dictionary of its own.
    let own = |n: usize| records(40_000).replace("v>", &format!("v{}>", n % 2));
    let files = ["0.xml", "1.xml", "2.xml", "3.xml"];
    files.iter().enumerate().for_each(|(n, file)| sandbox.write(file, own(n)));
    let loads = files.map(|file| sandbox.start(&["load", "C", file]));
    loads.into_iter().for_each(|load| drop(Run::of(load).succeeds()));
    assert_eq!(sandbox.query("count(//v0), count(//e[@id = 7]/v1)"), "80000 2");
    sandbox.run(&["check"]).prints("ok\n");
}

fn dropped_files_outlast_the_drop_for_a_while(_: Engine) {
    let sandbox = sandbox();
    let db = sandbox.db();
    let data = Path::new(db.rsplit_once("warehouse=").unwrap().1).join("data");
    let files = || fs::read_dir(&data).unwrap().count();
    sandbox.load("C", "a.xml", records(10));
    let before = files();
    sandbox.run(&["drop", "C"]).succeeds();
    assert_eq!(files(), before);

    let stray = |name: &str, days: u64| {
        let written = std::time::SystemTime::now() - std::time::Duration::from_secs(days * 86_400);
        fs::File::create(data.join(name)).unwrap().set_modified(written).unwrap();
    };
    stray(&format!("node-{:032}.parquet", 1), 8);
    stray(&format!("node-{:032}.parquet", 2), 1);
    stray("not-ours.parquet", 8);
    let eager = db.clone() + ";keep=0";
    sandbox.run(&["load", "--db", &eager, "D", "a.xml"]).succeeds();
    sandbox.run(&["drop", "--db", &eager, "D"]).succeeds();
    assert_eq!(files(), 3, "the format's mark, a file that a load may yet commit, and a stranger");
}
