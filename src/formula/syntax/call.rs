//! Parses a call of a function. Those that are no operation of the graph are written in terms of others.

use std::ops::Range;

use super::condition::Condition;
use super::parser::Parser;
use crate::error::Cause;
use crate::formula::graph::{Builder, Constant, Id, Map, Op};
use crate::numeric::Function;
use crate::{Result, text};

/// The functions that are written in terms of others, or take several arguments.
const COMPOSED: [&str; 10] = [
    "min",
    "max",
    "hypot",
    "kth_largest",
    "if",
    "sign",
    "radians",
    "degrees",
    "atan2",
    "interpolate",
];
/// The stated limit on the points of an interpolation, each of whose slopes is an exact fraction.
const MOST_POINTS: usize = 10_000;

pub(crate) fn is_function(name: &str) -> bool {
    names().any(|known| known == name)
}

fn names() -> impl Iterator<Item = &'static str> {
    Function::NAMED.iter().map(|entry| entry.0).chain(COMPOSED)
}

impl Parser<'_> {
    /// The rest of a call, after its name at `span` and its opening bracket.
    pub(super) fn call(&mut self, name: &str, span: Range<usize>) -> Result<Id> {
        match name {
            "if" => return self.choice(span.start),
            "interpolate" => return self.interpolation(span.start),
            _ if is_function(name) => {}
            _ => return self.fail(self.no_function(name), span),
        }
        let mut args = self.list(")")?;
        let (first, count, span) = (args[0], args.len(), self.since(span.start));
        let builder = &mut *self.builder;
        Ok(match name {
            "min" => builder.node(Op::Largest(count), args),
            "max" => builder.node(Op::Largest(1), args),
            "hypot" => hypot(builder, &args),
            "kth_largest" => match builder.value(first) {
                Some(k) if k.fract() == 0.0 && k >= 1.0 && k < count as f64 => {
                    builder.node(Op::Largest(k as usize), args.split_off(1))
                }
                _ => {
                    let message = "in kth_largest(k, …), k must be a whole number from 1 to the number of values";
                    return self
                        .fail(message, span)
                        .map_err(|error| error.caused_by(Cause::RankOutOfRange));
                }
            },
            "atan2" if count == 2 => atan2(builder, first, args[1]),
            "atan2" => {
                return self
                    .fail(format!("atan2(y, x) takes two arguments, but has {count}"), span);
            }
            _ if count != 1 => {
                return self.fail(format!("{name} takes one argument, but has {count}"), span);
            }
            "sign" => {
                let values = [-1.0, 0.0, 1.0].map(|value| builder.constant(value));
                by_sign(builder, first, values)
            }
            _ => match Function::NAMED.iter().find(|entry| entry.0 == name) {
                Some(entry) => builder.apply(entry.1, first),
                None => converted(builder, first, name == "radians"),
            },
        })
    }

    fn no_function(&self, name: &str) -> String {
        match name {
            "log" => "`log` is ambiguous: write ln for the natural logarithm, or log10".to_owned(),
            "pow" => "write a power as a^b".to_owned(),
            _ if self.scope.contains_key(name) => {
                format!("`{name}` is not a function; to multiply, write {name} * (…)")
            }
            "gamma" => "`gamma` is a distribution; the function is gamma_function".to_owned(),
            "not" | "and" | "or" => {
                format!("`{name}` is a word of a condition, as in if(not (a < 1 or a > 2), x, y)")
            }
            _ if crate::distribution::is_family(name) => {
                format!(
                    "`{name}` is a distribution, and no function; give it to one of the variables, and name that here"
                )
            }
            _ => text::unknown("function", name, names()),
        }
    }

    /// One value or more, with commas between, up to and with the `closing` bracket.
    fn list(&mut self, closing: &'static str) -> Result<Vec<Id>> {
        let mut items = vec![self.sum()?];
        while self.take(",") {
            items.push(self.sum()?);
        }
        self.expect(closing).map(|()| items)
    }

    fn choice(&mut self, start: usize) -> Result<Id> {
        let condition = self.condition()?;
        let values =
            if self.take(",") { self.list(")")? } else { self.expect(")").map(|()| Vec::new())? };
        match values[..] {
            [then, otherwise] => Ok(condition.choose(self.builder, then, otherwise)),
            _ => self
                .fail("if takes a comparison and two values: if(a <= b, x, y)", self.since(start)),
        }
    }

    /// A comma and a list in square brackets, with the list's place.
    fn bracketed(&mut self) -> Result<(Vec<Id>, Range<usize>)> {
        let start = self.peek(1).1.start;
        if !(self.take(",") && self.take("[")) {
            return self.fail("write interpolate(x, [x1, x2, …], [y1, y2, …])", self.peek(0).1);
        }
        Ok((self.list("]")?, self.since(start)))
    }

    fn interpolation(&mut self, start: usize) -> Result<Id> {
        let (argument, (xs, xs_span), (ys, _)) =
            (self.sum()?, self.bracketed()?, self.bracketed()?);
        self.expect(")")?;
        if xs.len() != ys.len() || !(2..=MOST_POINTS).contains(&xs.len()) {
            let message = format!(
                "interpolate needs two lists of one length, from 2 to {MOST_POINTS}, but has {} and {}",
                xs.len(),
                ys.len()
            );
            return self.fail(message, self.since(start));
        }
        let finite =
            |id: &Id| self.builder.as_constant(*id).filter(|own| own.range().is_bounded()).cloned();
        let Some(xs) = xs.iter().map(finite).collect::<Option<Vec<Constant>>>() else {
            return self
                .fail("the x values of interpolate must be finite formulas of constants", xs_span);
        };
        if let Some(pair) = xs.windows(2).find(|pair| pair[0].range().hi >= pair[1].range().lo) {
            let [earlier, later] = [0, 1].map(|i| text::exact(pair[i].value()));
            return self.fail(
                format!("the x values of interpolate must rise, but {later} follows {earlier}"),
                xs_span,
            );
        }
        // The result is linear in the y values, so one that is random is a term of its own.
        let fixed: Vec<Option<Constant>> = ys.iter().map(finite).collect();
        let levels: Vec<Constant> = fixed.iter().map(|y| y.clone().unwrap_or(0.0.into())).collect();
        let mut terms =
            vec![self.builder.node(Op::Map(Map::interpolation(&xs, &levels)), [argument])];
        for i in (0..ys.len()).filter(|&i| fixed[i].is_none()) {
            let near = i.saturating_sub(1)..(i + 2).min(xs.len());
            let peak: Vec<Constant> =
                near.clone().map(|j| f64::from(u8::from(j == i)).into()).collect();
            let weight =
                self.builder.node(Op::Map(Map::interpolation(&xs[near], &peak)), [argument]);
            terms.push(self.builder.node(Op::Product, [weight, ys[i]]));
        }
        Ok(self.builder.node(Op::Sum, terms))
    }
}

fn hypot(builder: &mut Builder, args: &[Id]) -> Id {
    let squares: Vec<Id> =
        args.iter().map(|&arg| builder.apply(Function::Power(2.0.into()), arg)).collect();
    let total = builder.node(Op::Sum, squares);
    builder.apply(Function::Sqrt, total)
}

fn quotient(builder: &mut Builder, dividend: Id, divisor: Id) -> Id {
    let reciprocal = builder.apply(Function::Reciprocal, divisor);
    builder.node(Op::Product, [dividend, reciprocal])
}

/// An angle in degrees `to_radians`, or the reverse.
fn converted(builder: &mut Builder, angle: Id, to_radians: bool) -> Id {
    let (pi, half_turn) = (builder.constant(Constant::pi()), builder.constant(180.0));
    let factor = if to_radians {
        quotient(builder, pi, half_turn)
    } else {
        quotient(builder, half_turn, pi)
    };
    builder.node(Op::Product, [factor, angle])
}

/// One of three values, as `x` is negative, zero or positive.
fn by_sign(builder: &mut Builder, x: Id, [negative, level, positive]: [Id; 3]) -> Id {
    let zero = builder.constant(0.0);
    let otherwise = Condition::below(builder, zero, x).choose(builder, positive, level);
    Condition::below(builder, x, zero).choose(builder, negative, otherwise)
}

/// The angle of (x, y), above −π and up to π, and 0 at the origin. The formulas change on the diagonals, where both are
/// valid, so that an interval is wide only across the cut.
fn atan2(builder: &mut Builder, y: Id, x: Id) -> Id {
    let (zero, pi) = (builder.constant(0.0), builder.constant(Constant::pi()));
    let [from_x_axis, from_y_axis] = [(y, x), (x, y)].map(|(opposite, adjacent)| {
        let tangent = quotient(builder, opposite, adjacent);
        builder.apply(Function::Atan, tangent)
    });
    let [lower, upper] = [-0.5, 0.5].map(|turn| {
        let axis = builder.scaled(turn, pi);
        builder.difference(axis, from_y_axis)
    });
    let on_axis = Condition::below(builder, x, zero).choose(builder, pi, zero);
    let (steep, height) =
        (by_sign(builder, y, [lower, on_axis, upper]), builder.apply(Function::Abs, y));
    Condition::below(builder, height, x).choose(builder, from_x_axis, steep)
}
