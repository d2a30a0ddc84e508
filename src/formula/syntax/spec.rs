//! Parses a distribution such as `weibull(mean = 2 * mu, sd = 55)`, or a plain number.

use std::ops::Range;
use std::str::FromStr;

use super::Scope;
use super::call::is_function;
use super::lexer::Token;
use super::parser::Parser;
use crate::distribution::{Named, positional};
use crate::formula::graph::{Builder, Id};
use crate::{Distribution, Error, Result};

pub(crate) enum Spec<'a> {
    Number(f64),
    Family(Named),
    /// A family with a parameter that depends on a variable. The parameters' names have been checked.
    Varying(Call<'a>),
}

/// A family as it was written, with a node for each parameter.
pub(crate) struct Call<'a> {
    pub(crate) family: &'a str,
    pub(crate) parameters: Vec<(&'a str, Id)>,
    source: &'a str,
    /// That of each parameter, and of the whole.
    spans: Vec<Range<usize>>,
    span: Range<usize>,
}

impl Call<'_> {
    /// Places an error at the parameter that it is about.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let place = |(name, _)| self.parameters.iter().position(|given| given.0 == name);
        let culprit = error.parameter().and_then(place);
        error.at(self.source, culprit.map_or(&self.span, |i| &self.spans[i]).clone())
    }
}

/// The number is a formula of the constants in `scope`. A parameter may be one of its variables too.
pub(crate) fn parse_spec<'a>(
    source: &'a str,
    scope: &Scope,
    builder: &mut Builder,
) -> Result<Spec<'a>> {
    let mut parser = Parser::new(source, scope, builder)?;
    let spec = match (parser.peek(0).0, parser.peek(1).0) {
        (Token::Name(family), Token::Symbol("(")) if !is_function(family) => {
            call(&mut parser, source)?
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

/// `source` is the parser's own, which outlives it.
fn call<'a>(parser: &mut Parser<'_>, source: &'a str) -> Result<Spec<'a>> {
    let start = parser.peek(0).1.start;
    let family = &source[parser.peek(0).1];
    parser.skip(2);
    let (mut parameters, mut values, mut spans) = (Vec::new(), Vec::new(), Vec::new());
    while !parser.take(")") {
        if !parameters.is_empty() {
            parser.expect(if parser.peek(0).0 == Token::End { ")" } else { "," })?;
        }
        let (token, span) = parser.peek(0);
        let name = match (token, parser.peek(1).0) {
            (Token::Name(_), Token::Symbol("=")) => {
                parser.skip(2);
                &source[span.clone()]
            }
            _ => positional(family, parameters.len())
                .map_err(|error| error.at(source, start..span.end))?,
        };
        let (from, id) = (parser.peek(0).1.start, parser.sum()?);
        if parser.builder.value(id).is_some() {
            values.push((name, parser.as_number(id, from)?));
        }
        parameters.push((name, id));
        spans.push(parser.since(span.start));
    }
    let call = Call { family, parameters, source, spans, span: parser.since(start) };
    if values.len() == call.parameters.len() {
        return Named::new(family, &values).map(Spec::Family).map_err(|error| call.blame(error));
    }
    let names: Vec<&str> = call.parameters.iter().map(|own| own.0).collect();
    Named::check_names(family, &names).map_err(|error| call.blame(error))?;
    Ok(Spec::Varying(call))
}

/// Reads a distribution as a model file writes it, such as `normal(mean = 100, sd = 10)`.
impl FromStr for Distribution {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self> {
        parse_spec(source, &Scope::new(), &mut Builder::default())?.continuous(source)
    }
}

impl Spec<'_> {
    /// The continuous distribution that `source` was parsed as.
    pub(crate) fn continuous(self, source: &str) -> Result<Distribution> {
        let found = match self {
            Self::Family(named) => {
                named.continuous(source.split('(').next().unwrap_or_default().trim())
            }
            Self::Number(_) | Self::Varying(_) => {
                Err(Error::syntax("expected a distribution, such as normal(mean = 100, sd = 10)"))
            }
        };
        found.map_err(|error| error.at(source, 0..source.len()))
    }
}
