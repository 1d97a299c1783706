//! Steps in a path summary.

use std::collections::BTreeSet;

use startwig_encoding::{Kind, Path, PathId, Summary};
use startwig_xquery::ast::{Axis, NodeTest};

/// Every path on which `axis` may lead to a node from a node on one of `from`.
pub(super) fn along<'a>(
    summary: &'a Summary,
    from: &BTreeSet<PathId>,
    axis: Axis,
) -> Vec<&'a Path> {
    let is_child = |path: &&Path| path.kind != Kind::Attribute;
    let own = || from.iter().map(|id| &summary[*id]);
    let parents = || own().filter_map(|path| path.parent).collect::<BTreeSet<_>>();
    let below = || from.iter().flat_map(|id| summary.children(*id));
    match axis {
        Axis::Itself => own().collect(),
        Axis::Child => below().filter(is_child).collect(),
        Axis::Attribute => below().filter(|path| !is_child(path)).collect(),
        Axis::Parent => along(summary, &parents(), Axis::Itself),
        Axis::FollowingSibling | Axis::PrecedingSibling => along(summary, &parents(), Axis::Child),
        Axis::Following | Axis::Preceding => {
            along(summary, &BTreeSet::from([summary.root()]), Axis::Descendant)
        }
        Axis::Descendant => closure(own(), |path| summary.children(path.id).filter(is_child)),
        Axis::Ancestor => closure(own(), |path| path.parent.map(|parent| &summary[parent])),
        Axis::DescendantOrSelf => own().chain(along(summary, from, Axis::Descendant)).collect(),
        Axis::AncestorOrSelf => own().chain(along(summary, from, Axis::Ancestor)).collect(),
    }
}

/// The paths that one or more moves by `next` reach, each once.
fn closure<'a, I: IntoIterator<Item = &'a Path>>(
    from: impl Iterator<Item = &'a Path>,
    next: impl Fn(&'a Path) -> I,
) -> Vec<&'a Path> {
    let mut pending: Vec<_> = from.collect();
    let (mut seen, mut reached) = (foldhash::HashSet::default(), Vec::new());
    while let Some(path) = pending.pop() {
        let first_new = reached.len();
        reached.extend(next(path).into_iter().filter(|path| seen.insert(path.id)));
        pending.extend(&reached[first_new..]);
    }
    reached
}

/// Whether a node on `path` may pass `test`.
pub(super) fn may_pass(path: &Path, test: &NodeTest) -> bool {
    let (kind, name) = match test {
        NodeTest::Any => return true,
        NodeTest::Namespace | NodeTest::Nothing => return false,
        NodeTest::Element(name) => (Kind::Element, Some(name)),
        NodeTest::Attribute(name) => (Kind::Attribute, Some(name)),
        NodeTest::Text => (Kind::Text, None),
        NodeTest::Comment => (Kind::Comment, None),
        NodeTest::Document(_) => (Kind::Document, None),
        NodeTest::ProcessingInstruction(Some(target)) if **target != *path.local => return false,
        NodeTest::ProcessingInstruction(_) => (Kind::ProcessingInstruction, None),
    };
    path.kind == kind && name.is_none_or(|name| name.matches(&path.uri, &path.local))
}
