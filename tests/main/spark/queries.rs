//! Answers, and the SQL behind them.

use pollster::block_on;
use startwig::backends::{self, OpenMode, conformance};

use super::{sandbox, variable};
use crate::support::{Engine, Run, Sandbox, records};

on_spark!(
    it_conforms,
    text_stays_text,
    it_takes_part_in_comparisons,
    a_script_runs_in_its_shell_slow
);

fn it_conforms(engine: Engine) {
    let place = engine.scratch();
    let backend = block_on(backends::open(place.location().as_ref(), OpenMode::Create)).unwrap();
    let failures = block_on(conformance::run(&*backend));
    let failures: Vec<_> = failures.iter().map(ToString::to_string).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn text_stays_text(_: Engine) {
    let sandbox = sandbox();
    let texts =
        ["${spark.master}", "${env:HOME}", "a\\", "\\u0041", "it''s", "$1", ":p", "--", "`;"];
    let folder = sandbox.path("${x} [a]{b,c}*%41#'");
    let folder = folder.to_str().unwrap().replace('%', "%25");
    let server = variable("STARTWIG_TEST_SPARK");
    let db = format!("{server};spark.sql.variable.substitute=true;warehouse={folder}");
    let xml: String =
        texts.iter().enumerate().map(|(n, text)| format!("<t n='{n}'>{text}</t>")).collect();
    sandbox.write("a.xml", format!("<r>{xml}<t>A</t></r>"));
    sandbox.run(&["load", "--db", &db, "${c}", "a.xml"]).succeeds();
    let wanted: Vec<_> = texts.iter().map(|text| format!(". = \"{text}\"")).collect();
    let query = format!("string-join(//t[{}]/@n)", wanted.join(" or "));
    sandbox.run(&["query", "--db", &db, &query]).prints("012345678\n");
}

fn it_takes_part_in_comparisons(engine: Engine) {
    let (place, sqlite) = (engine.scratch(), Sandbox::sqlite());
    let spark = place.location();
    sqlite.write("a.xml", records(300));
    let query = "for $a in //e, $b in //e where $a/@id = $b/@id and $a/@id < 5 return $b";
    let stores = ["--db", &spark, "--db", &sqlite.db()];
    let run = sqlite
        .run(&[&["compare"], &stores[..], &["--source", "C=a.xml", query]].concat())
        .succeeds();
    assert!(run.out.contains("Spark") && run.out.contains("agree"), "{}", run.out);
}

fn a_script_runs_in_its_shell_slow(_: Engine) {
    let sandbox = sandbox();
    sandbox.load("C", "a.xml", "<r><e k='${x}'><v>wanted</v></e><e k='b'><v>other</v></e></r>");
    let query = "for $e in /r/e where $e/@k = '${x}' return $e/v/string()";
    sandbox.write("plan.sql", sandbox.output(&["explain", "--format", "sql", query]));
    let mut shell = sandbox.program(&(variable("SPARK_HOME") + "/bin/spark-sql"));
    shell.args(["--master", "local[1]", "--conf", "spark.ui.enabled=false", "-f", "plan.sql"]);
    let out = Run::of(shell.spawn().unwrap()).succeeds().out;
    assert!(out.contains("wanted") && !out.contains("other"), "{out}");
}
