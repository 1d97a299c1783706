//! Streams results into structs, one at a time, with serde.
//!
//! ```sh
//! cargo run --example structs
//! ```

use serde::Deserialize;
use startwig::blocking::Store;
use startwig::{Input, Result};

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "@created")]
    created: String,
    name: String,
    #[serde(rename = "dbReference", default)]
    references: Vec<Reference>,
}

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "@id")]
    id: String,
}

fn describe_each(mut visit: impl FnMut(String)) -> Result<()> {
    let store = Store::scratch()?;
    store.load("PROTEINS", [Input::bytes("proteins.xml", include_str!("data/proteins.xml"))])?;
    for item in store.query("/uniprot/entry")? {
        let Entry { created, name, references } = item?.deserialize()?;
        let ids: Vec<_> = references.into_iter().map(|reference| reference.id).collect();
        visit(format!("{name} ({created}): {}", ids.join(" ")));
    }
    Ok(())
}

fn main() -> Result<()> {
    describe_each(|line| println!("{line}"))
}

#[test]
fn reads_attributes_children_and_lists() {
    let mut lines = Vec::new();
    describe_each(|line| lines.push(line)).unwrap();
    assert_eq!(lines.len(), 4);
    assert_eq!(lines[1], "KIN1_MOUSE (2001-04-27): IPR900001 9XK2");
}
