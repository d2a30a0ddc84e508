//! An empirical Bernstein confidence sequence: bounds on the mean of independent bounded terms, which hold at any
//! number of them and whatever their variance.
//!
//! For ξ ≥ −1 and λ in 0..1, Fan's inequality gives exp(λξ − ψξ²) ≤ 1 + λξ, where ψ = −ln(1 − λ) − λ. So
//! the product of exp(λ(ξ − Eξ) − ψξ²) over the terms is a supermartingale that starts at 1, and by Ville's
//! inequality it ever reaches 1/δ with probability δ at most. Until it does,
//!
//! ```text
//! mean(ξ) − Eξ  <  (ln(1/δ) + ψ Σξ²) / (λ n).
//! ```
//!
//! For terms in 0..1 and any centre c fixed beforehand, ξ = (x − c) / c gives a lower bound on their mean, and
//! ξ = (c − x) / (1 − c) an upper one. δ is shared among a fixed list of values of λ, so the best may be picked
//! afterwards.

use std::sync::LazyLock;

use super::allowance::WEIGHTS;

/// The values of λ. Each has half the odds λ / (1 − λ) of the one before, so the best is within 6% of what any could
/// do, for up to 1e8 terms.
const LAMBDAS: i32 = 16;
/// The first odds, which suit a sample without a hit: the bound is then within 6% of that at λ = 1.
const FIRST_ODDS: f64 = 16.0;

static LAMBDAS_WITH_PSI: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let odds = (0..LAMBDAS).map(|halvings| FIRST_ODDS / 2_f64.powi(halvings));
    odds.map(|odds| (odds / (1.0 + odds), odds.ln_1p() - odds / (1.0 + odds))).collect()
});

/// What the bounds need of terms that lie in 0..1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoundedSample {
    count: f64,
    sum: f64,
    squares: f64,
}

impl BoundedSample {
    /// `count` terms, of which those that are not among `values` are 0.
    pub(crate) fn new(count: usize, values: impl IntoIterator<Item = f64>) -> Self {
        let zeros = Self { count: count as f64, ..Self::default() };
        values
            .into_iter()
            .fold(zeros, |all, x| all.plus(Self { count: 0.0, sum: x, squares: x * x }))
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
        }
    }

    /// So many times as many terms like these, for a forecast.
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { count: factor * self.count, sum: factor * self.sum, squares: factor * self.squares }
    }

    pub(crate) fn mean(self) -> f64 {
        self.sum / self.count.max(1.0)
    }

    /// The true mean is under this, however many terms are taken, but for a chance of `miss`.
    pub(crate) fn upper(self, centre: f64, miss: f64) -> f64 {
        (self.mean() + self.slack(centre, 1.0 - centre, miss)).min(1.0) * (1.0 + WEIGHTS)
    }

    /// Likewise, it is over this.
    pub(crate) fn lower(self, centre: f64, miss: f64) -> f64 {
        (self.mean() * (1.0 - WEIGHTS) - self.slack(centre, centre, miss)).max(0.0)
    }

    /// How far the mean may be off, where no term is more than `room` from `centre` on the other side.
    fn slack(self, centre: f64, room: f64, miss: f64) -> f64 {
        // Σ(x − c)², with an allowance for what cancels.
        let positive = (self.squares + self.count * centre * centre) * (1.0 + WEIGHTS);
        let deviations = positive - 2.0 * centre * self.sum;
        let ln_inverse_delta = (f64::from(LAMBDAS) / miss).ln();
        let at_lambda = |&(lambda, psi): &(f64, f64)| {
            (room * ln_inverse_delta + psi * deviations / room) / lambda
        };
        LAMBDAS_WITH_PSI.iter().map(at_lambda).fold(f64::INFINITY, f64::min) / self.count
            * (1.0 + WEIGHTS)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    #[test]
    fn a_rare_heavy_term_does_not_fool_a_bound_that_is_watched_after_every_term() {
        let (miss, runs) = (0.1, 3000);
        for (usual, rare, centre) in [(0.001, 0.003, 0.001), (0.0, 0.02, 0.3), (0.5, 0.5, 0.7)] {
            let truth = usual * (1.0 - rare) + rare;
            let (mut low, mut high) = (0, 0);
            for seed in 0..runs {
                let (mut rng, mut terms) =
                    (Pcg64Mcg::seed_from_u64(seed), BoundedSample::default());
                let (mut was_low, mut was_high) = (false, false);
                for _ in 0..40 {
                    let values = [0; 20].map(|_| if rng.random_bool(rare) { 1.0 } else { usual });
                    terms = terms.plus(BoundedSample::new(20, values));
                    was_low |= terms.upper(centre, miss) < truth;
                    was_high |= terms.lower(centre, miss) > truth;
                }
                (low, high) = (low + u64::from(was_low), high + u64::from(was_high));
            }
            assert!(low.max(high) as f64 <= miss * runs as f64, "{low} and {high} of {runs}");
        }
    }

    #[test]
    fn the_bounds_are_near_those_of_a_known_variance() {
        // A million fair coins have a standard error of 5e-4, and 1e-9 is six of those.
        let coins = BoundedSample::new(1_000_000, vec![1.0; 500_000]);
        for slack in [coins.upper(0.5, 1e-9) - 0.5, 0.5 - coins.lower(0.5, 1e-9)] {
            assert!((6.0..7.5).contains(&(slack / 5e-4)), "{slack}");
        }
        // Without a hit, Clopper and Pearson's bound is ln(1e9) / n.
        let slack = BoundedSample::new(1_000_000, []).upper(0.0, 1e-9) * 1e6;
        assert!((20.7..26.0).contains(&slack), "{slack}");
    }
}
