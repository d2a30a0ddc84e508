//! Quantiles on an even grid of normal scores: values by cubic (Lagrange) interpolation, and proved bounds by chords.
//!
//! A quantile can take microseconds, and a proved one several times that. Sampling and copulas need millions, so they
//! are tabulated, a block at a time as they are asked for.
//!
//! Invariant: within a step of the grid, the true quantile is within `deviation` of the chord between the true ones at
//! the step's ends.

use std::sync::OnceLock;

use super::Marginal;
use super::normal_family::NormalFamily;
use crate::Distribution;
use crate::formula::{Balls, Kind};
use crate::numeric::columns::{floor_and_value, has_nan, only_if};
use crate::numeric::{Function, normal};
use crate::rigorous::allowance::{FEW_ADDITIONS, SPECIAL};
use crate::rigorous::{Interval, LinearBound};

/// The grid ends at this score. Past it the cdf is too near underflow to prove anything.
const LAST_SCORE: f64 = 36.0;
/// The steps that are computed together: few enough that the far tails cost nothing until they are met.
const STEPS_PER_BLOCK: usize = 64;
/// The steps to a unit of score. For a step h the chord is within about z h² / 2 in score, which is 5e-4 at z = 4.
const STEPS_PER_SCORE: f64 = 64.0;
/// The same for a linear bound over a narrow range, where it gives 5e-7.
const FINE_STEPS_PER_SCORE: f64 = 2048.0;
/// A range of scores is narrow under four ordinary steps, whose deviation would then outweigh the range's own
/// curvature.
const NARROW_RANGE: f64 = 4.0 / STEPS_PER_SCORE;
/// The same for a linear bound over a wide range, which visits every step.
const COARSE_STEPS_PER_SCORE: f64 = 8.0;
/// A range is wide from twenty such steps, whose deviation is then a few hundredths of the range's own.
const WIDE_RANGE: f64 = 20.0 / COARSE_STEPS_PER_SCORE;
/// A range of scores under this is bracketed directly, since the chord's deviation would be several times its width.
const UNTABULATED_RANGE: f64 = 1e-4;
/// A cubic is used if the fourth difference is under this share of the first. It errs by 3/128 of the fourth, and so
/// by under 4e-7 in score.
const MOST_FOURTH_DIFFERENCE: f64 = 1e-3;
/// Within this score, where nearly all draws fall, the entries are also copied into one array for quicker lookups.
const CENTRAL_SCORE: f64 = 7.0;
const CENTRAL_STEPS: usize = (2.0 * CENTRAL_SCORE * STEPS_PER_SCORE) as usize;

/// An entry for each step within [`CENTRAL_SCORE`], and then one of NaN for every other score.
type CentralEntries<const N: usize> = OnceLock<Box<[[f64; N]]>>;

/// `entry` gives that of a step of the ordinary grid.
fn central_entries<const N: usize>(entry: impl Fn(i32) -> [f64; N]) -> Box<[[f64; N]]> {
    let first = ((LAST_SCORE - CENTRAL_SCORE) * STEPS_PER_SCORE) as i32;
    (first..first + CENTRAL_STEPS as i32).map(entry).chain([[f64::NAN; N]]).collect()
}

/// The central entry for a score, and the share of the way along its step.
#[inline(always)]
fn central_entry<const N: usize>(entries: &[[f64; N]], score: f64) -> ([f64; N], f64) {
    let place = (score + CENTRAL_SCORE) * STEPS_PER_SCORE;
    // A step below the first wraps round to a large number.
    let (step, start) = floor_and_value(place);
    (entries[step.min(CENTRAL_STEPS)], place - start)
}

/// An entry for each step of the grid.
struct Grid<T> {
    steps_per_score: f64,
    blocks: Box<[OnceLock<Box<[T]>>]>,
}

impl<T> Grid<T> {
    fn new(steps_per_score: f64) -> Self {
        let count = (2.0 * LAST_SCORE * steps_per_score) as usize / STEPS_PER_BLOCK;
        let blocks = std::iter::repeat_with(OnceLock::new).take(count).collect();
        Self { steps_per_score, blocks }
    }

    /// The score at which a step starts.
    fn score(&self, step: i32) -> f64 {
        f64::from(step) / self.steps_per_score - LAST_SCORE
    }

    /// The step of a score that is within the grid, and the share of the way along it.
    #[inline]
    fn locate(&self, score: f64) -> (i32, f64) {
        let place = (score + LAST_SCORE) * self.steps_per_score;
        let step = (place as i32).min((self.blocks.len() * STEPS_PER_BLOCK) as i32 - 1);
        (step, place - f64::from(step))
    }

    /// `block` makes the entries of the block that starts at a given step.
    #[inline]
    fn entry(&self, step: i32, block: impl FnOnce(i32) -> Box<[T]>) -> &T {
        let (number, within) = (step as usize / STEPS_PER_BLOCK, step as usize % STEPS_PER_BLOCK);
        &self.blocks[number].get_or_init(|| block(step - within as i32))[within]
    }
}

/// A quantile function of the normal score, interpolated where it is smooth. It proves nothing.
pub(crate) struct QuantileTable {
    quantile: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    /// The coefficients of a cubic in the share of the way along a step. NaN where none is close enough.
    cubics: Grid<[f64; 4]>,
    central_cubics: CentralEntries<4>,
    /// Quicker than the cubics for a whole column, where there is one.
    closed_form: Option<NormalFamily>,
    pub(crate) kind: Kind,
}

impl QuantileTable {
    /// `quantile` never falls.
    pub(crate) fn new(quantile: impl Fn(f64) -> f64 + Send + Sync + 'static, kind: Kind) -> Self {
        Self {
            quantile: Box::new(quantile),
            cubics: Grid::new(STEPS_PER_SCORE),
            central_cubics: OnceLock::new(),
            closed_form: None,
            kind,
        }
    }

    /// The same, for the quantile function of this distribution.
    pub(crate) fn known_as(self, distribution: Option<&Distribution>) -> Self {
        Self { closed_form: distribution.and_then(NormalFamily::of), ..self }
    }

    /// The values at many scores. NaN stays NaN.
    pub(crate) fn fill(&self, scores: &[f64], values: &mut [f64]) {
        if let Some(closed_form) = self.closed_form {
            closed_form.fill(scores, values);
        } else {
            let cubic = |step: i32| *self.cubics.entry(step, |first| self.cubics_from(first));
            let cubics = self.central_cubics.get_or_init(|| central_entries(cubic));
            for (value, &score) in values.iter_mut().zip(scores) {
                let ([a, b, c, d], t) = central_entry(cubics, score);
                *value = a + t * (b + t * (c + t * d));
            }
        }
        if has_nan(values) {
            let missing = values
                .iter_mut()
                .zip(scores)
                .filter(|(value, score)| value.is_nan() && !score.is_nan());
            missing.for_each(|(value, &score)| *value = self.at(score));
        }
    }

    #[inline]
    pub(crate) fn at(&self, score: f64) -> f64 {
        if score.abs() < LAST_SCORE {
            let (step, t) = self.cubics.locate(score);
            let [a, b, c, d] = *self.cubics.entry(step, |first| self.cubics_from(first));
            if !a.is_nan() {
                return a + t * (b + t * (c + t * d));
            }
        }
        (self.quantile)(score)
    }

    /// Each step's cubic passes through its own ends and one point on either side. A fifth point tests it.
    fn cubics_from(&self, first: i32) -> Box<[[f64; 4]]> {
        let steps = first - 1..first + STEPS_PER_BLOCK as i32 + 3;
        let values: Vec<f64> = steps.map(|step| (self.quantile)(self.cubics.score(step))).collect();
        let cubic = |x: &[f64]| {
            let [before, first, after, later] = [0, 1, 2, 3].map(|i| x[i + 1] - x[i]);
            let (second, third) = (first - before, after - 2.0 * first + before);
            let fourth = later - 3.0 * after + 3.0 * first - before;
            if first == 0.0 {
                [x[1], 0.0, 0.0, 0.0]
            } else if self.kind == Kind::Continuous && fourth.abs() < MOST_FOURTH_DIFFERENCE * first
            {
                [x[1], first - second / 2.0 - third / 6.0, second / 2.0, third / 6.0]
            } else {
                [f64::NAN; 4]
            }
        };
        values.windows(5).map(cubic).collect()
    }
}

/// The chords of one variable's quantile function.
pub(super) struct QuantileBounds {
    ordinary: Grid<Chord>,
    fine: OnceLock<Grid<Chord>>,
    coarse: OnceLock<Grid<Chord>>,
    /// The ordinary chords as [balls](Chord::as_ball).
    central: CentralEntries<3>,
}

struct Chord {
    /// The lower and the upper bound on the quantile at the step's start, and at its end.
    start: [f64; 2],
    end: [f64; 2],
    deviation: f64,
}

impl Chord {
    /// Bounds at a share of the way along the step, which are straight in that share.
    #[inline]
    fn band(&self, share: f64) -> [f64; 2] {
        let along = |side: usize| self.start[side] + share * (self.end[side] - self.start[side]);
        [along(0) - self.deviation, along(1) + self.deviation]
    }

    /// The band as a midpoint at the start, its rise over the step, and a radius that holds throughout. The radius is
    /// 0 where a discrete variable keeps one value. It is NaN where the band is a large share of the rise, as at a jump,
    /// since [`Self::bounds`] is then closer.
    fn as_ball(&self) -> [f64; 3] {
        let ([lo, hi], [next_lo, next_hi]) = (self.start, self.end);
        if lo == next_hi {
            return [lo, 0.0, 0.0];
        }
        let (first, last) = (lo.midpoint(hi), next_lo.midpoint(next_hi));
        let half_width = (hi - lo).max(next_hi - next_lo) / 2.0 + self.deviation;
        let radius = half_width + FEW_ADDITIONS * lo.abs().max(next_hi.abs());
        [first, last - first, only_if(2.0 * self.deviation < last - first, radius)]
    }

    /// The band, within the values at the step's ends, since a quantile never falls. That also replaces the NaN of an
    /// unbounded step.
    #[inline]
    fn bounds(&self, share: f64) -> [f64; 2] {
        let ([lo, hi], least, most) = (self.band(share), self.start[0], self.end[1]);
        [if lo > least { lo } else { least }, if hi < most { hi } else { most }]
    }
}

impl Marginal {
    #[inline]
    fn chords(&self) -> &QuantileBounds {
        self.bounds.get_or_init(|| QuantileBounds {
            ordinary: Grid::new(STEPS_PER_SCORE),
            fine: OnceLock::new(),
            coarse: OnceLock::new(),
            central: OnceLock::new(),
        })
    }

    #[inline]
    fn chord<'a>(&self, grid: &'a Grid<Chord>, step: i32) -> &'a Chord {
        grid.entry(step, |first| self.chords_from(grid, first))
    }

    fn chords_from(&self, grid: &Grid<Chord>, first: i32) -> Box<[Chord]> {
        let scores = (first..=first + STEPS_PER_BLOCK as i32).map(|step| grid.score(step));
        let points: Vec<(f64, Interval)> = scores.map(|z| (z, self.bracket(z))).collect();
        let chord = |ends: &[(f64, Interval)]| {
            let [(from, start), (to, end)] = [ends[0], ends[1]];
            let values = start.hull(end);
            // The quantile's slope is the normal density over the variable's.
            let density = self.distribution().and_then(|own| own.density_over(values));
            let slopes = density.map(|own| quotient(normal_density(Interval::new(from, to)), own));
            let deviation = deviation_from_chord(values, slopes, to - from);
            Chord { start: [start.lo, start.hi], end: [end.lo, end.hi], deviation }
        };
        points.windows(2).map(chord).collect()
    }

    /// A lower and an upper bound on the value at a score. They are wider than its [bracket](Self::bracket), and far
    /// quicker. NaN past the grid.
    #[inline]
    pub(super) fn bounds_at(&self, score: f64) -> [f64; 2] {
        if score.abs() <= LAST_SCORE {
            let grid = &self.chords().ordinary;
            let (step, share) = grid.locate(score);
            self.chord(grid, step).bounds(share)
        } else {
            [f64::NAN; 2]
        }
    }

    /// Sets each ball to one that holds the value at its score.
    pub(crate) fn fill_balls(&self, scores: &[f64], balls: &mut Balls) {
        if let Some(closed_form) = self.table().closed_form {
            return closed_form.fill_balls(scores, balls);
        }
        let QuantileBounds { ordinary, central, .. } = self.chords();
        let central =
            central.get_or_init(|| central_entries(|step| self.chord(ordinary, step).as_ball()));
        for ((midpoint, radius), &score) in
            balls.midpoints.iter_mut().zip(&mut balls.radii).zip(scores)
        {
            let ([first, rise, own], share) = central_entry(central, score);
            (*midpoint, *radius) = (first + share * rise, own);
        }
        if has_nan(&balls.radii) {
            for (i, &score) in scores.iter().enumerate() {
                if balls.radii[i].is_nan() {
                    balls.set_ends(i, self.bounds_at(score));
                }
            }
        }
    }

    /// Holds the values over a range of scores.
    pub(crate) fn values_over(&self, scores: Interval) -> Interval {
        let is_direct = self.ugf().is_some() || scores.hi - scores.lo <= UNTABULATED_RANGE;
        let at = |score: f64| {
            let score = score.clamp(-LAST_SCORE, LAST_SCORE);
            let bracket = is_direct.then(|| self.bracket(score));
            bracket.map_or_else(|| self.bounds_at(score), |own| [own.lo, own.hi])
        };
        let lo = if scores.lo < -LAST_SCORE { self.support.lo } else { at(scores.lo)[0] };
        let hi = if scores.hi > LAST_SCORE { self.support.hi } else { at(scores.hi)[1] };
        Interval::new(lo, hi).known_finite(!scores.may_be_infinite())
    }

    /// A straight line that a continuous variable stays near, over a range of scores.
    pub(super) fn linear_bound(&self, scores: Interval) -> Option<LinearBound> {
        (self.distribution().is_some() && scores.magnitude() < LAST_SCORE).then_some(())?;
        let QuantileBounds { ordinary, fine, coarse, .. } = self.chords();
        let grid = match scores.hi - scores.lo {
            ..NARROW_RANGE => fine.get_or_init(|| Grid::new(FINE_STEPS_PER_SCORE)),
            WIDE_RANGE.. => coarse.get_or_init(|| Grid::new(COARSE_STEPS_PER_SCORE)),
            _ => ordinary,
        };
        let band = |step: i32, share: f64| {
            let chord = self.chord(grid, step);
            let [lo, hi] = chord.band(share);
            Some(Interval::new(lo, hi))
                .filter(|band| band.is_bounded())
                .unwrap_or(Interval::new(chord.start[0], chord.end[1]))
        };
        let [first, last] = [scores.lo, scores.hi].map(|score| grid.locate(score));
        let joint = |step: i32| (grid.score(step), band(step - 1, 1.0).hull(band(step, 0.0)));
        LinearBound::through(
            (scores.lo, band(first.0, first.1)),
            (first.0 + 1..=last.0).map(joint),
            (scores.hi, band(last.0, last.1)),
        )
    }
}

/// Holds the standard normal density over `scores`.
pub(super) fn normal_density(scores: Interval) -> Interval {
    let nearest = 0_f64.clamp(scores.lo, scores.hi);
    Interval::new(normal::pdf(scores.magnitude()), normal::pdf(nearest))
        .rounded(SPECIAL, (0.0, 1.0))
}

/// How far a rising function can be from its chord over `width`. That is at most its `rise`. If its slopes are known,
/// the worst is to take the steepest and the gentlest in turn, which deviates by a quarter of their gap times the
/// width.
pub(crate) fn deviation_from_chord(rise: Interval, slopes: Option<Interval>, width: f64) -> f64 {
    let bent = slopes.map_or(f64::INFINITY, |slopes| (slopes.hi - slopes.lo) * width / 4.0);
    bent.min(rise.hi - rise.lo) + FEW_ADDITIONS * rise.magnitude()
}

pub(super) fn quotient(dividend: Interval, divisor: Interval) -> Interval {
    dividend.times(divisor.apply(Function::Reciprocal))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Ugf;
    use crate::numeric::grid;

    const SPECS: [&str; 7] = [
        "lognormal(log_mean = 1, log_sd = 2)",
        "gumbel_max(location = 3, scale = 2)",
        "uniform(0, 2)",
        "triangular(min = 0, mode = 1, max = 5)",
        "beta(alpha = 0.5, beta = 3)",
        "student_t(dof = 2)",
        "normal(1, 2, lower = 0)",
    ];

    #[test]
    fn an_interpolated_value_gives_its_score_back() {
        for spec in SPECS {
            let distribution: Distribution = spec.parse().unwrap();
            let marginal = Marginal::from(distribution.clone());
            let score = |x: f64| distribution.below(x).score();
            for z in grid(-12.0, 6.0, 4999) {
                let (tabulated, plain) = (marginal.table().at(z), marginal.at_score(z));
                assert!(tabulated == plain || (score(tabulated) - z).abs() < 3e-6, "{spec} at {z}");
            }
        }
    }

    #[test]
    fn columns_agree_with_single_lookups_and_their_balls_hold_the_quantiles() {
        let continuous = SPECS
            .into_iter()
            .chain(["normal(3, 2)"])
            .map(|spec| spec.parse::<Distribution>().unwrap().into());
        let scores: Vec<f64> = grid(-9.0, 9.0, 2311).collect();
        for marginal in
            continuous.chain([Marginal::from(Ugf::from_samples([1.0, 2.0, 2.0]).unwrap())])
        {
            let (mut values, zeros) = (scores.clone(), vec![0.0; scores.len()]);
            let mut balls = Balls { midpoints: zeros.clone(), radii: zeros };
            marginal.table().fill(&scores, &mut values);
            marginal.fill_balls(&scores, &mut balls);
            for (i, &z) in scores.iter().enumerate() {
                let (single, plain) = (marginal.table().at(z), marginal.at_score(z));
                assert!((values[i] - single).abs() <= 1e-7 * (1.0 + single.abs()), "at {z}");
                assert!(
                    (balls.midpoints[i] - plain).abs() <= balls.radii[i] + 1e-12 * plain.abs(),
                    "at {z}"
                );
                let width = marginal.at_score(z + 0.02) - marginal.at_score(z - 0.02);
                assert!(z.abs() > 4.0 || balls.radii[i] <= width, "at {z}");
            }
        }
    }

    #[test]
    fn bounds_hold_the_quantile_and_are_narrow() {
        for spec in SPECS {
            let distribution: Distribution = spec.parse().unwrap();
            let marginal = Marginal::from(distribution.clone());
            for z in grid(-12.0, 12.0, 997) {
                let bracket = marginal.bracket(z);
                let [close, wide] = [[bracket.lo, bracket.hi], marginal.bounds_at(z)]
                    .map(|ends| ends.map(|x| distribution.below(x).score()));
                assert!(
                    [close, wide].iter().all(|own| own[0] <= z && z <= own[1]),
                    "{spec} at {z}"
                );
                assert!(
                    z.abs() > 4.0 || close[1] - close[0] < 1e-4 && wide[1] - wide[0] < 0.02,
                    "{spec} at {z}"
                );
            }
        }
        let coin = Marginal::from(Ugf::from_samples([1.0, 2.0]).unwrap());
        let ends = [-0.01, 0.0, 0.01].map(|z| (coin.bracket(z).lo, coin.bracket(z).hi));
        assert_eq!(ends, [(1.0, 1.0), (1.0, 2.0), (2.0, 2.0)]);
        assert_eq!([-0.1, 0.0, 0.1].map(|z| coin.bounds_at(z)), [[1.0; 2], [1.0, 2.0], [2.0; 2]]);
    }
}
