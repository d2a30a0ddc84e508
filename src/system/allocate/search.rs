//! Branch and bound down a trellis, the most promising candidate first.

use foldhash::HashSet;
use ordered_float::OrderedFloat;

use super::bounds::Bounds;
use super::candidate::Pick;
use super::cost::Cost;
use super::trellis::Trellis;
use crate::cache::{Fingerprint, fingerprint};

/// Unavailabilities that are this close, as a share of themselves, are equal: two units of 0.9 meet a target of 0.99.
const TIE: f64 = 1e-12;
/// The last bits of a mass, which depend on the order in which like stages were taken.
const NOISY_BITS: u32 = 8;
/// The most partial designs that are remembered, and the work of remembering a state of one.
const MOST_VISITED: usize = 2_000_000;
const REMEMBERING: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Goal {
    /// The cheapest design with no more unavailability, and of those the most available.
    Unavailability(f64),
    /// The most available design that costs no more, and of those the cheapest.
    Budget(Cost),
}

#[derive(Clone)]
pub(super) struct Design {
    pub(super) cost: Cost,
    pub(super) unavailability: f64,
    pub(super) picks: Vec<Pick>,
}

impl Design {
    /// Whether it has no stand-in.
    pub(super) fn is_real(&self) -> bool {
        self.picks.iter().all(|pick| pick.counts.is_some())
    }
}

/// A cost and an unavailability.
pub(super) type Corner = (Cost, f64);

impl Goal {
    pub(super) fn is_met_by(self, design: &Design) -> bool {
        self.corners(None)
            .iter()
            .any(|&(cost, most)| design.cost <= cost && design.unavailability <= most)
    }

    /// A design is better than the `best` so far if it is within one of these.
    fn corners(self, best: Option<Corner>) -> Vec<Corner> {
        let (equal, less) =
            (|own: f64| own * (1.0 + TIE), |own: f64| (own * (1.0 - TIE)).next_down());
        let cheaper = |cost: Cost, most: f64| Some((cost.checked_sub(1)?, equal(most)));
        match (self, best) {
            (Self::Unavailability(most), None) => vec![(Cost::MAX, equal(most))],
            (Self::Budget(budget), None) => vec![(budget, f64::INFINITY)],
            (Self::Unavailability(most), Some((cost, own))) => {
                cheaper(cost, most).into_iter().chain([(cost, less(own))]).collect()
            }
            (Self::Budget(budget), Some((cost, own))) => {
                [(budget, less(own))].into_iter().chain(cheaper(cost, own)).collect()
            }
        }
    }
}

pub(super) struct Searched {
    /// The best design found, perhaps with stand-ins, and the best without any.
    pub(super) best: Option<Design>,
    pub(super) real: Option<Design>,
    /// Whether the search came to its end, so that nothing is better.
    pub(super) is_complete: bool,
    /// The best design in the trellis costs no less, and is no less unavailable. The goal's own side is 0.
    pub(super) floor: Corner,
}

struct Search<'a> {
    trellis: &'a Trellis,
    bounds: Bounds,
    goal: Goal,
    corners: Vec<Corner>,
    /// What ties are measured from, so that they cannot add up.
    least_unavailability: f64,
    found: Searched,
    /// The candidate on each layer above the one in hand.
    path: Vec<usize>,
    visited: HashSet<Fingerprint>,
    work: f64,
    effort: f64,
}

/// Looks for a design better than `known`, with about `effort` for the bounds and as much for the search.
pub(super) fn search(
    trellis: &Trellis,
    goal: Goal,
    known: Option<Design>,
    effort: f64,
    work: &mut f64,
) -> Searched {
    let corners = goal.corners(known.as_ref().map(|design| (design.cost, design.unavailability)));
    let ceiling = corners.iter().map(|corner| corner.0).max().unwrap_or(0);
    let bounds = Bounds::new(trellis, ceiling, effort, work);
    let floor = match goal {
        Goal::Unavailability(most) => (bounds.cost(0, &[1.0], most * (1.0 + TIE)), 0.0),
        Goal::Budget(budget) => (0, bounds.unavailability(0, &[1.0], budget).unwrap_or(0.0)),
    };
    let least_unavailability = known.as_ref().map_or(f64::INFINITY, |design| design.unavailability);
    let found = Searched { best: known.clone(), real: known, is_complete: true, floor };
    let (path, visited) = Default::default();
    let mut search = Search {
        trellis,
        bounds,
        goal,
        corners,
        least_unavailability,
        found,
        path,
        visited,
        work: 0.0,
        effort,
    };
    search.descend(0, &[1.0]);
    *work += search.work;
    search.found
}

impl Search<'_> {
    /// The least unavailability below a partial design, if one there may be better than the best so far.
    fn promise(&mut self, depth: usize, cost: Cost, masses: &[f64]) -> Option<f64> {
        self.work += (self.corners.len() * masses.len()) as f64;
        self.corners.iter().find_map(|&(ceiling, most)| {
            self.bounds
                .unavailability(depth, masses, ceiling.checked_sub(cost)?)
                .filter(|&least| least <= most)
        })
    }

    /// Whether a partial design is the first with its cost and its masses. Like stages make many that are the same.
    fn is_new(&mut self, cost: Cost, masses: &[f64]) -> bool {
        if self.path.len() + 1 >= self.trellis.layers.len() {
            return true;
        }
        self.work += REMEMBERING * masses.len() as f64;
        if self.visited.len() >= MOST_VISITED {
            self.visited.clear();
        }
        let rounded: Vec<u64> = masses.iter().map(|mass| mass.to_bits() >> NOISY_BITS).collect();
        self.visited.insert(fingerprint(&(self.path.len(), cost, rounded)))
    }

    fn descend(&mut self, cost: Cost, before: &[f64]) {
        crate::interrupt::check();
        let depth = self.path.len();
        let Some(unavailability) = self.promise(depth, cost, before) else { return };
        let Some(layer) = self.trellis.layers.get(depth) else {
            return self.record(cost, unavailability);
        };
        if !self.is_new(cost, before) {
            return;
        }
        let ceiling = self.corners.iter().map(|corner| corner.0).max().unwrap_or(0);
        let (mut after, mut promising) = (vec![0.0; self.trellis.width(depth + 1)], Vec::new());
        for (place, candidate) in layer.candidates.iter().enumerate() {
            let cost = cost + candidate.cost;
            if cost + self.bounds.least_cost(depth + 1) > ceiling {
                break;
            }
            self.work += layer.step(before, place, &mut after);
            if let Some(least) = self.promise(depth + 1, cost, &after) {
                let least_cost = match self.goal {
                    Goal::Unavailability(most) => cost + self.bounds.cost(depth + 1, &after, most),
                    Goal::Budget(_) => 0,
                };
                promising.push((least_cost, OrderedFloat(least), place));
            }
        }
        promising.sort_unstable();
        for (tried, (_, _, place)) in promising.into_iter().enumerate() {
            // The first descent always comes to its end, so that there is a design to show.
            if self.work > self.effort && tried > 0 {
                self.found.is_complete = false;
                return;
            }
            self.work += layer.step(before, place, &mut after);
            self.path.push(place);
            self.descend(cost + layer.candidates[place].cost, &after);
            self.path.pop();
        }
    }

    fn record(&mut self, cost: Cost, unavailability: f64) {
        let chosen = self
            .trellis
            .layers
            .iter()
            .zip(&self.path)
            .map(|(layer, &place)| &layer.candidates[place]);
        let design = Design {
            cost,
            unavailability,
            picks: chosen.flat_map(|own| own.picks.iter().cloned()).collect(),
        };
        self.least_unavailability = match self.goal {
            Goal::Unavailability(_) => unavailability,
            Goal::Budget(_) => unavailability.min(self.least_unavailability),
        };
        self.corners = self.goal.corners(Some((cost, self.least_unavailability)));
        if design.is_real() {
            self.found.real = Some(design.clone());
        }
        self.found.best = Some(design);
    }
}
