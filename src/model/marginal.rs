//! A variable as a function of its normal score, and the inverse: the operations that join it to a copula.
//!
//! A quantile can take microseconds, and a proved one several times that. So a continuous variable's are tabulated,
//! block by block as they are asked for. Invariant: within a step of a table, the real quantile is within `stray` of the
//! straight line between the real ones at its ends.

use std::sync::{Arc, OnceLock};

use super::Form;
use crate::cache::{Fingerprint, fingerprint};
use crate::formula::{Map, Mapping, Rounding};
use crate::numeric::{Function, normal};
use crate::rigorous::allowance::{FEW_ADDITIONS, SCORE, SPECIAL};
use crate::rigorous::{Interval, LinearBound};
use crate::{Distribution, Ugf};

/// Past this score the cdf is too near underflow to prove anything.
const REACH: f64 = 36.0;
/// The steps in a block of a table.
const BLOCK: usize = 64;
/// The steps to a unit of score. A step's stray is about z h² / 2 in score, so these give 5e-4 and 5e-7 at z = 4.
const COARSE: f64 = 64.0;
const FINE: f64 = 2048.0;
/// A line over a range of scores that is narrower than this comes from the fine table.
const FINE_WIDTH: f64 = 4.0 / COARSE;
/// And over one narrower than this, an image comes from no table.
const DIRECT_WIDTH: f64 = 1e-4;
/// Values are interpolated over a step whose rise is within this share of what its ends' slopes give. The cubic is
/// then good to about 1e-7 in score.
const SMOOTH_SHARE: f64 = 1e-4;

pub(crate) struct Marginal {
    pub(super) source: Source,
    /// All of its values.
    pub(crate) support: Interval,
    coarse: OnceLock<Table>,
    fine: OnceLock<Table>,
    /// A short and a long expansion, for Pearson's coefficient.
    pub(super) expansions: [OnceLock<Vec<f64>>; 2],
}

pub(super) enum Source {
    /// With the score at which each term gives way to the next.
    Discrete(Arc<Ugf>, Vec<f64>),
    Continuous(Distribution),
}

struct Table {
    per_score: f64,
    blocks: Vec<OnceLock<Vec<Knot>>>,
}

struct Knot {
    value: f64,
    slope: f64,
    bounds: Interval,
    /// For the step that starts here.
    stray: f64,
}

impl Marginal {
    pub(super) fn new(form: &Form, support: Interval) -> Self {
        let source = match form {
            Form::Discrete(ugf) => Source::Discrete(
                ugf.clone(),
                ugf.cumulative()[1..ugf.len()].iter().map(|chance| chance.score()).collect(),
            ),
            Form::Continuous(distribution) => Source::Continuous(distribution.clone()),
        };
        Self {
            source,
            support,
            coarse: OnceLock::new(),
            fine: OnceLock::new(),
            expansions: Default::default(),
        }
    }

    /// The value that is computed for a score.
    pub(crate) fn at_score(&self, score: f64) -> f64 {
        match &self.source {
            Source::Discrete(ugf, steps) => {
                ugf.terms()[steps.partition_point(|&step| step < score)].0
            }
            Source::Continuous(distribution) => distribution.at_score(score),
        }
    }

    /// Holds the real value at a score, closely, and at any other within the rounding of that score.
    pub(crate) fn bracket(&self, score: f64) -> Interval {
        match &self.source {
            _ if score.abs() > normal::MAX_SCORE - 1.0 => self.support,
            Source::Discrete(..) => {
                let [lo, hi] =
                    [-SCORE, SCORE].map(|off| Interval::point(self.at_score(score + off)));
                lo.hull(hi)
            }
            Source::Continuous(distribution) => distribution.bracket(score),
        }
    }
}

/// Holds the standard normal density over `scores`.
fn normal_density(scores: Interval) -> Interval {
    let nearest = 0_f64.clamp(scores.lo, scores.hi);
    Interval::new(normal::pdf(scores.magnitude()), normal::pdf(nearest))
        .rounded(SPECIAL, (0.0, 1.0))
}

/// How far a rising function can be from its chord over `width`. That is at most its `rise`. If its slopes are known,
/// the worst is to take the steepest and the gentlest in turn, which strays by a quarter of their gap times the width.
fn stray(rise: Interval, slopes: Option<Interval>, width: f64) -> f64 {
    let bent = slopes.map_or(f64::INFINITY, |slopes| (slopes.hi - slopes.lo) * width / 4.0);
    bent.min(rise.hi - rise.lo) + FEW_ADDITIONS * rise.magnitude()
}

fn ratio(dividend: Interval, divisor: Interval) -> Interval {
    dividend.times(divisor.apply(Function::Reciprocal))
}

const RISING: (f64, f64) = (0.0, f64::INFINITY);

impl Table {
    fn new(per_score: f64) -> Self {
        let count = (2.0 * REACH * per_score) as usize / BLOCK;
        Self { per_score, blocks: std::iter::repeat_with(OnceLock::new).take(count).collect() }
    }

    fn score(&self, knot: usize) -> f64 {
        knot as f64 / self.per_score - REACH
    }

    /// The step that a score within the reach is in, and the share of the way along it.
    #[inline]
    fn place(&self, score: f64) -> (usize, f64) {
        let place = (score + REACH) * self.per_score;
        let step = (place as usize).min(self.blocks.len() * BLOCK - 1);
        (step, place - step as f64)
    }

    /// The knots at the two ends of a step.
    #[inline]
    fn step(&self, distribution: &Distribution, step: usize) -> (&Knot, &Knot) {
        let block =
            self.blocks[step / BLOCK].get_or_init(|| self.block(distribution, step - step % BLOCK));
        (&block[step % BLOCK], &block[step % BLOCK + 1])
    }

    fn block(&self, distribution: &Distribution, first: usize) -> Vec<Knot> {
        let knot = |knot: usize| {
            let (score, value) = (self.score(knot), distribution.at_score(self.score(knot)));
            let slope = normal::pdf(score) / distribution.pdf(value);
            Knot { value, slope, bounds: distribution.bracket(score), stray: 0.0 }
        };
        let mut knots: Vec<Knot> = (first..=first + BLOCK).map(knot).collect();
        for i in 0..BLOCK {
            let values = knots[i].bounds.hull(knots[i + 1].bounds);
            let scores = Interval::new(self.score(first + i), self.score(first + i + 1));
            let slopes = distribution
                .density_over(values)
                .map(|density| ratio(normal_density(scores), density));
            knots[i].stray = stray(values, slopes, self.per_score.recip());
        }
        knots
    }

    /// Bounds on the quantile at a score within the reach. They are straight within a step.
    #[inline]
    fn band(&self, distribution: &Distribution, score: f64) -> (Interval, Interval) {
        let (step, share) = self.place(score);
        let (from, to) = self.step(distribution, step);
        let along = |from: f64, to: f64| from + share * (to - from);
        let band = Interval::new(
            along(from.bounds.lo, to.bounds.lo) - from.stray,
            along(from.bounds.hi, to.bounds.hi) + from.stray,
        );
        let whole = Interval::new(from.bounds.lo, to.bounds.hi);
        (if band.is_bounded() { band } else { whole }, whole)
    }
}

/// From a normal score to the variable.
struct Quantile(Arc<Marginal>, Fingerprint);

/// From a continuous variable to its normal score.
struct Score(Distribution);

impl Map {
    /// `key` is the variable's.
    pub(super) fn quantile(marginal: Arc<Marginal>, key: Fingerprint) -> Self {
        Self::new(fingerprint(&("quantile", key)), Quantile(marginal, key))
    }

    pub(super) fn score(distribution: Distribution, key: Fingerprint) -> Self {
        Self::new(fingerprint(&("score", key)), Score(distribution))
    }
}

impl Quantile {
    #[inline]
    fn table(&self, is_fine: bool) -> Option<(&Table, &Distribution)> {
        let Source::Continuous(distribution) = &self.0.source else { return None };
        let (table, per_score) =
            if is_fine { (&self.0.fine, FINE) } else { (&self.0.coarse, COARSE) };
        Some((table.get_or_init(|| Table::new(per_score)), distribution))
    }
}

impl Mapping for Quantile {
    fn value(&self, score: f64, _: Rounding) -> f64 {
        let cubic = |(table, distribution): (&Table, &Distribution)| {
            let (step, t) = table.place(score);
            let (from, to) = table.step(distribution, step);
            let rise = to.value - from.value;
            let [early, late] = [from, to].map(|knot| knot.slope / COARSE - rise);
            ((early + late).abs() < 2.0 * SMOOTH_SHARE * rise)
                .then_some(from.value + t * (rise + (1.0 - t) * (early * (1.0 - t) - late * t)))
        };
        self.table(false)
            .filter(|_| score.abs() < REACH)
            .and_then(cubic)
            .unwrap_or_else(|| self.0.at_score(score))
    }

    fn slope(&self, score: f64) -> f64 {
        match &self.0.source {
            Source::Discrete(..) => 0.0,
            Source::Continuous(distribution) => {
                normal::pdf(score) / distribution.pdf(self.value(score, Rounding::Binary))
            }
        }
    }

    fn image(&self, range: Interval) -> Interval {
        let table = self.table(false).filter(|_| range.hi - range.lo > DIRECT_WIDTH);
        let at = |score: f64| match table {
            Some((table, distribution)) => {
                let (band, whole) = table.band(distribution, score.clamp(-REACH, REACH));
                band.within(whole)
            }
            None => self.0.bracket(score.clamp(-REACH, REACH)),
        };
        let lo = if range.lo < -REACH { self.0.support.lo } else { at(range.lo).lo };
        let hi = if range.hi > REACH { self.0.support.hi } else { at(range.hi).hi };
        Interval::new(lo, hi).known_finite(!range.may_be_infinite())
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let (table, distribution) =
            self.table(range.hi - range.lo < FINE_WIDTH).filter(|_| range.magnitude() < REACH)?;
        let [first, last] =
            [range.lo, range.hi].map(|score| (score, table.band(distribution, score).0));
        let knot = |step: usize| {
            let (before, here) =
                (table.step(distribution, step - 1).0, table.step(distribution, step).0);
            let stray = before.stray.max(here.stray);
            (table.score(step), Interval::new(here.bounds.lo - stray, here.bounds.hi + stray))
        };
        LinearBound::through(
            first,
            (table.place(range.lo).0 + 1..=table.place(range.hi).0).map(knot),
            last,
        )
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(RISING.0, RISING.1)
    }

    fn has_levels(&self) -> bool {
        matches!(self.0.source, Source::Discrete(..))
    }

    fn inverse(&self) -> Option<Map> {
        let Source::Continuous(distribution) = &self.0.source else { return None };
        Some(Map::score(distribution.clone(), self.1))
    }
}

impl Mapping for Score {
    fn value(&self, x: f64, _: Rounding) -> f64 {
        self.0.below(x).score().clamp(-normal::MAX_SCORE, normal::MAX_SCORE)
    }

    fn slope(&self, x: f64) -> f64 {
        self.0.pdf(x) / normal::pdf(self.value(x, Rounding::Binary))
    }

    fn image(&self, range: Interval) -> Interval {
        let (least, greatest) = self.0.support();
        let is_inside = self.keeps_finite() && !range.may_be_infinite()
            || least < range.lo && range.hi < greatest;
        self.0.scores_over(range).known_finite(is_inside)
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let [first, last] = [range.lo, range.hi].map(|x| (x, self.image(Interval::point(x))));
        let (scores, chord) =
            (first.1.hull(last.1), LinearBound::through(first, std::iter::empty(), last)?);
        let slopes = self
            .0
            .density_over(range.nearby())
            .map(|density| ratio(density, normal_density(scores)));
        let stray = stray(scores, slopes, range.hi - range.lo);
        Some(LinearBound { start: chord.start.plus(Interval::new(-stray, stray)), ..chord })
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(RISING.0, RISING.1)
    }

    /// A density of unknown shape may be 0 over a stretch.
    fn has_levels(&self) -> bool {
        self.0.turning_point().is_none()
    }

    fn keeps_finite(&self) -> bool {
        self.0.support() == (f64::NEG_INFINITY, f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::Variable;
    use crate::distribution::generator;
    use crate::numeric::grid;

    /// Images and lines over ranges of every width hold the plain values at points within them.
    fn check(map: &Map, plain: impl Fn(f64) -> f64, argument: impl Fn(f64) -> f64, name: &str) {
        let mut rng = generator(1, 0);
        for _ in 0..150 {
            let (from, width) =
                (rng.random_range(-7.0..5.0), 10_f64.powf(rng.random_range(-6.0..0.5)));
            let range = Interval::new(argument(from), argument(from + width));
            let (image, line) = (map.image(range), map.line(range));
            for x in grid(range.lo, range.hi, 13) {
                assert!(image.contains(plain(x)), "{name} at {x}: {image:?}");
                let left = |line: LinearBound| {
                    line.start.widened(1e-13).contains(plain(x) - line.slope * (x - range.lo))
                };
                assert!(line.is_none_or(left), "{name} at {x} of {range:?}: {line:?}");
            }
        }
    }

    #[test]
    fn tables_hold_the_quantiles_and_scores_that_they_stand_for() {
        let specs = [
            "gumbel_max(location = 3, scale = 2)",
            "weibull(shape = 0.6, scale = 2)",
            "uniform(-1, 0)",
            "triangular(min = 0, mode = 1, max = 5)",
            "beta(alpha = 0.5, beta = 3)",
            "student_t(dof = 2)",
            "gev(location = 0, scale = 1, shape = -0.3)",
            "loglogistic(shape = 3, scale = 1, location = -2)",
            "normal(0, 1, largest_of = 50)",
            "logistic(location = 0, scale = 1, largest_of = 0.01)",
        ];
        let internal =
            [Distribution::frank_sum(30.0).unwrap(), Distribution::gumbel_radius(1.5).unwrap()];
        for own in
            specs.map(|spec| spec.parse::<Distribution>().unwrap()).into_iter().chain(internal)
        {
            let (quantile, name) =
                (Map::quantile(Variable::from(&own).marginal(), 0), own.to_string());
            check(&quantile, |z| own.at_score(z), |z| z, &name);
            check(
                &quantile.inverse().unwrap(),
                |x| own.below(x).score(),
                |z| own.at_score(z),
                &name,
            );
            for z in grid(-5.0, 5.0, 997) {
                assert!(
                    (own.below(quantile.value(z, Rounding::Binary)).score() - z).abs() < 1e-6,
                    "{name} at {z}"
                );
            }
        }
    }
}
