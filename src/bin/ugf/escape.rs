//! Keeps users' text from steering a terminal.

/// The marks that change the direction of the text around them.
fn is_direction_mark(c: char) -> bool {
    matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A message with control characters as spaces, and direction marks spelt out.
pub(crate) fn message(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            _ if is_direction_mark(c) => safe.extend(c.escape_unicode()),
            _ if c.is_control() && c != '\n' => safe.push(' '),
            _ => safe.push(c),
        }
    }
    safe
}

/// JSON with the escapes that its standard leaves optional. These characters can only be within strings.
pub(crate) fn json(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_direction_mark(c) || ('\u{7f}'..='\u{9f}').contains(&c) {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe
}
