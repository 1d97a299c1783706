//! Steps, taken in the path summary.

use std::collections::{BTreeMap, BTreeSet};

use startwig_encoding::{Kind, Path, PathId, Summary};
use startwig_xquery::ast::{Axis, NameTest};

use super::Step;

/// The paths of a kind at or below some of `from`, ascending.
pub(crate) fn within(summary: &Summary, from: &[PathId], kind: Kind) -> Vec<PathId> {
    let (mut seen, mut pending) = (BTreeSet::new(), from.to_vec());
    while let Some(path) = pending.pop() {
        if seen.insert(path) {
            pending.extend(summary.children(path).map(|child| child.id));
        }
    }
    seen.into_iter().filter(|path| summary[*path].kind == kind).collect()
}

fn children(summary: &Summary, from: &[PathId]) -> Vec<PathId> {
    from.iter().flat_map(|path| summary.children(*path)).map(|child| child.id).collect()
}

pub(crate) fn parents(summary: &Summary, from: &[PathId]) -> Vec<PathId> {
    let parents: BTreeSet<_> = from.iter().filter_map(|path| summary[*path].parent).collect();
    parents.into_iter().collect()
}

fn ancestors_or_self(summary: &Summary, from: &[PathId]) -> Vec<PathId> {
    let mut seen = BTreeSet::new();
    for path in from {
        summary.ancestors_or_self(*path).all(|path| seen.insert(path.id));
    }
    seen.into_iter().collect()
}

/// The paths that one step may reach, ascending.
pub(crate) fn step(summary: &Summary, from: &[PathId], axis: Axis, name: &NameTest) -> Vec<PathId> {
    let mut found = match axis {
        Axis::Child | Axis::Attribute => children(summary, from),
        Axis::Descendant => within(summary, &children(summary, from), Kind::Element),
        Axis::DescendantOrSelf => within(summary, from, Kind::Element),
        Axis::Itself => from.to_vec(),
        Axis::Parent => parents(summary, from),
        Axis::Ancestor => ancestors_or_self(summary, &parents(summary, from)),
        Axis::AncestorOrSelf => ancestors_or_self(summary, from),
        Axis::FollowingSibling | Axis::PrecedingSibling => {
            children(summary, &parents(summary, from))
        }
        Axis::Following | Axis::Preceding => within(summary, &[summary.root()], Kind::Element),
    };
    let kind = if axis == Axis::Attribute { Kind::Attribute } else { Kind::Element };
    found.retain(|path| {
        let path = &summary[*path];
        path.kind == kind && name.matches(&path.uri, &path.local)
    });
    found.sort_unstable();
    found
}

/// The paths that several steps may reach, whatever their predicates.
pub(crate) fn follow(summary: &Summary, from: &[PathId], steps: &[Step]) -> Vec<PathId> {
    steps.iter().fold(from.to_vec(), |from, next| step(summary, &from, next.axis, &next.name))
}

/// Whether a node on one of the paths, which ascend, may lie within another.
pub(crate) fn nest(summary: &Summary, paths: &[PathId]) -> bool {
    let above = ancestors_or_self(summary, &parents(summary, paths));
    above.iter().any(|path| paths.binary_search(path).is_ok())
}

/// The paths at each level, where the root element has level 1.
pub(crate) fn by_level(summary: &Summary, paths: &[PathId]) -> Vec<(u32, Vec<PathId>)> {
    let mut levels: BTreeMap<u32, Vec<PathId>> = BTreeMap::new();
    paths.iter().for_each(|path| levels.entry(summary.depth(*path)).or_default().push(*path));
    levels.into_iter().collect()
}

pub(crate) fn count(summary: &Summary, paths: &[PathId]) -> f64 {
    paths.iter().map(|path| summary[*path].count as f64).sum()
}

/// Whether no node on the path has a child element.
pub(crate) fn is_leaf(summary: &Summary, path: PathId) -> bool {
    summary.children(path).all(|child| child.kind != Kind::Element)
}

/// Whether derived tables hold the string value of every node on the path: they do for leaves,
/// and for mixed content of moderate size.
pub(crate) fn has_values(summary: &Summary, path: &Path) -> bool {
    is_leaf(summary, path.id) || path.values.missing == 0
}
