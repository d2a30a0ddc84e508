//! The backward (adjoint) pass of a fold: from the probability of failure as a function of the root, that as a function
//! of each variable. Birnbaum's importance and the failure frequency follow from it.
//!
//! Sums and order statistics of independent parts pass a [`Requirement`] down. Anything else is a decision diagram of
//! its inputs, or where that is too large is conditioned on one input, as in the fold itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::condition::{combinations, input_to_fix, settled, suits_conditioning};
use super::diagram::is_buildable;
use super::fold::{BUDGET, Fold, PLANNING_COST, values_of};
use super::loss::{Loss, Requirement};
use crate::cache::Fingerprint;
use crate::formula::{Expr, Id, Kind, Op, Plan};
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::{Error, Result, Ugf, parallel};

/// The whole pass may take as much work as this many folds at their limit, since it folds both the real and the
/// possible values.
const FOLDS_OF_WORK: u64 = 2;
/// The entries of a k-out-of-n table that cost as much as one step of a fold.
const TALLIES_IN_A_STEP: f64 = 2.0;
/// With no more combinations than this, a diagram is small whatever the formula.
const FEW_COMBINATIONS: f64 = 1e5;
/// A difference of two cases' losses has six digits left if it is this share of them, even after fast sums.
const LEAST_DIFFERENCE: f64 = 1e-5;

/// Some variables, each with its loss.
type Losses = Result<Vec<(usize, Loss)>>;

#[derive(Clone, Copy)]
struct Backward<'a> {
    fold: Fold<'a>,
    /// The same plan with some mass on every value that a variable can be held at. Only its values are used.
    possible: Fold<'a>,
    spent: &'a AtomicU64,
}

/// A group's formula, and each input's fingerprint and distribution in both folds.
struct GroupInputs<'a> {
    expr: &'a Expr,
    real: (Vec<Fingerprint>, Vec<Arc<Ugf>>),
    possible: (Vec<Fingerprint>, Vec<Arc<Ugf>>),
}

/// The loss of each variable that the plan uses, where the root fails below `level`.
pub(crate) fn losses(fold: Fold<'_>, possible: Fold<'_>, level: &Ugf) -> Losses {
    let backward = Backward { fold, possible, spent: &AtomicU64::new(0) };
    let root = fold.plan.root();
    backward.node(root, Requirement::new(level, 0.0, backward.range(root)?))
}

fn past_the_limit() -> Error {
    Error::entangled("the structure is too entangled for the limit on work")
}

/// The mass that `real` has at each of the values of `possible`.
fn masses_at(possible: &Ugf, real: &Ugf) -> Vec<f64> {
    if possible.values().eq(real.values()) {
        return real.probabilities().collect();
    }
    let mut masses = vec![0.0; possible.len()];
    for &(value, mass) in real.terms() {
        masses[if value.is_nan() {
            possible.len() - 1
        } else {
            possible.count_below(value).min(possible.len() - 1)
        }] += mass;
    }
    masses
}

impl Backward<'_> {
    /// The total does not depend on the order of the work, so neither does a refusal.
    fn spend(&self, work: f64) -> Result<()> {
        let total = self.spent.fetch_add(work as u64, Ordering::Relaxed) + work as u64;
        if total <= FOLDS_OF_WORK * BUDGET { Ok(()) } else { Err(past_the_limit()) }
    }

    fn range(&self, id: Id) -> Result<Interval> {
        Ok(Interval::of(&*self.possible.ugf(id)?))
    }

    fn node(&self, id: Id, requirement: Requirement) -> Losses {
        let (plan, args) = (self.fold.plan, self.fold.plan.args(id));
        let ranges: Option<Vec<Interval>> = plan
            .has_independent_args(id)
            .then(|| args.iter().map(|&arg| self.range(arg)).collect())
            .transpose()?;
        match (plan.op(id), ranges.filter(|ranges| ranges.iter().all(|range| range.is_bounded()))) {
            (Op::Constant(_), _) => Ok(Vec::new()),
            (&Op::Variable(index), _) => Ok(vec![(index, requirement.into())]),
            (Op::Sum, Some(ranges)) => {
                let negated: Vec<Arc<Ugf>> = self
                    .fold
                    .all(args)?
                    .iter()
                    .map(|part| Arc::new(part.relabel(|x| -x)))
                    .collect();
                self.sum(args, &negated, &ranges, requirement)
            }
            (&Op::Largest(k), Some(ranges)) => {
                self.spend(
                    (requirement.level.len() * args.len()) as f64
                        * k.min(args.len() + 1 - k) as f64
                        / TALLIES_IN_A_STEP,
                )?;
                let requirements = requirement.among(k, &self.fold.all(args)?, &ranges);
                let parts =
                    parallel::tabulate(args.len(), |i| self.node(args[i], requirements[i].clone()));
                Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.concat())
            }
            _ => self.group(id, &requirement),
        }
    }

    /// Halves the terms again and again, so that each is subtracted only log n times.
    fn sum(
        &self,
        terms: &[Id],
        negated: &[Arc<Ugf>],
        ranges: &[Interval],
        requirement: Requirement,
    ) -> Losses {
        if let [only] = terms {
            return self.node(*only, requirement);
        }
        let halves = [0..terms.len() / 2, terms.len() / 2..terms.len()];
        let half = |side: usize| {
            let (own, other) = (halves[side].clone(), halves[1 - side].clone());
            let range = Op::Sum.on_intervals(ranges[own.clone()].iter().copied());
            self.sum(
                &terms[own.clone()],
                &negated[own.clone()],
                &ranges[own],
                requirement.less(&negated[other], range)?,
            )
        };
        let [first, second] = parallel::both(|later| half(usize::from(later)));
        Ok([first?, second?].concat())
    }

    fn group(&self, id: Id, requirement: &Requirement) -> Losses {
        let plan = self.fold.plan;
        let (expr, inputs) = plan.group(id);
        let [real, possible] = [self.fold, self.possible].map(|fold| {
            Ok((inputs.iter().map(|&input| fold.fingerprints[input]).collect(), fold.all(&inputs)?))
        });
        let group = GroupInputs { expr: &expr, real: real?, possible: possible? };
        let ugfs: Vec<&Ugf> = group.possible.1.iter().map(Arc::as_ref).collect();
        let is_small = combinations(&ugfs) <= FEW_COMBINATIONS;
        let (by_diagram, by_conditioning) = (
            || self.by_diagram(id, &group, requirement),
            || self.by_conditioning(&group, requirement),
        );
        let losses = match () {
            () if plan.has_independent_args(id) => by_diagram(),
            () if !is_buildable(&expr) || !is_small && suits_conditioning(&expr, &ugfs) => {
                by_conditioning().or_else(|_| by_diagram())
            }
            () => by_diagram().or_else(|_| by_conditioning()),
        }?;
        let below = parallel::tabulate(inputs.len(), |i| self.signed(inputs[i], &losses[i]));
        Ok(below.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The pass is linear in the loss, so its rising and its falling steps can go down apart.
    fn signed(&self, id: Id, loss: &Loss) -> Losses {
        if !loss.is_defined() {
            return Ok(self
                .fold
                .plan
                .variables_under(id)
                .into_iter()
                .map(|index| (index, loss.clone()))
                .collect());
        }
        let mut total: Vec<(usize, Loss)> = Vec::new();
        for (sign, requirement) in loss.requirements() {
            let part = self.node(id, requirement)?;
            if sign > 0.0 {
                total = part;
            } else {
                self.spend(PLANNING_COST * part.len() as f64)?;
                total.iter_mut().zip(&part).for_each(|(total, part)| total.1.add(&part.1, sign));
            }
        }
        Ok(total)
    }

    fn by_diagram(
        &self,
        id: Id,
        group: &GroupInputs<'_>,
        requirement: &Requirement,
    ) -> Result<Vec<Loss>> {
        let plan = self.fold.plan;
        let (mut possible, mut real, mut places): (Vec<Arc<Ugf>>, _, Vec<usize>) =
            (group.possible.1.clone(), group.real.1.clone(), (0..group.real.1.len()).collect());
        let diagram = match plan.op(id) {
            // Its inputs are its arguments in order, constants among them.
            Op::Custom(custom) if plan.has_independent_args(id) => {
                (possible, real) =
                    (self.possible.all(plan.args(id))?, self.fold.all(plan.args(id))?);
                places = (0..real.len())
                    .filter(|&i| plan.expr.constant(plan.args(id)[i]).is_none())
                    .collect();
                self.fold.folds.of_operator(custom, &values_of(&possible))?
            }
            _ => self.fold.folds.of_formula(group.expr, &values_of(&possible), true)?,
        };
        self.spend(diagram.effort * BUDGET as f64)?;
        let masses: Vec<Vec<f64>> =
            possible.iter().zip(&real).map(|(possible, real)| masses_at(possible, real)).collect();
        let mut losses = diagram
            .losses(&values_of(&possible), &masses, requirement)
            .ok_or_else(past_the_limit)?;
        Ok(places.into_iter().map(|place| std::mem::take(&mut losses[place])).collect())
    }

    /// Fixes one input at each of its values. The others' losses mix over those, and its own steps are between them.
    fn by_conditioning(
        &self,
        group: &GroupInputs<'_>,
        requirement: &Requirement,
    ) -> Result<Vec<Loss>> {
        let (real, possible) = (&group.real.1, &group.possible.1);
        let fixed = input_to_fix(group.expr, &possible.iter().map(Arc::as_ref).collect::<Vec<_>>());
        let (mut losses, mut ranges) = (vec![Loss::default(); real.len()], Vec::new());
        let mut last: Option<(Arc<Ugf>, Chance)> = None;
        for (value, share) in
            possible[fixed].values().zip(masses_at(&possible[fixed], &real[fixed]))
        {
            let side = |input: usize| {
                if input == fixed { Interval::point(value) } else { Interval::of(&possible[input]) }
            };
            group.expr.enclose_as_computed(side, &mut ranges);
            let plan =
                Plan::new(&settled(group.expr, &ranges, (fixed, value), 0), |_| Kind::Computed);
            let fingerprints = [&group.real.0, &group.possible.0]
                .map(|fingerprints| plan.fingerprints(|input| fingerprints[input]));
            let variables =
                [real, possible].map(|ugfs| |input: usize| Ok(ugfs[input].clone().into()));
            let [fold, wide] = [0, 1].map(|i| Fold {
                plan: &plan,
                fingerprints: &fingerprints[i],
                variable: &variables[i],
                names: &[],
                ..self.fold
            });
            let (case, whole) =
                (Backward { fold, possible: wide, ..*self }, fold.folded(plan.root())?);
            self.spend(
                2.0 * PLANNING_COST * group.expr.nodes.len() as f64
                    + whole.work as f64
                    + whole.ugf.len() as f64,
            )?;

            let unmet = Chance::mixed(
                requirement
                    .at_each(&whole.ugf.values().collect::<Vec<_>>())
                    .into_iter()
                    .zip(whole.ugf.probabilities()),
            );
            if share > 0.0 {
                let mut own = vec![
                    Loss {
                        at_best: requirement.fails_regardless + unmet.yes,
                        steps: Vec::new()
                    };
                    real.len()
                ];
                let requirement = Requirement::new(
                    &requirement.level,
                    requirement.fails_regardless,
                    case.range(plan.root())?,
                );
                case.node(plan.root(), requirement)?
                    .into_iter()
                    .for_each(|(input, loss)| own[input] = loss);
                losses
                    .iter_mut()
                    .zip(&own)
                    .enumerate()
                    .filter(|entry| entry.0 != fixed)
                    .for_each(|(_, (total, own))| total.add(own, share));
            }
            if let Some((_, before)) = last.filter(|last| last.0 != whole.ugf && !value.is_nan()) {
                let flip = before.yes + unmet.yes > before.no + unmet.no;
                let [from, to] = [before, unmet].map(|chance| chance.not_if(flip).yes);
                if (from - to).abs() < LEAST_DIFFERENCE * from.max(to) {
                    return Err(past_the_limit());
                }
                losses[fixed].steps.push((value, if flip { to - from } else { from - to }));
            }
            if !value.is_nan() {
                losses[fixed].at_best = requirement.fails_regardless + unmet.yes;
            }
            last = Some((whole.ugf.clone(), unmet));
        }
        Ok(losses)
    }
}
