//! XQuery parser and evaluator, for startwig.

pub mod ast;
mod atomic;
mod error;
mod host;
mod item;
mod name;
mod tree;

pub use atomic::{Atomic, AtomicType, Decimal, Duration, Moment};
pub use error::{Code, Error, ErrorKind, Result, Span};
pub use host::{Documents, Host, NoHost, Row, RowHandle, Rows, StoredNode, StoredRef};
pub use item::{Item, Sequence};
pub use name::{Name, QName};
pub use tree::{Node, NodeKind, Output, TreeSink};
