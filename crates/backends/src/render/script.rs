//! Statements as a script for an engine's own shell, which has no parameters.

use super::Statement;
use crate::sql::Constant;
use crate::{Dialect, DuckDbDialect, PostgresDialect};

/// The one place where a value becomes SQL text.
fn literal(value: &Constant) -> String {
    match value {
        Constant::Integer(number) => format!("({number})"),
        // With an exponent, every engine reads a double and not a decimal.
        Constant::Real(number) => format!("({number:e})"),
        Constant::Text(text) => {
            let quoted = format!("'{}'", text.replace('\'', "''"));
            // A shell reads lines, and would take a carriage return for part of a line's end.
            match quoted.contains("\r\n") {
                true => format!("({})", quoted.replace("\r\n", "\r' || '\n")),
                false => quoted,
            }
        }
    }
}

/// A statement with its parameters written into it, and a semicolon.
pub fn with_literals(dialect: &dyn Dialect, statement: &Statement) -> String {
    let prefix = dialect.parameter_prefix();
    let mut parts = statement.sql.split(prefix);
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = part[..part.len() - rest.len()].parse::<usize>().ok();
        match number.and_then(|number| statement.parameters.get(number.checked_sub(1)?)) {
            Some(value) => text.extend([&literal(value), rest]),
            None => text.extend([prefix, part]),
        }
    }
    text + ";"
}

/// `text` as comment lines.
pub fn comment(text: &str) -> String {
    text.split(['\n', '\r']).map(|line| format!("-- {line}\n")).collect()
}

/// What makes a shell's session like one of ours, for the store at `location`. It starts a
/// transaction, which the script should roll back.
pub fn opening(dialect: &dyn Dialect, location: &str) -> Vec<String> {
    let mut statements = vec!["BEGIN;".to_owned()];
    if dialect.name() == DuckDbDialect.name() {
        statements.push("SET asof_loop_join_threshold = 0;".to_owned());
    } else if dialect.name() == PostgresDialect.name() {
        let schema = location.split_once("?schema=").map_or("startwig", |(_, schema)| schema);
        let schema = literal(&Constant::Text(schema.to_owned()));
        let settings = [
            "standard_conforming_strings = on",
            &format!("search_path = {schema}"),
            "join_collapse_limit = 1",
            "from_collapse_limit = 1",
            "enable_nestloop = off",
            "enable_mergejoin = off",
            "jit = off",
        ];
        statements.extend(settings.map(|setting| format!("SET LOCAL {setting};")));
    }
    statements
}
