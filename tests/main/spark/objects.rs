//! A warehouse in an S3-compatible object store, which this cluster has no connector to read.

use super::loads::load_around;
use super::{sandbox, variable};
use crate::support::{Engine, records};
use pollster::block_on;
use startwig::Input;
use startwig::backends::sql::schema::COLLECTION;
use startwig::backends::{self, ErrorKind, OpenMode, Rows};

on_spark!(loads_land_in_a_bucket, of_two_commits_the_later_is_refused);

fn bucket(prefix: &str) -> String {
    let (server, bucket) = (variable("STARTWIG_TEST_SPARK"), variable("STARTWIG_TEST_S3"));
    format!("{server};warehouse={bucket}/{prefix}-{}", std::process::id())
}

fn loads_land_in_a_bucket(_: Engine) {
    let (sandbox, checked) = (sandbox(), bucket("loads"));
    let db = checked.clone() + ";lazy=true";
    sandbox.write("a.xml", records(3));
    sandbox
        .run(&["load", "--db", &checked, "C", "a.xml"])
        .exits(1)
        .says("cannot read the warehouse");
    sandbox.run(&["list", "--db", &db]).exits(1).says("there is no store");

    load_around(&db, "b.xml", "<r><b/></r>", |store| {
        store.load("C", [Input::path(sandbox.path("a.xml"))]).unwrap();
    })
    .unwrap();
    sandbox.run(&["list", "--db", &db, "C"]).prints("b.xml\na.xml\n");
    sandbox.run(&["list", "--db", &db]).prints("C\t2 documents\t17 nodes\n");
    assert!(sandbox.output(&["paths", "--db", &db]).contains("/r/e/@id"));
    sandbox.run(&["query", "--db", &db, "//e/v"]).exits(1).says("cannot read the warehouse");
    sandbox.run(&["drop", "--db", &db, "C"]).succeeds();
    sandbox.run(&["list", "--db", &db]).prints("");
}

fn of_two_commits_the_later_is_refused(_: Engine) {
    block_on(async {
        let db = bucket("commits") + ";lazy=true";
        let store = backends::open(db.as_ref(), OpenMode::Create).await.unwrap();
        let mut changes = [store.write().await.unwrap(), store.write().await.unwrap()];
        for (change, name) in changes.iter_mut().zip(["first", "second"]) {
            let mut rows = Rows::new(COLLECTION.columns.len());
            rows.push_row(&[1.into(), name.into(), 0.into(), 0.into(), 0.into()]);
            change.insert(&COLLECTION, 1, rows).await.unwrap();
        }
        let [first, second] = changes;
        first.commit().await.unwrap();
        assert_eq!(second.commit().await.unwrap_err().kind(), ErrorKind::Busy);
        let rows = store.read().await.unwrap().fetch(&COLLECTION.select()).await.unwrap();
        assert_eq!((rows.len(), rows.row(0).text(1).unwrap()), (1, "first"));
    });
}
