//! The twelve axes, derived from a node's parent, first child and next sibling.

use super::{Node, NodeKind};
use crate::ast::Axis;
use crate::error::{Error, Result};

type Visit<'a, E> = &'a mut dyn FnMut(Node) -> Result<(), E>;

impl Node {
    /// Visits the nodes on an axis, nearest first, until `visit` fails.
    pub(crate) fn walk<E: From<Error>>(&self, axis: Axis, visit: Visit<'_, E>) -> Result<(), E> {
        match axis {
            Axis::Itself => visit(self.clone()),
            Axis::Child => walk_siblings(self.child()?, visit),
            Axis::FollowingSibling => walk_siblings(self.sibling()?, visit),
            Axis::Descendant => walk_forest(self.child()?, visit),
            Axis::Attribute if self.kind() != NodeKind::Element => Ok(()),
            Axis::Attribute => self.attributes()?.into_iter().map(Node::from).try_for_each(visit),
            Axis::Parent => self.parent()?.map_or(Ok(()), |parent| visit(parent.into())),
            Axis::DescendantOrSelf => {
                visit(self.clone())?;
                self.walk(Axis::Descendant, visit)
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                if axis == Axis::AncestorOrSelf {
                    visit(self.clone())?;
                }
                let mut next = self.parent()?;
                while let Some(ancestor) = next {
                    visit(ancestor.clone().into())?;
                    next = ancestor.parent()?;
                }
                Ok(())
            }
            Axis::PrecedingSibling => {
                self.earlier_siblings()?.into_iter().rev().try_for_each(visit)
            }
            Axis::Following => self.walk(Axis::AncestorOrSelf, &mut |node| match node.kind() {
                // An element's children follow its attributes.
                NodeKind::Attribute => match node.parent()? {
                    Some(element) => walk_forest(element.first_child()?.map(Node::from), visit),
                    None => Ok(()),
                },
                _ => walk_forest(node.sibling()?, visit),
            }),
            Axis::Preceding => self.walk(Axis::AncestorOrSelf, &mut |node| {
                walk_forest_backwards(node.earlier_siblings()?, visit)
            }),
        }
    }

    pub(crate) fn child(&self) -> Result<Option<Self>> {
        match self.kind() {
            NodeKind::Element | NodeKind::Document => Ok(self.first_child()?.map(Self::from)),
            _ => Ok(None),
        }
    }

    fn has_siblings(&self) -> bool {
        !matches!(self.kind(), NodeKind::Attribute | NodeKind::Namespace | NodeKind::Document)
    }

    fn sibling(&self) -> Result<Option<Self>> {
        Ok(if self.has_siblings() { self.next_sibling()?.map(Self::from) } else { None })
    }

    /// In document order.
    fn earlier_siblings(&self) -> Result<Vec<Self>> {
        let mut earlier = Vec::new();
        if self.has_siblings()
            && let Some(parent) = self.parent()?
        {
            let own_key = self.order_key();
            let mut next = parent.first_child()?;
            while let Some(sibling) = next.filter(|sibling| sibling.order_key() < own_key) {
                next = sibling.next_sibling()?;
                earlier.push(sibling.into());
            }
        }
        Ok(earlier)
    }
}

fn walk_siblings<E: From<Error>>(mut next: Option<Node>, visit: Visit<'_, E>) -> Result<(), E> {
    while let Some(node) = next {
        visit(node.clone())?;
        next = node.next_sibling()?.map(Node::from);
    }
    Ok(())
}

/// Visits a node, its later siblings, and all below them. A loop, since documents can be deep.
fn walk_forest<E: From<Error>>(mut next: Option<Node>, visit: Visit<'_, E>) -> Result<(), E> {
    let mut open = Vec::new();
    loop {
        if let Some(node) = next {
            visit(node.clone())?;
            next = node.child()?;
            open.push(node);
        } else if let Some(finished) = open.pop() {
            next = finished.next_sibling()?.map(Node::from);
        } else {
            return Ok(());
        }
    }
}

fn walk_forest_backwards<E: From<Error>>(roots: Vec<Node>, visit: Visit<'_, E>) -> Result<(), E> {
    let mut pending: Vec<_> = roots.into_iter().map(|node| (node, false)).collect();
    while let Some((node, children_done)) = pending.pop() {
        if children_done {
            visit(node)?;
        } else {
            let children = node.along(Axis::Child)?;
            pending.push((node, true));
            pending.extend(children.into_iter().map(|child| (child, false)));
        }
    }
    Ok(())
}
