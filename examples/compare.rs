//! Runs one query on several engines, checks that they agree, and times each.
//!
//! ```sh
//! cargo run --example compare                                   # two scratch SQLite stores
//! cargo run --example compare --features duckdb -- bio.duckdb postgres://me@localhost/bio
//! ```

use startwig::{Comparison, Input, Result, Store, blocking, compare};

const QUERY: &str = "collection('EXAMPLE')//entry[dbReference/@type = 'PDB']/name";
const RUNS: usize = 3;

async fn compare_with(locations: Vec<String>) -> Result<(Vec<Store>, Comparison)> {
    let mut stores = vec![Store::scratch().await?];
    if locations.is_empty() {
        stores.push(Store::scratch().await?);
    }
    for location in locations {
        stores.push(Store::open(location).await?);
    }
    let proteins = Input::path(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/proteins.xml"));
    for store in &stores {
        store.load("EXAMPLE", [proteins.clone()]).await?;
    }
    let comparison = compare(&stores, QUERY, RUNS).await;
    Ok((stores, comparison))
}

fn main() -> Result<()> {
    let (stores, comparison) = blocking::wait(compare_with(std::env::args().skip(1).collect()))?;
    for (store, trial) in stores.iter().zip(comparison.trials()) {
        println!("{}: {:?} in {:.1?}", store.engine(), trial.outcome(), trial.time());
    }
    println!("{}", comparison.difference().unwrap_or("the answers agree"));
    Ok(())
}

#[test]
fn the_stores_agree() {
    let (_, comparison) = blocking::wait(compare_with(Vec::new())).unwrap();
    assert_eq!(comparison.difference(), None);
    assert!(matches!(comparison.trials()[1].outcome(), startwig::Outcome::Answered(3)));
}
