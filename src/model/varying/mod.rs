//! Translates a variable whose parameters depend on other variables into a formula of independent ones.
//!
//! The variable becomes a function of its parameters and of a new standard variable, which takes its place among the
//! model's. The function is its family's quantile function, written so that the solver can see into it: every `family`
//! is a location and a scale on a standard variable W, or on exp(spread × W). Where W has a shape that varies too, its
//! quantile is one of the `monotone` functions, which intervals can bound from the corners of a box.
//!
//! Invariant: given the parameters, the formula has the variable's distribution. It is undefined where they are not valid.

mod family;
mod monotone;
mod shape;

use std::sync::Arc;

use super::{Marginal, Variable};
use crate::distribution::Repeats;
use crate::formula::{Builder, Expr, Id, Map, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;
use crate::{Distribution, Error, Result, text};
use family::{Scaled, Standard};

/// The most such variables in one model. Each takes a pass over all its formulas.
pub(super) const MOST_VARYING: usize = 2000;
/// A score past this, where a tail has underflowed, is taken to leave no probability beyond it.
const LAST_SCORE: f64 = 37.4;

/// What a model keeps of a variable whose parameters vary.
pub(crate) struct Varying {
    /// Its value, as a formula of the model's marginals.
    pub(crate) value: Expr,
    /// The variable as it was given, and in a few words.
    pub(super) source: Variable,
    pub(super) description: String,
}

/// The marginal that takes a variable's place, and the node of the variable's value.
pub(super) type Translated = (Arc<Marginal>, Id);

pub(super) struct Translation<'a> {
    pub(super) builder: &'a mut Builder,
    /// The node of the variable's own place.
    pub(super) own: Id,
    /// For any other place, the values that it can have, and whether it is discrete.
    pub(super) support: &'a dyn Fn(usize) -> (Interval, bool),
}

impl Translation<'_> {
    /// A variable of a family, with a node for each parameter. It is shifted, then truncated, and then repeated.
    pub(super) fn of_family(&mut self, family: &str, given: &[(&str, Id)]) -> Result<Translated> {
        let scaled = self.scaled(family, given)?;
        let parameter = |name: &str| given.iter().find(|own| own.0 == name).map(|own| own.1);
        let repeats = Repeats::KEYS.into_iter().find_map(|key| Some((key, parameter(key)?)));
        let cuts = [parameter("lower"), parameter("upper")];
        if let (Standard::Fixed(standard), [None, None]) = (&scaled.standard, cuts) {
            let standard = Arc::new(Marginal::from(standard.clone()));
            let (marginal, value) = match repeats {
                Some((key, count)) => self.repeated(&standard, key == Repeats::KEYS[0], count)?,
                None => (standard, self.own),
            };
            return Ok((marginal, scaled.value(self.builder, value)));
        }
        let (marginal, mut score) = match repeats {
            Some((key, count)) => self.score_of_extreme(key == Repeats::KEYS[0], count)?,
            None => (Arc::new(Distribution::standard_normal().into()), self.own),
        };
        if cuts != [None, None] {
            score = self.truncated(&scaled, score, cuts)?;
        }
        let value = scaled.standard.at_score(self.builder, score);
        Ok((marginal, scaled.value(self.builder, value)))
    }

    /// The largest or the smallest of `count` repeats of a fixed distribution.
    pub(super) fn repeated(
        &mut self,
        one: &Arc<Marginal>,
        is_largest: bool,
        count: Id,
    ) -> Result<Translated> {
        if let Some((count, one)) = self.builder.value(count).zip(one.distribution()) {
            return Ok((
                Arc::new(one.repeated(Repeats::new(is_largest, count)?)?.into()),
                self.own,
            ));
        }
        let (marginal, score) = self.score_of_extreme(is_largest, count)?;
        Ok((marginal, one.at_score_in(self.builder, score)))
    }

    /// The normal score of an extreme of repeats. The largest of n standard Gumbel variables is one of them plus ln n.
    fn score_of_extreme(&mut self, is_largest: bool, count: Id) -> Result<Translated> {
        let count = self.positive(Repeats::KEYS[usize::from(!is_largest)], count)?;
        let (gumbel, sign) = match is_largest {
            true => (Distribution::gumbel_max(0.0, 1.0)?, 1.0),
            false => (Distribution::gumbel_min(0.0, 1.0)?, -1.0),
        };
        let logarithm = self.builder.apply(Function::Ln, count);
        let shift = self.builder.scaled(sign, logarithm);
        let extreme = self.builder.plus(self.own, shift);
        let score = self.builder.node(Op::Map(Map::score(gumbel.clone())), [extreme]);
        Ok((Arc::new(gumbel.into()), score))
    }

    /// The score in the whole distribution of what has `score` in the part between the cuts.
    fn truncated(&mut self, scaled: &Scaled, score: Id, cuts: [Option<Id>; 2]) -> Result<Id> {
        let [lower, upper] = [0, 1].map(|side| match cuts[side] {
            Some(cut) => {
                let standard = scaled.standardised(self.builder, cut);
                scaled.standard.score_of_cut(self.builder, standard, side == 1)
            }
            None => {
                self.builder.constant(if side == 0 { f64::NEG_INFINITY } else { f64::INFINITY })
            }
        });
        let ends =
            [self.builder.at_least(-LAST_SCORE, lower), self.builder.at_most(LAST_SCORE, upper)];
        let width = self.builder.difference(ends[1], ends[0]);
        let width = self.builder.at_least(0.0, width);
        let score = self.provided_positive("the probability from lower to upper", width, score)?;
        Ok(self.builder.node(monotone::truncation(), [score, lower, upper]))
    }

    /// The values that a node can have, and whether a discrete variable or a step may make it meet an end of those.
    fn range(&self, id: Id) -> (Interval, bool) {
        let expr = self.builder.finish(id);
        let range = expr.enclose(|index| (self.support)(index).0, &mut Vec::new());
        let is_discrete = |index: usize| (self.support)(index).1;
        (range, expr.may_have_steps() || expr.is_kinked() || expr.variables().any(is_discrete))
    }

    /// A parameter that is undefined unless it is positive.
    fn positive(&mut self, name: &str, id: Id) -> Result<Id> {
        self.provided_positive(name, id, id)
    }

    /// `value`, but undefined unless `test` is positive.
    fn provided_positive(&mut self, name: &str, test: Id, value: Id) -> Result<Id> {
        let (range, may_meet_end) = self.range(test);
        if range.hi <= 0.0 || range.is_undefined() {
            return Err(self.never_valid(name, test, "a positive number"));
        }
        if range.lo > 0.0 && !range.may_be_undefined
            || range.lo == 0.0 && test == value && !may_meet_end
        {
            return Ok(value);
        }
        Ok(self.undefined_with(Function::Ln, test, value))
    }

    /// A parameter that is undefined outside these ends.
    fn within(&mut self, name: &str, id: Id, (least, most): (f64, f64)) -> Result<Id> {
        let range = self.range(id).0;
        if range.hi < least || range.lo > most || range.is_undefined() {
            let ends = format!("from {} to {}", text::exact(least), text::exact(most));
            return Err(self.never_valid(name, id, &ends));
        }
        let mut checked = id;
        for (is_passed, sign, end) in
            [(range.lo < least, 1.0, least), (range.hi > most, -1.0, most)]
        {
            if is_passed && self.builder.value(id).is_none() {
                let beyond = self.builder.shifted(-end, id);
                let room = self.builder.scaled(sign, beyond);
                checked = self.undefined_with(Function::Sqrt, room, checked);
            }
        }
        Ok(checked)
    }

    /// `value` + 0 × f(`test`), which is `value` wherever f is finite, and else undefined. Unlike an `if`, it has no step
    /// for an integral to look for.
    fn undefined_with(&mut self, f: Function, test: Id, value: Id) -> Id {
        let finite = self.builder.apply(f, test);
        let zero = self.builder.scaled(0.0, finite);
        self.builder.plus(value, zero)
    }

    fn never_valid(&self, name: &str, id: Id, requirement: &str) -> Error {
        match self.builder.value(id) {
            Some(value) => Error::parameter_must(name, value, requirement),
            None => Error::invalid(format!("{name} must be {requirement}, but never is")),
        }
    }
}
