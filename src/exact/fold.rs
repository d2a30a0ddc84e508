//! Composes UGFs recursively up a plan, so that independent parts never form a joint grid.
//!
//! The distribution of a module may hold ±∞, and NaN as its last term for undefined mass. A group of entangled inputs
//! is enumerated if it is small. Otherwise it is a decision diagram, or is conditioned on one recurring input, which
//! lets the rest fall apart.
//!
//! Invariant: a module's result, and whether it is refused for its work, depend on the module alone, and never on what
//! the shared cache holds. Each group has its own budget and its own cache, and a result remembers the work behind it.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::cache::FoldCache;
use super::combine::{combine, split_undefined};
use super::condition::{combinations, input_to_fix, settled, suits_conditioning};
use super::diagram::{Diagram, is_buildable, is_ordinal};
use super::fixed_point::FixedPoint;
use super::rounding_error::{Operand, RoundingError, near_misses};
use crate::algebra::Summing;
use crate::algebra::kernel::{MAX_TERMS, too_many_terms};
use crate::cache::{Cache, Fingerprint, fingerprint};
use crate::formula::{Custom, Expr, Id, Kind, Op, Plan, Rounding};
use crate::numeric::{Chance, sort_by_number};
use crate::rigorous::Interval;
use crate::{Error, Result, Ugf, text};

/// The work allowed on entangled groups, in evaluations of one node: a second or two.
pub(crate) const BUDGET: u64 = 300_000_000;
/// What planning a node costs, in the same unit.
pub(super) const PLANNING_COST: f64 = 300.0;
/// What blending a term into a group's result costs.
const BLENDING_COST: f64 = 20.0;
/// The terms that may wait to be blended, which bounds the memory.
const MOST_WAITING: usize = 1 << 20;

/// The distribution of a module.
pub(crate) struct Folded {
    pub(crate) ugf: Arc<Ugf>,
    /// Nothing, unless the fold [bounds it](Fold::bounds_rounding).
    pub(crate) rounding: RoundingError,
    /// What its entangled groups took.
    pub(crate) work: u64,
}

/// Whether a margin fails.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// Given that the margin is defined.
    shortfall: Chance,
    pub(crate) undefined: Chance,
    /// The mass that rounding may have put on the wrong side, if the fold bounds rounding.
    pub(crate) undecided: f64,
    work: u64,
}

impl Outcome {
    pub(crate) fn failure(self) -> Chance {
        self.undefined.or(self.shortfall)
    }
}

/// The work and the cache of one entangled group, while it is solved.
pub(crate) struct GroupBudget {
    spent: AtomicU64,
    /// The parts that took work, which only this group may reuse.
    parts: Cache<Folded>,
}

pub(super) fn values_of(ugfs: &[Arc<Ugf>]) -> Vec<Vec<f64>> {
    ugfs.iter().map(|ugf| ugf.values().collect()).collect()
}

fn on_diagram(diagram: &Diagram, inputs: &[Arc<Ugf>]) -> Folded {
    let masses: Vec<Vec<f64>> = inputs.iter().map(|ugf| ugf.probabilities().collect()).collect();
    Folded {
        work: 1 + (diagram.effort * BUDGET as f64) as u64,
        ..Arc::new(diagram.distribution(&masses)).into()
    }
}

/// The distribution of a formula of independent inputs, if a brief attempt finds its diagram.
pub(crate) fn distribution_by_diagram(expr: &Expr, inputs: &[Arc<Ugf>]) -> Option<Arc<Ugf>> {
    Some(on_diagram(&Diagram::of_formula(expr, &values_of(inputs), false)?, inputs).ugf)
}

pub(super) fn too_entangled() -> Error {
    Error::entangled("too entangled to solve exactly within the limit on work")
}

impl GroupBudget {
    fn spend(&self, work: f64) -> Result<()> {
        crate::interrupt::check();
        let work = work.min(2.0 * BUDGET as f64) as u64;
        if self.spent.fetch_add(work, Ordering::Relaxed) + work <= BUDGET {
            Ok(())
        } else {
            Err(too_entangled())
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Fold<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) fingerprints: &'a [Fingerprint],
    pub(crate) variable: &'a (dyn Fn(usize) -> Result<Folded> + Sync),
    pub(crate) names: &'a [String],
    pub(crate) folds: &'a FoldCache,
    /// The most pairs of terms that one sum or product may form off a lattice.
    pub(crate) most_pairs: f64,
    /// Whether to bound the rounding of values. Folds that share `folds` must agree in this, or differ in fingerprints.
    pub(crate) bounds_rounding: bool,
    /// Whether another form of the problem has been refused already, so that only one way is tried.
    pub(crate) is_last_resort: bool,
    /// The group that this plan is one case of.
    pub(crate) group: Option<&'a GroupBudget>,
}

impl From<Arc<Ugf>> for Folded {
    fn from(ugf: Arc<Ugf>) -> Self {
        Self { ugf, rounding: RoundingError::default(), work: 0 }
    }
}

fn operands(parts: &[Arc<Folded>]) -> Vec<Operand<'_>> {
    parts.iter().map(|part| (&part.ugf, part.rounding)).collect()
}

impl Fold<'_> {
    /// The distribution of a module or a constant.
    pub(crate) fn ugf(&self, id: Id) -> Result<Arc<Ugf>> {
        Ok(self.folded(id)?.ugf.clone())
    }

    pub(crate) fn all(&self, ids: &[Id]) -> Result<Vec<Arc<Ugf>>> {
        ids.iter().map(|&id| self.ugf(id)).collect()
    }

    /// The same with its rounding error and its work.
    pub(crate) fn folded(&self, id: Id) -> Result<Arc<Folded>> {
        let key = self.fingerprints[id];
        let known = self.folds.done.get(key).or_else(|| self.group?.parts.get(key));
        if let Some(known) = known {
            return Ok(known);
        }
        let made = Arc::new(self.make(id)?);
        let home =
            self.group.filter(|_| made.work > 0).map_or(&self.folds.done, |group| &group.parts);
        home.insert(key, made.ugf.len(), made.clone());
        Ok(made)
    }

    fn make(&self, id: Id) -> Result<Folded> {
        match *self.plan.op(id) {
            Op::Variable(index) => (self.variable)(index),
            Op::Constant(ref constant) => {
                let ugf = Arc::new(Ugf::certain(constant.value()));
                let rounding = self
                    .bounds_rounding
                    .then(|| RoundingError::of_constant(constant, ugf.terms()[0].0));
                Ok(Folded { rounding: rounding.unwrap_or_default(), ..ugf.into() })
            }
            ref op if self.plan.has_independent_args(id) => {
                let (parts, work) =
                    self.each(self.plan.args(id), Self::folded, |part| part.work)?;
                if let Op::Custom(custom) = op
                    && custom.operator.is_layered()
                {
                    return self.layered(id, custom, &parts, work);
                }
                Ok(Folded { work, ..self.unless_refused(id, || self.combined(op, &parts))? })
            }
            _ => self.entangled(id),
        }
    }

    /// An operation that takes its independent `parts` in turn. Only systems have one, so no rounding is bounded.
    fn layered(&self, id: Id, custom: &Custom, parts: &[Arc<Folded>], work: u64) -> Result<Folded> {
        let (defined, undefined): (Vec<Arc<Ugf>>, Vec<Chance>) =
            parts.iter().map(|part| split_undefined(&part.ugf)).unzip();
        let diagram = self.folds.of_operator(custom, &values_of(&defined)).map_err(|error| {
            match error.is_entangled() && !self.names.is_empty() {
                true => error.about(format_args!(
                    "the part made of {}",
                    text::list(
                        self.plan.variables_under(id).into_iter().map(|index| &self.names[index])
                    )
                )),
                false => error,
            }
        })?;
        let made = on_diagram(&diagram, &defined);
        self.group.map_or(Ok(()), |group| group.spend(made.work as f64))?;
        let undefined = undefined.into_iter().fold(Chance::NEVER, Chance::or);
        let ugf =
            Ugf::blend([(&*made.ugf, undefined.no), (&Ugf::certain(f64::NAN), undefined.yes)]);
        Ok(Folded { work: work + made.work, ..Arc::new(ugf).into() })
    }

    /// Spares a second attempt at the last step of a module, which may have taken long to be refused.
    fn unless_refused(&self, id: Id, make: impl FnOnce() -> Result<Folded>) -> Result<Folded> {
        if let Some(error) = self.folds.refused.get(self.fingerprints[id]) {
            return Err((*error).clone());
        }
        make().inspect_err(|error| {
            self.folds.refused.insert(self.fingerprints[id], 0, Arc::new(error.clone()))
        })
    }

    /// `make` of each module, and their `work`, in which equal modules count once. It stops once that is
    /// past the budget.
    fn each<T>(
        &self,
        ids: &[Id],
        make: fn(&Self, Id) -> Result<T>,
        work: fn(&T) -> u64,
    ) -> Result<(Vec<T>, u64)> {
        let (mut made, mut total, mut counted) = (Vec::with_capacity(ids.len()), 0, HashSet::new());
        for &id in ids {
            if total > BUDGET && self.group.is_none() {
                return Err(self.about(
                    too_entangled(),
                    ids.iter().flat_map(|&id| self.plan.variables_under(id)),
                ));
            }
            let part = make(self, id)?;
            if work(&part) > 0 && counted.insert(self.fingerprints[id]) {
                total = total.saturating_add(work(&part));
            }
            made.push(part);
        }
        Ok((made, total))
    }

    fn combined(&self, op: &Op, parts: &[Arc<Folded>]) -> Result<Folded> {
        let ugfs: Vec<Arc<Ugf>> = parts.iter().map(|part| part.ugf.clone()).collect();
        let summing = if self.bounds_rounding { Summing::Direct } else { Summing::Fast };
        let ugf = Arc::new(combine(op, &ugfs, summing, self.most_pairs)?);
        let rounding = self
            .bounds_rounding
            .then(|| RoundingError::of_operation(op, &operands(parts), &ugf))
            .transpose()?;
        Ok(Folded { rounding: rounding.unwrap_or_default(), ..ugf.into() })
    }

    /// Whether `id` is at most zero, found without forming the last sum.
    pub(crate) fn outcome(&self, id: Id) -> Result<Outcome> {
        let independent = self.plan.has_independent_args(id);
        match *self.plan.op(id) {
            Op::Sum if independent => {
                let (terms, work) =
                    self.each(self.plan.args(id), Self::folded, |part| part.work)?;
                let outcome = self.sum_outcome(halves(terms.clone()), work)?;
                if outcome.undecided == 0.0 || self.plan.expr.leading_constant(id).is_none() {
                    return Ok(outcome);
                }
                // A small constant that was lost in a large term may show once the others have cancelled.
                let again = self.sum_outcome([terms[1..].to_vec(), terms[..1].to_vec()], work);
                Ok(again
                    .ok()
                    .filter(|again| again.undecided < outcome.undecided)
                    .unwrap_or(outcome))
            }
            Op::Largest(k) if independent => {
                let (parts, work) =
                    self.each(self.plan.args(id), Self::outcome, |part| part.work)?;
                Ok(Outcome {
                    shortfall: Chance::at_least(k, parts.iter().map(|part| part.shortfall.not()))
                        .not(),
                    undefined: parts.iter().fold(Chance::NEVER, |any, part| any.or(part.undefined)),
                    undecided: parts.iter().map(|part| part.undecided).sum(),
                    work,
                })
            }
            _ => {
                let (margin, zero) = (self.folded(id)?, Arc::new(Ugf::certain(0.0)));
                Ok(compare(
                    (&margin.ugf, margin.rounding),
                    (&zero, RoundingError::default()),
                    margin.work,
                ))
            }
        }
    }

    /// Whether the terms of both `halves` add up to zero at most.
    fn sum_outcome(&self, halves: [Vec<Arc<Folded>>; 2], work: u64) -> Result<Outcome> {
        let [large, small] = halves.map(|half| match &half[..] {
            [only] => Ok(only.clone()),
            terms => self.combined(&Op::Sum, terms).map(Arc::new),
        });
        let (large, small) = (large?, small?);
        let negated = Arc::new(small.ugf.relabel(|x| -x));
        // ∞ − ∞ is undefined, where a comparison would call it a tie.
        let is_shared =
            |end: f64| [&large.ugf, &negated].iter().all(|ugf| ugf.probability(|x| x == end) > 0.0);
        if is_shared(f64::INFINITY) || is_shared(f64::NEG_INFINITY) {
            let (whole, zero) =
                (self.combined(&Op::Sum, &[large, small])?, Arc::new(Ugf::certain(0.0)));
            return Ok(compare(
                (&whole.ugf, whole.rounding),
                (&zero, RoundingError::default()),
                work,
            ));
        }
        Ok(compare((&large.ugf, large.rounding), (&negated, small.rounding), work))
    }

    fn entangled(&self, id: Id) -> Result<Folded> {
        let (expr, inputs) = self.plan.group(id);
        let (parts, below) = self.each(&inputs, Self::folded, |part| part.work)?;
        let fingerprints = inputs.iter().map(|&input| self.fingerprints[input]);
        if let Some(group) = self.group {
            return self.by_conditioning(&expr, &parts, &fingerprints.collect::<Vec<_>>(), group);
        }
        // Within the group an input has cost nothing, so it is not the same as the module that it came from.
        let fingerprints: Vec<Fingerprint> =
            fingerprints.map(|key| fingerprint(&("input", key))).collect();
        let group = GroupBudget { spent: AtomicU64::new(below), parts: Cache::default() };
        let made = self
            .unless_refused(id, || self.whole_group(&expr, &parts, &fingerprints, &group))
            .map_err(|error| self.about(error, self.plan.recurring(&inputs).into_iter()))?;
        Ok(Folded { work: group.spent.into_inner(), ..made })
    }

    /// Whether the rounding of `expr` on these inputs has to be bounded.
    fn may_round(&self, expr: &Expr, inputs: &[Arc<Folded>]) -> bool {
        let ugfs: Vec<&Ugf> = inputs.iter().map(|input| &*input.ugf).collect();
        self.bounds_rounding
            && !(inputs.iter().all(|input| input.rounding.is_exact())
                && FixedPoint::is_exact(expr, &ugfs))
    }

    /// By a diagram or by cases, whichever suits the group, and then by the other if that could help.
    fn whole_group(
        &self,
        expr: &Expr,
        inputs: &[Arc<Folded>],
        fingerprints: &[Fingerprint],
        group: &GroupBudget,
    ) -> Result<Folded> {
        let ugfs: Vec<Arc<Ugf>> = inputs.iter().map(|input| input.ugf.clone()).collect();
        let by_conditioning = || self.by_conditioning(expr, inputs, fingerprints, group);
        if !is_buildable(expr) || self.may_round(expr, inputs) {
            return by_conditioning();
        }
        // No other way or form makes a fault tree of two-state events smaller.
        let levels: HashSet<u64> =
            ugfs.iter().flat_map(|ugf| ugf.values().map(f64::to_bits)).collect();
        let is_tree = is_ordinal(expr) && levels.len() <= 2;
        let by_diagram = || {
            let diagram =
                self.folds.of_formula(expr, &values_of(&ugfs), is_tree || self.is_last_resort)?;
            let made = on_diagram(&diagram, &ugfs);
            group.spent.fetch_add(made.work, Ordering::Relaxed);
            Ok(Folded {
                rounding: RoundingError::default()
                    .with_undecided(inputs.iter().map(|input| input.rounding.undecided).sum()),
                ..made
            })
        };
        if suits_conditioning(expr, &ugfs.iter().map(Arc::as_ref).collect::<Vec<_>>()) {
            return by_conditioning()
                .or_else(|error| if error.is_entangled() { by_diagram() } else { Err(error) });
        }
        by_diagram().or_else(|error| match () {
            () if is_tree => Err(Error::too_large(error.message())),
            () if self.is_last_resort => Err(error),
            () => by_conditioning(),
        })
    }

    /// The distribution of `expr` on independent `inputs`, case by case.
    fn by_conditioning(
        &self,
        expr: &Expr,
        inputs: &[Arc<Folded>],
        fingerprints: &[Fingerprint],
        group: &GroupBudget,
    ) -> Result<Folded> {
        let ugfs: Vec<&Ugf> = inputs.iter().map(|input| &*input.ugf).collect();
        let fixed = input_to_fix(expr, &ugfs);
        let combinations = combinations(&ugfs);
        let size = expr.nodes.len() as f64;
        let inherited: f64 = inputs.iter().map(|input| input.rounding.undecided).sum();
        let bounds_rounding = self.may_round(expr, inputs);
        if combinations <= PLANNING_COST * ugfs[fixed].len() as f64 {
            group.spend(combinations * size)?;
            return enumerate(expr, inputs, bounds_rounding, inherited);
        }

        let variable = |index: usize| {
            let input = &inputs[index];
            Ok(Folded { rounding: input.rounding.with_undecided(0.0), ..input.ugf.clone().into() })
        };
        let blend = |parts: &[(Arc<Ugf>, f64)]| {
            Ugf::blend(parts.iter().map(|(part, share)| (&**part, *share)))
        };
        let (mut parts, mut waiting, mut rounding) =
            (Vec::new(), 0, RoundingError::default().with_undecided(inherited));
        let (origin, mut ranges) =
            (if bounds_rounding { fingerprint(&(expr, fingerprints)) } else { 0 }, Vec::new());
        for &(value, share) in ugfs[fixed].terms() {
            let side = |index: usize| {
                let (values, rounding) = (Interval::of(ugfs[index]), inputs[index].rounding);
                match () {
                    () if index == fixed => rounding.around(value),
                    () if rounding.is_exact() || values.is_undefined() => values,
                    () => rounding.around(values.lo).hull(rounding.around(values.hi)).hull(values),
                }
            };
            if bounds_rounding {
                expr.enclose(side, &mut ranges);
            } else {
                expr.enclose_as_computed(side, &mut ranges);
            }
            let plan =
                Plan::new(&settled(expr, &ranges, (fixed, value), origin), |_| Kind::Computed);
            // A result with a bound on its rounding differs from a plain one of the same module.
            let fingerprints: Vec<Fingerprint> = plan
                .fingerprints(|index| fingerprints[index])
                .iter()
                .map(|key| key ^ Fingerprint::from(!bounds_rounding))
                .collect();
            let case = Fold {
                plan: &plan,
                fingerprints: &fingerprints,
                variable: &variable,
                names: &[],
                bounds_rounding,
                group: Some(group),
                ..*self
            };
            let part = case.folded(plan.root())?;
            group.spend(PLANNING_COST * size + BLENDING_COST * part.ugf.len() as f64)?;

            rounding =
                rounding.either(part.rounding.with_undecided(share * part.rounding.undecided));
            waiting += part.ugf.len();
            parts.push((part.ugf.clone(), share));
            if waiting > MOST_WAITING + parts[0].0.len() {
                (parts, waiting, rounding) =
                    (vec![(Arc::new(blend(&parts)), 1.0)], 0, rounding.collected());
            }
            if parts[0].0.len() > MAX_TERMS {
                return Err(too_many_terms());
            }
        }
        Ok(Folded { ugf: Arc::new(blend(&parts)), rounding: rounding.collected(), work: 1 })
    }

    /// Names the `variables` that an error is about. Only the outermost fold knows the names.
    fn about(&self, error: Error, variables: impl Iterator<Item = usize>) -> Error {
        if self.names.is_empty() {
            return error;
        }
        let names = text::list(variables.map(|index| &self.names[index]));
        error.about(format_args!("the part in which {names} recur"))
    }
}

/// Two groups of terms with about as many combinations each, the first with the longest term.
fn halves(mut terms: Vec<Arc<Folded>>) -> [Vec<Arc<Folded>>; 2] {
    // So that terms of one value are shared out too.
    const LEAST_WEIGHT: f64 = 1e-9;
    sort_by_number(&mut terms, |term| -(term.ugf.len() as f64));
    let mut halves = [(0.0, Vec::new()), (0.0, Vec::new())];
    for term in terms {
        let smaller = &mut halves[usize::from(halves[1].0 < halves[0].0)];
        smaller.0 += (term.ugf.len() as f64).ln() + LEAST_WEIGHT;
        smaller.1.push(term);
    }
    halves.map(|half| half.1)
}

/// Whether `a` is at most `b`, which is independent of it.
fn compare(a: Operand<'_>, b: Operand<'_>, work: u64) -> Outcome {
    let ((first, undefined), (second, also_undefined)) =
        (split_undefined(a.0), split_undefined(b.0));
    Outcome {
        shortfall: first.exceeds(&second).not(),
        undefined: undefined.or(also_undefined),
        undecided: a.1.undecided + b.1.undecided + near_misses(a, b),
        work,
    }
}

/// The distribution of `expr` from every combination of its `inputs`, which have `inherited` undecided mass.
fn enumerate(
    expr: &Expr,
    inputs: &[Arc<Folded>],
    bounds_rounding: bool,
    inherited: f64,
) -> Result<Folded> {
    let value = |point: &[f64]| expr.eval(point, Rounding::Decimal, &mut Vec::new());
    let ugf = Ugf::tabulate(&inputs.iter().map(|input| &*input.ugf).collect::<Vec<_>>(), &value)?;
    let with_range = |point: &[f64]| {
        (
            value(point),
            expr.enclose(|index| inputs[index].rounding.around(point[index]), &mut Vec::new()),
        )
    };
    let rounding = if bounds_rounding {
        RoundingError::of_each(&operands(inputs), &ugf, &with_range)?
    } else {
        RoundingError::default().with_undecided(inherited)
    };
    Ok(Folded { ugf: Arc::new(ugf), rounding, work: 1 })
}
