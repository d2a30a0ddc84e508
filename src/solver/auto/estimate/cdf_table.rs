//! A cdf as a table of values against normal scores: adaptive piecewise cubic interpolation on normal probability
//! paper.
//!
//! There a normal distribution is a line and most others bend gently, so a few dozen pieces keep the relative accuracy
//! of both tails. An atom is a step between two neighbouring floats. The cdf and its inverse are each monotone, and
//! exact at the points.

use super::accuracy::Accuracy;
use crate::numeric::middle_float;
use crate::parallel;

/// The even steps of score that a table starts from: about one to a unit, so that no tail is left to a single piece.
pub(super) const FIRST_STEPS: usize = 16;
/// A piece passes if it predicts a new point within this many tolerances. The point halves the spacing, which cuts a
/// cubic's error sixteenfold.
const PREDICTION_SLACK: f64 = 6.0;
/// A new point proves little unless it falls within this part of its piece's scores.
const CENTRAL_PART: std::ops::Range<f64> = 0.1..0.9;
/// Where a piece is cut: off centre, so that the new point cannot fall into step with a staircase.
const CUT_SHARE: f64 = 0.493_7;
/// The most points in a table: enough to close in on some ninety atoms.
const MOST_POINTS: usize = 6000;
/// The most rounds of cuts. Closing in on an atom takes 64.
const MOST_ROUNDS: usize = 100;
/// From this round a piece of one sign is cut at its geometric mean, since it may span many powers of ten.
const ROUND_FOR_RATIOS: usize = 6;
/// From this round a piece at 0 is cut by its count of doubles. Halving would take a thousand rounds to close in on 0.
const ROUND_FOR_BITS: usize = 12;
/// A piece is not cut once it is under this share of the table's width, where the cdf's own noise takes over.
const FINEST_OF_WIDTH: f64 = 1e-9;
/// Nor under this share of its own value, which is some fifty ulps.
const FINEST_OF_VALUE: f64 = 1e-14;
/// Such a piece is still cut if its scores rise by more than this, since that marks an atom.
const ATOM_RISE: f64 = 0.05;
/// Scores are tabulated this far past the reach, so that the last piece has neighbours.
const SCORE_OVERHANG: f64 = 0.5;
/// A cubic skips neighbours nearer than its own width over this, which would magnify the points' own errors.
const STENCIL_CROWDING: f64 = 50.0;
/// It looks through this many points on each side for others, and then makes do with a straight line.
const STENCIL_LOOKS: usize = 12;
/// A table holds an infinite value as this, which can still be interpolated.
pub(super) const HUGE: f64 = 1e300;
/// A value past this is taken for such a one, since it may have been scaled.
pub(super) const LARGEST: f64 = 1e290;

/// A cubic in Newton's form.
#[derive(Clone, Copy, Debug)]
struct Cubic {
    knots: [f64; 3],
    terms: [f64; 4],
}

impl Cubic {
    /// Through four points, or through the first two alone if the others give no cubic.
    fn new(x: [f64; 4], mut y: [f64; 4]) -> Self {
        for order in 1..4 {
            for i in (order..4).rev() {
                y[i] = (y[i] - y[i - 1]) / (x[i] - x[i - order]);
            }
        }
        if !y[3].is_finite() {
            y = [y[0], if y[1].is_finite() { y[1] } else { 0.0 }, 0.0, 0.0];
        }
        Self { knots: [x[0], x[1], x[2]], terms: y }
    }

    #[inline]
    fn at(&self, x: f64) -> f64 {
        let (k, t) = (&self.knots, &self.terms);
        t[0] + (x - k[0]) * (t[1] + (x - k[1]) * (t[2] + (x - k[2]) * t[3]))
    }
}

/// The interpolation between two neighbouring points.
#[derive(Clone, Copy, Debug)]
struct CubicPiece {
    score: Cubic,
    value: Cubic,
    /// ±1 if values are interpolated by the logarithm of their size, as suits a power law; else 0.
    log_sign: f64,
}

impl CubicPiece {
    fn new(points: &[(f64, f64)], i: usize) -> Self {
        // Neighbours on alternate sides.
        let least = (points[i + 1].1 - points[i].1) / STENCIL_CROWDING;
        let side = |start: (f64, f64), onward: &mut dyn Iterator<Item = &(f64, f64)>| {
            let (mut last, mut found) = (start, [None; 3]);
            let apart = onward.take(STENCIL_LOOKS).filter(|point| {
                (point.1 - last.1).abs() > least && {
                    last = **point;
                    true
                }
            });
            found.iter_mut().zip(apart).for_each(|(slot, point)| *slot = Some(*point));
            found
        };
        let (before, after) = (
            side(points[i], &mut points[..i].iter().rev()),
            side(points[i + 1], &mut points[i + 2..].iter()),
        );
        let mut others = before.into_iter().zip(after).flat_map(<[_; 2]>::from).flatten();
        let [third, fourth, fifth] = [(); 3].map(|()| others.next().unwrap_or(points[i]));
        let stencil = [points[i], points[i + 1], third, fourth];
        let fit = |log_sign: f64| {
            let x = stencil.map(|point| if log_sign == 0.0 { point.0 } else { point.0.abs().ln() });
            let z = stencil.map(|point| point.1);
            Self { score: Cubic::new(x, z), value: Cubic::new(z, x), log_sign }
        };
        let (lo, hi) = crate::numeric::extent(stencil.map(|point| point.0));
        if lo <= 0.0 && hi >= 0.0 {
            return fit(0.0);
        }
        // Take the form that better predicts a fifth point, or failing that the straighter one.
        let (linear, logarithmic) = (fit(0.0), fit(lo.signum()));
        let bend = |piece: &Self| {
            (piece.score.terms[3] * (piece.score.knots[1] - piece.score.knots[0]).powi(3)).abs()
        };

        let miss = |piece: &Self| {
            if fifth.0 * lo > 0.0 { (piece.score(fifth.0) - fifth.1).abs() } else { bend(piece) }
        };
        if miss(&logarithmic) < miss(&linear) { logarithmic } else { linear }
    }

    #[inline]
    fn score(&self, x: f64) -> f64 {
        self.score.at(if self.log_sign == 0.0 { x } else { x.abs().ln() })
    }

    #[inline]
    fn value(&self, z: f64) -> f64 {
        if self.log_sign == 0.0 { self.value.at(z) } else { self.log_sign * self.value.at(z).exp() }
    }
}

#[derive(Clone, Debug)]
pub(super) struct CdfTable {
    values: Vec<f64>,
    scores: Vec<f64>,
    pieces: Vec<CubicPiece>,
    /// Whether the table reached its tolerance within the limit on its size.
    pub(super) converged: bool,
}

impl CdfTable {
    /// Tabulates `score`, the normal score of the cdf, starting from `first_points` that span the values.
    pub(super) fn new(
        score: impl Fn(f64) -> f64 + Sync,
        first_points: Vec<f64>,
        accuracy: Accuracy,
    ) -> Self {
        Self::within(score, first_points, accuracy, MOST_POINTS)
    }

    /// [`Self::new`] with fewer points, for a costly `score`.
    pub(super) fn within(
        score: impl Fn(f64) -> f64 + Sync,
        mut first_points: Vec<f64>,
        accuracy: Accuracy,
        most: usize,
    ) -> Self {
        first_points.iter_mut().for_each(|x| *x = x.clamp(-HUGE, HUGE) + 0.0);
        crate::numeric::sort(&mut first_points);
        first_points.dedup();
        let bound = accuracy.reach + SCORE_OVERHANG;
        let score = |x: f64| score(x).max(-bound).min(bound);
        let mut points: Vec<(f64, f64)> = parallel::map(&first_points, |&x| (x, score(x)));
        // The first value may be an atom.
        if points[0].1 > -accuracy.reach || points.len() == 1 {
            points.insert(0, (first_points[0].next_down(), -bound));
        }
        let mut open = vec![true; points.len() - 1];
        for round in 0..MOST_ROUNDS {
            if !open.contains(&true) || points.len() > most.min(MOST_POINTS) {
                break;
            }
            let (mut next, mut next_open) = (Vec::new(), Vec::new());
            let check = |i: usize| {
                open[i].then(|| Self::check(&points, i, round, score, accuracy)).flatten()
            };
            for (i, checked) in parallel::tabulate(open.len(), check).into_iter().enumerate() {
                next.push(points[i]);
                match checked {
                    Some((middle, passed)) => {
                        next.push(middle);
                        next_open.extend([!passed; 2]);
                    }
                    None => next_open.push(false),
                }
            }
            next.extend(points.last());
            (points, open) = (next, next_open);
        }
        let mut highest = -bound;
        for point in &mut points {
            highest = point.1.max(highest);
            point.1 = highest;
        }
        let first = points
            .iter()
            .rposition(|point| point.1 <= -accuracy.reach)
            .unwrap_or(0)
            .min(points.len() - 2);
        let last = points
            .iter()
            .position(|point| point.1 >= accuracy.reach)
            .unwrap_or(points.len() - 1)
            .max(first + 1);
        let (values, scores) = points[first..=last].iter().copied().unzip();
        Self {
            values,
            scores,
            pieces: (first..last).map(|i| CubicPiece::new(&points, i)).collect(),
            converged: !open.contains(&true),
        }
    }

    /// A new point within piece `i`, and whether the piece predicted it. `None` if none is needed.
    fn check(
        points: &[(f64, f64)],
        i: usize,
        round: usize,
        score: impl Fn(f64) -> f64,
        accuracy: Accuracy,
    ) -> Option<((f64, f64), bool)> {
        let ((a, low), (b, high)) = (points[i], points[i + 1]);
        let tolerance =
            accuracy.tolerance(if low * high < 0.0 { 0.0 } else { low.abs().min(high.abs()) });
        let negligible =
            high <= -accuracy.reach || low >= accuracy.reach || high - low <= tolerance;
        let at_rounding = b - a
            <= (FINEST_OF_WIDTH * b.abs().min(points[points.len() - 1].0 - points[0].0))
                .max(FINEST_OF_VALUE * b.abs())
            && high - low < ATOM_RISE;

        let piece = CubicPiece::new(points, i);
        let x = match round {
            ROUND_FOR_BITS.. if a.signum() != b.signum() || a == 0.0 || b == 0.0 => {
                middle_float(a, b) + 0.0
            }
            _ if piece.log_sign != 0.0
                || round >= ROUND_FOR_RATIOS && (a / b).is_normal() && a / b > 0.0 =>
            {
                a.signum() * a.abs().powf(1.0 - CUT_SHARE) * b.abs().powf(CUT_SHARE)
            }
            _ => a + CUT_SHARE * (b - a),
        };
        let x = if a < x && x < b { x } else { a.midpoint(b) };
        if negligible || at_rounding || x <= a || x >= b {
            return None;
        }
        let z = score(x).clamp(low, high);
        let miss =
            (piece.score(x) - z).abs().max((piece.value(z) - x).abs() / (b - a) * (high - low));
        let central = CENTRAL_PART.contains(&((z - low) / (high - low)));
        Some(((x, z), miss <= PREDICTION_SLACK * tolerance && central))
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// The normal score of the cdf at `x`; infinite beyond the table.
    #[inline]
    pub(super) fn score(&self, x: f64) -> f64 {
        match self.values.partition_point(|&value| value <= x) {
            0 => f64::NEG_INFINITY,
            after if after == self.values.len() => f64::INFINITY,
            after => {
                self.pieces[after - 1].score(x).max(self.scores[after - 1]).min(self.scores[after])
            }
        }
    }

    #[inline]
    pub(super) fn value(&self, z: f64) -> f64 {
        let after = self.scores.partition_point(|&score| score < z).clamp(1, self.values.len() - 1);
        self.pieces[after - 1]
            .value(z)
            .max(self.values[after - 1].next_up())
            .min(self.values[after])
    }
}
