//! A distribution as a table of values against normal scores, refined until it interpolates well.
//!
//! In these coordinates a normal distribution is a line and most others bend gently, so a few dozen cubic
//! pieces keep the relative accuracy of both tails. An atom is a step between two neighbouring floats.
//!
//! In: a cdf, as a normal score. Out: that and its inverse, each monotone and exact at the points.

use super::detail::Detail;
use crate::numeric::middle_float;
use crate::parallel;
use crate::solver::tuning::estimate as tuning;

/// A table holds an infinite value as this.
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
struct Piece {
    score: Cubic,
    value: Cubic,
    /// ±1 if values are interpolated by the logarithm of their size, as suits a power law; else 0.
    log_sign: f64,
}

impl Piece {
    fn new(points: &[(f64, f64)], i: usize) -> Self {
        // Neighbours on alternate sides, without those so near that they would magnify the points' own errors.
        let least = (points[i + 1].1 - points[i].1) / tuning::STENCIL_CROWDING;
        let side = |start: (f64, f64), onward: &mut dyn Iterator<Item = &(f64, f64)>| {
            let (mut last, mut found) = (start, [None; 3]);
            let apart = onward.take(tuning::STENCIL_LOOKS).filter(|point| {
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
        if !(lo > 0.0 && hi > tuning::LOGARITHMIC_RATIO * lo
            || hi < 0.0 && lo < tuning::LOGARITHMIC_RATIO * hi)
        {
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
pub(super) struct Curve {
    values: Vec<f64>,
    scores: Vec<f64>,
    pieces: Vec<Piece>,
    /// Whether the table reached its tolerance within the limit on its size.
    pub(super) converged: bool,
}

impl Curve {
    /// Tabulates `score`, the normal score of the cdf, starting from `seeds` that span the values.
    pub(super) fn new(score: impl Fn(f64) -> f64 + Sync, seeds: Vec<f64>, detail: Detail) -> Self {
        Self::within(score, seeds, detail, tuning::TABLE_POINTS)
    }

    /// [`Self::new`] with fewer points, for a costly `score`.
    pub(super) fn within(
        score: impl Fn(f64) -> f64 + Sync,
        mut seeds: Vec<f64>,
        detail: Detail,
        most: usize,
    ) -> Self {
        seeds.iter_mut().for_each(|x| *x = x.clamp(-HUGE, HUGE) + 0.0);
        crate::numeric::sort(&mut seeds);
        seeds.dedup();
        let bound = detail.reach + tuning::SCORE_OVERHANG;
        let score = |x: f64| score(x).max(-bound).min(bound);
        let mut points: Vec<(f64, f64)> = parallel::map(&seeds, |&x| (x, score(x)));
        // The first value may be an atom.
        if points[0].1 > -detail.reach || points.len() == 1 {
            points.insert(0, (seeds[0].next_down(), -bound));
        }
        let mut open = vec![true; points.len() - 1];
        for round in 0..tuning::TABLE_ROUNDS {
            if !open.contains(&true) || points.len() > most.min(tuning::TABLE_POINTS) {
                break;
            }
            let (mut next, mut next_open) = (Vec::new(), Vec::new());
            let check =
                |i: usize| open[i].then(|| Self::check(&points, i, round, score, detail)).flatten();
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
            .rposition(|point| point.1 <= -detail.reach)
            .unwrap_or(0)
            .min(points.len() - 2);
        let last = points
            .iter()
            .position(|point| point.1 >= detail.reach)
            .unwrap_or(points.len() - 1)
            .max(first + 1);
        let (values, scores) = points[first..=last].iter().copied().unzip();
        Self {
            values,
            scores,
            pieces: (first..last).map(|i| Piece::new(&points, i)).collect(),
            converged: !open.contains(&true),
        }
    }

    /// A new point within piece `i`, and whether the piece predicted it. `None` if none is needed.
    fn check(
        points: &[(f64, f64)],
        i: usize,
        round: usize,
        score: impl Fn(f64) -> f64,
        detail: Detail,
    ) -> Option<((f64, f64), bool)> {
        let ((a, low), (b, high)) = (points[i], points[i + 1]);
        let tolerance =
            detail.tolerance(if low * high < 0.0 { 0.0 } else { low.abs().min(high.abs()) });
        let negligible = high <= -detail.reach || low >= detail.reach || high - low <= tolerance;
        let at_rounding = b - a
            <= (tuning::FINEST_OF_WIDTH * b.abs().min(points[points.len() - 1].0 - points[0].0))
                .max(tuning::FINEST_OF_VALUE * b.abs())
            && high - low < tuning::ATOM_LEAP;

        let piece = Piece::new(points, i);
        let x = match round {
            tuning::ROUND_FOR_BITS.. if a.signum() != b.signum() || a == 0.0 || b == 0.0 => {
                middle_float(a, b) + 0.0
            }
            _ if piece.log_sign != 0.0
                || round >= tuning::ROUND_FOR_RATIOS && (a / b).is_normal() && a / b > 0.0 =>
            {
                a.signum() * a.abs().powf(1.0 - tuning::CUT_SHARE) * b.abs().powf(tuning::CUT_SHARE)
            }
            _ => a + tuning::CUT_SHARE * (b - a),
        };
        let x = if a < x && x < b { x } else { a.midpoint(b) };
        if negligible || at_rounding || x <= a || x >= b {
            return None;
        }
        let z = score(x).clamp(low, high);
        let miss =
            (piece.score(x) - z).abs().max((piece.value(z) - x).abs() / (b - a) * (high - low));
        let central = tuning::CENTRAL_PART.contains(&((z - low) / (high - low)));
        Some(((x, z), miss <= tuning::PREDICTION_SLACK * tolerance && central))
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
