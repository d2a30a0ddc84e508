//! Chernoff's bound on the mean of a fixed number of independent terms in 0..1, which is tight for rare events.
//!
//! By Hoeffding's first theorem, n such terms with the mean μ have an average at least as far out as x with a probability of at
//! most exp(−n D(x, μ)), where D is the relative entropy of two Bernoulli laws. So each bound is where that equals half the miss
//! probability.

use super::Bounds;

/// Bisection on the logarithm of a number between 1e-308 and 1 has reached its last digit by then.
const HALVINGS: usize = 70;
/// Allows for the rounding of the relative entropy, whose two terms partly cancel.
const EXPONENT_SLACK: f64 = 1.0 + 1e-6;

fn relative_entropy(x: f64, mean: f64) -> f64 {
    let of_hits = if x > 0.0 { x * (x / mean).ln() } else { 0.0 };
    of_hits + if x < 1.0 { (1.0 - x) * ((-x).ln_1p() - (-mean).ln_1p()) } else { 0.0 }
}

/// Bounds that hold the true mean but for a chance of `miss`, from the `sum` of `count` terms.
pub(crate) fn chernoff_bounds(sum: f64, count: f64, miss: f64) -> Bounds {
    let (average, limit) = ((sum / count).min(1.0), EXPONENT_SLACK * (2.0 / miss).ln() / count);
    // `outer` stays where the mean is ruled out, or at the end of the range.
    let bound = |mut outer: f64| {
        let mut inner = average.max(f64::MIN_POSITIVE);
        for _ in 0..HALVINGS {
            let middle = inner.sqrt() * outer.sqrt();
            *(if relative_entropy(average, middle) > limit { &mut outer } else { &mut inner }) =
                middle;
        }
        outer
    };
    Bounds { lo: if average > 0.0 { bound(f64::MIN_POSITIVE) } else { 0.0 }, hi: bound(1.0) }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn each_bound_leaves_under_half_the_miss_probability_in_the_binomial_tail_and_not_far_under() {
        for (hits, count) in [(0, 1000), (3, 1000), (500, 1000), (1000, 1000), (40, 1_000_000)] {
            let bounds = chernoff_bounds(hits as f64, count as f64, 1e-9);
            let binomial = |mean: f64| Binomial::new(mean, count).unwrap();
            let below = (hits < count).then(|| binomial(bounds.hi).cdf(hits));
            let above = (hits > 0).then(|| binomial(bounds.lo).sf(hits - 1));
            for tail in below.into_iter().chain(above) {
                assert!((1e-11..=5e-10).contains(&tail), "{hits} of {count}: {tail}");
            }
        }
    }
}
