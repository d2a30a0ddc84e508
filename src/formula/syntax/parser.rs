//! Parses a formula into a graph.

use std::ops::Range;

use indexmap::IndexMap;

use super::lexer::{Spanned, Token, name_length, tokenize};
use crate::formula::graph::{Builder, Constant, Id, Op};
use crate::numeric::Function;
use crate::rigorous::allowance::PARAMETER;
use crate::{Error, Result, text};

const MAX_NESTING: usize = 100;
const SPECIAL: [&str; 5] = ["min", "max", "hypot", "kth_largest", "if"];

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

pub(super) fn is_function(name: &str) -> bool {
    SPECIAL.contains(&name) || Function::NAMED.iter().any(|entry| entry.0 == name)
}

pub(super) struct Parser<'a> {
    pub(super) source: &'a str,
    tokens: Vec<Spanned<'a>>,
    at: usize,
    nesting: usize,
    scope: &'a Scope,
    builder: &'a mut Builder,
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

    fn fail<T>(&self, message: impl Into<String>, span: Range<usize>) -> Result<T> {
        Err(Error::syntax(message).at(self.source, span))
    }

    fn unexpected<T>(&self, expected: &str) -> Result<T> {
        let (token, span) = self.peek(0);
        let hint = match token {
            Token::End => {
                return self.fail(format!("expected {expected}, but the formula ends"), span);
            }
            Token::Name(_) | Token::Number(_) | Token::Symbol("(") => "; to multiply, write *",
            Token::Symbol("<" | "<=" | ">" | ">=") => {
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

    fn sum(&mut self) -> Result<Id> {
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

    /// Every recursion passes through here, so this is where nesting is counted.
    fn signed(&mut self) -> Result<Id> {
        if self.nesting > MAX_NESTING {
            let message = format!(
                "brackets, signs and powers are nested deeper than the limit of {MAX_NESTING}"
            );
            return Err(Error::too_large(message).at(self.source, self.peek(0).1));
        }
        self.nesting += 1;
        let id = if self.take("-") {
            let operand = self.signed()?;
            self.builder.scaled(-1.0, operand)
        } else if self.take("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take("^") {
                let exponent = self.signed()?;
                self.builder.node(Op::Power, [base, exponent])
            } else {
                base
            }
        };
        self.nesting -= 1;
        Ok(id)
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

    /// A comparison, as a gap that is below zero when it holds, and whether it is strict.
    fn comparison(&mut self) -> Result<(Id, bool)> {
        let left = self.sum()?;
        let Token::Symbol(symbol @ ("<" | "<=" | ">" | ">=")) = self.peek(0).0 else {
            return self.unexpected("a comparison: <, <=, > or >=");
        };
        self.skip(1);
        let right = self.sum()?;
        let (less, more) = if symbol.starts_with('<') { (left, right) } else { (right, left) };
        Ok((self.builder.gap(less, more), symbol.len() == 1))
    }

    fn call(&mut self, name: &str, span: Range<usize>) -> Result<Id> {
        let function = Function::NAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        if !is_function(name) {
            let message = match name {
                "log" => {
                    "`log` is ambiguous: write ln for the natural logarithm, or log10".to_owned()
                }
                "pow" => "write a power as a^b".to_owned(),
                _ if self.scope.contains_key(name) => {
                    format!("`{name}` is not a function; to multiply, write {name} * (…)")
                }
                _ => text::unknown(
                    "function",
                    name,
                    Function::NAMED.iter().map(|entry| entry.0).chain(SPECIAL),
                ),
            };
            return self.fail(message, span);
        }
        let (first, strict) = if name == "if" { self.comparison()? } else { (self.sum()?, false) };
        let mut args = vec![first];
        while self.take(",") {
            args.push(self.sum()?);
        }
        self.expect(")")?;
        let (count, span) = (args.len(), self.since(span.start));
        Ok(match (name, function) {
            (_, Some(function)) if count == 1 => self.builder.apply(function, first),
            (_, Some(_)) => {
                return self.fail(format!("{name} takes one argument, but has {count}"), span);
            }
            ("if", _) if count == 3 => self.builder.node(Op::If { strict }, args),
            ("if", _) => {
                return self.fail("if takes a comparison and two values: if(a <= b, x, y)", span);
            }
            ("min", _) => self.builder.node(Op::Largest(count), args),
            ("max", _) => self.builder.node(Op::Largest(1), args),
            ("hypot", _) => {
                let squares: Vec<Id> = args
                    .iter()
                    .map(|&arg| self.builder.apply(Function::Power(2.0.into()), arg))
                    .collect();
                let total = self.builder.node(Op::Sum, squares);
                self.builder.apply(Function::Sqrt, total)
            }
            _ => match self.builder.value(first) {
                Some(k) if k.fract() == 0.0 && k >= 1.0 && k < count as f64 => {
                    self.builder.node(Op::Largest(k as usize), args.split_off(1))
                }
                _ => return self.fail(
                    "in kth_largest(k, …), k must be a whole number from 1 to the number of values",
                    span,
                ),
            },
        })
    }
}
