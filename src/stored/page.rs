//! Fetched rows that describe nodes.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use startwig_planner::NodeColumns;

use super::holders::Subtree;
use crate::backends::{Row, Rows, Value};

/// Chunks are fetched for this many rows at once.
const BLOCK_ROWS: usize = 2048;
const ROWS_BETWEEN_FETCHES: usize = 32;

pub(crate) struct Page {
    rows: Rows,
    /// For each label column and block, the last row that had its chunks fetched.
    prefetched: RefCell<BTreeMap<(u16, usize), usize>>,
}

/// Where a node's fields are in a row.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) label: u16,
    pub(super) path: u16,
    pub(super) span: u16,
    pub(super) value: Option<u16>,
}

impl From<&NodeColumns> for Layout {
    fn from(columns: &NodeColumns) -> Self {
        let NodeColumns { label, path, span, value, .. } = *columns;
        Self {
            label: label as u16,
            path: path as u16,
            span: span as u16,
            value: value.map(|value| value as u16),
        }
    }
}

impl Page {
    pub(crate) fn new(rows: Rows) -> Rc<Self> {
        Rc::new(Self { rows, prefetched: RefCell::default() })
    }

    pub(crate) fn rows(&self) -> &Rows {
        &self.rows
    }

    /// The subtrees near `row`, whose chunks are missing. A block of rows is given again only to a
    /// reader who has moved on: when rows are read out of order, it would otherwise thrash.
    pub(super) fn subtrees_near(&self, row: usize, layout: Layout) -> Vec<Subtree> {
        let block = row / BLOCK_ROWS;
        let mut prefetched = self.prefetched.borrow_mut();
        let first = match prefetched.get(&(layout.label, block)) {
            None => block * BLOCK_ROWS,
            Some(last) if row >= last + ROWS_BETWEEN_FETCHES => row,
            Some(_) => return Vec::new(),
        };
        prefetched.insert((layout.label, block), row);
        let rows = (first..self.rows.len().min((block + 1) * BLOCK_ROWS)).map(|r| self.rows.row(r));
        let subtree =
            |row: Row<'_>| match (row.get(layout.label.into()), row.get(layout.span.into())) {
                (Value::Integer(label), Value::Integer(span)) => {
                    Some(label..=label.saturating_add(span.max(0)))
                }
                _ => None,
            };
        rows.filter_map(subtree).collect()
    }
}
