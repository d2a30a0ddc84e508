//! The chance that one event fails the part, as a formula of the lasting variables and the time.
//!
//! The inequality "margin ≤ 0" is solved for the loads, by undoing one operation after another from the root down. What is left is a
//! load, or a formula of loads alone, against a level. Its tail there is the chance.
//!
//! Invariant: `beyond(node, level)` is the chance over the loads that the node is at the level or past it, for any values
//! of the rest. No inequality is strict, so a discrete load keeps its ties.

use std::sync::Arc;

use super::tail::{Load, tail};
use crate::cache::{Fingerprint, fingerprint};
use crate::formula::{Expr, Id, Op};
use crate::numeric::Function;
use crate::solver::draft::Draft;
use crate::solver::{Problem, SolverCache, auto};

/// A formula of several loads is followed to this normal score, which leaves out 1e-32 for each event.
const REACH: f64 = 12.0;
/// The most steps of the solving. A factor of unknown sign doubles those below it.
const MOST_STEPS: usize = 2000;

#[derive(Clone, Copy)]
struct Exceedance {
    chance: Id,
    /// If the event is one tail of one load: that load, and whether the tail is the upper one.
    tail: Option<(Fingerprint, bool)>,
}

pub(super) struct Solver<'a> {
    pub(super) draft: &'a mut Draft,
    pub(super) cache: &'a SolverCache,
    /// Whether a tabulated tail needs proved bounds.
    pub(super) is_for_bounds: bool,
    /// The margin, which is defined everywhere.
    pub(super) margin: &'a Expr,
    pub(super) is_load: &'a dyn Fn(usize) -> bool,
}

/// The state of one solving.
struct Solving<'a> {
    given: Solver<'a>,
    /// For each node, whether it depends on a load, and whether on anything else.
    has_load: Vec<bool>,
    has_other: Vec<bool>,
    loads: Vec<(Fingerprint, Arc<Load>)>,
    steps: usize,
}

impl Solver<'_> {
    /// The chance, and whether it rests on a table. `None` if the margin cannot be solved for its loads.
    pub(super) fn chance(self) -> Option<(Id, bool)> {
        let [has_load, has_other] = [true, false].map(|wanted| {
            self.margin
                .reaches(|op| matches!(*op, Op::Variable(index) if (self.is_load)(index) == wanted))
        });
        let (root, zero) = (self.margin.root(), self.draft.builder.constant(0.0));
        let mut solving = Solving { given: self, has_load, has_other, loads: Vec::new(), steps: 0 };
        let chance = solving.beyond(root, zero, false)?.chance;
        Some((chance, solving.loads.iter().any(|load| matches!(*load.1, Load::Folded(..)))))
    }
}

impl Solving<'_> {
    fn builder(&mut self) -> &mut crate::formula::Builder {
        &mut self.given.draft.builder
    }

    fn imported(&mut self, ids: &[Id]) -> Vec<Id> {
        self.given.draft.builder.import(self.given.margin, ids, |_, _| None)
    }

    /// `then` where `test` is at most 0, and else `otherwise`, without an `if` where its sign is known.
    fn either(
        &mut self,
        test: Id,
        then: impl FnOnce(&mut Self) -> Option<Exceedance>,
        otherwise: impl FnOnce(&mut Self) -> Option<Exceedance>,
    ) -> Option<Exceedance> {
        let range = self.given.draft.range(test);
        let Some(is_below) = range.below_zero(false) else {
            let (then, otherwise) = (then(self)?, otherwise(self)?);
            let chance = self
                .builder()
                .node(Op::If { strict: false }, [test, then.chance, otherwise.chance]);
            return Some(Exceedance { chance, tail: None });
        };
        let mut taken = if is_below { then(self) } else { otherwise(self) }?;
        if range.may_be_undefined {
            let defined = self.builder().apply(Function::Defined, test);
            taken.chance = self.builder().times(defined, taken.chance);
        }
        Some(taken)
    }

    fn certain(&mut self, happens: bool) -> Option<Exceedance> {
        Some(Exceedance { chance: self.builder().constant(f64::from(happens)), tail: None })
    }

    /// 1 where `value` is at the level or past it, and else 0.
    fn indicator(&mut self, value: Id, level: Id, is_upper: bool) -> Option<Exceedance> {
        let test = if is_upper {
            self.builder().gap(level, value)
        } else {
            self.builder().gap(value, level)
        };
        self.either(test, |own| own.certain(true), |own| own.certain(false))
    }

    fn beyond(&mut self, id: Id, level: Id, is_upper: bool) -> Option<Exceedance> {
        self.steps += 1;
        (self.steps <= MOST_STEPS).then_some(())?;
        let node = &self.given.margin.nodes[id];
        if !self.has_load[id] {
            let value = self.imported(&[id])[0];
            return self.indicator(value, level, is_upper);
        }
        let (loaded, others): (Vec<Id>, Vec<Id>) =
            node.args.iter().partition(|&&arg| self.has_load[arg]);
        let solved = match node.op {
            Op::Sum | Op::Product if !others.is_empty() => {
                self.without_others(&node.op, &loaded, &others, level, is_upper)
            }
            Op::Apply(function) => self.inverted(function, node.args[0], level, is_upper),
            Op::Map(ref map) if let Some(inverse) = map.inverse() => {
                let level = self.builder().node(Op::Map(inverse), [level]);
                self.beyond(node.args[0], level, is_upper)
            }
            Op::Largest(k) if node.is_associative() => {
                self.of_extreme(&node.args, (k == 1) == is_upper, level, is_upper)
            }
            Op::If { strict } if !self.has_load[node.args[0]] => {
                let then = self.beyond(node.args[1], level, is_upper)?.chance;
                let (otherwise, test) = (
                    self.beyond(node.args[2], level, is_upper)?.chance,
                    self.imported(&node.args[..1])[0],
                );
                Some(Exceedance {
                    chance: self.builder().node(Op::If { strict }, [test, then, otherwise]),
                    tail: None,
                })
            }
            _ => None,
        };
        solved.or_else(|| self.of_loads_alone(&Op::Sum, &[id], level, is_upper))
    }

    /// Moves the terms or the factors that have no load to the other side.
    fn without_others(
        &mut self,
        op: &Op,
        loaded: &[Id],
        others: &[Id],
        level: Id,
        is_upper: bool,
    ) -> Option<Exceedance> {
        let others = self.imported(others);
        let rest = self.builder().node(op.clone(), others);
        let inner = |own: &mut Self, level: Id, is_upper: bool| match *loaded {
            [only] => own.beyond(only, level, is_upper),
            _ => own.of_loads_alone(op, loaded, level, is_upper),
        };
        if *op == Op::Sum {
            let level = self.builder().difference(level, rest);
            return inner(self, level, is_upper);
        }
        let (negated, opposite) =
            (self.builder().scaled(-1.0, rest), self.builder().scaled(-1.0, level));
        // Over a box in which the factor changes sign, each branch then sees only its own side of the pole.
        let quotient = |own: &mut Self, level: Id, size: Id| {
            let is_signed = own.given.draft.range(size).lo < 0.0;
            let size = if is_signed { own.builder().at_least(0.0, size) } else { size };
            own.builder().over(level, size)
        };
        let (of_positive, of_negative) =
            (quotient(self, level, rest), quotient(self, opposite, negated));
        let not_positive = |own: &mut Self| {
            let zero = own.builder().constant(0.0);
            let negative = |own: &mut Self| inner(own, of_negative, !is_upper);
            own.either(negated, |own| own.indicator(zero, level, is_upper), negative)
        };
        self.either(rest, not_positive, |own| inner(own, of_positive, is_upper))
    }

    /// Inverts a function. Those that take only values from 0 up have been given no others.
    fn inverted(
        &mut self,
        function: Function,
        arg: Id,
        level: Id,
        is_upper: bool,
    ) -> Option<Exceedance> {
        let (exponent, value) = (function.exponent(), self.imported(&[arg])[0]);
        let is_signed = self.given.draft.range(value).lo < 0.0;
        let is_even =
            function == Function::Abs || exponent.is_some_and(|p| p > 0.0 && p % 2.0 == 0.0);
        let root = match (function, exponent) {
            (Function::Ln, _) => {
                let level = self.builder().apply(Function::Exp, level);
                return self.beyond(arg, level, is_upper);
            }
            (Function::Exp | Function::Abs, _) => 1.0,
            (_, Some(exponent)) if is_even || !is_signed => exponent,
            _ => return None,
        };
        // The function is never negative, so a negative level decides the matter.
        let (size, is_rising) = (self.builder().at_least(0.0, level), root > 0.0);
        let size = if self.given.draft.range(level).lo >= 0.0 { level } else { size };
        let (one, root) = (self.builder().constant(1.0), self.builder().constant(root));
        let power = self.builder().over(one, root);
        let inner = match function {
            Function::Exp => self.builder().apply(Function::Ln, size),
            _ => self.builder().node(Op::Power, [size, power]),
        };
        let attainable = |own: &mut Self| match (is_even && is_signed, is_upper) {
            (false, _) => own.beyond(arg, inner, is_upper == is_rising),
            // The chance between two levels would be a difference.
            (true, false) => None,
            (true, true) => {
                let mirrored = own.builder().scaled(-1.0, inner);
                let tails = [
                    own.beyond(arg, inner, true)?.chance,
                    own.beyond(arg, mirrored, false)?.chance,
                ];
                let sum = own.builder().node(Op::Sum, tails);
                Some(Exceedance { chance: own.builder().at_most(1.0, sum), tail: None })
            }
        };
        // The level has been raised to 0, which the function is sure to reach, so an upper tail needs no branch.
        if is_upper {
            return attainable(self);
        }
        let negated = self.builder().scaled(-1.0, level);
        self.either(negated, attainable, |own| own.certain(false))
    }

    /// For a `min` or a `max`: the chance that `any` of the arguments is beyond the level, or else that all are. Those with a
    /// load in common must be the same tail of it, so that one implies the other.
    fn of_extreme(
        &mut self,
        args: &[Id],
        any: bool,
        level: Id,
        is_upper: bool,
    ) -> Option<Exceedance> {
        let mut groups: Vec<(Exceedance, Vec<usize>)> = Vec::new();
        for &arg in args {
            let own = self.beyond(arg, level, is_upper)?;
            let loads: Vec<usize> = self
                .given
                .margin
                .with_root(arg)
                .variables()
                .filter(|&index| (self.given.is_load)(index))
                .collect();
            match groups.iter_mut().find(|group| group.1.iter().any(|index| loads.contains(index)))
            {
                None => groups.push((own, loads)),
                Some((other, _)) if own.tail.is_some() && own.tail == other.tail => {
                    let (both, builder) =
                        ([own.chance, other.chance], &mut self.given.draft.builder);
                    other.chance =
                        if any { builder.largest(&both) } else { builder.smallest(&both) };
                }
                Some(_) => return None,
            }
        }
        let builder = self.builder();
        groups.into_iter().map(|group| group.0).reduce(|a, b| {
            // Either is p + q (1 − p), in which nothing cancels.
            let negated = builder.scaled(-1.0, a.chance);
            let factor = if any { builder.shifted(1.0, negated) } else { a.chance };
            let product = builder.times(factor, b.chance);
            Exceedance {
                chance: if any { builder.plus(a.chance, product) } else { product },
                tail: None,
            }
        })
    }

    /// The tail of the sum or the product of `parts`, if they have nothing but loads and its distribution can be found.
    fn of_loads_alone(
        &mut self,
        op: &Op,
        parts: &[Id],
        level: Id,
        is_upper: bool,
    ) -> Option<Exceedance> {
        parts.iter().all(|&part| !self.has_other[part]).then_some(())?;
        let parts = self.imported(parts);
        let whole = self.builder().node(op.clone(), parts);
        let formula = self.builder().finish(whole);
        let marginals: Vec<_> = formula
            .variables()
            .map(|index| self.given.draft.model.marginal(index).fingerprint())
            .collect();
        let key = fingerprint(&(&formula, marginals, self.given.is_for_bounds));
        let known = self.loads.iter().find(|load| load.0 == key).map(|load| load.1.clone());
        let load = match known {
            Some(load) => load,
            None => {
                let load = Arc::new(self.distribution_of(&formula)?);
                self.loads.push((key, load.clone()));
                load
            }
        };
        let chance = self.builder().node(Op::Map(tail(key, load, is_upper)), [level]);
        Some(Exceedance { chance, tail: Some((key, is_upper)) })
    }

    fn distribution_of(&self, formula: &Expr) -> Option<Load> {
        let (model, cache) = (&self.given.draft.model, self.given.cache);
        if let Some(distribution) = super::closed_form::of(formula, model) {
            return Some(Load::Continuous(distribution));
        }
        let problem = Problem::of_marginals(model, formula);
        if let Some(ugf) = auto::exact(&problem, cache) {
            let cumulative = ugf.cumulative();
            return ugf.non_finite().is_none().then_some(Load::Discrete(ugf, cumulative));
        }
        // A table could lose a tie.
        formula.almost_surely(|index| problem.kind(index))[formula.root()].atomless.then_some(())?;
        let law = auto::folded_law(&problem, cache, REACH)?;
        let bounds = if self.given.is_for_bounds {
            Some(Box::new(auto::tail_bounds(&problem, cache, REACH)?))
        } else {
            None
        };
        Some(Load::Folded(law, bounds))
    }
}
