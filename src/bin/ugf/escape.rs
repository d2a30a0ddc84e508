//! Keeps users' text from steering a terminal or a spreadsheet.

use std::io::{self, Write};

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

/// A cell of CSV that a spreadsheet shows as text. What it would take for a formula or a number gets an apostrophe before it.
pub(crate) fn csv_text(text: &str) -> String {
    let safe = message(text).replace('\n', " ");
    let is_text =
        !safe.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠', '\''])
            && safe.trim().parse::<f64>().is_err()
            && safe.chars().any(char::is_alphabetic);
    let cell = if is_text { safe } else { format!("'{safe}") };
    // Where the comma is the decimal mark, a spreadsheet cuts at semicolons.
    if cell.contains([',', ';', '"']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// Passes JSON on with the escapes that its standard leaves optional. These characters can only be within strings,
/// which serde_json writes in whole characters.
pub(crate) struct SafeJson<'a>(pub(crate) &'a mut dyn Write);

impl Write for SafeJson<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|&byte| byte < 0x7f) {
            return self.0.write_all(bytes).map(|()| bytes.len());
        }
        for c in String::from_utf8_lossy(bytes).chars() {
            if is_direction_mark(c) || ('\u{7f}'..='\u{9f}').contains(&c) {
                write!(self.0, "\\u{:04x}", u32::from(c))?;
            } else {
                write!(self.0, "{c}")?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
