//! What the estimate and the enclosure share: a planned formula, its independent factors, and which of them fold.
//!
//! A factor *folds* if its distribution follows from its arguments' own, one composition at a time, as UGFs do under ⊗.

use std::sync::Arc;

use crate::cache::Fingerprint;
use crate::exact::{BUDGET, Fold, Folded, Outcome};
use crate::formula::{Constant, Expr, Id, Op, Plan};
use crate::model::Marginal;
use crate::numeric::normal;
use crate::rigorous::Interval;
use crate::solver::{Problem, SolverCache};
use crate::{Error, Result};

/// Variables are followed to this normal score at least, so that a likely failure still sees their tails.
const LEAST_REACH: f64 = 5.0;
/// The lightest tail that is followed. A lighter one is near the end of the normal doubles.
const LEAST_TAIL: f64 = 1e-303;
/// The most pairs of terms in one exact step off a lattice, if all variables are discrete: about a gigabyte and a few
/// seconds, which an exact answer is worth.
const MOST_PAIRS_IF_DISCRETE: f64 = 3e7;
/// The same beside a continuous variable, where the answer is approximate anyway: a tenth of a second.
const MOST_PAIRS_IF_MIXED: f64 = 2e6;

pub(super) struct Context<'a> {
    pub(super) problem: &'a Problem,
    pub(super) cache: &'a SolverCache,
    /// Is told the share of its work that a proof has spent.
    pub(super) progress: &'a (dyn Fn(f64) + Sync),
}

/// A formula that has been regrouped into modules, with what is known of each node.
pub(super) struct PlannedFormula {
    pub(super) plan: Plan,
    pub(super) fingerprints: Vec<Fingerprint>,
    /// Each node's values while every variable is within the reach that it was planned for.
    pub(super) ranges: Vec<Interval>,
    /// Whether a node depends on a continuous variable.
    pub(super) has_continuous: Vec<bool>,
    /// Whether it may have an atom, so that a rewrite could lose a tie.
    pub(super) may_have_atom: Vec<bool>,
}

/// A module of a formula: one random variable, independent of all else.
#[derive(Clone)]
pub(super) struct Factor {
    pub(super) formula: Arc<PlannedFormula>,
    pub(super) id: Id,
}

impl Factor {
    pub(super) fn at(&self, id: Id) -> Self {
        Self { formula: self.formula.clone(), id }
    }

    pub(super) fn op(&self) -> &Op {
        self.formula.plan.op(self.id)
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        self.formula.fingerprints[self.id]
    }

    pub(super) fn range(&self) -> Interval {
        self.formula.ranges[self.id]
    }

    pub(super) fn has_continuous(&self) -> bool {
        self.formula.has_continuous[self.id]
    }

    pub(super) fn may_have_atom(&self) -> bool {
        self.formula.may_have_atom[self.id]
    }

    /// Whether this is a sum, product or order statistic of independent arguments.
    pub(super) fn is_combination(&self) -> bool {
        matches!(self.op(), Op::Sum | Op::Product | Op::Largest(_))
            && self.formula.plan.has_independent_args(self.id)
    }

    /// The constant of a sum or a product.
    pub(super) fn constant(&self) -> Option<&Constant> {
        self.formula.plan.expr.leading_constant(self.id)
    }

    pub(super) fn args(&self) -> Vec<Self> {
        self.formula.plan.args(self.id).iter().map(|&arg| self.at(arg)).collect()
    }

    /// The random arguments, with identically distributed ones counted instead of repeated.
    pub(super) fn counted_args(&self) -> Vec<(Self, usize)> {
        let mut counted = indexmap::IndexMap::<Fingerprint, (Self, usize)>::new();
        for arg in self.formula.plan.random_args(self.id) {
            counted.entry(self.formula.fingerprints[arg]).or_insert_with(|| (self.at(arg), 0)).1 +=
                1;
        }
        counted.into_values().collect()
    }

    /// This factor as a function of independent ones.
    pub(super) fn group(&self) -> (Expr, Vec<Self>) {
        let (expr, inputs) = self.formula.plan.group(self.id);
        (expr, inputs.into_iter().map(|input| self.at(input)).collect())
    }
}

/// The normal score beyond which the tails of so many `variables` together hold `mass`.
pub(super) fn reach(variables: usize, mass: f64) -> f64 {
    let each = mass / (2 * variables.max(1)) as f64;
    (-normal::quantile(each.max(LEAST_TAIL))).max(LEAST_REACH)
}

impl<'a> Context<'a> {
    pub(super) fn new(problem: &'a Problem, cache: &'a SolverCache) -> Self {
        Self { problem, cache, progress: &|_| () }
    }

    pub(super) fn variable(&self, index: usize) -> &'a Marginal {
        &self.problem.variables[index]
    }

    /// The normal score beyond which all the variables' tails together hold `mass`.
    pub(super) fn reach(&self, mass: f64) -> f64 {
        reach(self.problem.continuous_count(), mass)
    }

    /// Plans `expr`, and returns its root.
    pub(super) fn plan(&self, expr: &Expr, reach: f64) -> Factor {
        let continuous = |index: usize| self.variable(index).distribution().is_some();
        let kind = |index: usize| self.variable(index).kind();
        let plan = Plan::new(expr, kind);
        let may_have_atom = plan.expr.may_have_atom(kind);
        let mut ranges = Vec::new();
        plan.expr.enclose(|index| self.variable(index).range(reach), &mut ranges);
        let has_continuous =
            plan.expr.reaches(|op| matches!(*op, Op::Variable(index) if continuous(index)));
        let (id, fingerprints) =
            (plan.root(), plan.fingerprints(|index| self.variable(index).fingerprint()));
        Factor {
            formula: Arc::new(PlannedFormula {
                plan,
                fingerprints,
                ranges,
                has_continuous,
                may_have_atom,
            }),
            id,
        }
    }

    fn fold<T>(&self, factor: &Factor, finish: impl FnOnce(Fold<'_>) -> Result<T>) -> Result<T> {
        let variable = |index: usize| {
            let ugf = self.variable(index).ugf().ok_or_else(|| Error::invalid("not discrete"))?;
            Ok(ugf.clone().into())
        };
        let PlannedFormula { plan, fingerprints, .. } = &*factor.formula;
        let most_pairs = if self.problem.continuous_count() == 0 {
            MOST_PAIRS_IF_DISCRETE
        } else {
            MOST_PAIRS_IF_MIXED
        };
        let (names, folds) = (&self.problem.names, &self.cache.folds);
        finish(Fold {
            plan,
            fingerprints,
            variable: &variable,
            names,
            folds,
            most_pairs,
            bounds_rounding: true,
            is_last_resort: false,
            group: None,
        })
    }

    /// Whether a discrete factor is at most zero.
    pub(super) fn outcome(&self, factor: &Factor) -> Result<Outcome> {
        self.fold(factor, |fold| fold.outcome(factor.id))
    }

    /// The distribution of a factor that is discrete and not too large.
    pub(super) fn folded(&self, factor: &Factor) -> Option<Arc<Folded>> {
        (!factor.has_continuous()).then(|| self.fold(factor, |fold| fold.folded(factor.id)).ok())?
    }

    /// The same, if rounding leaves none of its values undecided.
    pub(super) fn exact(&self, factor: &Factor) -> Option<Arc<Folded>> {
        self.folded(factor).filter(|folded| folded.rounding.undecided == 0.0)
    }

    /// For each node, whether its distribution can be found by folding. A group may have `most_inputs`;
    /// with none allowed, only scaled variables and discrete parts fold.
    pub(super) fn foldable(&self, root: &Factor, most_inputs: usize) -> Vec<bool> {
        let PlannedFormula { plan, ranges, .. } = &*root.formula;
        let count = plan.expr.nodes.len();
        // Undefined mass is counted once for the whole problem, which is wrong for a branch that may not be taken.
        let mut guarded = vec![false; count];
        for (id, node) in plan.expr.nodes.iter().enumerate().rev() {
            for (i, &arg) in node.args.iter().enumerate() {
                guarded[arg] |= guarded[id] || i > 0 && matches!(node.op, Op::If { .. });
            }
        }
        let mut foldable: Vec<bool> = Vec::with_capacity(count);
        // Exact folds are tried until they have taken one budget, and never above one that was not done.
        let (mut spent, mut passed_over) = (0, vec![false; count]);
        for id in 0..count {
            let factor = root.at(id);
            let by_parts = || match factor.op() {
                Op::Variable(_) => true,
                Op::Custom(_) => false,
                _ if factor.is_combination() => {
                    (most_inputs > 0 || plan.random_args(id).count() == 1)
                        && plan.random_args(id).all(|arg| foldable[arg])
                }
                _ => {
                    let inputs = plan.group(id).1;
                    inputs.len() <= most_inputs && inputs.iter().all(|&input| foldable[input])
                }
            };
            let usable = plan.is_module(id) && !(guarded[id] && ranges[id].may_be_undefined);
            passed_over[id] = plan.args(id).iter().any(|&arg| passed_over[arg]);
            let mut exactly = || {
                let is_group = !plan.has_independent_args(id);
                let is_tried =
                    !(factor.has_continuous() || passed_over[id] || is_group && spent > BUDGET);
                let folded = is_tried.then(|| self.folded(&factor)).flatten();
                if is_tried && is_group {
                    spent += folded.as_ref().map_or(BUDGET + 1, |folded| folded.work);
                }
                passed_over[id] = folded.is_none();
                folded.is_some_and(|folded| folded.rounding.undecided == 0.0)
            };
            let is_foldable = usable && (by_parts() || exactly());
            foldable.push(is_foldable);
        }
        foldable
    }
}
