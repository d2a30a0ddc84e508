//! Parses the condition of an `if`: comparisons, joined by `not`, `and` and `or`.
//!
//! A whole condition becomes one number that is below zero where it holds: `and` is a maximum, `or` a minimum, and `not`
//! a change of sign. So independent comparisons still fold, and a search can tell how near one is to holding.
//!
//! The three words are not reserved. Each is an operator only where a value could not stand.

use super::lexer::Token;
use super::parser::{Parser, Scope};
use crate::Result;
use crate::formula::graph::{Builder, Id, Op};
use crate::numeric::Function;

pub(super) const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

/// Holds where `test` is below zero, or at zero unless `strict`.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    test: Id,
    strict: bool,
}

impl Condition {
    /// `less < more`.
    pub(super) fn below(builder: &mut Builder, less: Id, more: Id) -> Self {
        Self { test: builder.gap(less, more), strict: true }
    }

    pub(super) fn choose(self, builder: &mut Builder, then: Id, otherwise: Id) -> Id {
        builder.node(Op::If { strict: self.strict }, [self.test, then, otherwise])
    }

    fn not(self, builder: &mut Builder) -> Self {
        Self { test: builder.scaled(-1.0, self.test), strict: !self.strict }
    }

    /// A test that is below zero exactly where this holds. It differs from its own only at a tie.
    fn strict_test(self, builder: &mut Builder) -> Id {
        if self.strict {
            return self.test;
        }
        let (held, size) = (builder.constant(-1.0), builder.apply(Function::Abs, self.test));
        Self { test: size, strict: false }.choose(builder, held, self.test)
    }

    /// Holds where all of `parts` do, or with `any` one of them. A part is not looked at once those before it have
    /// decided, so `x > 0 and ln(x) < 1` is never undefined.
    fn joined(builder: &mut Builder, parts: &[Self], any: bool) -> Self {
        let mut runs = Vec::new();
        for run in parts.chunk_by(|_, later| builder.is_total(later.test)).collect::<Vec<_>>() {
            let strict = run.iter().any(|part| part.strict);
            let test = |part: &Self| if strict { part.strict_test(builder) } else { part.test };
            let tests: Vec<Id> = run.iter().map(test).collect();
            let test = builder.node(Op::Largest(if any { run.len() } else { 1 }), tests);
            runs.push(Self { test, strict });
        }
        let guarded = |later: Self, earlier: Self| {
            let decided = builder.constant(if any { -1.0 } else { 1.0 });
            let (then, otherwise) = if any { (decided, later.test) } else { (later.test, decided) };
            Self { test: earlier.choose(builder, then, otherwise), ..later }
        };
        runs.into_iter().rev().reduce(guarded).unwrap_or(parts[0])
    }
}

/// A condition by itself: its test, and whether it is strict.
pub(crate) fn parse_condition(
    source: &str,
    scope: &Scope,
    builder: &mut Builder,
) -> Result<(Id, bool)> {
    let mut parser = Parser::new(source, scope, builder)?;
    let Condition { test, strict } = parser.condition()?;
    parser.finish()?;
    Ok((builder.check_limits(test).map_err(|error| error.at(source, 0..source.len()))?, strict))
}

impl Parser<'_> {
    pub(super) fn condition(&mut self) -> Result<Condition> {
        self.joined_by("or", |parser| parser.joined_by("and", Self::negation))
    }

    fn joined_by(
        &mut self,
        word: &str,
        part: fn(&mut Self) -> Result<Condition>,
    ) -> Result<Condition> {
        let mut parts = vec![part(self)?];
        while self.peek(0).0 == Token::Name(word) {
            self.skip(1);
            parts.push(part(self)?);
        }
        Ok(Condition::joined(self.builder, &parts, word == "or"))
    }

    fn negation(&mut self) -> Result<Condition> {
        let is_negated = self.peek(0).0 == Token::Name("not")
            && match self.peek(1).0 {
                Token::Symbol("+" | "-") => !self.scope.contains_key("not"),
                next => matches!(next, Token::Name(_) | Token::Number(_) | Token::Symbol("(")),
            };
        if is_negated {
            self.skip(1);
            return Ok(self.nested(Self::negation)?.not(self.builder));
        }
        if !self.opens_a_condition() {
            return self.comparison();
        }
        self.skip(1);
        let inner = self.nested(Self::condition)?;
        self.expect(")").map(|()| inner)
    }

    /// Whether the next token is a bracket around a condition, and not around the start of a value. That is so if it
    /// holds a comparison that belongs to no `if` of its own.
    fn opens_a_condition(&self) -> bool {
        if self.peek(0).0 != Token::Symbol("(") {
            return false;
        }
        let (mut depth, mut depth_of_if) = (1, None);
        for ahead in 1.. {
            match self.peek(ahead).0 {
                Token::Name("if") if self.peek(ahead + 1).0 == Token::Symbol("(") => {
                    depth_of_if = depth_of_if.or(Some(depth))
                }
                Token::Symbol("(") => depth += 1,
                Token::Symbol(")") if depth > 1 => {
                    depth -= 1;
                    depth_of_if = depth_of_if.filter(|&outer| outer < depth);
                }
                Token::Symbol(")") | Token::End => break,
                Token::Symbol(symbol)
                    if depth_of_if.is_none()
                        && (symbol == "=" || COMPARISONS.contains(&symbol)) =>
                {
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    fn next_comparison(&self) -> Option<&'static str> {
        COMPARISONS.into_iter().find(|&symbol| self.peek(0).0 == Token::Symbol(symbol))
    }

    fn comparison(&mut self) -> Result<Condition> {
        let left = self.sum()?;
        let Some(symbol) = self.next_comparison() else {
            return self.unexpected("a comparison: <, <=, >, >=, == or !=");
        };
        self.skip(1);
        let right = self.sum()?;
        if self.next_comparison().is_some() {
            return self.fail("comparisons do not chain: write a < x and x < b", self.peek(0).1);
        }
        let (less, more) = if symbol.starts_with('>') { (right, left) } else { (left, right) };
        let gap = self.builder.gap(less, more);
        if !matches!(symbol, "==" | "!=") {
            return Ok(Condition { test: gap, strict: !symbol.ends_with('=') });
        }
        let equal = Condition { test: self.builder.apply(Function::Abs, gap), strict: false };
        Ok(if symbol == "==" { equal } else { equal.not(self.builder) })
    }
}
