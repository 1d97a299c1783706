//! How a command fails, and how that is shown.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use startwig::{Error, ErrorKind};

/// How much of a long line is shown on each side of the place.
const SHOWN_CHARACTERS: usize = 60;

pub enum Failure {
    /// With the text of the query, where there is one.
    Library(Error, Option<String>),
    /// The command line is wrong.
    Usage(String),
    Other(String),
    /// Whoever read the output has gone.
    ClosedPipe,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error, None)
    }
}

/// For failures to write the output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Other(format!("cannot write the output: {error}")),
        }
    }
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn note(message: impl Display) {
    drop(writeln!(io::stderr(), "{message}"));
}

impl Failure {
    pub fn in_query(self, text: &str) -> Self {
        match self {
            Self::Library(error, _) => Self::Library(error, Some(text.to_owned())),
            other => other,
        }
    }

    pub fn report(self) -> ExitCode {
        let is_usage = match &self {
            Self::ClosedPipe => return ExitCode::SUCCESS,
            Self::Usage(message) | Self::Other(message) => {
                note(format_args!("error: {message}"));
                matches!(self, Self::Usage(_))
            }
            Self::Library(error, query) => {
                note(format_args!("error: {error}"));
                query
                    .as_deref()
                    .zip(error.span())
                    .and_then(|(text, span)| caret(text, span))
                    .into_iter()
                    .for_each(note);
                error.hint().into_iter().for_each(|hint| note(format_args!("hint: {hint}")));
                error.kind() == ErrorKind::InvalidArgument
            }
        };
        ExitCode::from(if is_usage { 2 } else { 1 })
    }
}

/// The line of the query that `span` starts on, with carets under the span.
fn caret(text: &str, span: std::ops::Range<usize>) -> Option<String> {
    let (before, rest) = text.split_at_checked(span.start)?;
    let line = before.matches('\n').count() + 1;
    let before = before.rsplit('\n').next()?;
    let column = before.chars().count() + 1;
    let visible = |character: char| if character.is_control() { ' ' } else { character };
    let before: String =
        before.chars().skip((column - 1).saturating_sub(SHOWN_CHARACTERS)).map(visible).collect();
    let rest = rest.lines().next().unwrap_or_default();
    let width = rest
        .char_indices()
        .take_while(|(offset, _)| *offset < span.len())
        .count()
        .clamp(1, SHOWN_CHARACTERS);
    let rest: String = rest.chars().take(SHOWN_CHARACTERS).map(visible).collect();
    let indent = " ".repeat(before.chars().count());
    Some(format!(
        "  at line {line}, column {column}\n  | {before}{rest}\n  | {indent}{}",
        "^".repeat(width)
    ))
}
