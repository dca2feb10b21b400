//! Text in the labels of a graph, wrapped, and with no character that means something to Graphviz.

/// The characters in a line, which decide how wide the picture is.
const WIDTH: usize = 36;

/// The lines of `text`. It is broken after `&&` or `||` if it can be, and otherwise between words.
fn lines(text: &str) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    let length = |text: &str| text.trim_end().chars().count();
    let mut add = |piece: &str| {
        if !line.is_empty() && line.chars().count() + length(piece) > WIDTH {
            lines.push(std::mem::take(&mut line).trim_end().to_owned());
        }
        line.push_str(piece);
    };
    let mut clause = Vec::new();
    let mut words = text.split_inclusive(' ').peekable();
    while let Some(word) = words.next() {
        clause.push(word);
        if !matches!(word, "&& " | "|| ") && words.peek().is_some() {
            continue;
        }
        let whole = clause.concat();
        if length(&whole) <= WIDTH {
            add(&whole);
        } else {
            for word in clause.iter().map(|word| Vec::from_iter(word.chars())) {
                word.chunks(WIDTH + 1).for_each(|piece| add(&String::from_iter(piece)));
            }
        }
        clause.clear();
    }
    lines.push(line);
    lines
}

/// Whether it would be invisible, reorder the text around it, or make an SVG file invalid.
fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(character, '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn escape(line: &str, special: fn(char) -> Option<&'static str>) -> String {
    let mut escaped = String::new();
    for character in line.chars() {
        match (character, special(character)) {
            (_, Some(replacement)) => escaped.push_str(replacement),
            ('\\', _) => escaped.push_str("\\\\"),
            ('&', _) => escaped.push_str("&amp;"),
            _ => escaped.push(if is_unprintable(character) { ' ' } else { character }),
        }
    }
    escaped
}

/// `text` as a DOT string.
pub(super) fn quoted(text: &str) -> String {
    let special = |character| match character {
        '"' => Some("\\\""),
        '\n' => Some("\\n"),
        _ => None,
    };
    let lines = Vec::from_iter(lines(text).iter().map(|line| escape(line, special)));
    // Graphviz refuses a single string of more than about 16 KB, but joins strings with `+`.
    format!("\"{}\"", lines.join("\\n\" + \""))
}

/// `text` as the content of a cell in a table.
pub(super) fn cell(text: &str) -> String {
    let special = |character| match character {
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        // Graphviz's reader takes `]]` for the end of a section.
        ']' => Some("&#93;"),
        _ => None,
    };
    lines(text).iter().map(|line| escape(line, special) + "<br/>").collect()
}
