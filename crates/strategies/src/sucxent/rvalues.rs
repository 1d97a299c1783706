//! The RValue of each level of a document.

use startwig_planner::Collection;
use startwig_planner::sql::{Access, Order, Select, Source, Type};
use startwig_xquery::{Error, Result};

use super::Tables;
use crate::tables::Documents;
use crate::walk::{Event, Walk};

/// The RValues of the next document, from level 1 to the last but one.
pub(super) fn of_next_document(walk: &mut Walk<'_>) -> Result<Option<Vec<i64>>> {
    // The leaves with BranchOrder k or more that follow each other are all but the first of some
    // node at level k. So the longest such run is found by counting each node's leaves.
    let (mut leaves, mut leaves_before, mut longest_runs) = (0, Vec::new(), Vec::<i64>::new());
    let has_document = walk.document(|event| {
        match event {
            Event::Open(_) => leaves_before.push(leaves),
            Event::Close(_) => {
                let before = leaves_before.pop().unwrap_or_default();
                leaves += i64::from(leaves == before);
                longest_runs.resize(longest_runs.len().max(leaves_before.len() + 1), 0);
                let longest = &mut longest_runs[leaves_before.len()];
                *longest = (*longest).max(leaves - before - 1);
            }
            _ => {}
        }
        Ok(())
    })?;
    let overflow = || Error::unsupported("a document whose DeweyOrderSums overflow 63 bits");
    has_document.then(|| from_runs(&longest_runs).ok_or_else(overflow)).transpose()
}

fn from_runs(longest_runs: &[i64]) -> Option<Vec<i64>> {
    let mut rvalues = vec![1_i64; longest_runs.len().saturating_sub(1)];
    for upper in (0..rvalues.len().saturating_sub(1)).rev() {
        let below = rvalues[upper + 1].checked_mul(longest_runs[upper + 1])?;
        rvalues[upper] = below.checked_mul(2)?.checked_add(1)?;
    }
    // The greatest sum, and the window around it, must fit too.
    if let Some(first) = rvalues.first() {
        first.checked_mul(longest_runs[0] + 2)?;
    }
    Some(rvalues)
}

/// What `DocumentRValue` holds for an RValue.
pub(super) fn stored(rvalue: i64) -> i64 {
    (rvalue - 1) / 2 + 1
}

/// The stored RValues, if the collection is one document. They then go into the SQL as constants.
pub(crate) type Survey = Option<Vec<i64>>;

/// Fails if any document's RValues overflow.
pub(crate) fn survey(collection: &Collection, documents: &dyn Documents) -> Result<Survey> {
    let tables = Tables::of(collection);
    let is_one = collection.summary[collection.summary.root()].count == 1;
    let source = Source::Derived { table: tables.document_rvalue.clone(), access: Access::Free };
    let select = Select {
        order_by: if is_one { vec![Order::by("level")] } else { Vec::new() },
        limit: (!is_one).then_some(0),
        ..Select::all_of(source, ["rvalue", "level"].map(|name| (name.into(), Type::Integer)))
    };
    if let Some(kept) = documents.read_kept(collection, &tables.document_rvalue, &select)? {
        return Ok(is_one.then_some(kept));
    }
    let (mut walk, mut last) = (Walk::new(collection, documents)?, Vec::new());
    while let Some(rvalues) = of_next_document(&mut walk)? {
        last = rvalues;
    }
    Ok(is_one.then(|| last.into_iter().map(stored).collect()))
}
