//! Parses a formula into a graph, by recursive descent.

use std::ops::Range;

use indexmap::IndexMap;

use super::condition::COMPARISONS;
use super::lexer::{Spanned, Token, name_length, tokenize};
use crate::formula::graph::{Builder, Constant, Id, Op};
use crate::numeric::Function;
use crate::rigorous::allowance::PARAMETER;
use crate::{Error, Result, text};

/// The stated limit on nesting, which keeps the recursion within a thread's stack.
const MAX_NESTING: usize = 100;

/// The node that each name stands for.
pub(crate) type Scope = IndexMap<String, Id>;

/// Adds the formula `source` to `builder`, and returns its node.
pub(crate) fn parse(source: &str, scope: &Scope, builder: &mut Builder) -> Result<Id> {
    let mut parser = Parser::new(source, scope, builder)?;
    let id = parser.sum()?;
    parser.finish()?;
    builder.check_limits(id).map_err(|error| error.at(source, 0..source.len()))
}

/// Checks that a formula could refer to `name`.
pub(crate) fn check_name(name: &str) -> Result<()> {
    if name == "pi" {
        Err(Error::syntax("`pi` is built in; choose another name"))
    } else if name.is_empty() || name_length(name) < name.len() {
        let name = text::shorten(name);
        Err(Error::syntax(format!(
            "`{name}` cannot be a name: use letters, digits and _, and start with a letter"
        )))
    } else {
        Ok(())
    }
}

pub(super) struct Parser<'a> {
    pub(super) source: &'a str,
    tokens: Vec<Spanned<'a>>,
    at: usize,
    nesting: usize,
    pub(super) scope: &'a Scope,
    pub(super) builder: &'a mut Builder,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a str, scope: &'a Scope, builder: &'a mut Builder) -> Result<Self> {
        Ok(Self { source, tokens: tokenize(source)?, at: 0, nesting: 0, scope, builder })
    }

    /// The token `ahead` of the next.
    pub(super) fn peek(&self, ahead: usize) -> Spanned<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)].clone()
    }

    pub(super) fn skip(&mut self, count: usize) {
        self.at += count;
    }

    /// The span from `start` to the end of the last token taken.
    pub(super) fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.at.clamp(1, self.tokens.len()) - 1].1.end
    }

    pub(super) fn take(&mut self, symbol: &'static str) -> bool {
        let found = self.peek(0).0 == Token::Symbol(symbol);
        self.at += usize::from(found);
        found
    }

    pub(super) fn fail<T>(&self, message: impl Into<String>, span: Range<usize>) -> Result<T> {
        Err(Error::syntax(message).at(self.source, span))
    }

    pub(super) fn unexpected<T>(&self, expected: &str) -> Result<T> {
        let (token, span) = self.peek(0);
        let hint = match token {
            Token::End => {
                return self.fail(format!("expected {expected}, but the formula ends"), span);
            }
            Token::Name(word @ ("and" | "or")) if !self.scope.contains_key(word) => {
                "; it joins whole comparisons at the start of if(…)"
            }
            Token::Symbol("[" | "]") => "; use round brackets, except for the lists of interpolate",
            Token::Symbol("=") => "; to compare, write ==",
            Token::Name(_) | Token::Number(_) | Token::Symbol("(") => "; to multiply, write *",
            Token::Symbol(symbol) if COMPARISONS.contains(&symbol) => {
                "; a comparison belongs only at the start of if(…)"
            }
            Token::Symbol(",") if self.nesting == 0 => "; the decimal mark is a point",
            Token::Symbol(_) => "",
        };
        self.fail(
            format!(
                "expected {expected}, but found `{}`{hint}",
                text::shorten(&self.source[span.clone()])
            ),
            span,
        )
    }

    pub(super) fn expect(&mut self, symbol: &'static str) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { self.unexpected(&format!("`{symbol}`")) }
    }

    pub(super) fn finish(&self) -> Result<()> {
        if self.peek(0).0 == Token::End { Ok(()) } else { self.unexpected("an operator") }
    }

    /// A formula that has no variables and a finite value.
    pub(super) fn number(&mut self) -> Result<f64> {
        let (start, id) = (self.peek(0).1.start, self.sum()?);
        self.as_number(id, start)
    }

    /// The same for the formula that has just been read from `start` on.
    pub(super) fn as_number(&self, id: Id, start: usize) -> Result<f64> {
        let is_known = |constant: &Constant| {
            let range = constant.range();
            range.hi - range.lo <= PARAMETER * range.magnitude() || range.atom() == Some(0.0)
        };
        match self.builder.value(id) {
            Some(value)
                if value.is_finite() && self.builder.as_constant(id).is_some_and(is_known) =>
            {
                Ok(value)
            }
            Some(value) if value.is_finite() => self.fail(
                "too much cancels here for double precision; write the number itself",
                self.since(start),
            ),
            Some(value) => {
                self.fail(format!("this is {value}, not a finite number"), self.since(start))
            }
            None => self.fail(
                "this must be a formula of constants, but depends on a variable",
                self.since(start),
            ),
        }
    }

    pub(super) fn sum(&mut self) -> Result<Id> {
        let mut terms = vec![self.product()?];
        while let Token::Symbol(symbol @ ("+" | "-")) = self.peek(0).0 {
            self.skip(1);
            let term = self.product()?;
            terms.push(if symbol == "-" { self.builder.scaled(-1.0, term) } else { term });
        }
        Ok(self.builder.node(Op::Sum, terms))
    }

    fn product(&mut self) -> Result<Id> {
        let mut factors = vec![self.signed()?];
        while let Token::Symbol(symbol @ ("*" | "/")) = self.peek(0).0 {
            self.skip(1);
            let factor = self.signed()?;
            factors.push(if symbol == "/" {
                self.builder.apply(Function::Reciprocal, factor)
            } else {
                factor
            });
        }
        Ok(self.builder.node(Op::Product, factors))
    }

    /// Runs `parse` one level deeper. Every recursion passes through here.
    pub(super) fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting > MAX_NESTING {
            let message = format!(
                "brackets, signs and powers are nested deeper than the limit of {MAX_NESTING}"
            );
            return Err(Error::too_large(message).at(self.source, self.peek(0).1));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    fn signed(&mut self) -> Result<Id> {
        self.nested(|parser| {
            if parser.take("-") {
                let operand = parser.signed()?;
                return Ok(parser.builder.scaled(-1.0, operand));
            }
            if parser.take("+") {
                return parser.signed();
            }
            let base = parser.atom()?;
            if !parser.take("^") {
                return Ok(base);
            }
            let exponent = parser.signed()?;
            Ok(parser.builder.node(Op::Power, [base, exponent]))
        })
    }

    fn atom(&mut self) -> Result<Id> {
        let (token, span) = self.peek(0);
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(")) {
            return self.unexpected("a number, a name or `(`");
        }
        self.skip(1);
        match token {
            Token::Number(number) => {
                Ok(self.builder.constant(Constant::written(&self.source[span], number)))
            }
            Token::Name(name) if self.take("(") => self.call(name, span),
            Token::Name("pi") => Ok(self.builder.constant(Constant::pi())),
            Token::Name(name) => match self.scope.get(name) {
                Some(&id) => Ok(id),
                None if name == "e" => {
                    self.fail("unknown name `e`; for Euler's number write exp(1)", span)
                }
                None => self
                    .fail(text::unknown("name", name, self.scope.keys().map(String::as_str)), span),
            },
            _ => {
                let inner = self.sum()?;
                self.expect(")").map(|()| inner)
            }
        }
    }
}
