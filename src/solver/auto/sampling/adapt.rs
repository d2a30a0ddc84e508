//! Fits a mixture to the rarer outcome of a margin.
//!
//! Each failure mode's design point gets a component. So does each cluster of the points that a search found, and
//! that those do not account for. The mixture is then refitted on its own draws.

use super::mixture::{Component, Mixture};
use super::search::Terrain;
use super::space::DesignPoint;
use super::{Hit, Purpose, Space, Streams, Tally, cluster};
use crate::formula::{Builder, Expr, Op};
use crate::numeric::{norm, normal};
use crate::parallel;
use crate::solver::tuning::sampling::{self as tuning, PIECE, THINNING};

/// What is known of where a margin has its rarer outcome. A region that no search met does not show in it.
#[derive(Clone)]
pub(in crate::solver::auto) struct Survey<'a> {
    pub(in crate::solver::auto) space: &'a Space,
    /// Whether the rarer outcome is success.
    pub(in crate::solver::auto) safe: bool,
    /// Without components if that outcome was not found.
    pub(in crate::solver::auto) mixture: Mixture,
    /// The last draws that met it.
    pub(in crate::solver::auto) hits: Vec<Hit>,
    /// See [`Self::guide`].
    guide: Option<Expr>,
    seed: u64,
    /// The draws that the work allowed would pay for.
    budget: usize,
    refits: usize,
}

impl<'a> Survey<'a> {
    /// Takes a small share of `work`, in evaluations of one node.
    pub(in crate::solver::auto) fn new(space: &'a Space, seed: u64, work: f64) -> Self {
        let streams = Streams::new(seed, Purpose::Search, 0);
        let whole = Terrain { space, margin: &space.margin, safe: false };
        let failing = whole.scatter(1.0, tuning::PILOT_DRAWS, 0.0, &mut streams.piece(0)).len();
        let safe = failing > tuning::PILOT_DRAWS / 2;
        let modes = if safe { Vec::new() } else { space.modes() };
        let mut survey = Self {
            space,
            safe,
            mixture: Mixture::new(Vec::new(), space.dimensions()),
            hits: Vec::new(),
            guide: None,
            seed,
            budget: (work / space.cost()) as usize,
            refits: 0,
        };
        let unsolved = survey.start_at_design_points(&modes);
        let found = survey.search(if modes.len() > 1 { &unsolved } else { &[] }, streams);
        if !survey.mixture.components().is_empty() {
            survey.refit();
        }
        survey.take_in(&found);
        survey
    }

    pub(in crate::solver::auto) fn terrain(&self) -> Terrain<'a> {
        Terrain { space: self.space, margin: &self.space.margin, safe: self.safe }
    }

    /// A terrain with the same boundary, whose roots are easier to find. The least of several modes that differ in
    /// scale has kinks near its boundary, which mislead a secant.
    pub(in crate::solver::auto) fn guide(&self) -> Terrain<'_> {
        Terrain { margin: self.guide.as_ref().unwrap_or(&self.space.margin), ..self.terrain() }
    }

    /// The probability of the rarer outcome, to a digit or two.
    pub(in crate::solver::auto) fn probability(&self) -> f64 {
        self.hits.iter().map(|hit| hit.weight).sum()
    }

    /// Gives a component to each cluster of those `points` that the mixture seldom draws, and refits it.
    pub(in crate::solver::auto) fn take_in(&mut self, points: &[Vec<f64>]) {
        let heavy = tuning::UNEXPLAINED_WEIGHT * self.probability();
        let points = points.iter().map(Vec::as_slice);
        let broad = self.mixture.for_lines(tuning::DEFENCE);
        let unexplained: Vec<&[f64]> = points.filter(|z| broad.weight(z) > heavy).collect();
        let centres = cluster::centres(&unexplained);
        let share = tuning::NEW_SHARE / centres.len() as f64;
        let mut components = self.mixture.components().to_vec();
        components.extend(centres.iter().map(|centre| Component::at(centre, share)));
        if centres.len() >= tuning::SHELL_CENTRES {
            let origin = Component::at(&vec![0.0; self.space.dimensions()], tuning::NEW_SHARE);
            let all = Tally::new(unexplained.iter().map(|&point| (point, 1.0)).collect());
            components.extend(all.map(|all| all.component(&origin, tuning::NEW_SHARE)));
        }
        if !components.is_empty() {
            self.mixture = Mixture::new(components, self.space.dimensions());
            (0..tuning::REFITS + usize::from(!centres.is_empty())).for_each(|_| self.refit());
        }
    }

    /// Returns the modes for which no design point was found.
    fn start_at_design_points<'m>(&mut self, modes: &'m [Expr]) -> Vec<&'m Expr> {
        let points = parallel::map(modes, |mode| self.space.design_point(mode));
        self.guide = in_like_units(modes, &points);
        let found = points.iter().flatten().map(|found| &found.scores);
        let mut components: Vec<Component> =
            found.map(|point| Component::at(point, normal::cdf(-norm(point)))).collect();
        let total: f64 = components.iter().map(|component| component.share).sum();
        components.retain(|own| own.share > f64::MIN_POSITIVE.max(tuning::DROPPED_SHARE * total));
        self.mixture = Mixture::new(components, self.space.dimensions());
        modes.iter().zip(points).filter(|mode| mode.1.is_none()).map(|mode| mode.0).collect()
    }

    /// Searches the whole margin, and each of `modes` by itself.
    fn search(&self, modes: &[&Expr], streams: Streams) -> Vec<Vec<f64>> {
        let (least, most) = tuning::PARTICLES;
        let count = (self.budget / tuning::DRAWS_PER_PARTICLE).clamp(least, most);
        let in_tenths = |count: usize| count / THINNING * THINNING;
        let search = |search: usize| {
            let (whole, rng) = (self.terrain(), &mut streams.piece(1 + search));
            match search {
                0 => whole.descend(in_tenths(count), rng),
                1 => whole.probe(2 * count, rng),
                _ => Terrain { margin: modes[search - 2], ..whole }
                    .descend(in_tenths(count / tuning::MODE_PARTICLE_DIVISOR), rng),
            }
        };
        parallel::tabulate(2 + modes.len().min(tuning::MOST_SEARCHED_MODES), search).concat()
    }

    fn refit(&mut self) {
        let streams = Streams::new(self.seed, Purpose::Refit, self.refits);
        let (least, most) = tuning::REFIT_PIECES;
        let wanted =
            most.max(self.mixture.components().len() * tuning::DRAWS_PER_COMPONENT / PIECE);
        let pieces = (self.budget / tuning::REFIT_DIVISOR / PIECE).clamp(least, wanted);
        let (dimensions, draws) = (self.space.dimensions(), (pieces * PIECE) as f64);
        let mixture = self.mixture.for_draws();
        let piece = |piece: usize| {
            let (mut rng, mut points) = (streams.piece(piece), vec![0.0; PIECE * dimensions]);
            points.chunks_mut(dimensions).for_each(|scores| mixture.draw(&mut rng, scores));
            let all =
                points.chunks(dimensions).zip(self.terrain().heights(&points, &mut Vec::new()));
            let hit = |(scores, _): (&[f64], f64)| Hit {
                scores: scores.to_vec(),
                weight: mixture.weight(scores) / draws,
            };
            all.filter(|point| point.1 <= 0.0).map(hit).collect::<Vec<Hit>>()
        };
        self.hits = parallel::tabulate(pieces, piece).into_iter().flatten().collect();
        self.mixture = self.mixture.refitted(&self.hits, dimensions);
        self.refits += 1;
    }
}

/// The least of a few modes, each over its slope at its design point.
fn in_like_units(modes: &[Expr], points: &[Option<DesignPoint>]) -> Option<Expr> {
    (2..=tuning::MOST_GUIDING_MODES).contains(&modes.len()).then_some(())?;
    let mut builder = Builder::default();
    let scaled = |(mode, point): (&Expr, &Option<DesignPoint>)| {
        let (scale, root) = (point.as_ref()?.slope.recip(), mode.copy_into(&mut builder));
        Some(builder.scaled(scale, root))
    };
    let parts: Vec<_> = modes.iter().zip(points).map(scaled).collect::<Option<_>>()?;
    let root = builder.node(Op::Largest(parts.len()), parts);
    Some(builder.finish(root))
}
