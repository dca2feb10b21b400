//! Keeping a user's text from steering what shows it.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};

const REPLACEMENT: char = '\u{fffd}';

/// Whether it changes the order in which the text around it is shown, or starts a line.
fn is_direction(character: char) -> bool {
    matches!(
        character,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    )
}

fn is_obeyed(character: char) -> bool {
    character.is_control() || is_direction(character)
}

/// `text` without the characters that a terminal would obey: controls, and direction overrides such as
/// U+202E. Each becomes U+FFFD, and a tab a space.
pub fn printable(text: &str) -> Cow<'_, str> {
    let replace = |character| match character {
        '\t' => ' ',
        _ if is_obeyed(character) => REPLACEMENT,
        _ => character,
    };
    if text.contains(is_obeyed) { text.chars().map(replace).collect() } else { text.into() }
}

/// The same JSON, with direction overrides as escapes.
pub(super) fn ascii_directions(json: &str) -> Cow<'_, str> {
    if !json.contains(is_direction) {
        return json.into();
    }
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        match is_direction(character) {
            true => _ = write!(escaped, "\\u{:04x}", u32::from(character)),
            false => escaped.push(character),
        }
    }
    escaped.into()
}

/// Text that is written as text, in an HTML element or attribute.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ if is_obeyed(character) && character != '\t' => f.write_char(REPLACEMENT),
            _ => f.write_char(character),
        })
    }
}
