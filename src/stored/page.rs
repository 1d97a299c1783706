//! Fetched rows that describe nodes.

use std::cell::RefCell;
use std::rc::Rc;

use startwig_encoding::Label;
use startwig_planner::NodeColumns;

use crate::backends::{Rows, Value};

/// Chunks are fetched for this many rows at once.
const BLOCK_ROWS: usize = 2048;

pub(crate) struct Page {
    rows: Rows,
    /// The label columns and blocks whose chunks have been fetched.
    prefetched: RefCell<Vec<(u16, usize)>>,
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

    /// The first and last labels of the nodes near `row`, unless they have been given before:
    /// when rows are read out of order, fetching for all their neighbours each time would thrash.
    pub(super) fn labels_near(&self, row: usize, layout: Layout) -> Vec<Label> {
        let block = (layout.label, row / BLOCK_ROWS);
        if self.prefetched.borrow().contains(&block) {
            return Vec::new();
        }
        self.prefetched.borrow_mut().push(block);
        let rows =
            (block.1 * BLOCK_ROWS..self.rows.len()).take(BLOCK_ROWS).map(|row| self.rows.row(row));
        let ends = rows.filter_map(|row| {
            match (row.get(layout.label.into()), row.get(layout.span.into())) {
                (Value::Integer(label), Value::Integer(span)) => {
                    Some([label, label.saturating_add(span)])
                }
                _ => None,
            }
        });
        ends.flatten().collect()
    }
}
