//! Text for people to read in columns.

use std::borrow::Cow;

/// The width of the terminal on standard output, if it is one.
pub fn width() -> Option<usize> {
    console::Term::stdout().size_checked().map(|(_, columns)| columns.into())
}

/// `text` on one line, with nothing in it that a terminal would obey.
pub fn visible(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}

/// `text`, or as much of it as fits with a mark after it.
pub fn fitted(text: &str, width: usize) -> Cow<'_, str> {
    if console::measure_text_width(text) <= width {
        return text.into();
    }
    console::truncate_str(text, width, "…")
}
