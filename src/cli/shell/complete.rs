//! Completes the names of collections, elements, attributes and commands.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rustyline::completion::Completer;
use startwig::blocking::Store;

use super::is_command;
use super::session::COMMANDS;

pub struct Names {
    store: Option<Store>,
    /// Read at the first Tab.
    stored: OnceCell<Vec<Collection>>,
    /// The entry's lines before the one that is being edited.
    pub earlier: String,
}

struct Collection {
    name: String,
    steps: BTreeSet<Step>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    /// The local name of the parent, or nothing at the top.
    parent: String,
    local: String,
    spelt: String,
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "-_.".contains(c)
}

fn is_in_step(c: char) -> bool {
    is_in_name(c) || "*:@".contains(c)
}

/// The end of `text` whose characters all pass `test`.
fn tail(text: &str, test: fn(char) -> bool) -> &str {
    &text[text.trim_end_matches(test).len()..]
}

/// `text` less the predicates at its end.
fn without_predicates(mut text: &str) -> &str {
    while let Some(open) = text.strip_suffix(']').and_then(open_bracket) {
        text = &text[..open];
    }
    text
}

/// Where the last `[` that is not closed is.
fn open_bracket(text: &str) -> Option<usize> {
    let mut closed = 0_isize;
    let is_open = |(_, bracket): &(usize, &str)| {
        closed += if *bracket == "]" { 1 } else { -1 };
        closed < 0
    };
    text.rmatch_indices(['[', ']']).find(is_open).map(|(at, _)| at)
}

/// The name of the element that the path at the end of `text` gives, where that is plain to see.
/// It is empty for a document.
fn last_name(mut text: &str) -> Option<&str> {
    loop {
        text = without_predicates(text);
        let name = tail(text, is_in_name);
        let Some(before) = text[..text.len() - name.len()].strip_suffix('$') else {
            let is_document =
                text.ends_with("\")") || text.ends_with("')") || text.trim().is_empty();
            return (is_document || name.starts_with(char::is_alphabetic)).then_some(name);
        };
        let binders = [" in ", " := "].map(|binder| format!("${name}{binder}"));
        let start = binders.iter().filter_map(|b| Some(before.rfind(b)? + b.len())).max()?;
        let mut ends = before[start..].match_indices([' ', ',', '\n']).map(|(at, _)| start + at);
        text = &before[..ends.find(|end| open_bracket(&before[start..*end]).is_none())?];
    }
}

impl Names {
    pub fn new(store: Option<startwig::Store>) -> Self {
        Self { store: store.map(Store::from), stored: OnceCell::new(), earlier: String::new() }
    }

    fn stored(&self) -> &[Collection] {
        let read = |store: &Store| {
            let collections = store.collections().ok()?;
            collections.iter().map(|collection| read_collection(store, collection.name())).collect()
        };
        // A store that cannot be read says so at the next query.
        self.stored.get_or_init(|| self.store.as_ref().and_then(read).unwrap_or_default())
    }

    fn collections(&self, typed: &str) -> Vec<String> {
        let names = self.stored().iter().map(|collection| collection.name.clone());
        names.filter(|name| name.to_lowercase().starts_with(&typed.to_lowercase())).collect()
    }

    /// The steps that may follow `before` and start as `typed` does.
    fn steps(&self, before: &str, typed: &str) -> Vec<String> {
        let parent = match before.strip_suffix('/') {
            Some(path) if path.ends_with('/') => None,
            Some(path) => last_name(path),
            None => open_bracket(before).and_then(|open| last_name(&before[..open])),
        };
        let is_named = |collection: &&Collection| {
            ['"', '\''].iter().any(|quote| before.contains(&format!("({quote}{}", collection.name)))
        };
        let names_any = self.stored().iter().any(|collection| is_named(&collection));
        let collections = self.stored().iter().filter(|found| !names_any || is_named(found));

        let start = tail(typed, is_in_name);
        let lead = &typed[..typed.len() - start.len()];
        let steps = collections.flat_map(|collection| &collection.steps).filter(|step| {
            parent.is_none_or(|parent| parent == step.parent)
                && step.local.starts_with(start)
                && (typed.is_empty() || typed.starts_with('@') == step.spelt.starts_with('@'))
        });
        let spelt = steps.map(|step| match lead.ends_with(':') {
            true => format!("{lead}{}", step.local),
            false => step.spelt.clone(),
        });
        Vec::from_iter(spelt.collect::<BTreeSet<_>>())
    }

    /// The end of `text` that is to be replaced, and with what.
    fn candidates<'a>(&self, text: &'a str) -> (&'a str, Vec<String>) {
        if is_command(text) || text == "." {
            let word = tail(text, |c| !c.is_whitespace());
            let names = COMMANDS.iter().filter_map(|(form, _)| form.split(' ').next());
            return match word.starts_with('.') {
                true => {
                    (word, names.filter(|name| name.starts_with(word)).map(Into::into).collect())
                }
                false => (word, self.collections(word)),
            };
        }
        let typed = tail(text, is_in_step);
        let before = &text[..text.len() - typed.len()];
        let call = before.strip_suffix(['"', '\'']).and_then(|call| call.strip_suffix('('));
        if call.is_some_and(|call| call.ends_with("collection") || call.ends_with("doc")) {
            return (typed, self.collections(typed));
        }
        let mut steps = self.steps(before, typed);
        if !typed.is_empty() && !before.ends_with('/') && "collection".starts_with(typed) {
            steps = vec!["collection(\"".to_owned()];
        }
        (typed, steps)
    }
}

fn read_collection(store: &Store, name: &str) -> Option<Collection> {
    let (mut above, mut steps) = (Vec::<String>::new(), BTreeSet::new());
    for path in store.paths(name).ok()? {
        above.truncate(path.depth() - 1);
        let (parent, local) = (above.last().cloned().unwrap_or_default(), path.local_name());
        steps.insert(Step { parent, local: local.to_owned(), spelt: path.step().to_owned() });
        above.push(local.to_owned());
    }
    Some(Collection { name: name.to_owned(), steps })
}

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let text = format!("{}{}", self.earlier, &line[..position]);
        let (replaced, candidates) = self.candidates(&text);
        Ok((position.saturating_sub(replaced.len()), candidates))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}

impl rustyline::validate::Validator for Names {}

impl rustyline::Helper for Names {}
