//! What the library promises beyond the command line.

use std::sync::mpsc;
use std::time::Duration;

use pollster::block_on;
use startwig::{ErrorKind, Format, Input, LoadOptions, LoadPhase, Query, Store, blocking};

use crate::support::{Engine, Sandbox, gzip, records, tar};

on_each_engine!(
    work_leaves_the_runtime_free,
    dropping_results_stops_the_query,
    a_timeout_stops_the_engine,
);

/// A billion items: no test could wait for them.
const ENDLESS: &str = "for $a in //e, $b in //e, $c in //e return $c/@id";

fn loaded(location: String) -> Store {
    let store = block_on(Store::open(location)).unwrap();
    block_on(store.load("C", [Input::bytes("a.xml", records(1_000))])).unwrap();
    store
}

#[test]
fn futures_can_move_between_threads() {
    let session = async {
        let store = Store::scratch().await?;
        store.load_with("C", [Input::bytes("a.xml", "<r>1</r>")], &LoadOptions::new()).await?;
        store.load("D", [Input::bytes("a.xml", "<r/>")]).await?;
        store.drop_document("D", "a.xml").await?;
        store.drop_collection("D").await?;
        store.explain("/r").await?;
        store.analyze("/r").await?;
        store.execute(&store.plan("/r").await?).await?.collect().await?;
        store.links(1).await?;
        store.export("C", None).await?.collect().await?;
        let listed =
            (store.collections().await?, store.documents("C").await?, store.paths("C").await?);
        assert_eq!((listed.0.len(), listed.1.len(), listed.2.len()), (1, 1, 1));
        assert!(store.check().await?.is_empty());
        store.query("/r + 1").await?.into_text(Format::Plain).await
    };
    assert_eq!(std::thread::spawn(move || block_on(session)).join().unwrap().unwrap(), "2\n");
}

/// The load reads a pipe that is fed by another task of the same thread. If it blocked the
/// thread, neither would end.
fn work_leaves_the_runtime_free(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let (location, pipe) = (sandbox.db(), sandbox.path("pipe.xml"));
    assert!(sandbox.program("mkfifo").arg(&pipe).status().unwrap().success());
    let session = async move {
        let store = Store::open(location).await?;
        let (loader, input) = (store.clone(), Input::path(&pipe));
        let load = tokio::spawn(async move { loader.load("C", [input]).await });
        tokio::task::yield_now().await;
        std::fs::write(pipe, records(1_000)).unwrap();
        load.await.unwrap()?;

        let reader = store.clone();
        let slow = "count(for $a in //e, $b in //e, $c in //e, $d in //e where $a/v < concat($b/v, $c/v, $d/v) return 1)";
        let slow = tokio::spawn(async move { reader.query(slow).await?.collect().await });
        tokio::task::yield_now().await;
        let quick = store.query("count(//e)").await?.into_text(Format::Plain).await;
        assert!(!slow.is_finished());
        quick
    };
    let (done, outcome) = mpsc::channel();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    std::thread::spawn(move || done.send(runtime.block_on(session)));
    let answer = outcome.recv_timeout(Duration::from_secs(120)).expect("the runtime is blocked");
    assert_eq!(answer.unwrap(), "1000\n");
}

#[test]
fn one_plan_runs_on_every_engine() {
    let places = Engine::ALL.map(Engine::scratch);
    let stores = places.each_ref().map(|place| {
        let store = loaded(place.location());
        let names = "<n><name of='12'>twelve</name><name of='3'>three</name><name of='x'/></n>";
        block_on(store.load("N", [Input::bytes("n.xml", names)])).unwrap();
        store
    });
    let query = "for $e in collection('C')//e, $n in collection('N')//name
                 where $e/@id = $n/@of return <hit id='{$e/@id}'>{$n/text()}</hit>";
    let plan = block_on(stores[0].plan(query)).unwrap();
    for store in &stores {
        let answer = block_on(async { store.execute(&plan).await?.into_text(Format::Xml).await });
        let expected = "<hit id=\"3\">three</hit>\n<hit id=\"12\">twelve</hit>\n";
        assert_eq!(answer.unwrap(), expected, "{}", store.engine());
    }
}

fn dropping_results_stops_the_query(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let store = loaded(sandbox.db());
    let mut results =
        block_on(store.query("for $n in 1 to 1000000000 return doc('C/a.xml')")).unwrap();
    assert!(block_on(results.next()).unwrap().is_some());
    drop(results);
    // Each engine makes this wait for the query, and gives up if that goes on.
    block_on(store.drop_collection("C")).unwrap();
    assert_eq!(sandbox.contents(), "");
}

fn a_timeout_stops_the_engine(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let store = loaded(sandbox.db());
    let query = Query::new(ENDLESS).timeout(Duration::from_millis(300));
    let outcome = block_on(async { store.query(query).await?.into_text(Format::Plain).await });
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Timeout);
    block_on(store.drop_collection("C")).unwrap();
}

#[test]
fn progress_counts_stored_bytes_and_then_rows() {
    let sandbox = Sandbox::sqlite();
    let (packed, archive) = (gzip(records(6_000).as_bytes()), tar(&[("b.xml", &records(1_000))]));
    sandbox.write("in/a.xml.gz", &packed);
    sandbox.write("in/deeper/b.tar", &archive);
    let (reports, received) = mpsc::channel();
    let options = LoadOptions::new().progress(move |progress| reports.send(progress).unwrap());
    let store = blocking::Store::scratch().unwrap();
    store.load_with("C", [Input::path(sandbox.path("in"))], &options).unwrap();

    let reports: Vec<_> = received.try_iter().collect();
    let phases: Vec<_> = reports.chunk_by(|a, b| a.phase() == b.phase()).collect();
    let expected = [
        (LoadPhase::Reading, Some((packed.len() + archive.len()) as u64)),
        (LoadPhase::Labelling, None),
        (LoadPhase::Storing, Some(21_004)),
        (LoadPhase::Indexing, None),
    ];
    assert_eq!(Vec::from_iter(phases.iter().map(|all| (all[0].phase(), all[0].total()))), expected);
    for phase in [phases[0], phases[2]] {
        let (done, total) = (Vec::from_iter(phase.iter().map(|p| p.done())), phase[0].total());
        assert!(done.is_sorted() && done.last().copied() == total, "{done:?}");
        assert!(done.iter().any(|done| (1..total.unwrap()).contains(done)), "{done:?}");
    }
}

#[test]
fn blocking_results_warn_convert_and_end_at_an_error() {
    let store = blocking::Store::scratch().unwrap();
    store.load("C", [Input::bytes("a.xml", "<r n='7'><s> 007 &amp; </s></r>")]).unwrap();
    let mut results = store.query("/r/@n, /r/S, /r/s, string(/r/s), error(), 1").unwrap();
    assert_eq!(results.warnings()[0].span(), 10..11);
    assert_eq!(Vec::from_iter(results.warnings()[0].hints()), ["did you mean s?"]);
    let items = Vec::from_iter(results.by_ref().take(3).map(Result::unwrap));
    assert_eq!(items[0].deserialize::<u8>().unwrap(), 7);
    assert_eq!(items[1].deserialize::<String>().unwrap(), " 007 & ");
    assert_eq!(items[2].deserialize::<String>().unwrap(), " 007 & ");
    assert_eq!(items[1].deserialize::<u8>().unwrap_err().kind(), ErrorKind::Conversion);
    assert_eq!(results.next().unwrap().unwrap_err().code(), Some("FOER0000"));
    assert!(results.next().is_none());
}
