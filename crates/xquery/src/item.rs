//! Items and sequences.

use std::ops::Deref;
use std::rc::Rc;

use crate::atomic::Atomic;
use crate::host::StoredRef;
use crate::tree::Node;

/// One member of a sequence.
#[derive(Clone, Debug)]
pub enum Item {
    /// An atomic value.
    Atomic(Atomic),
    /// A stored or constructed node.
    Node(Node),
}

impl From<Atomic> for Item {
    fn from(value: Atomic) -> Self {
        Self::Atomic(value)
    }
}

impl From<Node> for Item {
    fn from(node: Node) -> Self {
        Self::Node(node)
    }
}

impl From<StoredRef> for Item {
    fn from(node: StoredRef) -> Self {
        Self::Node(node.into())
    }
}

/// A sequence held in memory. It is cheap to clone, and reads as a slice of items.
#[derive(Clone, Debug, Default)]
pub struct Sequence(Items);

// Most sequences have at most one item, and those allocate nothing.
#[derive(Clone, Debug, Default)]
enum Items {
    #[default]
    Empty,
    One(Item),
    Many(Rc<Vec<Item>>),
}

impl Sequence {
    /// The empty sequence.
    pub const fn empty() -> Self {
        Self(Items::Empty)
    }

    /// A sequence of one item.
    pub fn one(item: impl Into<Item>) -> Self {
        Self(Items::One(item.into()))
    }
}

impl Deref for Sequence {
    type Target = [Item];

    fn deref(&self) -> &[Item] {
        match &self.0 {
            Items::Empty => &[],
            Items::One(item) => std::slice::from_ref(item),
            Items::Many(items) => items,
        }
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(mut items: Vec<Item>) -> Self {
        if items.len() > 1 { Self(Items::Many(Rc::new(items))) } else { items.pop().into() }
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    fn from(item: Option<T>) -> Self {
        item.map_or(Self::empty(), Self::one)
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut items = items.into_iter().map(Into::into);
        let Some(first) = items.next() else { return Self::empty() };
        let Some(second) = items.next() else { return Self::one(first) };
        Self(Items::Many(Rc::new([first, second].into_iter().chain(items).collect())))
    }
}
