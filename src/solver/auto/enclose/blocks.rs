//! Convolves long arrays of masses at the cost of short ones, erring to one side only (first-order stochastic
//! dominance).
//!
//! Each array is replaced by one that is level within blocks, by moving a little mass downwards. Its variable is then a
//! whole number of blocks plus an independent uniform step, so only the blocks need convolving. Where a density is
//! smooth, the mass moved is of second order in the block's length.
//!
//! Invariant: the total mass is kept to within the error of a fast convolution, and the result's cdf is nowhere below
//! the true one (for `upper`, above).

use super::effort::Effort;
use crate::algebra::kernel::{convolve, fast};
use crate::rigorous::allowance::LEVELLING;

/// A sparse multiplication costs about this many dense ones, which vectorise.
const SPARSE_COST: Effort<f64> = Effort::new(8.0, &[0.0, 1e9]);

/// The masses of a variable that is at most the sum of those of `a` and `b` (or at least, if `upper`), and
/// how many places before the sum's first they start. It takes about `work` multiplications.
pub(super) fn convolve(a: &[f64], b: &[f64], work: f64, upper: bool) -> (Vec<f64>, usize) {
    let size = (a.len() as f64 * b.len() as f64 / work).sqrt().ceil() as usize;
    for (few, other) in [(a, b), (b, a)] {
        let atoms = few.iter().filter(|&&mass| mass > 0.0).count() as f64 * SPARSE_COST.get();
        if atoms < few.len() as f64 && atoms * other.len() as f64 <= work {
            let taps: Vec<_> = few.iter().copied().enumerate().filter(|tap| tap.1 > 0.0).collect();
            let mut sum = Vec::new();
            convolve::sparse(other, &taps, &mut sum);
            return (sum, 0);
        }
    }
    if size <= 1 {
        return (fast::dense(a, b), 0);
    }
    if !upper {
        return (below(a, b, size), 2 * size);
    }
    let reversed = |masses: &[f64]| masses.iter().rev().copied().collect::<Vec<f64>>();
    let mut sum = below(&reversed(a), &reversed(b), size);
    sum.reverse();
    let lead = sum.len() - 2 * size - (a.len() + b.len() - 1);
    (sum, lead)
}

/// Starts two blocks before the sum.
fn below(a: &[f64], b: &[f64], size: usize) -> Vec<f64> {
    let blocks = fast::dense(&levelled(a, size), &levelled(b, size));
    let (mut sum, mut before) = (Vec::with_capacity((blocks.len() + 1) * size), 0.0);
    // The two uniform steps add up to a triangle, which spans two blocks.
    for block in blocks.iter().chain([&0.0]) {
        let here = block / (size * size) as f64;
        sum.extend((1..size + 1).map(|i| here * i as f64 + before * (size - i) as f64));
        before = here;
    }
    sum
}

/// The masses of level blocks, starting one block early, whose cdf is nowhere below that of `masses`.
fn levelled(masses: &[f64], size: usize) -> Vec<f64> {
    let shares: Vec<f64> = (1..size).map(|i| i as f64 / size as f64).collect();
    let magnified: Vec<f64> = shares.iter().map(|share| (1.0 - share).recip()).collect();
    let ones = vec![1.0; size];
    // The most that a block's cdf rises above the straight one with this total, weighted by its place.
    let excess = |block: &[f64], total: f64, weights: &[f64]| {
        let (mut passed, mut most) = (0.0, 0.0);
        for ((mass, share), weight) in block.iter().zip(&shares).zip(weights) {
            passed += mass;
            let here = (passed - share * total) * weight;
            most = if here > most { here } else { most };
        }
        most
    };
    let blocks: Vec<(&[f64], f64)> =
        masses.chunks(size).map(|block| (block, block.iter().sum())).collect();
    let rounding = LEVELLING * (size * size) as f64;
    let mut quantiles = vec![0.0; blocks.len() + 1];
    for (i, &(block, own)) in blocks.iter().enumerate().rev() {
        let pool = own + quantiles[i + 1];
        // Lifting the block before at both its ends moves far less mass than lifting it at one.
        let wanted = blocks[..i].last().map_or(0.0, |&(before, own)| excess(before, own, &ones));
        let moved = (excess(block, pool, &magnified).max(wanted) / pool + rounding).min(1.0);
        (quantiles[i], quantiles[i + 1]) = (pool * moved, pool * (1.0 - moved));
    }
    quantiles
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;
    use crate::numeric::{remaining, running};

    fn plain(a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; a.len() + b.len() - 1];
        for (i, x) in a.iter().enumerate() {
            b.iter().enumerate().for_each(|(j, y)| sum[i + j] += x * y);
        }
        sum
    }

    #[test]
    fn both_tails_err_to_the_stated_side() {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        for round in 0..400 {
            let mut masses = || {
                let (rate, gaps) = (rng.random_range(-0.5..0.5), rng.random_range(0.0..1.0));
                let mut mass = |i: i32| {
                    let kept = i == 0 || !rng.random_bool(gaps);
                    f64::from(u8::from(kept))
                        * rng.random_range(0.5..1.0)
                        * (rate * f64::from(i)).exp()
                };
                (0..1 + round % 97).map(&mut mass).collect::<Vec<f64>>()
            };
            let (a, b, upper) = (masses(), masses(), round % 2 == 0);
            let (mut found, lead) = convolve(&a, &b, rng.random_range(4.0..3000.0), upper);
            let mut truth = [vec![0.0; lead], plain(&a, &b)].concat();
            let length = truth.len().max(found.len());
            truth.resize(length, 0.0);
            found.resize(length, 0.0);
            let (low, high) = if upper { (truth, found) } else { (found, truth) };
            let within = |less: Vec<f64>, more: Vec<f64>| {
                less.iter().zip(more).all(|(less, more)| *less <= more * (1.0 + 1e-12))
            };
            assert!(within(running(high.clone()), running(low.clone())), "round {round}");
            assert!(
                within(remaining(low.into_iter()), remaining(high.into_iter())),
                "round {round}"
            );
        }
    }

    #[test]
    fn a_smooth_density_moves_far_less_than_a_block() {
        let bell: Vec<f64> =
            (-3000..=3000).map(|i| (-(f64::from(i) / 500.0).powi(2) / 2.0).exp()).collect();
        let (sum, lead) = convolve(&bell, &bell, 1e5, false);
        let moment: f64 = sum.iter().enumerate().map(|(i, mass)| i as f64 * mass).sum();
        let shift = 6000.0 + lead as f64 - moment / sum.iter().sum::<f64>();
        assert!(lead > 30 && (0.0..0.5).contains(&shift), "{shift}");
    }
}
