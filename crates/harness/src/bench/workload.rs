//! The benchmark's queries.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

const FILES: [&str; 2] =
    [include_str!("../../queries/paper.toml"), include_str!("../../queries/wide.toml")];

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub(crate) struct Query {
    pub name: String,
    pub plain: String,
    /// The same question, put to BaseX through its indexes.
    pub indexed: String,
}

#[derive(Deserialize)]
struct File {
    query: Vec<Query>,
}

pub(crate) fn select(only: Option<&str>) -> Result<Vec<Query>> {
    let mut queries = Vec::new();
    for file in FILES {
        queries.extend(toml::from_str::<File>(file)?.query);
    }
    if let Some(text) = only {
        let is_name = queries.iter().any(|query| query.name == text);
        queries.retain(|query| query.name == text || !is_name && query.name.contains(text));
        ensure!(!queries.is_empty(), "no query's name contains {text:?}");
    }
    Ok(queries)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// BaseX fails these calls where the index is missing, so they cannot fall back to a scan.
    #[test]
    fn every_rewrite_reads_an_index() {
        for Query { name, indexed, .. } in select(None).unwrap() {
            assert!(indexed.contains("db:text(") || indexed.contains("db:attribute("), "{name}");
        }
    }

    #[test]
    fn a_whole_name_selects_one_query() {
        assert_eq!(select(Some("Q1")).unwrap().len(), 1);
        assert_eq!(select(Some("Q")).unwrap().len(), 10);
        assert!(select(Some("nothing")).is_err());
    }
}
