//! Expanded names.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// An expanded name. The prefix is kept for output, and plays no part in equality.
#[derive(Clone, Debug)]
pub struct QName {
    /// The namespace, empty for none.
    pub uri: Arc<str>,
    /// The prefix, empty for none.
    pub prefix: Arc<str>,
    /// The local part.
    pub local: Arc<str>,
}

impl QName {
    /// A name from its three parts.
    pub fn new(uri: &str, prefix: &str, local: &str) -> Self {
        Self { uri: uri.into(), prefix: prefix.into(), local: local.into() }
    }

    /// A name in no namespace.
    pub fn local(local: &str) -> Self {
        Self::new("", "", local)
    }

    /// The borrowed form that tree events carry.
    pub fn as_name(&self) -> Name<'_> {
        Name { uri: &self.uri, prefix: &self.prefix, local: &self.local }
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &Self) -> bool {
        self.local == other.local && self.uri == other.uri
    }
}

impl Eq for QName {}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.uri, &self.local).hash(state);
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_name().fmt(f)
    }
}

/// A borrowed name. It displays as `prefix:local`.
#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    /// The namespace, empty for none.
    pub uri: &'a str,
    /// The prefix, empty for none.
    pub prefix: &'a str,
    /// The local part.
    pub local: &'a str,
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix.is_empty() {
            write!(f, "{}:", self.prefix)?;
        }
        f.write_str(self.local)
    }
}
