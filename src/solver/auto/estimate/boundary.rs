//! A weighted sample of the limit state g = 0, which gives the derivative of the failure probability by any parameter.
//!
//! In normal scores the density φ is fixed, and a parameter θ only moves the limit state. By Reynolds' transport theorem,
//! ∂P/∂θ = −∫ φ δ(g) ∂g/∂θ. So one sample serves every parameter, including one that moves the edge of a support.
//!
//! The points are the roots of g on the lines of line sampling. A line of component k, in the direction dₖ, has its foot drawn
//! from that component's density qₖ = qₖ⊥ qₖ∥. So a root stands for φ / (qₖ⊥ |∇g·dₖ|) of the integral. The components
//! share each root in proportion to sₖ qₖ (∇g·dₖ)², where sₖ is their share of the mixture: lines that graze it count for little.
//!
//! A jump in g is no root, and a part of the limit state that no line crosses is not seen. The caller must check for those.

use super::line_sampling::{DEFENSIVE_SHARE, LEAST_SHARE, REPLICATES};
use super::sobol::{self, Sobol};
use crate::formula::{Expr, Program, Rounding};
use crate::model::Marginal;
use crate::numeric::{dot, extent, grid, norm, normal};
use crate::parallel;
use crate::solver::auto::context::Context;
use crate::solver::auto::sampling::{
    Component, Mixture, PIECE, Performance, Points, Proposal, Purpose, Streams,
};
use crate::solver::{Problem, SolverCache};

/// A line is searched this far to each side of its component's mean, in scores, which leaves out under 1e-4 of its draws …
const REACH: f64 = 4.0;
/// … in this many steps. Two roots within one step are both missed.
const SCAN_STEPS: usize = 10;
/// A root is placed to this many scores, which gives its weight to 1e-4.
const ROOT_ERROR: f64 = 1e-5;
/// Enough for bisection to reach that, on every third step.
const MOST_ROOT_STEPS: usize = 48;
/// A change of sign is a jump if the tangent there puts the root further off than this, in scores.
const JUMP: f64 = 1e-3;
/// The step in score for a variable's slope: far above its table's error, and far under its curvature.
const SLOPE_STEP: f64 = 1e-3;
/// The pieces of the broken line that stands for a variable's change against its score. It is then good to about 1e-4.
const CHANGE_PIECES: usize = 256;
/// A change is not smooth if its second difference is over this share of its first …
const MOST_BEND: f64 = 0.005;
/// … and moves the limit state by more than this many scores, which is past rounding.
const NEGLIGIBLE_MOTION: f64 = 1e-13;
/// The error that is reported, in standard errors: Student's 99% quantile for the replicates.
const ERROR_MULTIPLE: f64 = 3.0;

/// A point of the limit state. Its lists have an entry for each variable that the margin uses.
pub(in crate::solver) struct Root {
    pub(in crate::solver) scores: Vec<f64>,
    values: Vec<f64>,
    /// The margin's derivative by each value.
    gradient: Vec<f64>,
    /// The unit vector along its gradient in scores, and the length of that gradient.
    pub(in crate::solver) normal: Vec<f64>,
    pub(in crate::solver) steepness: f64,
    /// Its part of ∫ φ δ(g).
    pub(in crate::solver) weight: f64,
    replicate: usize,
}

pub(in crate::solver) struct Boundary {
    problem: Problem,
    pub(in crate::solver) roots: Vec<Root>,
    /// The probability of the rarer outcome, to a digit or two.
    pub(in crate::solver) rarer: f64,
}

/// What a small change of a problem does.
pub(in crate::solver) struct Change {
    /// To the failure probability, with the absolute error of that.
    pub(in crate::solver) probability: f64,
    pub(in crate::solver) error: f64,
    /// How far it moves the limit state on average, in scores.
    pub(in crate::solver) motion: f64,
}

/// A run of one component's lines, out of `lines` in one replicate.
struct Task {
    part: usize,
    replicate: usize,
    first: usize,
    lines: usize,
}

impl Boundary {
    /// From about so many `lines`. It has no roots if the limit state was not found.
    pub(in crate::solver) fn new(
        problem: &Problem,
        cache: &SolverCache,
        seed: u64,
        lines: usize,
    ) -> Self {
        let proposal = Proposal::shared(&Context::new(problem, cache), seed);
        let mixture = proposal.mixture.for_lines(DEFENSIVE_SHARE);
        let least = LEAST_SHARE.min((mixture.components().len() as f64).recip());
        let mut tasks = Vec::new();
        for (part, component) in mixture.components().iter().enumerate() {
            let own = component.share.max(least) * (lines / REPLICATES) as f64;
            // Sobol points are even only in runs of a power of two.
            let lines = 1_usize << own.log2().round().max(0.0) as u32;
            for replicate in 0..REPLICATES {
                let firsts = (0..lines).step_by(PIECE);
                tasks.extend(firsts.map(|first| Task { part, replicate, first, lines }));
            }
        }
        let sampler = Sampler {
            margin: problem.margin.numbered_by_use(),
            variables: problem.shared_variables(),
            performance: proposal.in_like_units(),
            mixture: &mixture,
            streams: Streams::new(seed, Purpose::Boundary, 0),
        };
        let roots = parallel::map(&tasks, |task| sampler.roots(task));
        let roots = roots.into_iter().flatten().collect();
        Self { problem: problem.clone(), roots, rarer: proposal.probability() }
    }

    /// Half the difference between two problems that lie a small step to either side of this one. `None` if they have other
    /// variables, or are not smooth neighbours of it.
    pub(in crate::solver) fn change(&self, sides: [&Problem; 2]) -> Option<Change> {
        // For each root, the rise of the margin on each side.
        let mut rises = [vec![0.0; self.roots.len()], vec![0.0; self.roots.len()]];
        let mut axes = vec![None; self.problem.variables.len()];
        self.problem.used().enumerate().for_each(|(axis, index)| axes[index] = Some(axis));
        for (side, rises) in sides.into_iter().zip(&mut rises) {
            (side.variables.len() == axes.len()).then_some(())?;
            for index in side.used() {
                let (old, new) = (&self.problem.variables[index], &side.variables[index]);
                let axis = axes[index]?;
                if old.fingerprint() != new.fingerprint() {
                    self.add_change_of_variable(axis, [old, new], rises)?;
                }
            }
            if side.margin != self.problem.margin {
                let [old, new] =
                    [&self.problem.margin, &side.margin].map(|own| self.at(own, &axes));
                rises
                    .iter_mut()
                    .zip(new.iter().zip(old))
                    .for_each(|(rise, (new, old))| *rise += new - old);
            }
        }

        let (mut totals, mut size, mut bend, mut area) = ([0.0; REPLICATES], 0.0, 0.0, 0.0);
        for (root, (down, up)) in self.roots.iter().zip(rises[0].iter().zip(&rises[1])) {
            totals[root.replicate] -= root.weight * (up - down) / 2.0;
            size += root.weight * (up - down).abs() / 2.0;
            bend += root.weight * (up + down).abs();
            area += root.weight * root.steepness;
        }
        let (probability, count) = (totals.iter().sum::<f64>(), REPLICATES as f64);
        // Over the size, so that the squares of a tiny probability do not underflow.
        let unit = size.max(f64::MIN_POSITIVE);
        let scatter = norm(&totals.map(|own| (count * own - probability) / unit));
        (bend <= MOST_BEND * size + NEGLIGIBLE_MOTION * area).then(|| Change {
            probability,
            error: ERROR_MULTIPLE * unit * scatter / (count * (count - 1.0)).sqrt(),
            motion: size / area,
        })
    }

    /// `None` for a discrete variable with several values, since its steps move.
    fn add_change_of_variable(
        &self,
        axis: usize,
        [old, new]: [&Marginal; 2],
        rises: &mut [f64],
    ) -> Option<()> {
        [old, new].iter().all(|own| own.ugf().is_none() || !own.is_random()).then_some(())?;
        let (least, most) = extent(self.roots.iter().map(|root| root.scores[axis]));
        let changes: Vec<f64> =
            grid(least, most, CHANGE_PIECES).map(|z| new.at_score(z) - old.at_score(z)).collect();
        let width = ((most - least) / CHANGE_PIECES as f64).max(f64::MIN_POSITIVE);
        for (rise, root) in rises.iter_mut().zip(&self.roots) {
            let place = (root.scores[axis] - least) / width;
            let piece = (place as usize).min(CHANGE_PIECES - 1);
            let (from, to) = (changes[piece], changes[piece + 1]);
            *rise += root.gradient[axis] * (from + (place - piece as f64) * (to - from));
        }
        Some(())
    }

    /// A margin at each root. `axes` has each variable's place in a root.
    fn at(&self, margin: &Expr, axes: &[Option<usize>]) -> Vec<f64> {
        let (program, mut registers) = (Program::new(margin, Rounding::Binary), Vec::new());
        let of_block = |roots: &[Root]| {
            let mut fill = |index: usize, values: &mut [f64]| {
                let own = |root: &Root| axes[index].map_or(f64::NAN, |axis| root.values[axis]);
                values.iter_mut().zip(roots).for_each(|(value, root)| *value = own(root));
            };
            program.values(roots.len(), &mut fill, &mut registers).to_vec()
        };
        self.roots.chunks(program.block_size()).flat_map(of_block).collect()
    }
}

struct Sampler<'a> {
    /// Its variables are the axes.
    margin: Expr,
    variables: Vec<std::sync::Arc<Marginal>>,
    performance: Performance<'a>,
    mixture: &'a Mixture,
    streams: Streams,
}

impl Sampler<'_> {
    fn roots(&self, task: &Task) -> Vec<Root> {
        let component = &self.mixture.components()[task.part];
        let rng = &mut self.streams.piece(task.part * REPLICATES + task.replicate);
        let sobol = Sobol::new(self.variables.len(), rng);
        let mut feet = Points::zeros(PIECE.min(task.lines), self.variables.len());
        for (axis, column) in feet.columns_mut().enumerate() {
            sobol.fill(axis, task.first, column);
            sobol::to_scores(column);
        }
        component.shape_feet(&mut feet);

        let (lines, places) = self.crossings(component, &feet);
        let points = feet.selected(&lines).advanced(&component.direction, &places);
        let ratios: Vec<Vec<f64>> = self.mixture.ratios(&points).collect();
        let root = |(i, place): (usize, &f64)| {
            let mut root = self.root_at(points.point(i), task.replicate)?;
            let cosine = |own: &Component| dot(&root.normal, &own.direction);
            let all = self.mixture.components().iter().zip(&ratios);
            let shared: f64 = all.map(|(own, ratios)| ratios[i] * cosine(own).powi(2)).sum();
            let along = normal::pdf((place - component.distance) / component.sd) / component.sd;
            root.weight = component.share * along * cosine(component).abs()
                / (shared * root.steepness * (task.lines * REPLICATES) as f64);
            root.weight.is_finite().then_some(root)
        };
        places.iter().enumerate().filter_map(root).collect()
    }

    /// A root without its weight. `None` at a jump.
    fn root_at(&self, scores: Vec<f64>, replicate: usize) -> Option<Root> {
        let with_slope = |(variable, &z): (&std::sync::Arc<Marginal>, &f64)| {
            let table = variable.table();
            let rise = table.at(z + SLOPE_STEP) - table.at(z - SLOPE_STEP);
            (table.at(z), if variable.ugf().is_some() { 0.0 } else { rise / (2.0 * SLOPE_STEP) })
        };
        let (values, slopes): (Vec<f64>, Vec<f64>) =
            self.variables.iter().zip(&scores).map(with_slope).unzip();
        let (margin, gradient) = self.margin.gradient(&values, &slopes);
        let in_scores: Vec<f64> = gradient.iter().zip(slopes).map(|(a, b)| a * b).collect();
        let steepness = norm(&in_scores);
        let normal = in_scores.iter().map(|slope| slope / steepness).collect();
        let root = Root { scores, values, gradient, normal, steepness, weight: 0.0, replicate };
        (margin.abs() < JUMP * steepness).then_some(root)
    }

    /// Each change of sign, as its line and its place on that. The Illinois method closes in on all of them at once.
    fn crossings(&self, component: &Component, feet: &Points) -> (Vec<usize>, Vec<f64>) {
        let registers = &mut Vec::new();
        let mut at = |feet: &Points, places: &[f64]| {
            self.performance.at(&feet.advanced(&component.direction, places), registers)
        };
        let scan: Vec<(f64, Vec<f64>)> =
            grid(component.distance - REACH, component.distance + REACH, SCAN_STEPS)
                .map(|place| (place, at(feet, &vec![place; feet.len()])))
                .collect();
        let mut brackets = Vec::new();
        for ((from, before), (to, after)) in scan.iter().zip(&scan[1..]) {
            let lines = (0..feet.len()).filter(|&line| (before[line] > 0.0) != (after[line] > 0.0));
            brackets.extend(lines.map(|line| (line, (*from, before[line]), (*to, after[line]))));
        }
        let mut found = Vec::new();
        for step in 0..MOST_ROOT_STEPS {
            // Where the method is slow, as at a kink or a jump, every third step is a bisection.
            let bisects = step > 3 && step % 3 == 0;
            let next = |&(_, (a, at_a), (b, at_b)): &(usize, (f64, f64), (f64, f64))| {
                let share = at_a / (at_a - at_b);
                a + (b - a) * if bisects || !(at_a - at_b).is_finite() { 0.5 } else { share }
            };
            let (lines, places): (Vec<usize>, Vec<f64>) =
                brackets.iter().map(|bracket| (bracket.0, next(bracket))).unzip();
            let mut tried = places.iter().zip(at(&feet.selected(&lines), &places));
            brackets.retain_mut(|(line, kept, last)| {
                let Some((&place, value)) = tried.next() else { return false };
                *kept =
                    if (value > 0.0) == (last.1 > 0.0) { (kept.0, kept.1 / 2.0) } else { *last };
                *last = (place, value);
                let is_done = value == 0.0 || (kept.0 - place).abs() < ROOT_ERROR;
                // On the safe side, the margin may be that of another mode.
                found.extend(is_done.then_some((*line, if value > 0.0 { kept.0 } else { place })));
                !is_done
            });
            if brackets.is_empty() {
                break;
            }
        }
        found.into_iter().unzip()
    }
}
