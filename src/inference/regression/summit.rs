//! The maximum of a regression's likelihood, and the bounds that it sets.
//!
//! A bound on a quantity ψ is where the modified signed root r* = r + ln(q / r) / r reaches the normal quantile (DiCiccio and
//! Martin, 1991). r is the root of the profile deviance, and q is the profile's slope times the root of the determinant of the
//! other parameters' information there, over that of the whole at the maximum. So r* allows for a small sample, for its skewness,
//! and for each coefficient that was fitted.
//!
//! That is derived for complete samples. Where a test was stopped at a set time it moves both bounds too far the same way, so with
//! suspensions, late entry or very few failures, a bound also waits for r to reach the limit that is exact for a normal regression.

use nalgebra::{DMatrix, DVector};

use super::likelihood::{Local, Surface};
use crate::inference::family::Quantity;
use crate::inference::peak::reach;
use crate::numeric::extent;

/// Newton's method stops within this squared distance of the maximum, in standard errors …
const AT_THE_TOP: f64 = 1e-11;
/// … or within this of a profile's, whose height is then good to its square.
const ON_THE_PROFILE: f64 = 1e-4;
const MOST_STEPS: usize = 200;
const MOST_HALVINGS: i32 = 40;
/// No step moves the spread further, since the likelihood is far from quadratic in it.
const LONGEST_SPREAD_STEP: f64 = 1.0;
/// A coefficient whose standard error is this many times one specimen's scatter lies on a plateau, not at a maximum.
const PLATEAU: f64 = 1e3;
/// With late entry the likelihood can rise for ever with the scatter, and is level once that is this many times the values' range.
const WIDEST_SCATTER: f64 = 10.0;
/// A bound that is further out than this, in standard errors, lies where the likelihood is level but for its rounding.
const FARTHEST_BOUND: f64 = 1e3;
/// A search that ends with r* under this share of its goal has found only where the profile cannot be computed.
const NEARLY: f64 = 0.9;
/// A scatter under this share of the values' range is a perfect fit, whose likelihood has no bound.
const LEAST_SCATTER: f64 = 1e-9;
/// The step in the spread for the derivatives of a quantile's offset.
const OFFSET_STEP: f64 = 1e-3;
/// Under this root of the deviance, the correction is mostly rounding.
const LEAST_CORRECTED_ROOT: f64 = 0.05;

pub(crate) struct Summit {
    pub(crate) surface: Surface,
    pub(super) theta: DVector<f64>,
    pub(super) height: f64,
    /// The number of free parameters. The spread comes last, and is free unless this is the number of coefficients.
    pub(super) size: usize,
    /// Uncorrelated directions in those, each one standard error long.
    pub(super) axes: DMatrix<f64>,
}

/// A quantity on a scale without bounds: a weighted sum of the parameters, plus what a `quantity` has over the location.
pub(super) struct Measure {
    pub(super) weights: DVector<f64>,
    pub(super) offset: Option<Quantity>,
}

/// Where a bound lies: r* has reached the normal `score`, and r the `least_root`.
#[derive(Clone, Copy)]
pub(crate) struct Cutoff {
    pub(super) score: f64,
    pub(super) least_root: f64,
}

/// Newton's method with a line search, damped where the surface is not concave. `spread` is the place of that, if it is free.
fn climb(
    mut at: DVector<f64>,
    local: &dyn Fn(&DVector<f64>) -> Local,
    spread: Option<usize>,
    settled: f64,
) -> Option<(DVector<f64>, Local)> {
    let mut here = local(&at);
    for _ in 0..MOST_STEPS {
        here.height.is_finite().then_some(())?;
        if at.is_empty() {
            return Some((at, here));
        }
        // Marquardt's damping, which is 0 at first.
        let diagonal = DMatrix::from_diagonal(&here.information.diagonal().abs());
        let dampings = [0.0].into_iter().chain((-3..8).map(|power| 10_f64.powi(power)));
        let damped =
            |damping: f64| Some((damping, (&here.information + damping * &diagonal).cholesky()?));
        let (damping, factor) = dampings.filter_map(damped).next()?;
        let step = factor.solve(&here.gradient);
        let rise = step.dot(&here.gradient);
        // Within the rounding of the height, a line search could see no rise.
        if damping == 0.0 && rise < settled.max(1e-13 * here.height.abs()) {
            here.height += rise / 2.0;
            return Some((at + step, here));
        }
        let step =
            &step * spread.map_or(1.0, |place| (LONGEST_SPREAD_STEP / step[place].abs()).min(1.0));
        let tried = (0..MOST_HALVINGS).map(|halvings| &at + &step * 0.5_f64.powi(halvings));
        let is_near = damping == 0.0 && rise < ON_THE_PROFILE;
        (at, here) = tried
            .map(|next| (local(&next), next))
            .find(|next| is_near || next.0.height > here.height)
            .map(|next| (next.1, next.0))?;
    }
    None
}

impl Summit {
    /// With the spread `fixed`, if it is. `None` if the likelihood has no maximum.
    pub(super) fn find(surface: Surface, fixed: Option<f64>) -> Option<Self> {
        let width = surface.design.width;
        let (start, size) = (start(&surface, fixed), width + usize::from(fixed.is_none()));
        let whole = |free: &DVector<f64>| {
            DVector::from_fn(width + 1, |i, _| if i < size { free[i] } else { start[i] })
        };
        let local = |free: &DVector<f64>| surface.at(&whole(free)).first(size);
        let (free, top) = climb(
            start.rows(0, size).into(),
            &local,
            fixed.is_none().then_some(width),
            AT_THE_TOP,
        )?;
        let axes = top.information.cholesky()?.l().transpose().try_inverse()?;
        let (theta, range) =
            (whole(&free), extent(surface.rows.iter().map(|row| row.observed.last_seen())));
        let scatter = surface.scatter(theta[width]);
        let unit = |place: usize| if place < width { scatter } else { 1.0 };
        let has_run_off = fixed.is_none()
            && scatter > WIDEST_SCATTER * (range.1 - range.0)
            && surface.rows.iter().any(|row| row.entry.is_finite());
        let is_peak =
            !has_run_off && (0..size).all(|place| axes.row(place).norm() < PLATEAU * unit(place));
        (is_peak && (fixed.is_some() || scatter > LEAST_SCATTER * (range.1 - range.0)))
            .then_some(Self { surface, theta, height: top.height, size, axes })
    }

    pub(crate) fn spread(&self) -> f64 {
        self.theta[self.theta.len() - 1]
    }

    /// The parameters at a shift from the maximum, in standard errors.
    pub(super) fn moved(&self, shift: &[f64]) -> DVector<f64> {
        &self.theta
            + (&self.axes * DVector::from_column_slice(shift))
                .resize_vertically(self.theta.len(), 0.0)
    }

    /// A measure's offset at a spread, with its first two derivatives.
    fn offset(&self, measure: &Measure, spread: f64) -> [f64; 3] {
        let Some(quantity) = measure.offset else { return [0.0; 3] };
        let [below, here, above] = [-OFFSET_STEP, 0.0, OFFSET_STEP]
            .map(|step| self.surface.family.offset(quantity, spread + step));
        [
            here,
            (above - below) / (2.0 * OFFSET_STEP),
            (above + below - 2.0 * here) / OFFSET_STEP.powi(2),
        ]
    }

    pub(super) fn value(&self, measure: &Measure) -> f64 {
        measure.weights.dot(&self.theta) + self.offset(measure, self.spread())[0]
    }

    /// A measure's change along each axis. Its length is the standard error.
    pub(super) fn slopes(&self, measure: &Measure) -> DVector<f64> {
        let mut gradient = measure.weights.clone();
        gradient[self.theta.len() - 1] += self.offset(measure, self.spread())[1];
        self.axes.tr_mul(&gradient.rows(0, self.size))
    }

    /// The measure that rises along `direction` at `shift`, or falls if its side is negative, with that side.
    pub(super) fn measure_along(&self, shift: &[f64], direction: &[f64]) -> Option<(Measure, f64)> {
        let gradient =
            self.axes.transpose().solve_lower_triangular(&DVector::from_column_slice(direction))?;
        let (side, last) = (gradient[0].signum(), self.theta.len() - 1);
        let mut weights = (&gradient / gradient[0]).resize_vertically(last + 1, 0.0);
        let offset =
            self.surface.family.quantile_with_slope(self.moved(shift)[last], weights[last]);
        weights[last] = 0.0;
        weights.iter().all(|own| own.is_finite()).then_some((Measure { weights, offset }, side))
    }

    /// The measure's bound on one `side`, and the root of the deviance there.
    pub(super) fn bound(&self, measure: &Measure, side: f64, cutoff: Cutoff) -> (f64, f64) {
        let Cutoff { score, least_root } = cutoff;
        let (centre, slopes) = (self.value(measure), self.slopes(measure));
        let error = slopes.norm();
        if error == 0.0 {
            return (centre, score);
        }
        // The parameter that is solved for, and how all drift with each standard error of the measure.
        let pivot = measure.weights.iamax();
        let drift = (&self.axes * &slopes * (side / error)).remove_row(pivot);
        let mut last = (0.0, self.theta.rows(0, self.size).into_owned().remove_row(pivot));
        let ln_determinant = -2.0
            * (self.axes.diagonal().map(|own| own.abs().ln()).sum()
                + measure.weights[pivot].abs().ln());
        let (mut root_per_score, mut last_reached) = (1.0, score);
        let squared_root = |distance: f64| {
            let pinned =
                Pinned { summit: self, measure, pivot, value: centre + side * error * distance };
            let spread =
                (self.size == self.theta.len() && pivot + 1 < self.size).then(|| self.size - 2);
            let starts = [&last.1 + &drift * (distance - last.0), last.1.clone()];
            let climbed = starts
                .into_iter()
                .find_map(|start| climb(start, &|free| pinned.at(free), spread, ON_THE_PROFILE));
            let Some((free, top)) = climbed else { return f64::INFINITY };
            let root = (2.0 * (self.height - top.height)).max(0.0).sqrt();
            let others = top.information.cholesky().map_or(f64::NAN, |own| own.ln_determinant());
            let ln_q = pinned.slope(&free).abs().ln() + (others - ln_determinant) / 2.0;
            last = (distance, free);
            let correction = (ln_q - root.ln()) / root;
            let is_reliable = root > LEAST_CORRECTED_ROOT && correction.is_finite();
            let modified = (root + if is_reliable { correction } else { 0.0 }).max(0.0);
            let reached = modified.min(root * score / least_root);
            (root_per_score, last_reached) = (root / reached, reached);
            reached * reached
        };
        let distance = reach(squared_root, score * score);
        let is_found =
            distance < FARTHEST_BOUND && (NEARLY * score..score / NEARLY).contains(&last_reached);
        let distance = if is_found { distance } else { f64::INFINITY };
        (centre + side * error * distance, score * root_per_score)
    }
}

/// The likelihood with a measure held at a value, as a function of the free parameters other than the `pivot`.
struct Pinned<'a> {
    summit: &'a Summit,
    measure: &'a Measure,
    pivot: usize,
    value: f64,
}

impl Pinned<'_> {
    fn theta(&self, free: &DVector<f64>) -> DVector<f64> {
        let Self { summit, measure, pivot, value } = *self;
        let mut theta = free
            .clone()
            .insert_row(pivot, 0.0)
            .resize_vertically(summit.theta.len(), summit.spread());
        let rest = measure.weights.dot(&theta) + summit.offset(measure, theta[theta.len() - 1])[0];
        theta[pivot] = (value - rest) / measure.weights[pivot];
        theta
    }

    fn at(&self, free: &DVector<f64>) -> Local {
        let Self { summit, measure, pivot, .. } = *self;
        let (theta, last) = (self.theta(free), summit.theta.len() - 1);
        let ([_, slope, bend], mut local) =
            (summit.offset(measure, theta[last]), summit.surface.at(&theta));
        // The pivot follows the others, and bends with the spread as the offset does.
        let mut follows = -&measure.weights / measure.weights[pivot];
        follows[last] -= slope / measure.weights[pivot];
        local.information[(last, last)] += local.gradient[pivot] * bend / measure.weights[pivot];
        let mut jacobian = DMatrix::identity(last + 1, last + 1);
        jacobian.set_row(pivot, &follows.transpose());
        let jacobian = jacobian.columns(0, summit.size).into_owned().remove_column(pivot);
        Local {
            height: local.height,
            gradient: jacobian.tr_mul(&local.gradient),
            information: jacobian.tr_mul(&(&local.information * &jacobian)),
        }
    }

    /// The profile's derivative by the measure, at its maximum over the others.
    fn slope(&self, free: &DVector<f64>) -> f64 {
        self.summit.surface.at(&self.theta(free)).gradient[self.pivot]
            / self.measure.weights[self.pivot]
    }
}

impl Local {
    /// For the first so many parameters alone.
    fn first(self, size: usize) -> Self {
        let (gradient, information) = (
            self.gradient.rows(0, size).into(),
            self.information.view((0, 0), (size, size)).into(),
        );
        Self { height: self.height, gradient, information }
    }
}

/// Least squares on the values as they were last seen. The scale is wide enough for no row to be far in a tail.
fn start(surface: &Surface, fixed: Option<f64>) -> DVector<f64> {
    // A Gumbel's term grows exponentially past this many scales.
    const MOST_SCALES: f64 = 10.0;
    let (design, mut theta) = (&surface.design, DVector::zeros(surface.design.width + 1));
    let counted = || surface.rows.iter().map(|row| (row.observed.last_seen(), row.observed.count));
    let total: f64 = counted().map(|row| row.1).sum();
    for ((value, count), x) in counted().zip(design.rows.chunks_exact(design.width)) {
        theta.iter_mut().zip(x).for_each(|(sum, own)| *sum += count / total * value * own);
    }
    let coefficients = theta.as_slice()[..design.width].to_vec();
    let residuals = || {
        counted()
            .zip(design.locations(&coefficients))
            .filter(|own| own.0.1 > 0.0)
            .map(|((value, count), at)| (value - at, count))
    };
    let (least, most) = extent(residuals().map(|own| own.0));
    let sd = residuals()
        .map(|(residual, count)| count / total * residual * residual)
        .sum::<f64>()
        .sqrt();
    let scale = sd.max(most.max(-least) / MOST_SCALES);
    theta[design.width] = fixed.unwrap_or(if surface.family.standard().is_some() {
        scale.ln()
    } else {
        -2.0 * scale.ln()
    });
    if let Some(scatter) = fixed.map(|spread| surface.scatter(spread)) {
        use crate::inference::standard::Standard::{Largest, Smallest};
        theta[0] += match surface.family.standard() {
            Some(Smallest) => (most - MOST_SCALES * scatter).max(0.0),
            Some(Largest) => (least + MOST_SCALES * scatter).min(0.0),
            _ => 0.0,
        };
    }
    theta
}
