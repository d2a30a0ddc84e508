//! Says why a text cannot be read as TOML, in terms of what its author may have meant.

use std::path::Path;

use toml_parser::lexer::TokenKind;

use super::decode;
use crate::{Error, Result};

/// The parser keeps some 700 bytes for each table, and a dotted key opens one with two bytes of text.
const MAX_TABLES: usize = 1_500_000;

/// Refuses a text whose tables would take over a gigabyte. Each brace, list and dot in a key is counted as one.
pub(super) fn check_tables(path: &Path, text: &str) -> Result<()> {
    if text.len() <= MAX_TABLES {
        return Ok(());
    }
    let (mut tables, mut dots) = (0, 0);
    for token in toml_parser::Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => dots += 1,
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => tables += 1,
            // One dot before a bracket may be a decimal point.
            TokenKind::RightSquareBracket if dots == 1 => dots = 0,
            TokenKind::Equals | TokenKind::RightSquareBracket => {
                tables += std::mem::take(&mut dots)
            }
            TokenKind::Comma | TokenKind::Newline => dots = 0,
            _ => {}
        }
    }
    if tables > MAX_TABLES {
        let file = decode::name(path);
        return Err(Error::too_large(format!(
            "{file} has more tables, lists and dots in keys than the limit of {MAX_TABLES}"
        )));
    }
    Ok(())
}

/// What kind of file a text looks like, by its first line, if that is not TOML.
fn other_format(source: &str) -> Option<&'static str> {
    let mut lines =
        source.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let first = lines.next()?;
    let is_row = |line: &str| !line.contains('=') && line.contains(|c: char| c.is_ascii_digit());
    match () {
        () if first.starts_with('<') => Some("XML or HTML"),
        () if first.starts_with('{') || first.starts_with("[{") || first == "[" => Some("JSON"),
        () if first.contains('=') || first.starts_with('[') => None,
        () if first == "---" || first.split(' ').next()?.ends_with(':') => Some("YAML"),
        () => lines.take(3).any(is_row).then_some(
            "a table of data, such as CSV, which `ugf fit` reads and a variable's `file` may name",
        ),
    }
}

/// The parser's `complaint` about a `line` of the `source`, with the likely cause.
pub(super) fn explain(complaint: &str, source: &str, line: &str) -> String {
    if let Some(format) = other_format(source) {
        return format!("a model or a system is written in TOML, but this looks like {format}");
    }
    let hint = match line {
        _ if line.contains(['“', '”', '‘', '’']) => "; use straight quotes",
        _ if line.contains('\u{a0}') => "; this line has a no-break space",
        _ if line.contains('\\') => "; write a path with / or in 'single quotes'",
        _ if line.contains('=') && !line.contains(['"', '\'', '[']) => {
            "; text and formulas go in quotes, and the decimal mark is a point"
        }
        _ if !line.split('=').next().unwrap_or_default().is_ascii() => {
            "; a name with such letters goes in quotes"
        }
        _ => "",
    };
    format!("{complaint}{hint}")
}
