//! Cleans the text of a cell.

use unicode_normalization::UnicodeNormalization;

pub fn clean(cell: &str) -> String {
    cell.trim_matches(is_blank).nfc().collect()
}

/// Spaces, and the invisible characters that come along when text is pasted.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\0' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}' | '\u{3164}' | '\u{FEFF}')
}

/// Evens out letter case and full-width forms, to compare keywords.
pub fn fold(text: &str) -> String {
    text.nfkc().flat_map(char::to_lowercase).collect()
}
