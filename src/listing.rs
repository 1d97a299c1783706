//! What a store says of its contents.

use startwig_encoding::{Path, Summary};

use crate::catalog::{CollectionRow, DocumentRow};

/// A collection in a store.
#[derive(Clone, Debug)]
pub struct CollectionInfo(pub(crate) CollectionRow);

impl CollectionInfo {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// How many documents it has.
    pub fn documents(&self) -> u64 {
        self.0.documents
    }

    /// How many nodes they have, of all kinds.
    pub fn nodes(&self) -> u64 {
        self.0.nodes
    }
}

/// A document in a collection.
#[derive(Clone, Debug)]
pub struct DocumentInfo(pub(crate) DocumentRow);

impl DocumentInfo {
    /// Its name within the collection.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The file that it was loaded from, if it was.
    pub fn origin(&self) -> Option<&str> {
        self.0.origin.as_deref()
    }
}

/// A path on which a collection has elements or attributes.
#[derive(Clone, Debug)]
pub struct PathInfo {
    text: String,
    path: Path,
}

impl PathInfo {
    /// The element and attribute paths of a summary, each before those below it.
    pub(crate) fn all(summary: &Summary) -> Vec<Self> {
        let mut listed = Vec::new();
        let mut pending = vec![summary.root()];
        while let Some(id) = pending.pop() {
            let children: Vec<_> =
                summary.children(id).filter(|path| path.kind.has_rows()).collect();
            pending.extend(children.iter().rev().map(|path| path.id));
            if id != summary.root() {
                listed.push(Self { text: summary.display(id), path: summary[id].clone() });
            }
        }
        listed
    }

    /// The path, with the prefixes that the documents use.
    pub fn path(&self) -> &str {
        &self.text
    }

    /// The namespace of its last step, if that has one.
    pub fn namespace(&self) -> Option<&str> {
        Some(self.path.uri.as_str()).filter(|uri| !uri.is_empty())
    }

    /// How many nodes are on it.
    pub fn nodes(&self) -> u64 {
        self.path.count
    }
}
