//! Writes stored paths as XQuery that needs no declarations.

use foldhash::HashMap;
use startwig_encoding::{Kind, Path, PathId, Summary};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// Leaves out what would end a literal or a braced URI, a shell's single quotes, or a line.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        _ if "&\"'{}".contains(c) || c.is_control() => format!("&#{};", u32::from(c)),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// A string literal.
pub(crate) fn literal(text: &str) -> String {
    format!("\"{}\"", escaped(text))
}

/// The expression for a collection's documents.
pub(crate) fn collection(name: &str) -> String {
    format!("collection({})", literal(name))
}

/// Spells the paths of one summary.
pub(crate) struct Speller<'a> {
    summary: &'a Summary,
    /// How many siblings have each local name.
    namesakes: HashMap<(Option<PathId>, Kind, &'a str), u32>,
}

impl<'a> Speller<'a> {
    pub(crate) fn new(summary: &'a Summary) -> Self {
        let mut namesakes = HashMap::default();
        for path in summary.paths().iter().filter(|path| path.count > 0) {
            *namesakes.entry((path.parent, path.kind, &*path.local)).or_default() += 1;
        }
        Self { summary, namesakes }
    }

    /// The last step of a path. It selects that path and no sibling.
    pub(crate) fn step(&self, path: &Path) -> String {
        let Path { parent, kind, uri, local, .. } = path;
        let mark = match kind {
            Kind::Element => "",
            Kind::Attribute => "@",
            _ => return path.step(),
        };
        match uri.as_str() {
            "" => format!("{mark}{local}"),
            XML_NAMESPACE => format!("{mark}xml:{local}"),
            _ if self.namesakes.get(&(*parent, *kind, local)) == Some(&1) => {
                format!("{mark}*:{local}")
            }
            _ => format!("{mark}Q{{{}}}{local}", escaped(uri)),
        }
    }

    /// The steps from the document to `id`.
    pub(crate) fn steps(&self, id: PathId) -> Vec<String> {
        let below_root = self.summary.ancestors_or_self(id).filter(|path| path.parent.is_some());
        let mut steps: Vec<_> = below_root.map(|path| self.step(path)).collect();
        steps.reverse();
        steps
    }

    /// A path from the document, such as `/*:uniprot/*:entry/@created`.
    pub(crate) fn path(&self, id: PathId) -> String {
        format!("/{}", self.steps(id).join("/"))
    }
}
