//! `explain --format sql`, run by other clients of each engine.

use crate::support::{Engine, Run, Sandbox};

on_each_engine!(a_script_selects_the_rows_of_its_query);

/// The value would end a literal, a comment or a line, or be taken for a parameter.
const AWKWARD: &str = "it's \\ $1 ?1 :x;\r\n-- .quit";

const QUERY: &str = "for $p in collection('P')//p, $t in collection('T')//t
                     where $p/@id = $t/@of and $p/k = $awkward and $p/@size > -1.5e0
                     return $t/@name";

/// The script up to its last statement but the rollback, and that statement.
fn split(script: &str) -> (&str, &str) {
    script.split_at(script.rfind("\nSELECT ").unwrap())
}

fn values(sandbox: &Sandbox, engine: Engine, script: &str) -> String {
    let (stages, fetch) = split(script);
    let fetch = fetch.split("\n\n").next().unwrap();
    macro_rules! read {
        ($driver:ident) => {{
            let connection = $driver::Connection::open(sandbox.db()).unwrap();
            connection.execute_batch(stages).unwrap();
            let mut statement = connection.prepare(fetch).unwrap();
            let texts = |row: &$driver::Row<'_>| {
                Ok((0..8)
                    .filter_map(|column| row.get::<_, String>(column).ok())
                    .collect::<String>())
            };
            statement.query_map([], texts).unwrap().map(Result::unwrap).collect()
        }};
    }
    match engine {
        Engine::Sqlite => read!(rusqlite),
        #[cfg(feature = "duckdb")]
        Engine::DuckDb => read!(duckdb),
        _ => {
            let db = sandbox.db();
            let server = db.rsplit_once("schema=").unwrap().0.trim_end_matches(['?', '&']);
            let mut psql = sandbox.program("psql");
            psql.args(["--no-psqlrc", "-v", "ON_ERROR_STOP=1", "-f", "plan.sql", server]);
            Run::of(psql.spawn().unwrap()).succeeds().out
        }
    }
}

fn a_script_selects_the_rows_of_its_query(engine: Engine) {
    let sandbox = Sandbox::new(engine);
    let key = AWKWARD.replace('\r', "&#13;");
    let people = format!(
        "<r><p id='1' size='-1'><k>{key}</k></p><p id='2' size='-2'><k>{key}</k></p>
         <p id='3' size='0'><k>other</k></p></r>"
    );
    sandbox.load("P", "p.xml", people);
    sandbox.load(
        "T",
        "t.xml",
        "<r><t of='1' name='Rex'/><t of='2' name='Tom'/><t of='3' name='Tom'/></r>",
    );
    let variable = format!("awkward={AWKWARD}");
    sandbox.run(&["query", QUERY, "--var", &variable]).prints("Rex\n");
    sandbox.run(&["explain", QUERY, "--var", &variable, "--output", "plan.sql"]).succeeds();
    let values = values(&sandbox, engine, &sandbox.read("plan.sql"));
    assert!(values.contains("Rex") && !values.contains("Tom"), "{values}");
}

#[test]
fn a_script_needs_a_store_that_lasts() {
    let sandbox = Sandbox::sqlite();
    sandbox.load("C", "a.xml", "<r/>");
    sandbox.run(&["explain", "--format", "sql", "--source", "S=a.xml", "1"]).exits(2).says("--db");
    sandbox.run(&["query", "--format", "sql", "1"]).exits(2).says("explain");
}
