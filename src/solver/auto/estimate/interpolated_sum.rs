//! The expectation of a costly positive function over many discrete values, from its values at a few of them.
//!
//! On a run of neighbouring terms, the function's logarithm is interpolated through five of them and through three. If
//! the two sums differ by more than is allowed, the run is halved. A jump or a zero thus ends in runs that are summed
//! term by term.

use crate::numeric::quadrature::Integral;

/// A run of up to this many terms is summed in full, since interpolation would save little.
const SHORTEST_RUN: usize = 12;

/// Lagrange's polynomial through the `nodes`.
fn interpolate(nodes: &[(f64, f64)], x: f64) -> f64 {
    let basis = |own: f64| -> f64 {
        nodes
            .iter()
            .filter(|node| node.0 != own)
            .map(|node| (x - node.0) / (own - node.0))
            .product()
    };
    nodes.iter().map(|node| node.1 * basis(node.0)).sum()
}

/// Σ p f(x), term by term.
pub(super) fn in_full(terms: &[(f64, f64)], f: &mut dyn FnMut(f64) -> Integral) -> Integral {
    terms.iter().fold(Integral::default(), |sum, &(x, p)| {
        let part = f(x);
        Integral { value: sum.value + p * part.value, error: sum.error + p * part.error }
    })
}

/// The same over ascending `terms`, to a relative `tolerance`.
pub(super) fn interpolated(
    terms: &[(f64, f64)],
    tolerance: f64,
    f: &mut dyn FnMut(f64) -> Integral,
) -> Integral {
    if terms.len() <= SHORTEST_RUN {
        return in_full(terms, f);
    }
    let found =
        [0, 1, 2, 3, 4].map(|quarter| terms[quarter * (terms.len() - 1) / 4].0).map(|x| (x, f(x)));
    let nodes = found.map(|(x, part)| (x, part.value.ln()));
    let (mut value, mut difference) = (0.0, 0.0);
    for &(x, p) in terms {
        let fine = interpolate(&nodes, x).exp();
        value += p * fine;
        difference += p * (fine - interpolate(&[nodes[0], nodes[2], nodes[4]], x).exp()).abs();
    }
    let of_nodes =
        value * found.iter().map(|(_, part)| part.error / part.value).fold(0.0, f64::max);
    // The two cannot agree better than their nodes are known. A zero makes the difference NaN.
    if value.is_finite() && difference <= tolerance * value + of_nodes {
        return Integral { value, error: difference.max(of_nodes) };
    }
    let (lower, upper) = terms.split_at(terms.len() / 2);
    let (lower, upper) = (interpolated(lower, tolerance, f), interpolated(upper, tolerance, f));
    Integral { value: lower.value + upper.value, error: lower.error + upper.error }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn it_matches_the_full_sum_with_kinks_jumps_and_zeros() {
        let mut random = crate::numeric::random::generator(1, 0);
        for _ in 0..200 {
            let mut terms: Vec<(f64, f64)> =
                (0..300).map(|_| (random.random_range(0.0..9.0), random.random())).collect();
            crate::numeric::sort_by_number(&mut terms, |term| term.0);
            let (kink, jump, factor): (f64, f64, u8) = (
                random.random_range(0.0..20.0),
                random.random_range(0.0..20.0),
                random.random_range(0..3),
            );
            let mut f = |x: f64| Integral {
                value: crate::numeric::normal::cdf(-(x - kink).abs())
                    * if x > jump { factor.into() } else { 1.0 },
                error: 0.0,
            };
            let (fast, plain) =
                (interpolated(&terms, 1e-4, &mut f).value, in_full(&terms, &mut f).value);
            assert!((fast - plain).abs() <= 1e-4 * plain, "{fast} for {plain}");
        }
    }
}
