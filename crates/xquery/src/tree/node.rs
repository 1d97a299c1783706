//! Nodes.

use std::fmt;

use crate::host::StoredRef;

/// The seven kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// The root of a document.
    Document,
    /// An element.
    Element,
    /// An attribute.
    Attribute,
    /// Character data.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// A namespace binding. Only a computed constructor makes one.
    Namespace,
}

/// A node that the host stores or the query constructed.
#[derive(Clone)]
pub struct Node(StoredRef);

impl From<StoredRef> for Node {
    fn from(node: StoredRef) -> Self {
        Self(node)
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({})", self.0.kind(), self.0.local_name())
    }
}
