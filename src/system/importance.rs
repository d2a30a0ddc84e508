//! How much each component matters at the system's demand.

use std::sync::Arc;

use super::System;
use super::need::Need;
use super::solve::{MOST_PAIRS, Solved};
use crate::exact::{Fold, sum_of_copies};
use crate::formula::{Id, Op};
use crate::interference::Kind;
use crate::numeric::sum;
use crate::rigorous::Interval;
use crate::{Error, ErrorKind, Result, Ugf, parallel};

/// One component's importance. U is the unavailability; U(best) and U(worst) are U with the component held
/// at its highest or lowest performance. Of a component with a count, one unit is held.
#[derive(Clone, Debug, PartialEq)]
pub struct Importance {
    name: String,
    effect: Effect,
}

/// U(best), and by how much U and U(worst) exceed it. The differences are kept, as they may be tiny.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Effect {
    at_best: f64,
    as_is: f64,
    at_worst: f64,
}

impl Importance {
    /// The component's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// U(worst) − U(best).
    pub fn birnbaum(&self) -> f64 {
        self.effect.at_worst
    }

    /// 1 − U(best) / U, unless U is 0.
    pub fn fussell_vesely(&self) -> Option<f64> {
        ratio(self.effect.as_is, self.unavailability())
    }

    /// U(worst) / U, unless U is 0.
    pub fn achievement_worth(&self) -> Option<f64> {
        ratio(self.effect.at_best + self.effect.at_worst, self.unavailability())
    }

    /// U / U(best), unless U(best) is 0.
    pub fn reduction_worth(&self) -> Option<f64> {
        ratio(self.unavailability(), self.effect.at_best)
    }

    fn unavailability(&self) -> f64 {
        self.effect.at_best + self.effect.as_is
    }
}

fn ratio(a: f64, b: f64) -> Option<f64> {
    Some(a / b).filter(|ratio| ratio.is_finite())
}

impl System {
    /// Every component's importance, ranked by Birnbaum's measure.
    ///
    /// Through series, parallel and k-out-of-n structures this costs a few solves in all. Any other
    /// structure is solved twice more for each component in it.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn importance(&self) -> Result<Vec<Importance>> {
        let solved = self.solved()?;
        let limits = |index: usize| {
            let (component, count) = (&self.components[index], self.components[index].count as f64);
            Interval::new(count * component.limits.0, count * component.limits.1)
                .widened(f64::EPSILON)
        };
        let mut ranges = Vec::new();
        self.plan().expr.enclose_as_computed(limits, &mut ranges);
        // Raising the demand to the system's own values keeps it on their lattice. That is sound unless a
        // component can be held in a state that it never takes.
        let takes_limits = |(unit, component): (&Ugf, &Arc<super::component::Component>)| {
            (unit.terms()[0].0, unit.terms()[unit.len() - 1].0) == component.limits
        };
        let level = match &self.demand.level {
            Kind::Discrete(demand)
                if !solved.units.iter().zip(&*self.components).all(takes_limits) =>
            {
                (**demand).clone()
            }
            _ => self.demand.raised(&solved.whole),
        };
        let root = self.plan().root();
        let found = solved.fold(self.plan(), None, |fold| {
            Descent { system: self, solved, fold, ranges: &ranges }
                .node(root, Need::new(&level, 0.0, ranges[root]))
        })?;

        let mut effects =
            vec![
                Effect { at_best: self.demand.unmet(&solved.whole).yes, as_is: 0.0, at_worst: 0.0 };
                self.components.len()
            ];
        found.into_iter().for_each(|(index, effect)| effects[index] = effect);
        let mut ranked: Vec<Importance> = self
            .components
            .iter()
            .zip(effects)
            .map(|(component, effect)| Importance { name: component.name.clone(), effect })
            .collect();
        // Ranking by the leading bits keeps like components in their given order.
        ranked.sort_by_key(|entry| {
            std::cmp::Reverse(crate::numeric::rank(entry.birnbaum()).saturating_add(1 << 15) >> 16)
        });
        Ok(ranked)
    }
}

struct Descent<'a> {
    system: &'a System,
    solved: &'a Solved,
    fold: Fold<'a>,
    ranges: &'a [Interval],
}

type Effects = Result<Vec<(usize, Effect)>>;

impl Descent<'_> {
    fn node(&self, id: Id, need: Need) -> Effects {
        let (plan, args) = (self.fold.plan, self.fold.plan.args(id));
        let regular = plan.has_independent_args(id)
            && !args
                .iter()
                .any(|&arg| self.ranges[arg].magnitude().is_infinite() && self.is_wild(arg));
        match (plan.op(id), args.first().and_then(|&first| plan.expr.constant(first))) {
            (Op::Constant(_), _) => Ok(Vec::new()),
            (&Op::Variable(index), _) => Ok(vec![(index, self.unit(index, &need)?)]),
            (Op::Sum, _) if regular => {
                let negated: Vec<Arc<Ugf>> = self
                    .fold
                    .all(args)?
                    .iter()
                    .map(|part| Arc::new(part.relabel(|x| -x)))
                    .collect();
                self.sum(args, &negated, need)
            }
            (&Op::Largest(k), _) if regular => {
                let ranges: Vec<Interval> = args.iter().map(|&arg| self.ranges[arg]).collect();
                let needs = need.among(k, &self.fold.all(args)?, &ranges);
                let parts =
                    parallel::tabulate(args.len(), |i| self.node(args[i], needs[i].clone()));
                Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.concat())
            }
            (Op::Product, Some(factor))
                if regular && args.len() == 2 && factor > 0.0 && factor.is_finite() =>
            {
                self.node(
                    args[1],
                    Need::new(
                        &need.level.relabel(|level| level / factor),
                        need.hopeless,
                        self.ranges[args[1]],
                    ),
                )
            }
            _ => parallel::map(&plan.variables_under(id), |&index| {
                Ok((index, self.again(id, index, &need)?))
            })
            .into_iter()
            .collect(),
        }
    }

    /// Whether a node can be infinite or undefined.
    fn is_wild(&self, id: Id) -> bool {
        self.fold.ugf(id).is_ok_and(|ugf| ugf.non_finite().is_some())
    }

    /// Halves the terms again and again, so that each is subtracted only log n times.
    fn sum(&self, terms: &[Id], negated: &[Arc<Ugf>], need: Need) -> Effects {
        if let [only] = terms {
            return self.node(*only, need);
        }
        let halves = [0..terms.len() / 2, terms.len() / 2..terms.len()];
        let half = |side: usize| {
            let (own, other) = (halves[side].clone(), halves[1 - side].clone());
            let range =
                Op::Sum.on_intervals(terms[own.clone()].iter().map(|&term| self.ranges[term]));
            self.sum(&terms[own.clone()], &negated[own], need.less(&negated[other], range)?)
        };
        let [first, second] = parallel::both(|later| half(usize::from(later)));
        Ok([first?, second?].concat())
    }

    /// The total of a component's units other than the one held.
    fn other_units(&self, index: usize) -> Result<Ugf> {
        sum_of_copies(
            &self.solved.units[index],
            self.system.components[index].count - 1,
            MOST_PAIRS,
        )
    }

    fn unit(&self, index: usize, need: &Need) -> Result<Effect> {
        let (worst, best) = self.system.components[index].limits;
        let need = need.less(
            &[Arc::new(self.other_units(index)?.relabel(|x| -x))],
            Interval::new(worst, best),
        )?;
        let at_worst = sum(need.level.terms().iter().map(|term| term.1));
        Ok(Effect {
            at_best: need.hopeless,
            as_is: need.unmet(&self.solved.units[index]),
            at_worst,
        })
    }

    /// Solves the node again with one component held.
    fn again(&self, id: Id, index: usize, need: &Need) -> Result<Effect> {
        let (component, others) = (&self.system.components[index], self.other_units(index)?);
        let unmet = |value: f64| {
            let held = self.solved.held(
                self.fold.plan,
                id,
                index,
                others.checked_add(&Ugf::certain(value))?,
            )?;
            if held.terms().iter().any(|term| term.0.is_nan()) {
                return Err(Error::new(
                    ErrorKind::Undefined,
                    format!("the structure is undefined when {} is {value}", component.name),
                ));
            }
            Ok(need.level.exceeds(&held))
        };
        let (worst, best, as_is) = (
            unmet(component.limits.0)?,
            unmet(component.limits.1)?,
            need.level.exceeds(&*self.fold.ugf(id)?),
        );
        let above_best = |chance: crate::numeric::Chance| {
            if chance.yes <= best.no { chance.yes - best.yes } else { best.no - chance.no }
        };
        Ok(Effect {
            at_best: need.hopeless + best.yes,
            as_is: above_best(as_is),
            at_worst: above_best(worst),
        })
    }
}
