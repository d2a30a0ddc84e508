//! The formula of a fault tree's gate: names joined by `not`, `and`, `xor` and `or`, which bind in that order, and `at_least(k, …)`.

use std::ops::Range;

use super::lexer::{Spanned, Token, tokenize};
use crate::{Error, Result, text};

/// The parser recurses on brackets and negations.
const MAX_NESTING: usize = 100;

/// How a gate's inputs decide whether its event happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    /// An odd number of them happen.
    Xor,
    Not,
    AtLeast(usize),
    /// A house event, which has no inputs.
    Constant(bool),
}

/// An item of a formula in postfix order.
pub(crate) enum Term<'a> {
    Name(&'a str, Range<usize>),
    /// With the number of its inputs, which are the last values before it.
    Gate(Connective, usize),
}

/// From the loosest to the tightest.
const INFIX: [(&str, Connective); 3] =
    [("or", Connective::Or), ("xor", Connective::Xor), ("and", Connective::And)];

struct Parser<'a> {
    source: &'a str,
    tokens: Vec<Spanned<'a>>,
    next: usize,
    terms: Vec<Term<'a>>,
}

pub(crate) fn parse_gate(source: &str) -> Result<Vec<Term<'_>>> {
    let mut parser = Parser { source, tokens: tokenize(source)?, next: 0, terms: Vec::new() };
    parser.infix(0, 0)?;
    match parser.tokens[parser.next].0 {
        Token::End => Ok(parser.terms),
        _ => Err(parser.expected("`and`, `or` or `xor`")),
    }
}

impl<'a> Parser<'a> {
    fn error(&self, place: usize, message: String) -> Error {
        Error::syntax(message).at(self.source, self.tokens[place].1.clone())
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.tokens[self.next] {
            (Token::End, _) => "the gate ends".to_owned(),
            (_, span) => format!("found `{}`", text::shorten(&self.source[span.clone()])),
        };
        self.error(self.next, format!("expected {what}, but {found}"))
    }

    fn takes(&mut self, token: Token<'_>) -> bool {
        let is_next = self.tokens[self.next].0 == token;
        self.next += usize::from(is_next);
        is_next
    }

    fn close(&mut self) -> Result<()> {
        self.takes(Token::Symbol(")")).then_some(()).ok_or_else(|| self.expected("`)`"))
    }

    fn infix(&mut self, tightness: usize, nesting: usize) -> Result<()> {
        let Some(&(word, connective)) = INFIX.get(tightness) else { return self.operand(nesting) };
        let mut count = 0;
        while count == 0 || self.takes(Token::Name(word)) {
            self.infix(tightness + 1, nesting)?;
            count += 1;
        }
        self.terms.extend((count > 1).then_some(Term::Gate(connective, count)));
        Ok(())
    }

    fn operand(&mut self, nesting: usize) -> Result<()> {
        let (place, (token, span)) = (self.next, self.tokens[self.next].clone());
        if nesting > MAX_NESTING {
            let message =
                format!("a gate may nest {MAX_NESTING} deep; give its parts gates of their own");
            return Err(Error::too_large(message).at(self.source, span));
        }
        if self.takes(Token::Symbol("(")) {
            return self.infix(0, nesting + 1).and_then(|()| self.close());
        }
        let Token::Name(name) = token else {
            return Err(self.expected("the name of a gate or a component"));
        };
        self.next += 1;
        let term = match name {
            "not" => self.operand(nesting + 1).map(|()| Term::Gate(Connective::Not, 1))?,
            "true" | "false" => Term::Gate(Connective::Constant(name == "true"), 0),
            _ if self.takes(Token::Symbol("(")) => self.call(name, place, nesting + 1)?,
            _ => Term::Name(name, span),
        };
        self.terms.push(term);
        Ok(())
    }

    /// The rest of a call, after its opening bracket. Its name is the token at `place`.
    fn call(&mut self, name: &str, place: usize, nesting: usize) -> Result<Term<'a>> {
        let connective = match (name, self.tokens[self.next].0) {
            ("at_least", Token::Number(k)) if k.fract() == 0.0 => {
                self.next += 1;
                self.takes(Token::Symbol(",")).then_some(()).ok_or_else(|| self.expected("`,`"))?;
                Connective::AtLeast(k as usize)
            }
            ("at_least", _) => {
                return Err(self.expected("a whole number, as in at_least(2, a, b, c)"));
            }
            _ => INFIX.iter().find(|own| own.0 == name).map(|own| own.1).ok_or_else(|| {
                self.error(
                    place,
                    text::unknown("kind of gate", name, ["at_least", "and", "or", "xor"]),
                )
            })?,
        };
        let mut count = 0;
        while count == 0 || self.takes(Token::Symbol(",")) {
            self.infix(0, nesting)?;
            count += 1;
        }
        self.close()?;
        match connective {
            Connective::AtLeast(k) if k == 0 || k > count => Err(self.error(
                place + 2,
                format!(
                    "the number of `at_least` must be from 1 to {count}, the number of its inputs"
                ),
            )),
            _ => Ok(Term::Gate(connective, count)),
        }
    }
}
