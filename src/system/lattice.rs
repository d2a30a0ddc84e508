//! Puts capacities that share no lattice on one, so that their sums can be convolved.

use super::System;
use crate::algebra::like;
use crate::formula::{Op, Polarity};
use crate::{Ugf, numeric};

/// The most steps from the least total of all units to the greatest. A sum then takes a fraction of a second.
const MOST_STEPS: f64 = 1e6;

/// Which way the system's performance is moved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Worse,
    /// Each state is split between its two neighbours, so that its mean stays.
    Neither,
    Better,
}

#[derive(Debug)]
pub(super) struct Lattice {
    /// 1, 2 or 5 times a power of ten.
    pub(super) step: f64,
    /// The polarity of each component that is rounded.
    rounded: Vec<Option<Polarity>>,
}

impl Lattice {
    /// Rounds the components that are added to others, and in which the structure is monotone. `None` if that would change
    /// nothing.
    pub(super) fn new(system: &System) -> Option<Self> {
        let (structure, limits) = (&system.structure, system.limits());
        let (polarities, mut rounded) = (structure.polarities(&limits), vec![None; limits.len()]);
        let mut is_added = vec![false; structure.nodes.len()];
        for (id, node) in structure.nodes.iter().enumerate().rev() {
            let adds = is_added[id] || matches!(node.op, Op::Sum | Op::Custom(_));
            node.args.iter().for_each(|&arg| is_added[arg] |= adds);
            if let Op::Variable(index) = node.op
                && (adds || system.components[index].count > 1)
            {
                rounded[index] = Some(polarities[index]).filter(|polarity| !polarity.is_mixed());
            }
        }
        let spans = limits
            .iter()
            .zip(&rounded)
            .filter(|entry| entry.1.is_some())
            .map(|((lo, hi), _)| hi - lo);
        let finest = numeric::sum(spans) / MOST_STEPS;
        let decade = 10_f64.powf(finest.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .map(|first| like::snap(first * decade))
            .find(|&step| step >= finest && step.is_normal())?;
        let lattice = Self { step, rounded };
        let is_moved =
            |(index, component): (usize, &std::sync::Arc<super::component::Component>)| {
                lattice.rounded[index].is_some()
                    && component
                        .values()
                        .into_iter()
                        .map(|value| lattice.around(value))
                        .any(|(below, above)| below < above)
            };
        system.components.iter().enumerate().any(is_moved).then_some(lattice)
    }

    /// The points of the lattice on either side of a value, or twice the one that it is.
    fn around(&self, value: f64) -> (f64, f64) {
        let (nearest, point) =
            ((value / self.step).round(), |steps: f64| like::snap(steps * self.step));
        match point(nearest) {
            own if like::alike(own, value) => (own, own),
            own if own < value => (own, point(nearest + 1.0)),
            own => (point(nearest - 1.0), own),
        }
    }

    /// One unit of a component, rounded.
    pub(super) fn unit(&self, index: usize, unit: Ugf, side: Side) -> Ugf {
        let Some(polarity) = self.rounded[index] else { return unit };
        let split = |&(value, mass): &(f64, f64)| {
            let (below, above) = self.around(value);
            let raised = match side {
                Side::Neither if below < above => (value - below) / (above - below),
                _ => f64::from(u8::from((side == Side::Better) != polarity.may_fall)),
            };
            [(below, mass * (1.0 - raised)), (above, mass * raised)]
        };
        Ugf::from_terms(unit.terms().iter().flat_map(split).filter(|term| term.1 > 0.0).collect())
    }

    /// The least and the greatest value that a unit within these limits can be rounded to.
    pub(super) fn limits(&self, index: usize, (lo, hi): (f64, f64)) -> (f64, f64) {
        if self.rounded[index].is_some() {
            (self.around(lo).0, self.around(hi).1)
        } else {
            (lo, hi)
        }
    }
}
