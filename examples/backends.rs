//! Picks an engine by its location, and answers the same query on it.
//!
//! ```sh
//! cargo run --example backends                                  # a scratch SQLite store
//! cargo run --example backends -- postgres://me@localhost/bio
//! cargo run --example backends --features duckdb -- bio.duckdb
//! ```

use startwig::{Format, Input, Result, Store};

async fn count_entries(location: Option<String>) -> Result<String> {
    let store = match location {
        Some(location) => Store::open(location).await?,
        None => Store::scratch().await?,
    };
    let proteins = Input::path(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/proteins.xml"));
    store.load("EXAMPLE", [proteins]).await?;
    let results = store.query("count(collection('EXAMPLE')//entry)").await?;
    let count = results.into_text(Format::Plain).await?;
    Ok(format!("{} holds {} entries", store.engine(), count.trim_end()))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    // Any executor will do.
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    println!("{}", runtime.block_on(count_entries(std::env::args().nth(1)))?);
    Ok(())
}

#[test]
fn counts_the_entries() {
    assert_eq!(pollster::block_on(count_entries(None)).unwrap(), "SQLite holds 4 entries");
}
