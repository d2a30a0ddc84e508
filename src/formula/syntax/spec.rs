//! Parses a distribution such as `weibull(mean = 2 * mu, sd = 55)`, or a plain number.

use std::str::FromStr;

use super::Scope;
use super::call::is_function;
use super::lexer::Token;
use super::parser::Parser;
use crate::distribution::{Named, positional};
use crate::formula::graph::Builder;
use crate::{Distribution, Error, Result};

pub(crate) enum Spec {
    Number(f64),
    Family(Named),
}

/// Parameters, and the number, are formulas of the constants in `scope`.
pub(crate) fn parse_spec(source: &str, scope: &Scope, builder: &mut Builder) -> Result<Spec> {
    let mut parser = Parser::new(source, scope, builder)?;
    let spec = match (parser.peek(0).0, parser.peek(1).0) {
        (Token::Name(family), Token::Symbol("(")) if !is_function(family) => {
            Spec::Family(call(&mut parser, family)?)
        }
        _ => Spec::Number(parser.number()?),
    };
    parser.finish().map(|()| spec)
}

/// A formula of the constants in `scope`.
pub(crate) fn parse_number(source: &str, scope: &Scope, builder: &mut Builder) -> Result<f64> {
    let mut parser = Parser::new(source, scope, builder)?;
    let number = parser.number()?;
    parser.finish().map(|()| number)
}

fn call(parser: &mut Parser<'_>, family: &str) -> Result<Named> {
    let (source, start) = (parser.source, parser.peek(0).1.start);
    parser.skip(2);
    let (mut parameters, mut spans) = (Vec::new(), Vec::new());
    while !parser.take(")") {
        if !parameters.is_empty() {
            parser.expect(if parser.peek(0).0 == Token::End { ")" } else { "," })?;
        }
        let (token, span) = parser.peek(0);
        let name = match (token, parser.peek(1).0) {
            (Token::Name(name), Token::Symbol("=")) => {
                parser.skip(2);
                name
            }
            _ => positional(family, parameters.len())
                .map_err(|error| error.at(source, start..span.end))?,
        };
        parameters.push((name, parser.number()?));
        spans.push(parser.since(span.start));
    }
    Named::new(family, &parameters).map_err(|error| {
        let culprit = error
            .parameter()
            .and_then(|(name, _)| parameters.iter().position(|given| given.0 == name));
        error.at(source, culprit.map_or(parser.since(start), |i| spans[i].clone()))
    })
}

/// Reads a distribution as a model file writes it, such as `normal(mean = 100, sd = 10)`.
impl FromStr for Distribution {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self> {
        match parse_spec(source, &Scope::new(), &mut Builder::default())? {
            Spec::Family(named) => {
                let family = source.split('(').next().unwrap_or_default().trim();
                named.continuous(family).map_err(|error| error.at(source, 0..source.len()))
            }
            Spec::Number(_) => {
                Err(Error::syntax("expected a distribution, such as normal(mean = 100, sd = 10)")
                    .at(source, 0..source.len()))
            }
        }
    }
}
