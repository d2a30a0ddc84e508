//! Fits a proposal density to the rarer outcome of a margin, by the cross-entropy method with a Gaussian mixture.
//!
//! Each failure mode's design point gets a component. So does each cluster of the points that a search found, and that
//! those do not account for. The mixture is then refitted on its own draws.

use std::sync::Arc;

use super::mixture::{Component, DEFENSIVE_SHARE, Mixture, shift};
use super::refit::DROPPED_SHARE;
use super::search::{Performance, THINNING};
use super::{PIECE, Points, Purpose, ScoreSpace, Streams, WeightedPoint, WeightedSample, cluster};
use crate::cache::fingerprint;
use crate::formula::{Builder, Expr, Op, Program, Rounding};
use crate::numeric::{norm, normal};
use crate::parallel;
use crate::solver::auto::context::Context;
use crate::solver::design_point::DesignPoint;

/// Plain draws that tell which outcome is the rarer. Near an even chance either will do.
const PILOT_DRAWS: usize = 200;
/// Subset simulation has a particle for this many draws of the budget, so that forty levels take a tenth of it.
const DRAWS_PER_PARTICLE: usize = 400;
/// The fewest particles, which leave 50 chains to keep separate regions alive.
const LEAST_PARTICLES: usize = 500;
/// The most, which keeps the search to some ten milliseconds.
const MOST_PARTICLES: usize = 1200;
/// Up to this many modes without a design point are searched alone, which bounds the time for a large system.
const MOST_SEARCHED_MODES: usize = 32;
/// Each gets the particles over this, since one mode seldom has several regions.
const MODE_PARTICLE_DIVISOR: usize = 4;
/// Up to this many modes are put in like units for the search for roots. More would cost more than that gains.
const MOST_RESCALED_MODES: usize = 16;
/// A point is not accounted for if its weight is this many times the probability. About a plane's design point, no
/// weight is over 15 times it.
const UNEXPLAINED_WEIGHT: f64 = 100.0;
/// This many new centres may be parts of one shell or ridge, so all their points get one broad component too.
const SHELL_CENTRES: usize = 4;
/// The new components start with this much for each 1 of the old ones: enough draws for the refit to weigh them.
const NEW_SHARE: f64 = 0.5;
/// The rounds of refitting: one for the shares and the means, and one for the shapes. New components get one more.
const REFITS: usize = 2;
/// Each round takes the budget over this, which leaves most of it for the estimate itself.
const REFIT_DIVISOR: usize = 24;
/// The fewest pieces of draws in a round, which place a mean in twenty dimensions.
const LEAST_REFIT_PIECES: usize = 4;
/// The most, past which a better fit no longer saves its cost.
const MOST_REFIT_PIECES: usize = 20;
/// The work that the shared fit is sized for, in evaluations of one node. It takes about a twentieth of that.
const SHARED_WORK: f64 = 2e8;
/// What a variable's tables count as in the cache, in points.
const TABLE_SIZE: usize = 4096;

/// What is known of where a margin has its rarer outcome. A region that no search met does not show in it.
#[derive(Clone)]
pub(in crate::solver) struct Proposal {
    pub(in crate::solver::auto) space: ScoreSpace,
    /// Whether the rarer outcome is success.
    pub(in crate::solver::auto) seeks_success: bool,
    /// Without components if that outcome was not found.
    pub(in crate::solver::auto) mixture: Mixture,
    /// The last draws that met it.
    pub(in crate::solver::auto) points: Vec<WeightedPoint>,
    /// See [`Self::in_like_units`].
    in_like_units: Program,
    seed: u64,
    /// The draws that the work allowed would pay for.
    budget: usize,
    refits: usize,
}

impl Proposal {
    /// The fit to a problem's own variables, which is made once for each seed.
    pub(in crate::solver::auto) fn shared(context: &Context<'_>, seed: u64) -> Arc<Self> {
        let problem = context.problem;
        let variables: Vec<_> = problem.used_variables().map(|own| own.fingerprint()).collect();
        let size = |own: &Self| own.space.dimensions() * (own.points.len() + TABLE_SIZE);
        let fit = || Self::new(ScoreSpace::flattened(problem), seed, SHARED_WORK);
        context.cache.proposals.get_or(fingerprint(&(&problem.margin, variables, seed)), size, fit)
    }

    /// Takes a small share of `work`, in evaluations of one node.
    pub(in crate::solver::auto) fn new(space: ScoreSpace, seed: u64, work: f64) -> Self {
        let streams = Streams::new(seed, Purpose::Search, 0);
        let whole = Performance { space: &space, program: &space.program, seeks_success: false };
        let failing = whole.draws_below(1.0, PILOT_DRAWS, 0.0, &mut streams.piece(0)).len();
        let seeks_success = failing > PILOT_DRAWS / 2;
        let modes = if seeks_success { Vec::new() } else { space.modes() };
        let mut proposal = Self {
            seeks_success,
            mixture: Mixture::new(Vec::new(), space.dimensions()),
            points: Vec::new(),
            in_like_units: space.program.clone(),
            seed,
            budget: (work / space.cost()) as usize,
            refits: 0,
            space,
        };
        let unsolved = proposal.start_at_design_points(&modes);
        let found = proposal.search(if modes.len() > 1 { &unsolved } else { &[] }, streams);
        if !proposal.mixture.components().is_empty() {
            proposal.refit();
        }
        proposal.add_components_for(&found);
        proposal
    }

    pub(in crate::solver::auto) fn performance(&self) -> Performance<'_> {
        Performance {
            space: &self.space,
            program: &self.space.program,
            seeks_success: self.seeks_success,
        }
    }

    /// A performance function with the same limit state, whose roots are easier to find. The least of several modes
    /// that differ in scale has kinks near that, which mislead a secant.
    pub(in crate::solver::auto) fn in_like_units(&self) -> Performance<'_> {
        Performance { program: &self.in_like_units, ..self.performance() }
    }

    /// The probability of the rarer outcome, to a digit or two.
    pub(in crate::solver::auto) fn probability(&self) -> f64 {
        self.points.iter().map(|point| point.weight).sum()
    }

    /// The mean of the points that have it, or else the origin.
    pub(in crate::solver::auto) fn centre(&self) -> Vec<f64> {
        let (mut centre, total) =
            (vec![0.0; self.space.dimensions()], self.probability().max(f64::MIN_POSITIVE));
        self.points
            .iter()
            .for_each(|point| shift(&mut centre, &point.scores, point.weight / total));
        centre
    }

    /// Gives a component to each cluster of those `points` that the mixture seldom draws, and refits it.
    pub(in crate::solver::auto) fn add_components_for(&mut self, points: &[Vec<f64>]) {
        let heavy = UNEXPLAINED_WEIGHT * self.probability();
        let weights = self
            .mixture
            .for_lines(DEFENSIVE_SHARE)
            .weights(&Points::of_rows(&points.concat(), self.space.dimensions()));
        let unexplained: Vec<&[f64]> =
            points.iter().zip(weights).filter(|own| own.1 > heavy).map(|own| &own.0[..]).collect();
        let centres = cluster::centres(&unexplained);
        let share = NEW_SHARE / centres.len() as f64;
        let mut components = self.mixture.components().to_vec();
        components.extend(centres.iter().map(|centre| Component::at(centre, share)));
        if centres.len() >= SHELL_CENTRES {
            let origin = Component::at(&vec![0.0; self.space.dimensions()], NEW_SHARE);
            let all = WeightedSample::new(unexplained.iter().map(|&point| (point, 1.0)).collect());
            components.extend(all.map(|all| all.component(&origin, NEW_SHARE, &[])));
        }
        if !components.is_empty() {
            self.mixture = Mixture::new(components, self.space.dimensions());
            (0..REFITS + usize::from(!centres.is_empty())).for_each(|_| self.refit());
        }
    }

    /// Returns the modes for which no design point was found.
    fn start_at_design_points<'m>(&mut self, modes: &'m [Expr]) -> Vec<&'m Expr> {
        let points = parallel::map(modes, |mode| self.space.design_point(mode));
        // A root only places draws, so it has no ties to keep.
        let rescaled = rescaled(modes, &points);
        self.in_like_units =
            Program::new(rescaled.as_ref().unwrap_or(&self.space.margin), Rounding::Binary);
        let found = points.iter().flatten().map(|found| &found.scores);
        let mut components: Vec<Component> =
            found.map(|point| Component::at(point, normal::cdf(-norm(point)))).collect();
        let total: f64 = components.iter().map(|component| component.share).sum();
        components.retain(|own| own.share > f64::MIN_POSITIVE.max(DROPPED_SHARE * total));
        self.mixture = Mixture::new(components, self.space.dimensions());
        modes.iter().zip(points).filter(|mode| mode.1.is_none()).map(|mode| mode.0).collect()
    }

    /// Searches the whole margin, and each of `modes` by itself.
    fn search(&self, modes: &[&Expr], streams: Streams) -> Vec<Vec<f64>> {
        let count = (self.budget / DRAWS_PER_PARTICLE).clamp(LEAST_PARTICLES, MOST_PARTICLES);
        let in_tenths = |count: usize| count / THINNING * THINNING;
        let search = |search: usize| {
            let (whole, rng) = (self.performance(), &mut streams.piece(1 + search));
            match search {
                0 => whole.subset_simulation(in_tenths(count), rng),
                1 => whole.scaled_sigma_search(2 * count, rng),
                _ => Performance { program: &self.space.compile(modes[search - 2]), ..whole }
                    .subset_simulation(in_tenths(count / MODE_PARTICLE_DIVISOR), rng),
            }
        };
        parallel::tabulate(2 + modes.len().min(MOST_SEARCHED_MODES), search).concat()
    }

    fn refit(&mut self) {
        let streams = Streams::new(self.seed, Purpose::Refit, self.refits);
        let pieces =
            (self.budget / REFIT_DIVISOR / PIECE).clamp(LEAST_REFIT_PIECES, MOST_REFIT_PIECES);
        let draws = (pieces * PIECE) as f64;
        let mixture = self.mixture.for_draws(DEFENSIVE_SHARE);
        let piece = |piece: usize| {
            let (rng, registers, mut found) =
                (&mut streams.piece(piece), &mut Vec::new(), Vec::new());
            for (part, count) in mixture.batches(PIECE, rng) {
                let points = mixture.draw(part, count, rng);
                let all = self
                    .performance()
                    .at(&points, registers)
                    .into_iter()
                    .zip(mixture.weights(&points));
                for (i, (_, weight)) in all.enumerate().filter(|point| point.1.0 <= 0.0) {
                    found.push(WeightedPoint { scores: points.point(i), weight: weight / draws });
                }
            }
            found
        };
        self.points = parallel::tabulate(pieces, piece).into_iter().flatten().collect();
        self.mixture = self.mixture.refitted(&self.points, &self.space);
        self.refits += 1;
    }
}

/// The least of a few modes, each over its slope at its design point.
fn rescaled(modes: &[Expr], points: &[Option<DesignPoint>]) -> Option<Expr> {
    (2..=MOST_RESCALED_MODES).contains(&modes.len()).then_some(())?;
    let mut builder = Builder::default();
    let scaled = |(mode, point): (&Expr, &Option<DesignPoint>)| {
        let (scale, root) = (norm(&point.as_ref()?.gradient).recip(), mode.copy_into(&mut builder));
        Some(builder.scaled(scale, root))
    };
    let parts: Vec<_> = modes.iter().zip(points).map(scaled).collect::<Option<_>>()?;
    let root = builder.node(Op::Largest(parts.len()), parts);
    Some(builder.finish(root))
}
