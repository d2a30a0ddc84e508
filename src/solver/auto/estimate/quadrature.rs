//! Nested adaptive (Clenshaw–Curtis) quadrature in normal scores, over a core of up to three continuous dimensions.
//!
//! The innermost axis is first cut wherever the integrand jumps. If that is 0 or 1, nothing more is needed. The chance
//! is integrated from its smaller side, and its error is the rule's own estimate.

use std::sync::Arc;

use super::accuracy::Accuracy;
use super::inspect::{abrupt_tests, islands, straightness};
use super::integrand::{Integrand, Point};
use super::interpolated_sum::{in_full, interpolated};
use super::roots::{PROBED_WIDTH, RootIsolation};
use crate::numeric::normal::mass;

use crate::numeric::quadrature::{self, Goal, Integral};
use crate::numeric::{Chance, normal, sort_by_number};
use crate::{Ugf, parallel};

/// The evaluations of one node that a pass may spend on one outermost panel: a few tenths of a second.
const PANEL_WORK: f64 = 6e7;
/// A pass may take this many panels' worth in all, shared equally among its panels.
const PANELS_PER_PASS: usize = 8;
/// One thread may take this many, which bounds the wait where the work cannot be shared.
const PANELS_PER_THREAD: f64 = 3.0;
/// What one point costs beside its nodes: a quantile and a cdf.
const POINT_COST: f64 = 12.0;
/// The points that a smooth continuous axis takes, for a forecast of the cost.
const POINTS_PER_AXIS: f64 = 130.0;
/// Past this many points by that forecast, sampling is quicker.
const MOST_POINTS: f64 = 2e7;
/// A core whose maps cost more than this takes microseconds a point, and so gets only as many points as two axes need.
const MOST_MAPS: usize = 20;
const MOST_COSTLY_POINTS: f64 = 5e5;
/// The most terms of a discrete axis beside 0, 1, 2 and 3 continuous ones, which take up to a second. With more it is
/// sampled: fewer terms with the same moments would lose the tail that failure depends on.
const ATOMS_BY_AXES: [usize; 4] = [usize::MAX, 20_000, 600, 9];
/// Beside so many discrete values that a single axis has this many points, it gets the panels of two axes.
const MOST_POINTS_WITH_NARROW_PANELS: f64 = 1e4;
/// A point is skipped if its density is under this share of the error allowed.
const NEGLIGIBLE_DENSITY: f64 = 1e-4;
/// The relative error of the first, rough pass over three axes, which sets the scale for the next. None is looser.
const LOOSEST_TOLERANCE: f64 = 1e-2;
/// A pass that runs out of work is tried once more with this many times the tolerance, which still beats sampling.
const COARSER_RETRY: f64 = 30.0;
/// An inner error is spread over about this many units of score, on which the outer axes have mass.
const OUTER_WIDTH: f64 = 12.0;
/// One axis aims for the tolerance over this, which leaves room for the others.
const AXIS_TOLERANCE_DIVISOR: f64 = 4.0;
/// The splits of a single axis: enough to close in on some fifty jumps.
const SINGLE_AXIS_SPLITS: usize = 1500;
/// The splits of one of several axes, beyond two a panel: enough for two or three kinks.
const NESTED_SPLITS: usize = 40;
/// Within this width in scores, a change of sign is taken for a single root. With three axes there is no time for that.
const SINGLE_ROOT_WIDTH: f64 = 0.02;
/// How often a line looks between two points of one sign, which is enough to find one thin band.
const SPARE_LOOKS: usize = 48;
/// The same in a thorough pass.
const THOROUGH_SPARE_LOOKS: usize = 4000;
/// It does not look within a stretch of under this share of the result, which is the finest tolerance.
const NEGLIGIBLE_STRETCH: f64 = 1e-7;

/// The width in scores of the first panels. With more `axes` they are wider, to keep the cost in bounds.
fn panel_width(axes: usize, reach: f64, looks_closely: bool) -> f64 {
    match (axes, looks_closely) {
        // Nodes are then about 0.02 apart, or 0.001.
        (..=1, false) => 0.25,
        (..=1, true) => 0.01,
        // Five panels or so, each of which resolves the normal density; or 67.
        (2, false) => 3.0,
        (2, true) => 0.03 * reach,
        // Five panels, or ten.
        (_, false) => 0.42 * reach,
        (_, true) => 0.2 * reach,
    }
}

enum Nodes {
    Atoms(Arc<Ugf>),
    /// The breaks between panels.
    Scores(Vec<f64>),
}

pub(super) struct NestedQuadrature<'a> {
    integrand: &'a Integrand<'a>,
    /// Each with its law, outermost first. Discrete axes come first.
    axes: Vec<(usize, Nodes)>,
    /// Whether the integrand is 0 or 1.
    is_indicator: bool,
    /// The tests at whose changes the innermost axis is cut. A random offset is taken at its median.
    abrupt: Vec<usize>,
    accuracy: Accuracy,
}

/// One thread's progress through a pass.
struct PassState {
    point: Point,
    /// Whether it is the chance of success that is integrated.
    of_success: bool,
    tolerance: f64,
    /// The size of the whole integral, as far as it is known.
    scale: f64,
    work: f64,
    /// The work at which it gives up.
    limit: f64,
}

impl<'a> NestedQuadrature<'a> {
    /// `None` if the core has too many dimensions, or discrete values.
    pub(super) fn new(integrand: &'a Integrand<'a>, accuracy: Accuracy) -> Option<Self> {
        let laws = (0..integrand.laws.len()).filter(|&law| !integrand.is_integrated(law));
        let (discrete, mut continuous): (Vec<usize>, Vec<usize>) =
            laws.partition(|&law| integrand.laws[law].atoms().is_some());
        let most_atoms = ATOMS_BY_AXES.get(continuous.len())?;
        // Beside a continuous axis, terms as unlikely as its tails are left out with those.
        let atoms = |&law: &usize| {
            let ugf = integrand.laws[law].atoms()?;
            let least = accuracy.left_out / (ugf.len() * discrete.len()) as f64;
            let likely = ugf.terms().iter().copied().filter(|term| term.1 > least);
            Some((
                law,
                if continuous.is_empty() {
                    ugf.clone()
                } else {
                    Arc::new(Ugf::from_terms(likely.collect()))
                },
            ))
        };
        let discrete: Vec<(usize, Arc<Ugf>)> = discrete.iter().filter_map(atoms).collect();
        let points = discrete.iter().map(|axis| axis.1.len() as f64).product::<f64>()
            * POINTS_PER_AXIS.powi(continuous.len() as i32);
        let is_costly = integrand.reduced.core.cost_of_maps() > MOST_MAPS;
        (points <= if is_costly { MOST_COSTLY_POINTS } else { MOST_POINTS }
            && discrete.iter().all(|axis| axis.1.len() <= *most_atoms))
        .then_some(())?;

        let is_indicator = !(0..integrand.laws.len()).any(|law| integrand.is_integrated(law));
        let mut nest = Self {
            integrand,
            axes: Vec::new(),
            is_indicator,
            abrupt: abrupt_tests(integrand),
            accuracy,
        };
        if !nest.abrupt.is_empty() && continuous.len() > 1 {
            sort_by_number(&mut continuous, |&law| {
                straightness(integrand, accuracy.reach, law).into()
            });
        }
        let islands = if !continuous.is_empty() && discrete.len() < 2 {
            islands(integrand, &nest.abrupt, accuracy.reach, &continuous, &discrete)
        } else {
            Vec::new()
        };
        let looks_closely = accuracy.is_thorough || integrand.reduced.core.is_opaque();
        let has_many_atoms = points > MOST_POINTS_WITH_NARROW_PANELS;
        let axes = continuous.len().max(if has_many_atoms { 2 } else { 1 });
        let width = panel_width(axes, accuracy.reach, looks_closely);
        nest.axes.extend(discrete.into_iter().map(|(law, ugf)| (law, Nodes::Atoms(ugf))));
        nest.axes.extend(continuous.iter().enumerate().map(|(axis, &law)| {
            let extra = islands.iter().filter(|edge| edge.0 == axis).map(|edge| edge.1);
            (law, Nodes::Scores(quadrature::breaks(-accuracy.reach, accuracy.reach, width, extra)))
        }));
        Some(nest)
    }

    pub(super) fn dimensions(&self) -> usize {
        self.axes.iter().filter(|axis| matches!(axis.1, Nodes::Scores(_))).count()
    }

    /// The chance of failure, and the relative error of its smaller side. A `rough` value spares a first pass.
    pub(super) fn integrate(&self, rough: Option<Chance>) -> (Chance, f64) {
        let continuous = self.dimensions();
        let (of_success, mut best) = if let Some(rough) = rough {
            (rough.yes > 0.5, Integral { value: rough.rarer(), error: 0.0 })
        } else {
            let first = |of_success| self.pass(of_success, f64::INFINITY, 0.0).unwrap_or_default();
            let failure = first(false);
            if failure.value > 0.5 { (true, first(true)) } else { (false, failure) }
        };
        if continuous == 0 {
            return (Chance::small(best.value).not_if(of_success), 0.0);
        }
        if best.value == 0.0 && continuous > 2 {
            return (Chance::of(of_success), 0.0);
        }
        best.error = best.value;
        // One axis can afford nearly all the digits of its cdf, two about those of a table, and three fewer.
        let tolerances: &[f64] = match continuous {
            1 => &[1e-7],
            2 => &[3e-5],
            _ => &[LOOSEST_TOLERANCE, 1e-4],
        };
        for &tolerance in tolerances {
            let pass = |tolerance: f64| self.pass(of_success, tolerance, best.value);
            best = pass(tolerance).or_else(|| pass(COARSER_RETRY * tolerance)).unwrap_or(best);
        }
        (
            Chance::small(best.value.clamp(0.0, 1.0)).not_if(of_success),
            if best.value > 0.0 { best.error / best.value } else { 0.0 },
        )
    }

    /// One pass, with the outermost axis shared among threads. `None` if it runs out of work.
    fn pass(&self, of_success: bool, tolerance: f64, scale: f64) -> Option<Integral> {
        let start = |share: f64| PassState {
            point: self.integrand.point(),
            of_success,
            tolerance,
            scale: scale.max(self.accuracy.left_out),
            work: 0.0,
            limit: if tolerance.is_finite() { share } else { PANELS_PER_THREAD } * PANEL_WORK,
        };
        let finish = |integral: Integral, state: PassState| {
            (state.work < state.limit || tolerance.is_infinite()).then_some(integral)
        };
        let parts: Vec<Option<Integral>> = match self.axes.first() {
            Some((law, Nodes::Scores(breaks))) if self.axes.len() > 1 => {
                let share = (PANELS_PER_PASS as f64 / breaks.len() as f64).min(1.0);
                let panel = |ends: &[f64]| {
                    let mut state = start(share);
                    let integral = self.along(*law, 0, ends, breaks.len() as f64, 1.0, &mut state);
                    finish(integral, state)
                };
                parallel::tabulate(breaks.len() - 1, |i| panel(&breaks[i..i + 2]))
            }
            Some((law, Nodes::Atoms(ugf))) if self.axes.len() > 1 && ugf.len() > 1 => {
                let panels = PANELS_PER_PASS;
                let (size, share) =
                    (ugf.len().div_ceil(panels), panels as f64 / ugf.len().min(panels) as f64);
                let run = |terms: &[(f64, f64)]| {
                    let mut state = start(share.min(PANELS_PER_THREAD));
                    let integral = self.over_atoms(*law, 0, terms, 1.0, &mut state);
                    finish(integral, state)
                };
                parallel::map_chunks(ugf.terms(), size, run)
            }
            _ => {
                let mut state = start(PANELS_PER_THREAD);
                let integral = self.level(0, 1.0, &mut state);
                vec![finish(integral, state)]
            }
        };
        parts.into_iter().try_fold(Integral::default(), |sum, part| {
            Some(Integral { value: sum.value + part?.value, error: sum.error + part?.error })
        })
    }

    /// The integral over the axes from `depth` inwards. `density` is that of the continuous axes outside.
    fn level(&self, depth: usize, density: f64, state: &mut PassState) -> Integral {
        match self.axes.get(depth) {
            None => {
                state.work += POINT_COST + self.integrand.reduced.core.nodes.len() as f64;
                Integral {
                    value: self.integrand.failure(&mut state.point).not_if(state.of_success).yes,
                    error: 0.0,
                }
            }
            Some((law, Nodes::Atoms(ugf))) => {
                self.over_atoms(*law, depth, ugf.terms(), density, state)
            }
            Some((law, Nodes::Scores(_))) if self.is_indicator && depth + 1 == self.axes.len() => {
                let (mut value, of_success, reach) = (0.0, state.of_success, self.accuracy.reach);
                let mut add = |fails, from, to| {
                    value += if fails != of_success { mass(from, to) } else { 0.0 }
                };
                self.on_line(*law, None, state, |line| line.cut(-reach, reach, &mut add));
                Integral { value, error: 0.0 }
            }
            Some((law, Nodes::Scores(breaks)))
                if depth + 1 == self.axes.len() && !self.abrupt.is_empty() =>
            {
                let (mut fixed, reach) = (breaks.clone(), self.accuracy.reach);
                for &test in &self.abrupt {
                    fixed.extend(self.on_line(*law, Some(test), state, |line| line.jumps(reach)));
                }
                let breaks = quadrature::breaks(-reach, reach, 2.0 * reach, fixed);
                self.along(*law, depth, &breaks, 1.0, density, state)
            }

            Some((law, Nodes::Scores(breaks))) => {
                self.along(*law, depth, breaks, 1.0, density, state)
            }
        }
    }

    fn over_atoms(
        &self,
        law: usize,
        depth: usize,
        terms: &[(f64, f64)],
        density: f64,
        state: &mut PassState,
    ) -> Integral {
        let tolerance = state.tolerance.min(LOOSEST_TOLERANCE);
        let mut given = |x: f64| {
            state.point.x[law] = x;
            self.level(depth + 1, density, state)
        };
        // Each term then costs milliseconds.
        if self.dimensions() > 1 && !self.accuracy.is_thorough {
            interpolated(terms, tolerance, &mut given)
        } else {
            in_full(terms, &mut given)
        }
    }

    /// Integrates along one continuous axis, within one of `shares` equal shares of the error.
    fn along(
        &self,
        law: usize,
        depth: usize,
        breaks: &[f64],
        shares: f64,
        density: f64,
        state: &mut PassState,
    ) -> Integral {
        let negligible = NEGLIGIBLE_DENSITY * state.tolerance.min(LOOSEST_TOLERANCE) * state.scale;
        let absolute = state.tolerance * state.scale
            / (shares * density * if density < 1.0 { OUTER_WIDTH } else { 1.0 });
        let splits = if state.tolerance.is_finite() && state.work < state.limit {
            if self.axes.len() == 1 { SINGLE_AXIS_SPLITS } else { NESTED_SPLITS + 2 * breaks.len() }
        } else {
            0
        };
        let goal = Goal { relative: state.tolerance / AXIS_TOLERANCE_DIVISOR, absolute, splits };
        let weighted = |z: f64| {
            let weight = normal::pdf(z);
            if density * weight < negligible
                || state.work > state.limit && state.tolerance.is_finite()
            {
                return 0.0;
            }
            state.point.x[law] = self.integrand.laws[law].at_score(z);
            weight * self.level(depth + 1, density * weight, state).value
        };
        quadrature::integrate(weighted, breaks, goal)
    }

    /// Runs `f` on the innermost axis, through the state's point.
    fn on_line<T>(
        &self,
        law: usize,
        only: Option<usize>,
        state: &mut PassState,
        f: impl FnOnce(&mut RootIsolation<'_>) -> T,
    ) -> T {
        let spare_looks =
            if self.accuracy.is_thorough { THOROUGH_SPARE_LOOKS } else { SPARE_LOOKS };
        let mut line = RootIsolation {
            integrand: self.integrand,
            point: &mut state.point,
            law,
            only,
            single_root_width: if self.axes.len() > 2 { PROBED_WIDTH } else { SINGLE_ROOT_WIDTH },
            spare_looks: if state.work > state.limit { 0 } else { spare_looks },
            negligible: NEGLIGIBLE_STRETCH * state.scale,
            work: 0.0,
        };
        let result = f(&mut line);
        state.work += line.work;
        result
    }
}
