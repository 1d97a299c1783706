//! What goes wrong with a cluster gets a clear error, and never a short answer.

use std::fs;
use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::thread;

use super::{eventually, has_cached_tables, has_running_jobs, sandbox, status, variable};
use crate::support::{Engine, Run, Sandbox, records};

on_spark!(
    no_output_shows_the_token,
    a_missing_file_is_an_error,
    a_lost_connection_is_an_error,
    a_query_leaves_nothing_cached_or_running,
    a_long_result_outlasts_its_stream,
    z_a_killed_executor_changes_no_answer_slow,
);

const RECORDS: u64 = 60_000;
/// It has a numbered stage, and fetches by that number for as long as its output is read.
const NESTED: &str = "for $e in /r/e order by $e/v
                      return <x>{for $f in /r/e where $f/v = $e/v return string($f/@id)}</x>";

fn loaded() -> Sandbox {
    let sandbox = sandbox();
    sandbox.load("C", "a.xml", records(RECORDS));
    sandbox
}

/// The server's `HOST:PORT`.
fn server() -> String {
    variable("STARTWIG_TEST_SPARK").split('/').nth(2).unwrap().to_owned()
}

fn no_output_shows_the_token(_: Engine) {
    let sandbox = sandbox();
    sandbox.load("C", "a.xml", "<r/>");
    let (db, server) = (sandbox.db(), server());
    let token = db.split("token=").nth(1).unwrap().split(';').next().unwrap();
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let cases = [
        (db.replace(&server, &closed), "no connection to sc://127.0.0.1"),
        (db.replace(token, &format!("{token}x")), "does not accept the token"),
        (db.clone() + ";use_ssl=true", "no connection"),
        (db.replace("token=", "tokn="), "unknown option"),
        (db.replace("token=", ""), "no '='"),
        (db.replace(";token=", "?token="), "must start with"),
        (db.replace("sc://", ""), "no engine"),
        (db.replace(token, &format!("{token}%0A")), "cannot carry"),
        (variable("STARTWIG_TEST_SPARK"), "names no warehouse"),
        (db.clone() + "/absent", "there is no store"),
        (db.clone() + "/data", "not a startwig store"),
    ];
    for (db, words) in cases {
        let run = sandbox.run(&["--verbose", "query", "--db", &db, "/r"]).exits(1).says(words);
        assert!(!run.err.contains(token), "{}", run.err);
    }
    for arguments in
        [&["explain", "/r"][..], &["load", "C", "a.xml"], &["list"], &["query", "--help"]]
    {
        let run = sandbox.run(&[arguments, &["--verbose"]].concat()).succeeds();
        assert!(!(run.out + &run.err).contains(token), "{arguments:?}");
    }
}

fn a_missing_file_is_an_error(_: Engine) {
    let sandbox = sandbox();
    sandbox.load("C", "a.xml", records(2));
    sandbox.load("C", "b.xml", records(2));
    let db = sandbox.db();
    let data = Path::new(db.rsplit_once("warehouse=").unwrap().1).join("data");
    let mut files = fs::read_dir(data).unwrap().map(|file| file.unwrap().path());
    let nodes = files
        .find(|file| file.file_name().unwrap().to_str().unwrap().starts_with("node-"))
        .unwrap();
    let lax = db.clone() + ";spark.sql.files.ignoreCorruptFiles=true";
    fs::write(&nodes, "no Parquet").unwrap();
    sandbox.run(&["query", "--db", &lax, "count(//e[@id = 1])"]).exits(1).prints("");
    fs::remove_file(nodes).unwrap();
    sandbox
        .run(&["query", "count(//e[@id = 1])"])
        .exits(1)
        .says("cannot read the warehouse")
        .prints("");
}

fn a_lost_connection_is_an_error(_: Engine) {
    let sandbox = loaded();
    // A relay that passes on half of the result, and then hangs up for good.
    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let db = sandbox.db().replace(&server(), &relay.local_addr().unwrap().to_string());
    let relaying = thread::spawn(move || {
        let (client, server) = (relay.accept().unwrap().0, TcpStream::connect(server()).unwrap());
        drop(relay);
        thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &client, &mut &server));
            io::copy(&mut (&server).take(RECORDS * 32), &mut &client).unwrap();
            [&client, &server].into_iter().for_each(|end| end.shutdown(Shutdown::Both).unwrap());
        });
    });
    let run =
        sandbox.run(&["query", "--db", &db, "/r/e/v/string()"]).exits(1).says("no connection");
    assert!((1..RECORDS as usize).contains(&run.out.lines().count()));
    relaying.join().unwrap();
}

fn a_query_leaves_nothing_cached_or_running(_: Engine) {
    let sandbox = loaded();
    let mut query = sandbox.start(&["query", NESTED]);
    query.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert!(has_cached_tables());
    drop(query.stdout.take());
    Run::of(query).succeeds();
    eventually("the stages go with a closed pipe", || !has_cached_tables());

    let endless =
        "count(for $a in /r/e, $b in /r/e, $c in /r/e where $a/v < $b/v and $b/v < $c/v return 1)";
    let query = sandbox.start(&["query", endless]);
    eventually("a job runs", has_running_jobs);
    assert!(
        Command::new("kill").args(["-INT", &query.id().to_string()]).status().unwrap().success()
    );
    assert!(!query.wait_with_output().unwrap().status.success());
    eventually("the work stops", || !has_running_jobs() && !has_cached_tables());
}

/// The scratch server ends each stream after a megabyte, as any does after a gigabyte.
fn a_long_result_outlasts_its_stream(_: Engine) {
    let ids = loaded().output(&["query", "/r/e/@id/string()"]);
    assert!(ids.lines().map(|id| id.parse::<u64>().unwrap()).eq(0..RECORDS));
}

fn z_a_killed_executor_changes_no_answer_slow(_: Engine) {
    let (sandbox, sqlite) = (loaded(), Sandbox::sqlite());
    sqlite.load("C", "a.xml", records(RECORDS));
    let mut query = sandbox.start(&["query", NESTED]);
    let mut first = [0];
    query.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();

    // The victim is one that holds cached rows, which the rest of the answer needs.
    let executors = status("executors");
    let mut executors = executors.split("\"id\" : \"").skip(1);
    let holder =
        executors.find(|one| !one.starts_with("driver") && !one.contains("\"rddBlocks\" : 0"));
    let victim = format!("executor-id {} ", holder.unwrap().split('"').next().unwrap());
    let mut kill = Command::new("pkill");
    kill.args(["-KILL", "-P", &variable("STARTWIG_TEST_SPARK_DRIVER"), "-f", &victim]);
    assert!(kill.status().unwrap().success());

    assert!(Run::of(query).succeeds().out == sqlite.output(&["query", NESTED])[1..]);
    assert!(status("allexecutors").contains("\"isActive\" : false"));
}
