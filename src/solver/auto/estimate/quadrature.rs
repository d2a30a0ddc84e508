//! Integrates a core of up to three continuous dimensions, one inside another, in normal scores.
//!
//! The innermost axis is first cut wherever the integrand jumps. If that is 0 or 1, nothing more is needed.
//!
//! Out: the chance of failure, integrated from its smaller side, and the rule's own estimate of its error.

use std::sync::Arc;

use super::core::{Core, Point};
use super::detail::Detail;
use super::line::Line;
use super::survey::{abrupt_tests, islands, straightness};
use crate::numeric::normal::mass;
use crate::solver::tuning::estimate as tuning;

use crate::numeric::quadrature::{self, Goal, Integral};
use crate::numeric::{Chance, normal, sort_by_number};
use crate::{Compression, Ugf, parallel};

enum Axis {
    Atoms(Arc<Ugf>),
    /// The breaks between panels.
    Scores(Vec<f64>),
}

pub(super) struct Nest<'a> {
    core: &'a Core<'a>,
    /// Each with its law, outermost first. Discrete axes come first.
    axes: Vec<(usize, Axis)>,
    /// Whether the integrand is 0 or 1.
    sharp: bool,
    /// The tests at whose changes the innermost axis is cut. A random offset is taken at its median.
    abrupt: Vec<usize>,
    detail: Detail,
}

/// One thread's progress through a pass.
struct Walk {
    point: Point,
    /// Whether it is the chance of success that is integrated.
    safe: bool,
    tolerance: f64,
    /// The size of the whole integral, as far as it is known.
    scale: f64,
    work: f64,
    /// The work at which this walk gives up.
    limit: f64,
}

impl<'a> Nest<'a> {
    /// `None` if the core has too many dimensions.
    pub(super) fn new(core: &'a Core<'a>, detail: Detail) -> Option<Self> {
        let laws = (0..core.laws.len()).filter(|&law| !core.is_integrated(law));
        let (discrete, mut continuous): (Vec<usize>, Vec<usize>) =
            laws.partition(|&law| core.laws[law].atoms().is_some());
        let most_atoms = tuning::ATOMS_BY_AXES.get(continuous.len())?;
        let atoms = |&law: &usize| {
            let ugf = core.laws[law].atoms()?;
            let fewer = (ugf.len() > *most_atoms && ugf.non_finite().is_none())
                .then(|| ugf.compress(*most_atoms, Compression::Moments));
            Some((law, fewer.and_then(Result::ok).map_or_else(|| ugf.clone(), Arc::new)))
        };
        let discrete: Vec<(usize, Arc<Ugf>)> = discrete.iter().filter_map(atoms).collect();
        let points = discrete.iter().map(|axis| axis.1.len() as f64).product::<f64>()
            * tuning::POINTS_PER_AXIS.powi(continuous.len() as i32);
        (points <= tuning::MOST_POINTS).then_some(())?;

        let sharp = !(0..core.laws.len()).any(|law| core.is_integrated(law));
        let mut nest = Self { core, axes: Vec::new(), sharp, abrupt: abrupt_tests(core), detail };
        if !nest.abrupt.is_empty() && continuous.len() > 1 {
            sort_by_number(&mut continuous, |&law| straightness(core, detail.reach, law).into());
        }
        let islands = if !continuous.is_empty() && discrete.len() < 2 {
            islands(core, &nest.abrupt, detail.reach, &continuous, &discrete)
        } else {
            Vec::new()
        };
        let looks_closely = detail.thorough || core.reduced.core.is_opaque();
        let widths =
            if looks_closely { tuning::THOROUGH_PANEL_WIDTHS } else { tuning::PANEL_WIDTHS };
        let (scores, share) = widths[continuous.len().saturating_sub(1)];
        let is_crowded = points > tuning::CROWDED_POINTS && continuous.len() == 1;
        let width = (scores + share * detail.reach)
            * if is_crowded { tuning::CROWDED_WIDENING } else { 1.0 };
        nest.axes.extend(discrete.into_iter().map(|(law, ugf)| (law, Axis::Atoms(ugf))));
        nest.axes.extend(continuous.iter().enumerate().map(|(axis, &law)| {
            let extra = islands.iter().filter(|edge| edge.0 == axis).map(|edge| edge.1);
            (law, Axis::Scores(quadrature::breaks(-detail.reach, detail.reach, width, extra)))
        }));
        Some(nest)
    }

    pub(super) fn dimensions(&self) -> usize {
        self.axes.iter().filter(|axis| matches!(axis.1, Axis::Scores(_))).count()
    }

    /// The chance of failure, and the relative error of its smaller side. A `rough` value spares a first pass.
    pub(super) fn integrate(&self, rough: Option<Chance>) -> (Chance, f64) {
        let continuous = self.dimensions();
        let (safe, mut best) = if let Some(rough) = rough {
            (rough.yes > 0.5, Integral { value: rough.yes.min(rough.no), error: 0.0 })
        } else {
            let first = |safe| self.pass(safe, f64::INFINITY, 0.0).unwrap_or_default();
            let failure = first(false);
            if failure.value > 0.5 { (true, first(true)) } else { (false, failure) }
        };
        if continuous == 0 {
            return (Chance::small(best.value).not_if(safe), tuning::DIRECT_ERROR);
        }
        if best.value == 0.0 && continuous > 2 {
            return (Chance::of(safe), 0.0);
        }
        best.error = best.value;
        let [single, sharp, smooth, triple] = tuning::QUADRATURE_TOLERANCES;
        let tolerances = match continuous {
            1 => single,
            2 if self.sharp => sharp,
            2 => smooth,
            _ => triple,
        };
        for &tolerance in tolerances {
            // The pass before sets the scale, and may have been far off.
            for _ in 0..tuning::RESCALINGS {
                let scale = best.value;
                let finer = self
                    .pass(safe, tolerance, scale)
                    .or_else(|| self.pass(safe, tuning::COARSER_RETRY * tolerance, scale));
                let Some(finer) = finer else { break };
                best = finer;
                if best.value > scale / tuning::SCALE_SLACK || best.value == 0.0 {
                    break;
                }
            }
        }
        (
            Chance::small(best.value.clamp(0.0, 1.0)).not_if(safe),
            if best.value > 0.0 { best.error / best.value } else { 0.0 },
        )
    }

    /// One pass, with the outermost axis shared among threads. `None` if it runs out of work.
    fn pass(&self, safe: bool, tolerance: f64, scale: f64) -> Option<Integral> {
        let start = |share: f64| Walk {
            point: self.core.point(),
            safe,
            tolerance,
            scale: scale.max(self.detail.floor / tuning::DISCARDED_BELOW),
            work: 0.0,
            limit: if tolerance.is_finite() { share } else { tuning::PANELS_PER_THREAD }
                * tuning::PANEL_WORK,
        };
        let finish = |integral: Integral, walk: Walk| {
            (walk.work < walk.limit || tolerance.is_infinite()).then_some(integral)
        };
        let parts: Vec<Option<Integral>> = match self.axes.first() {
            Some((law, Axis::Scores(breaks))) if self.axes.len() > 1 => {
                let share = (tuning::PANELS_PER_PASS as f64 / breaks.len() as f64).min(1.0);
                let panel = |ends: &[f64]| {
                    let mut walk = start(share);
                    let integral = self.along(*law, 0, ends, breaks.len() as f64, 1.0, &mut walk);
                    finish(integral, walk)
                };
                parallel::tabulate(breaks.len() - 1, |i| panel(&breaks[i..i + 2]))
            }
            Some((law, Axis::Atoms(ugf))) if self.axes.len() > 1 && ugf.len() > 1 => {
                let panels = tuning::PANELS_PER_PASS;
                let (size, share) =
                    (ugf.len().div_ceil(panels), panels as f64 / ugf.len().min(panels) as f64);
                let run = |terms: &[(f64, f64)]| {
                    let mut walk = start(share.min(tuning::PANELS_PER_THREAD));
                    let integral = self.over_atoms(*law, 0, terms, 1.0, &mut walk);
                    finish(integral, walk)
                };
                parallel::map_chunks(ugf.terms(), size, run)
            }
            _ => {
                let mut walk = start(tuning::PANELS_PER_THREAD);
                let integral = self.level(0, 1.0, &mut walk);
                vec![finish(integral, walk)]
            }
        };
        parts.into_iter().try_fold(Integral::default(), |sum, part| {
            Some(Integral { value: sum.value + part?.value, error: sum.error + part?.error })
        })
    }

    /// The integral over the axes from `depth` inwards. `density` is that of the continuous axes outside.
    fn level(&self, depth: usize, density: f64, walk: &mut Walk) -> Integral {
        match self.axes.get(depth) {
            None => {
                walk.work += tuning::POINT_COST + self.core.reduced.core.nodes.len() as f64;
                Integral {
                    value: self.core.failure(&mut walk.point).not_if(walk.safe).yes,
                    error: 0.0,
                }
            }
            Some((law, Axis::Atoms(ugf))) => {
                self.over_atoms(*law, depth, ugf.terms(), density, walk)
            }
            Some((law, Axis::Scores(_))) if self.sharp && depth + 1 == self.axes.len() => {
                let (mut value, safe, reach) = (0.0, walk.safe, self.detail.reach);
                let mut add =
                    |fails, from, to| value += if fails != safe { mass(from, to) } else { 0.0 };
                self.on_line(*law, None, walk, |line| line.cut(-reach, reach, &mut add));
                Integral { value, error: 0.0 }
            }
            Some((law, Axis::Scores(breaks)))
                if depth + 1 == self.axes.len() && !self.abrupt.is_empty() =>
            {
                let (mut fixed, reach) = (breaks.clone(), self.detail.reach);
                for &test in &self.abrupt {
                    fixed.extend(self.on_line(*law, Some(test), walk, |line| line.jumps(reach)));
                }
                let breaks = quadrature::breaks(-reach, reach, 2.0 * reach, fixed);
                self.along(*law, depth, &breaks, 1.0, density, walk)
            }

            Some((law, Axis::Scores(breaks))) => {
                self.along(*law, depth, breaks, 1.0, density, walk)
            }
        }
    }

    fn over_atoms(
        &self,
        law: usize,
        depth: usize,
        terms: &[(f64, f64)],
        density: f64,
        walk: &mut Walk,
    ) -> Integral {
        terms.iter().fold(Integral::default(), |sum, &(x, p)| {
            walk.point.x[law] = x;
            let part = self.level(depth + 1, density, walk);
            Integral { value: sum.value + p * part.value, error: sum.error + p * part.error }
        })
    }

    /// Integrates along one continuous axis, within one of `shares` equal shares of the error.
    fn along(
        &self,
        law: usize,
        depth: usize,
        breaks: &[f64],
        shares: f64,
        density: f64,
        walk: &mut Walk,
    ) -> Integral {
        let negligible =
            tuning::NEGLIGIBLE_DENSITY * walk.tolerance.min(tuning::LOOSEST_TOLERANCE) * walk.scale;
        let absolute = walk.tolerance * walk.scale
            / (shares * density * if density < 1.0 { tuning::OUTER_WIDTH } else { 1.0 });
        let splits = if walk.tolerance.is_finite() && walk.work < walk.limit {
            if self.axes.len() == 1 {
                tuning::SINGLE_AXIS_SPLITS
            } else {
                tuning::NESTED_SPLITS + 2 * breaks.len()
            }
        } else {
            0
        };
        let goal =
            Goal { relative: walk.tolerance / tuning::AXIS_TOLERANCE_DIVISOR, absolute, splits };
        let integrand = |z: f64| {
            let weight = normal::pdf(z);
            if density * weight < negligible || walk.work > walk.limit && walk.tolerance.is_finite()
            {
                return 0.0;
            }
            walk.point.x[law] = self.core.laws[law].at_score(z);
            weight * self.level(depth + 1, density * weight, walk).value
        };
        quadrature::integrate(integrand, breaks, goal)
    }

    /// Runs `f` on the innermost axis, through the walk's point.
    fn on_line<T>(
        &self,
        law: usize,
        only: Option<usize>,
        walk: &mut Walk,
        f: impl FnOnce(&mut Line<'_>) -> T,
    ) -> T {
        let spare =
            if self.detail.thorough { tuning::THOROUGH_SPARE_LOOKS } else { tuning::SPARE_LOOKS };
        let mut line = Line {
            core: self.core,
            point: &mut walk.point,
            law,
            only,
            narrow: if self.axes.len() > 2 {
                tuning::PROBED_WIDTH
            } else {
                tuning::SINGLE_ROOT_WIDTH
            },
            spare: if walk.work > walk.limit { 0 } else { spare },
            negligible: tuning::UNSEEN_MASS * walk.scale,
            work: 0.0,
        };
        let result = f(&mut line);
        walk.work += line.work;
        result
    }
}
