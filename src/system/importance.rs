//! How much each component matters at the system's demand.

use super::System;
use super::findings::Wanted;
use super::lattice::Side;
use super::route::{Folding, MOST_PAIRS, Solved};
use crate::exact::{self, Loss, sum_of_copies};
use crate::numeric::{rank, sum};
use crate::rigorous::Interval;
use crate::{Error, ErrorKind, Result, Ugf, parallel};

/// One component's importance. U is the unavailability; U(best) and U(worst) are U with the component held
/// at its highest or lowest performance. Of a component with a count, one unit is held; of units that share spares or crews,
/// all are. A [common cause](super::CommonCause) has its own entry, and its members' entries are of their failures alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Importance {
    name: String,
    effect: Effect,
}

/// U(best), and by how much U and U(worst) exceed it. The differences are kept, as they may be tiny.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Effect {
    at_best: f64,
    as_is: f64,
    at_worst: f64,
}

impl Effect {
    pub(super) fn of_each(solved: &Solved, losses: &[Loss]) -> Vec<Self> {
        let effect = |(loss, unit): (&Loss, &Ugf)| Self {
            at_best: loss.at_best,
            as_is: loss.excess(unit),
            at_worst: sum(loss.steps.iter().map(|step| step.1)),
        };
        losses.iter().zip(&solved.units).map(effect).collect()
    }

    pub(super) fn add(&mut self, other: &Self, weight: f64) {
        self.at_best += weight * other.at_best;
        self.as_is += weight * other.as_is;
        self.at_worst += weight * other.at_worst;
    }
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
    /// Every component's importance, ranked by Birnbaum's measure. It costs a few solves in all, and tiny values keep
    /// their digits.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), or if that work is past its limit.
    pub fn importance(&self) -> Result<Vec<Importance>> {
        let findings = self.findings(
            &*self.solved()?,
            Side::Neither,
            Wanted { effects: true, frequency: false },
        )?;
        Ok(self.ranked(&findings.effects?))
    }

    /// The unavailability as a function of one unit's performance, for each component.
    pub(super) fn losses(&self, solved: &Solved) -> Result<Vec<Loss>> {
        let limits = |index: usize| {
            let own = self.components[index].limits;
            solved.route.lattice.as_ref().map_or(own, |lattice| lattice.limits(index, own))
        };
        let widened = self.with_limits_taken(solved, &limits)?;
        let possible = widened.as_ref().unwrap_or(&solved.folding);
        // Raising the demand to the system's own values keeps it on their lattice.
        let values = if widened.is_some() {
            exact::split_undefined(&possible.root()?.0).0
        } else {
            solved.whole.clone()
        };
        let level = self.demand.raised(&values);
        let found = solved
            .folding
            .read(|fold| possible.read(|possible| exact::losses(fold, possible, &level)))?;

        let of_units = parallel::map(&found, |&(index, ref loss)| {
            let (component, (worst, best)) = (&self.components[index], limits(index));
            if !loss.is_defined() {
                let message = format!(
                    "the structure is undefined when {} is held at {worst} or at {best}",
                    component.name
                );
                return Err(Error::new(ErrorKind::Undefined, message));
            }
            loss.beside(
                &sum_of_copies(&solved.units[index], component.count - 1, MOST_PAIRS)?,
                Interval::new(worst, best),
            )
        });
        let unaffected = Loss { at_best: self.demand.unmet(&solved.whole).yes, steps: Vec::new() };
        let mut losses = vec![unaffected; self.components.len()];
        for ((index, _), loss) in found.iter().zip(of_units) {
            losses[*index] = loss?;
        }
        Ok(losses)
    }

    /// The system with a little mass on each unit's limits, if some unit never takes one. A unit is held there all the same.
    fn with_limits_taken(
        &self,
        solved: &Solved,
        limits: &dyn Fn(usize) -> (f64, f64),
    ) -> Result<Option<Folding>> {
        // In all. Only one unit is held at a time, so states in which many are at odd limits may as well underflow.
        const ADDED_MASS: f64 = 1e-3;
        let takes_limits = |index: usize| {
            let terms = solved.units[index].terms();
            (terms[0].0, terms[terms.len() - 1].0) == limits(index)
        };
        if (0..solved.units.len()).all(takes_limits) {
            return Ok(None);
        }
        let share = ADDED_MASS
            / self.components.iter().map(|component| component.count as f64).sum::<f64>();
        let widened = |(index, unit): (usize, &Ugf)| {
            let (worst, best) = (Ugf::certain(limits(index).0), Ugf::certain(limits(index).1));
            Ugf::blend([(unit, 1.0 - 2.0 * share), (&worst, share), (&best, share)])
        };
        let units: Vec<Ugf> = solved.units.iter().enumerate().map(widened).collect();
        Ok(Some(Folding::new(&solved.route.form, self.totals(&units)?)))
    }

    pub(super) fn ranked(&self, effects: &[Effect]) -> Vec<Importance> {
        let entries = self
            .components
            .iter()
            .zip(effects)
            .map(|(component, &effect)| Importance { name: component.name.clone(), effect });
        let mut ranked: Vec<Importance> = entries.collect();
        // Ranking by the leading bits keeps like components in their given order.
        ranked.sort_by_key(|entry| {
            std::cmp::Reverse(rank(entry.birnbaum()).saturating_add(1 << 15) >> 16)
        });
        ranked
    }
}
