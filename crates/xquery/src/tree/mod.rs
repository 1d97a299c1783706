//! Nodes, and trees as streams of events.

mod node;
mod sink;

pub use node::{Node, NodeKind};
pub use sink::{Output, TreeSink};
