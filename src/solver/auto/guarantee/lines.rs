//! Importance sampling along lines: each draw of a mixture's component is placed just past where its line enters failure.
//!
//! The balance heuristic (Veach and Guibas) gives each part k of the mixture q the share ρₖ = αₖ qₖ / q of every point.
//! A part may draw from any density q̃ₖ that is positive wherever qₖ is. A failing draw's term is then
//!
//! ```text
//! φ ρₖ / (αₖ q̃ₖ)  =  (φ / q) × (qₖ / q̃ₖ),
//! ```
//!
//! and the terms' mean is the failure probability. Here q̃ₖ differs from qₖ only along the component's direction. It is
//! mostly an exponential that starts at the line's root, which is nearly the shape of φ there, so that almost every
//! draw fails and all have about one weight.
//!
//! Invariant: a line's start depends on that line alone, so q̃ₖ is known at any point. A poor start costs draws, and
//! never truth.

use rand_pcg::Pcg64Mcg;

use super::span::{exponential, tail_rate};
use crate::numeric::columns::{only_if, saturating_exp};
use crate::numeric::normal::SQRT_TAU;
use crate::numeric::random::open_unit;
use crate::solver::auto::sampling::{Component, Mixture, Performance, Points, Roots};

/// The evaluations that find a root. The secant is then within about 1e-3 of a smooth one.
const SECANT_STEPS: usize = 3;
/// The exponential starts before the root by as much as that is in doubt, if this is under so many scores. Further
/// back, too few draws would fail.
const MOST_DOUBT: f64 = 0.35;
/// It starts this much further back, so that few failures lie before the start where the secant is nearly exact.
const LEAST_CLEARANCE: f64 = 1e-3;
/// The lines that show whether a component gains by this.
const TRIAL_LINES: usize = 64;
/// It does if this share of their draws fail. Otherwise, as in a thin band, the roots cost more than they save.
const LEAST_FAILING_SHARE: f64 = 0.6;
/// Under this share of a point, a part's line is not looked at, and its term is taken as infinite.
const NEGLIGIBLE_SHARE: f64 = 1e-5;

pub(super) struct LineProposal<'a> {
    pub(super) mixture: Mixture,
    /// The function at whose roots the exponentials start.
    performance: Performance<'a>,
    /// For each of the mixture's components, whether it is drawn along lines.
    uses_lines: Vec<bool>,
    /// The share of a line's draws that follow the component as it is. They find the failures before the start.
    plain_share: f64,
}

/// What one part of the mixture makes of some points.
pub(super) struct PartTerms {
    /// Its share ρₖ of each.
    pub(super) shares: Vec<f64>,
    /// The term that each would have, as a failing draw of that part.
    pub(super) terms: Vec<f64>,
}

/// q̃ₖ / qₖ at these places along lines. A line without a start is drawn as the component has it.
fn density_ratios(
    component: &Component,
    plain_share: f64,
    starts: &[f64],
    places: &[f64],
) -> Vec<f64> {
    let Component { distance, sd, .. } = *component;
    let lines = || starts.iter().zip(places);
    let exponent = |(&start, &place): (&f64, &f64)| {
        0.5 * ((place - distance) / sd).powi(2) - tail_rate(start) * (place - start)
    };
    let mut ratios: Vec<f64> = lines().map(exponent).collect();
    saturating_exp(&mut ratios);
    for (ratio, (&start, &place)) in ratios.iter_mut().zip(lines()) {
        let of_exponential =
            if place >= start { tail_rate(start) * sd * SQRT_TAU * *ratio } else { 0.0 };
        *ratio =
            if start.is_nan() { 1.0 } else { plain_share + (1.0 - plain_share) * of_exponential };
    }
    ratios
}

impl<'a> LineProposal<'a> {
    /// Draws every component as it is.
    pub(super) fn plain(mixture: Mixture, performance: Performance<'a>) -> Self {
        Self {
            uses_lines: vec![false; mixture.components().len()],
            mixture,
            performance,
            plain_share: 1.0,
        }
    }

    /// Tries lines for each component, with draws that count in no bound.
    pub(super) fn new(
        mixture: Mixture,
        performance: Performance<'a>,
        plain_share: f64,
        rng: &mut Pcg64Mcg,
    ) -> Self {
        let mut proposal = Self { plain_share, ..Self::plain(mixture, performance) };
        let registers = &mut Vec::new();
        let gains = |component: &Component| {
            let (points, ratios) =
                proposal.draw_along_lines(component, TRIAL_LINES, rng, registers);
            let draws = performance.at(&points, registers).into_iter().zip(ratios);
            let failing = draws.filter(|&(value, ratio)| value <= 0.0 && ratio != 1.0).count();
            failing as f64 >= LEAST_FAILING_SHARE * TRIAL_LINES as f64
        };
        proposal.uses_lines = proposal.mixture.components().iter().map(gains).collect();
        proposal
    }

    /// No term is greater than this.
    pub(super) fn greatest_term(&self) -> f64 {
        let least_ratio = if self.uses_lines.contains(&true) { self.plain_share } else { 1.0 };
        self.mixture.greatest_weight() / least_ratio
    }

    /// The evaluations of the margin that one draw's root takes, on average.
    pub(super) fn evaluations(&self) -> f64 {
        let along_lines =
            self.mixture.components().iter().zip(&self.uses_lines).filter(|own| *own.1);
        SECANT_STEPS as f64 * along_lines.map(|own| own.0.share).sum::<f64>()
    }

    fn along_lines(&self, part: usize) -> Option<&Component> {
        self.mixture.components().get(part).filter(|_| self.uses_lines[part])
    }

    /// Where each line's exponential starts. NaN if its root was not found, or is before the line's nearest point to
    /// the origin, where the tail is no exponential.
    fn starts(
        &self,
        component: &Component,
        feet: &Points,
        registers: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let roots = Roots::new(self.performance, component, feet, SECANT_STEPS, registers);
        let start = |(&root, doubt): (&f64, f64)| {
            only_if(doubt < MOST_DOUBT && root > 0.0, root - doubt - LEAST_CLEARANCE)
        };
        roots.places.iter().zip(roots.doubts()).map(start).collect()
    }

    /// The draws, and q̃ₖ / qₖ at each.
    fn draw_along_lines(
        &self,
        component: &Component,
        count: usize,
        rng: &mut Pcg64Mcg,
        registers: &mut Vec<Vec<f64>>,
    ) -> (Points, Vec<f64>) {
        let mut points = Points::normal(count, component.direction.len(), 1.0, rng);
        let mut places = component.shape_feet(&mut points);
        let starts = self.starts(component, &points, registers);
        for (place, &start) in places.iter_mut().zip(&starts) {
            if !start.is_nan() && open_unit(rng) >= self.plain_share {
                *place = start + exponential(rng) / tail_rate(start);
            }
        }
        points.advance(&component.direction, &places);
        (points, density_ratios(component, self.plain_share, &starts, &places))
    }

    /// Draws of one part, and the term of each if it fails.
    pub(super) fn draw(
        &self,
        (part, count): (usize, usize),
        rng: &mut Pcg64Mcg,
        registers: &mut Vec<Vec<f64>>,
    ) -> (Points, Vec<f64>) {
        let (points, ratios) = match self.along_lines(part) {
            Some(component) => self.draw_along_lines(component, count, rng, registers),
            None => (self.mixture.draw(part, count, rng), vec![1.0; count]),
        };
        let terms = self
            .mixture
            .weights(&points)
            .into_iter()
            .zip(ratios)
            .map(|(weight, ratio)| weight / ratio);
        let terms = terms.collect();
        (points, terms)
    }

    /// What each part makes of any points, whose `weights` are φ / q. Also returns how many lines that took.
    pub(super) fn terms_by_part(
        &self,
        points: &Points,
        weights: &[f64],
        registers: &mut Vec<Vec<f64>>,
    ) -> (Vec<PartTerms>, usize) {
        let mut lines = 0;
        let of_part = |(part, mut shares): (usize, Vec<f64>)| {
            shares.iter_mut().zip(weights).for_each(|(share, weight)| *share *= weight);
            let Some(component) = self.along_lines(part) else {
                return PartTerms { shares, terms: weights.to_vec() };
            };
            let near: Vec<usize> =
                (0..points.len()).filter(|&i| shares[i] > NEGLIGIBLE_SHARE).collect();
            let mut feet = points.selected(&near);
            let places = component.move_to_feet(&mut feet);
            let ratios = density_ratios(
                component,
                self.plain_share,
                &self.starts(component, &feet, registers),
                &places,
            );
            let mut terms = vec![f64::INFINITY; points.len()];
            near.iter().zip(ratios).for_each(|(&i, ratio)| terms[i] = weights[i] / ratio);
            lines += near.len();
            PartTerms { shares, terms }
        };
        (self.mixture.ratios(points).enumerate().map(of_part).collect(), lines)
    }
}
