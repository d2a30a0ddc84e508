//! The distribution of a network's maximum flow.
//!
//! Links are taken in turn. The nodes that have links both taken and to come form the `frontier`, and a state says all
//! that matters of the links taken: the cheapest `cuts`, or only the `paths` where any one of them carries all that
//! counts. The cost grows with the frontier's size, not with the number of links. `augment` finds the flow of one state, at any width.

mod augment;
mod cuts;
mod frontier;
mod paths;

use std::sync::Arc;

use augment::Arcs;
use cuts::Cuts;
use frontier::Step;
use paths::Paths;

use crate::formula::{Custom, Layers, Operator};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ends {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) both_ways: bool,
}

impl Ends {
    fn touches(self, node: usize) -> bool {
        self.from == node || self.to == node
    }

    pub(super) fn canonical(self) -> Self {
        if self.both_ways && self.from > self.to {
            Self { from: self.to, to: self.from, ..self }
        } else {
            self
        }
    }

    /// This link and `other` in series through `node`, unless nothing can pass.
    pub(super) fn through(self, other: Self, node: usize) -> Option<Self> {
        let far = |ends: Self| ends.from + ends.to - node;
        let passes =
            |a: Self, b: Self| (a.both_ways || a.to == node) && (b.both_ways || b.from == node);
        let (first, second) = [(self, other), (other, self)]
            .into_iter()
            .find(|&(a, b)| passes(a, b) && far(a) != far(b))?;
        Some(Self {
            from: far(first),
            to: far(second),
            both_ways: self.both_ways && other.both_ways,
        })
    }
}

pub(super) struct Flow {
    arcs: Arc<Arcs>,
    /// An error if the network is too wide for them.
    steps: Result<Arc<[Step]>>,
    /// Flows above it count as it.
    cap: f64,
}

impl Flow {
    pub(super) fn new(links: &[Ends], source: usize, sink: usize) -> Self {
        let steps = frontier::steps(links, source, sink).map(Arc::from);
        Self { arcs: Arc::new(Arcs::new(links, source, sink)), steps, cap: f64::INFINITY }
    }
}

impl Operator for Flow {
    fn apply(&self, args: &[f64]) -> f64 {
        self.arcs.maximum_flow(args, self.cap)
    }

    fn is_layered(&self) -> bool {
        true
    }

    fn layers(&self, values: &[Vec<f64>]) -> Result<Layers> {
        if values.iter().any(|own| own[0] < 0.0) {
            return Err(Error::invalid("a link has a negative capacity"));
        }
        let steps = self.steps.as_deref().map_err(Error::clone)?;
        let most = Cuts { steps, most: self.cap }
            .least(&values.iter().map(|own| own[own.len() - 1]).collect::<Vec<_>>());
        let order = steps.iter().map(|step| step.link).collect();
        if values.iter().flatten().all(|&value| value == 0.0 || value >= most) {
            Layers::new(&Paths { steps, most }, order, values)
        } else {
            Layers::new(&Cuts { steps, most }, order, values)
        }
    }

    fn rises(&self) -> bool {
        true
    }

    fn capped(&self, cap: f64) -> Option<Custom> {
        Some(Custom::new(Self { arcs: self.arcs.clone(), steps: self.steps.clone(), cap }))
    }
}
