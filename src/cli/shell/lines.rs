//! The shell's input: a line editor with a history, or a pipe.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;

use rustyline::config::{Behavior, CompletionType, Config};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use startwig::Store;

use super::complete::Names;
use crate::failure::Failure;
use crate::messages::remark;

const HISTORY_ENTRIES: usize = 2000;

type Editor = rustyline::Editor<Names, FileHistory>;

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

#[derive(Default)]
pub struct Lines {
    editor: Option<Editor>,
    history: Option<PathBuf>,
    /// The rest of what was pasted or recalled at once.
    waiting: VecDeque<String>,
}

fn unreadable(error: impl std::fmt::Display) -> Failure {
    Failure::Other(format!("cannot read the input: {error}"))
}

fn history_file() -> Option<PathBuf> {
    match std::env::var_os("STARTWIG_HISTORY") {
        Some(file) => (!file.is_empty()).then(|| file.into()),
        None => Some(std::env::home_dir()?.join(".startwig_history")),
    }
}

impl Lines {
    pub fn piped() -> Self {
        Self::default()
    }

    pub fn typed(store: Option<Store>) -> Result<Self, Failure> {
        let config = Config::builder().max_history_size(HISTORY_ENTRIES).map_err(unreadable)?;
        let config = config.completion_type(CompletionType::List).behavior(Behavior::PreferTerm);
        let mut editor = Editor::with_config(config.build()).map_err(unreadable)?;
        editor.set_helper(Some(Names::new(store)));
        let history = history_file();
        // There is none at first, and any other trouble shows when it is saved.
        history.iter().for_each(|file| drop(editor.load_history(file)));
        Ok(Self { editor: Some(editor), history, waiting: VecDeque::new() })
    }

    /// The next line of the entry that starts with `earlier`.
    pub fn next(&mut self, earlier: &str) -> Result<Line, Failure> {
        if let Some(line) = self.waiting.pop_front() {
            return Ok(Line::Text(line));
        }
        let Some(editor) = &mut self.editor else {
            let line = io::stdin().lines().next().transpose().map_err(unreadable)?;
            let unmarked = |line: String| Line::Text(line.trim_start_matches('\u{feff}').into());
            return Ok(line.map_or(Line::End, unmarked));
        };
        editor.helper_mut().into_iter().for_each(|names| earlier.clone_into(&mut names.earlier));
        match editor.readline(if earlier.is_empty() { "startwig> " } else { "     ...> " }) {
            Ok(text) => {
                self.waiting = text.lines().map(str::to_owned).collect();
                Ok(Line::Text(self.waiting.pop_front().unwrap_or_default()))
            }
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(unreadable(error)),
        }
    }

    pub fn remember(&mut self, entry: &str) {
        let Some(editor) = &mut self.editor else { return };
        drop(editor.add_history_entry(entry));
        if let Some(file) = &self.history
            && let Err(error) = editor.append_history(file)
        {
            remark(format_args!("note: cannot keep a history in {}: {error}", file.display()));
            self.history = None;
        }
    }
}
