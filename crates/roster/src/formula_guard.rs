//! Keeps a spreadsheet from running an exported cell as a formula, by an apostrophe in front.

use std::borrow::Cow;

use crate::text::is_blank;

const FORMULA_STARTS: [char; 11] = ['=', '+', '-', '@', '\t', '\r', '\n', '＝', '＋', '－', '＠'];

pub fn add(value: &str) -> Cow<'_, str> {
    if needs_guard(value) { format!("'{value}").into() } else { value.into() }
}

pub fn remove(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|value| needs_guard(value)).unwrap_or(cell)
}

/// Looks past apostrophes, so that a real `'=x` is told from a guarded `=x`, and past spaces, which an importer may trim.
fn needs_guard(value: &str) -> bool {
    value.trim_start_matches(|c| c == '\'' || (is_blank(c) && !FORMULA_STARTS.contains(&c))).starts_with(FORMULA_STARTS)
}
