//! The exact distribution of a formula of discrete variables.
//!
//! UGFs are composed up the plan, so independent parts never form a joint grid. A group of entangled inputs
//! is enumerated if it is small. Otherwise one recurring input is fixed at each of its values in turn,
//! which lets the rest fall apart. Here a UGF may hold ±∞, and NaN as its last term for undefined mass.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::combine::{combine, split_undefined};
use crate::algebra::kernel::{MAX_TERMS, too_many_terms};
use crate::cache::{Cache, Print};
use crate::formula::{Builder, Expr, Id, Op, Plan, Rounding};
use crate::numeric::{Chance, sort_by_number};
use crate::rigorous::Interval;
use crate::{Error, Result, Ugf, text};

/// The work allowed on entangled groups, in evaluations of one node: a second or two.
const BUDGET: u64 = 300_000_000;
/// What planning a node costs, in the same unit.
const PLANNING: u64 = 300;

/// Whether a margin fails.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// Given that the margin is defined.
    pub(crate) shortfall: Chance,
    pub(crate) undefined: Chance,
}

impl Outcome {
    pub(crate) fn failure(self) -> Chance {
        self.undefined.or(self.shortfall)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Fold<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) prints: &'a [Print],
    pub(crate) variable: &'a (dyn Fn(usize) -> Result<Arc<Ugf>> + Sync),
    pub(crate) names: &'a [String],
    pub(crate) cache: &'a Cache<Ugf>,
    /// The work done on entangled groups so far.
    pub(crate) spent: &'a AtomicU64,
    /// The most pairs of terms that one sum or product may form off a lattice.
    pub(crate) most_pairs: f64,
}

impl Fold<'_> {
    /// The distribution of a module or a constant.
    pub(crate) fn ugf(&self, id: Id) -> Result<Arc<Ugf>> {
        self.cache.get_or(self.prints[id], Ugf::len, || match *self.plan.op(id) {
            Op::Variable(index) => (self.variable)(index),
            Op::Constant(value) => Ok(Arc::new(Ugf::certain(value.0))),
            ref op if self.plan.has_independent_args(id) => {
                Ok(Arc::new(combine(op, &self.all(self.plan.args(id))?, self.most_pairs)?))
            }
            _ => self.entangled(id).map(Arc::new),
        })
    }

    pub(crate) fn all(&self, ids: &[Id]) -> Result<Vec<Arc<Ugf>>> {
        ids.iter().map(|&id| self.ugf(id)).collect()
    }

    /// Whether `id` is at most zero, found without forming the last sum.
    pub(crate) fn outcome(&self, id: Id) -> Result<Outcome> {
        let independent = self.plan.has_independent_args(id);
        let mut undefined = Chance::NEVER;
        let mut defined = |ugf: &Arc<Ugf>| {
            let (ugf, chance) = split_undefined(ugf);
            undefined = undefined.or(chance);
            ugf
        };
        let shortfall = match *self.plan.op(id) {
            Op::Sum if independent => {
                let mut terms = self.all(self.plan.args(id))?;
                sort_by_number(&mut terms, |term| -(term.len() as f64));
                let mut halves = [(0.0, Vec::new()), (0.0, Vec::new())];
                for term in terms {
                    let smaller = &mut halves[usize::from(halves[1].0 < halves[0].0)];
                    smaller.0 += (term.len() as f64).ln() + 1e-9;
                    smaller.1.push(term);
                }
                let [large, small] = halves.map(|half| match &half.1[..] {
                    [only] => Ok(only.clone()),
                    terms => combine(&Op::Sum, terms, self.most_pairs).map(Arc::new),
                });
                defined(&large?).exceeds(&defined(&small?).relabel(|x| -x)).not()
            }
            Op::Largest(k) if independent => {
                let parts: Vec<Outcome> = self
                    .plan
                    .args(id)
                    .iter()
                    .map(|&arg| self.outcome(arg))
                    .collect::<Result<_>>()?;
                undefined = parts.iter().fold(undefined, |any, part| any.or(part.undefined));
                Chance::at_least(k, parts.iter().map(|part| part.shortfall.not())).not()
            }
            _ => defined(&self.ugf(id)?).exceeds(&Ugf::certain(0.0)).not(),
        };
        Ok(Outcome { shortfall, undefined })
    }

    fn entangled(&self, id: Id) -> Result<Ugf> {
        let (expr, inputs) = self.plan.group(id);
        let ugfs = self.all(&inputs)?;
        let spend = |work: f64| {
            if self.spent.fetch_add(work.min(1e18) as u64, Ordering::Relaxed) as f64 + work
                <= BUDGET as f64
            {
                return Ok(());
            }
            Err(Error::too_large("too entangled to solve exactly within the limit on work"))
        };
        let pivot = pivot(&expr, &ugfs);
        let combinations: f64 = ugfs.iter().map(|ugf| ugf.len() as f64).product();
        let size = expr.nodes.len() as f64;
        let result = if combinations <= (PLANNING as usize * ugfs[pivot].len()) as f64 {
            spend(combinations * size).and_then(|()| enumerate(&expr, &ugfs))
        } else {
            let prints: Vec<Print> = inputs.iter().map(|&input| self.prints[input]).collect();
            let variable = |index: usize| Ok(ugfs[index].clone());
            let mut parts: Vec<(Arc<Ugf>, f64)> = Vec::new();
            let blend = |parts: &[(Arc<Ugf>, f64)]| {
                Ugf::blend(parts.iter().map(|(part, share)| (&**part, *share)))
            };
            let mut waiting = 0;
            let each = ugfs[pivot].terms().iter().try_for_each(|&(value, share)| {
                let plan = Plan::new(&fixed(&expr, &ugfs, pivot, value), |_| false);
                let prints = plan.prints(|index| prints[index]);
                let part =
                    Fold { plan: &plan, prints: &prints, variable: &variable, names: &[], ..*self }
                        .ugf(plan.root())?;
                spend(PLANNING as f64 * size + 20.0 * part.len() as f64)?;
                waiting += part.len();
                parts.push((part, share));
                if waiting > (1 << 20) + parts[0].0.len() {
                    (parts, waiting) = (vec![(Arc::new(blend(&parts)), 1.0)], 0);
                }
                if parts[0].0.len() > MAX_TERMS { Err(too_many_terms()) } else { Ok(()) }
            });
            each.map(|()| blend(&parts))
        };
        // Only the outermost fold knows the names.
        result.map_err(|error| match self.names {
            [] => error,
            names => {
                let names = self.plan.recurring(&inputs).into_iter().map(|index| &names[index]);
                error.about(format_args!("the part in which {} recur", text::list(names)))
            }
        })
    }
}

fn enumerate(expr: &Expr, inputs: &[Arc<Ugf>]) -> Result<Ugf> {
    let inputs: Vec<&Ugf> = inputs.iter().map(Arc::as_ref).collect();
    Ugf::tuples(&inputs, |x| expr.eval(x, Rounding::Decimal, &mut Vec::new()), None)
}

/// The input to fix: the most used one, then the one with fewest values, then the one nearest the middle,
/// which cuts a chain in two.
fn pivot(expr: &Expr, inputs: &[Arc<Ugf>]) -> usize {
    let mut paths = vec![0.0; expr.nodes.len()];
    paths[expr.root()] = 1.0;
    let mut uses = vec![0.0; inputs.len()];
    for (id, node) in expr.nodes.iter().enumerate().rev() {
        node.args.iter().for_each(|&arg| paths[arg] += paths[id]);
        if let Op::Variable(index) = node.op {
            uses[index] = paths[id];
        }
    }
    let rank = |&i: &usize| {
        (std::cmp::Reverse(uses[i] as u64), inputs[i].len(), i.abs_diff(inputs.len() / 2))
    };
    (0..inputs.len()).min_by_key(rank).unwrap_or(0)
}

/// `expr` with one input fixed, and with whatever that settles replaced by its value.
fn fixed(expr: &Expr, inputs: &[Arc<Ugf>], pivot: usize, value: f64) -> Expr {
    let mut ranges = Vec::new();
    expr.enclose(
        |index| if index == pivot { Interval::point(value) } else { Interval::of(&inputs[index]) },
        &mut ranges,
    );
    let mut builder = Builder::default();
    let root = builder.import(expr, &[expr.root()], |builder, id| match ranges[id] {
        range if range.is_undefined() => Some(builder.constant(f64::NAN)),
        range => (range.is_point() && !range.doubtful).then(|| builder.constant(range.lo)),
    });
    builder.finish(root[0])
}
