//! How often a repairable system fails.
//!
//! A failure is a change of one unit that takes the system from meeting the demand to missing it. So the frequency is the
//! sum, over the units' changes, of each one's own frequency times the chance that the rest of the system makes it
//! decisive. Where the structure is monotone in the unit, that chance is a step of its loss.

use std::sync::Arc;

use super::System;
use super::route::{Folding, Form, MOST_PAIRS, Solved};
use crate::exact::{BUDGET, Loss, sum_of_copies};
use crate::formula::{Builder, Op};
use crate::numeric::sum;
use crate::{Error, Result, Ugf, text};

impl System {
    /// Whether the system is in a steady state that rates describe whole, against a demand that is constant or has periods.
    pub(super) fn has_frequency(&self) -> bool {
        let components = || self.components.iter();
        self.time().is_none()
            && (self.demand.is_constant() || self.demand.periods.is_some())
            && components().any(|component| component.changes())
            && components().all(|component| !component.is_timeless() && !component.has_life())
            && !self.is_never_repaired()
    }

    /// Refuses a system that a proof test may fail, by mending a unit at once.
    pub(super) fn check_tests_only_help(&self) -> Result<()> {
        if self.components.iter().all(|component| component.tests().is_none()) {
            return Ok(());
        }
        let mut all = self.components.iter().zip(self.structure.polarities(&self.limits()));
        all.find(|(component, polarity)| component.tests().is_some() && polarity.may_fall).map_or(
            Ok(()),
            |(component, _)| {
                Err(Error::not_applicable(format!(
                    "{} has proof tests, and its repair may lower the performance",
                    text::shorten(&component.name)
                )))
            },
        )
    }

    /// The failures in a unit of time, averaged over the demand's levels.
    pub(super) fn failure_frequency(&self, solved: &Solved, losses: &[Loss]) -> Result<f64> {
        self.check_tests_only_help()?;
        let (polarities, mut work, mut terms) =
            (self.structure.polarities(&self.limits()), 0.0, Vec::new());
        for (index, component) in self.components.iter().enumerate() {
            for (frequency, from, to) in component.changes_at(solved.moment)? {
                let decisive = if polarities[index].is_mixed() {
                    self.chance_of_crossing(solved, index, [from, to], &mut work)?
                } else {
                    losses[index].between(to, from).max(0.0)
                };
                terms.push(component.count as f64 * frequency * decisive);
            }
        }
        Ok(sum(terms))
    }

    /// The chance that the demand is met with one unit at the first of two values, and missed with it at the second. It is
    /// one formula, in which the unit's variable stands for its fellows, and one more variable for the demand.
    fn chance_of_crossing(
        &self,
        solved: &Solved,
        index: usize,
        values: [f64; 2],
        work: &mut f64,
    ) -> Result<f64> {
        // What planning and a first diagram cost for each node.
        const SETTING_UP: f64 = 2000.0;
        let (mut builder, structure) = (Builder::default(), &*self.structure);
        let [demand, fellows] =
            [self.components.len(), index].map(|variable| builder.variable(variable));
        let [before, after] = values.map(|value| {
            let unit = builder.constant(value);
            let total = builder.node(Op::Sum, [unit, fellows]);
            let held = structure.substituted(&mut builder, |builder, variable| {
                if variable == index { total } else { builder.variable(variable) }
            });
            builder.gap(held, demand)
        });
        let [no, yes] = [0.0, 1.0].map(|value| builder.constant(value));
        let is_missed_after = builder.node(Op::If { strict: true }, [after, yes, no]);
        let crossing = builder.node(Op::If { strict: true }, [before, no, is_missed_after]);

        let mut totals = solved.folding.totals.clone();
        totals[index] = Arc::new(sum_of_copies(
            &solved.units[index],
            self.components[index].count - 1,
            MOST_PAIRS,
        )?);
        totals.push(Arc::new(self.demand.raised(&solved.whole)));
        let form = Form::plain(&builder.finish(crossing), self);
        let (crossed, spent) = Folding::new(&Arc::new(form), totals).root()?;
        *work += spent.plain + spent.entangled + SETTING_UP * structure.nodes.len() as f64;
        if *work > BUDGET as f64 {
            return Err(Error::entangled(
                "the structure is not monotone, and is too large for the limit on work",
            ));
        }
        Ok(crossed.probability(|value| value == 1.0))
    }
}

/// The expected shortfalls that begin because the demand rises from one period to the next. The last is followed by the first.
pub(super) fn events_from_rises(periods: &[f64], performance: &Ugf) -> f64 {
    let table = performance.cumulative();
    let unmet: Vec<_> =
        periods.iter().map(|&level| table[performance.count_below(level)]).collect();
    let pairs = unmet.iter().zip(unmet.iter().cycle().skip(1));
    sum(pairs.map(|(&earlier, later)| later.since(earlier).max(0.0)))
}
