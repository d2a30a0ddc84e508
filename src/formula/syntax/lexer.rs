//! The lexer: splits a formula into tokens.

use std::ops::Range;

use unicode_ident::{is_xid_continue, is_xid_start};

use crate::{Error, Result};

/// The stated limit on a formula's length, which is read in well under a second.
const MAX_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

pub(super) type Spanned<'a> = (Token<'a>, Range<usize>);

/// Each spelling and its symbol, longest first. The last six are what word processors produce.
const SYMBOLS: [(&str, &str); 24] = [
    ("==", "=="),
    ("!=", "!="),
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("<", "<"),
    (">", ">"),
    ("=", "="),
    ("[", "["),
    ("]", "]"),
    ("≠", "!="),
    ("≤", "<="),
    ("≥", ">="),
    ("−", "-"),
    ("×", "*"),
    ("·", "*"),
];

/// The length in bytes of the name that `text` starts with; 0 if it starts with none.
pub(super) fn name_length(text: &str) -> usize {
    let fits = |(i, c): &(usize, char)| {
        *c == '_' || if *i == 0 { is_xid_start(*c) } else { is_xid_continue(*c) && *c != '·' }
    };
    text.char_indices().find(|c| !fits(c)).map_or(text.len(), |c| c.0)
}

fn number_length(text: &str) -> usize {
    let run = |from: usize, dot: bool| {
        from + text[from..].bytes().take_while(|&b| b.is_ascii_digit() || dot && b == b'.').count()
    };
    let end = run(0, true);
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            run(end + 2, false)
        }
        _ => end,
    }
}

/// The tokens of `source`, ending with [`Token::End`].
pub(super) fn tokenize(source: &str) -> Result<Vec<Spanned<'_>>> {
    if source.len() > MAX_BYTES {
        return Err(Error::too_large(format!(
            "the formula is longer than the limit of {MAX_BYTES} bytes"
        )));
    }
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = source.len() - rest.len();
        let fail = |message: String, length: usize| {
            Err(Error::syntax(message).at(source, start..start + length))
        };
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let text = &rest[..number_length(rest)];
            let underflows =
                || text.bytes().take_while(|b| !b.is_ascii_alphabetic()).any(|b| b > b'0');
            match text.parse::<f64>() {
                Ok(number) if number.is_finite() && (number != 0.0 || !underflows()) => {
                    (Token::Number(number), text.len())
                }
                Ok(_) => {
                    return fail(
                        "this number is out of the range of double precision".into(),
                        text.len(),
                    );
                }
                Err(_) => {
                    return fail(
                        format!("`{}` is not a number", crate::text::shorten(text)),
                        text.len(),
                    );
                }
            }
        } else if let length @ 1.. = name_length(rest) {
            (Token::Name(&rest[..length]), length)
        } else if let Some((spelling, symbol)) =
            SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.0))
        {
            (Token::Symbol(symbol), spelling.len())
        } else {
            let hint = match first {
                '²' | '³' => "; write a power with ^",
                '{' | '}' => "; use round brackets",
                '&' | '|' | '!' => {
                    "; conditions take the words and, or and not, and a size is abs(…)"
                }
                _ => "",
            };
            return fail(
                format!("unexpected character `{}`{hint}", first.escape_debug()),
                first.len_utf8(),
            );
        };
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    let end = source.trim_end().len();
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

/// The names in `source` that stand for values, and not for functions, parameters or the words of a condition.
pub(crate) fn names_in(source: &str) -> Result<Vec<&str>> {
    let (mut names, mut follows_a_value) = (Vec::new(), false);
    for pair in tokenize(source)?.windows(2) {
        follows_a_value = match (pair[0].0, pair[1].0) {
            (Token::Name("and" | "or"), _) if follows_a_value => false,
            (Token::Name(_), Token::Symbol("(" | "=")) => false,
            // Before `and` or `or` it may be either, and a name too many only orders the definitions.
            (Token::Name("not"), next @ (Token::Name(_) | Token::Number(_)))
                if !matches!(next, Token::Name("and" | "or")) =>
            {
                false
            }
            (Token::Name(name), _) => {
                names.push(name);
                true
            }
            (token, _) => matches!(token, Token::Number(_) | Token::Symbol(")" | "]")),
        };
    }
    Ok(names)
}

/// The text of each argument of every `min` and `max` in a formula.
pub(crate) fn arguments_of_extremes(source: &str) -> Result<Vec<&str>> {
    // For each open bracket, where its current argument starts, if it is that of an extreme.
    let (mut open, mut found, mut before) = (Vec::<Option<usize>>::new(), Vec::new(), Token::End);
    for (token, span) in tokenize(source)? {
        match token {
            Token::Symbol("(" | "[") => {
                open.push(matches!(before, Token::Name("min" | "max")).then_some(span.end));
            }
            Token::Symbol(symbol @ ("," | ")" | "]")) => {
                let start = open.pop().flatten();
                found.extend(start.map(|start| source[start..span.start].trim()));
                open.extend((symbol == ",").then_some(start.map(|_| span.end)));
            }
            _ => {}
        }
        before = token;
    }
    Ok(found)
}

/// An argument of a call: its keyword, if it has one, and the place of its value.
pub(crate) type Argument<'a> = (Option<&'a str>, Range<usize>);

/// The function and the arguments, if `source` is one call and nothing more. Brackets around it are passed over.
pub(crate) fn whole_call(source: &str) -> Option<(&str, Vec<Argument<'_>>)> {
    let tokens = tokenize(source).ok()?;
    let mut tokens = &tokens[..tokens.iter().position(|own| own.0 == Token::End)?];
    while let [(Token::Symbol("("), _), inner @ .., (Token::Symbol(")"), _)] = tokens {
        tokens = inner;
    }
    let [(Token::Name(function), _), (Token::Symbol("("), _), inner @ .., (Token::Symbol(")"), _)] =
        tokens
    else {
        return None;
    };
    let (mut depth, mut closes_early) = (0, false);
    let is_separator = |(token, _): &(Token<'_>, Range<usize>)| {
        depth += i32::from(matches!(token, Token::Symbol("(" | "[")));
        depth -= i32::from(matches!(token, Token::Symbol(")" | "]")));
        closes_early |= depth < 0;
        depth == 0 && *token == Token::Symbol(",")
    };
    let mut arguments = Vec::new();
    for argument in inner.split(is_separator) {
        let (keyword, value) = match argument {
            [(Token::Name(keyword), _), (Token::Symbol("="), _), value @ ..] => {
                (Some(*keyword), value)
            }
            value => (None, value),
        };
        arguments.push((keyword, value.first()?.1.start..value.last()?.1.end));
    }
    (!closes_early).then_some((function, arguments))
}
