//! Measuring, shortening and escaping text.

/// Its characters, with a visible stand-in for each that would break a line or an XML file.
pub fn visible(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|c| match c {
        '\n' => '↵',
        '\t' | '\r' => ' ',
        '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    })
}

/// As the content of an XML element.
pub fn xml(text: &str) -> String {
    let text: String = visible(text).collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// In ems. The reader's font is unknown, so this is what a wide sans-serif needs.
pub fn width(text: &str) -> f64 {
    let of = |c| match c {
        'i' | 'j' | 'l' | 'I' | ' ' | '.' | ',' | ':' | ';' | '\'' | '|' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '[' | ']' | '-' | '!' | '/' => 0.41,
        'm' | 'w' | 'M' | 'W' | '@' | '%' => 0.98,
        'A'..='Z' | '=' | '<' | '>' | '+' | '&' | '#' | '~' | '^' => 0.78,
        ..='\u{ff}' => 0.63,
        '\u{100}'..='\u{10ff}' => 0.8,
        '\u{1100}'..='\u{ffff}' => 1.05,
        _ => 1.35,
    };
    visible(text).map(of).sum()
}

pub fn cut(text: &str, most_characters: usize) -> String {
    match text.char_indices().nth(most_characters) {
        Some((at, _)) => format!("{}…", &text[..at]),
        None => text.to_owned(),
    }
}

/// Breaks at spaces only.
pub fn wrap(text: &str, most_characters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < most_characters => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// `name: type`, or whichever of them there is.
pub fn typed(name: &str, ty: &str) -> String {
    if name.is_empty() { ty.to_owned() } else { format!("{name}: {ty}") }
}
