//! Passes values into a query as variables, so that none can change what the query means.
//!
//! ```sh
//! cargo run --example variables
//! ```

use startwig::blocking::Store;
use startwig::{Input, Query, Result, Value};

const QUERY: &str = "//entry[keyword = $keywords][xs:date(@created) >= $since]
                            [organism/name = $organism]/name/text()";

fn names(organism: &str) -> Result<Vec<String>> {
    let store = Store::scratch()?;
    store.load("PROTEINS", [Input::bytes("proteins.xml", include_str!("data/proteins.xml"))])?;
    let query = Query::new(QUERY)
        .variable("organism", organism)
        .variable("since", Value::typed("xs:date", "1990-01-01")?)
        .sequence("keywords", ["ATP-binding", "Vision", "Zinc"]);
    store.query(query)?.map(|item| Ok(item?.to_string())).collect()
}

fn main() -> Result<()> {
    println!("{}", names("Human")?.join("\n"));
    Ok(())
}

#[test]
fn a_value_is_never_code() {
    assert_eq!(names("Human").unwrap(), ["KIN1_HUMAN", "ZNF9_HUMAN"]);
    assert!(names("' or '1' = '1").unwrap().is_empty());
}
