//! Convolution at about the cost of a few FFTs, with every mass good to a relative [`CONVOLUTION`].
//!
//! An FFT's error is absolute, so it gives only the masses near the largest. But multiplying both operands by 2^(θi)
//! does the same to the result, and can make any stretch of it the bulk. Each stretch is so `tilt`ed in turn, and a
//! `transform` gives those of its masses that its error bound vouches for. What no tilt reaches is summed directly.
//!
//! Invariant: a mass is either vouched for or summed directly from every product that matters, so the choice of tilts decides only the time. That
//! choice depends on the operands alone.
//!
//! [`CONVOLUTION`]: crate::rigorous::allowance::CONVOLUTION

mod tilt;
pub(super) mod transform;

use std::ops::Range;

use super::convolve::{self, BLOCK};
use crate::parallel;
use tilt::{Operand, Pass};
use transform::Plans;

/// What a pass costs for each point of its transforms, in direct multiplications.
const POINT_COST: f64 = 250.0;
/// A pass is tried if the direct sums that it might spare cost this many times as much.
const LEAST_GAIN: f64 = 2.0;
/// All passes together may cost this share of the direct sums, which bounds the loss where they achieve nothing.
const MOST_SHARE: f64 = 0.5;
/// A stretch is given up if a pass spared less than this share of its own cost.
const LEAST_YIELD: f64 = 0.5;

/// A mass that is not known yet.
const UNKNOWN: f64 = -1.0;

/// The convolution of two arrays of masses, neither empty.
pub(crate) fn dense(a: &[f64], b: &[f64]) -> Vec<f64> {
    within(a, b, f64::INFINITY).unwrap_or_else(|| convolve::dense(a, b))
}

/// The same, unless transforms cannot bring it under `budget` direct multiplications, or under its direct cost.
pub(crate) fn within(a: &[f64], b: &[f64], budget: f64) -> Option<Vec<f64>> {
    let count = a.len() + b.len() - 1;
    let budget = budget.min(a.len() as f64 * b.len() as f64);
    let mut allowance = MOST_SHARE * budget;
    (POINT_COST * count as f64 <= allowance).then_some(())?;

    let mut work = Work {
        operands: parallel::both(|second| Operand::new(if second { b } else { a })),
        masses: vec![UNKNOWN; count],
        plans: Plans::default(),
    };
    if a.contains(&0.0) || b.contains(&0.0) {
        allowance -= POINT_COST * count as f64;
        work.mark_zeros();
    }
    let planned = tilt::stretches(&work.operands, count);
    let mut stretches: Vec<_> =
        planned.into_iter().flat_map(|own| work.unknown_within(own)).collect();
    // The first pass is needed whatever the zeros took.
    allowance = allowance.max(2.0 * POINT_COST * count as f64);
    while !stretches.is_empty() {
        stretches = work.round(stretches, &mut allowance);
    }

    let left = work.unknown_blocks(0..count);
    (left.iter().map(|run| work.direct_cost(run.clone())).sum::<f64>() <= budget).then_some(())?;
    convolve::parts(a, b, &left, &mut work.masses);
    Some(work.masses)
}

struct Work<'a> {
    operands: [Operand<'a>; 2],
    masses: Vec<f64>,
    plans: Plans,
}

impl Work<'_> {
    /// Finds the masses that no pair of terms reaches, by counting the pairs. A count is whole, and its error is far
    /// under a half.
    fn mark_zeros(&mut self) {
        let marks = self
            .operands
            .each_ref()
            .map(|own| own.masses.iter().map(|&p| f64::from(u8::from(p > 0.0))).collect());
        let counts = transform::circular(marks, transform::size(self.masses.len()), &self.plans);
        self.masses
            .iter_mut()
            .zip(counts)
            .filter(|point| point.1 < 0.5)
            .for_each(|point| *point.0 = 0.0);
    }

    /// Makes a pass at each stretch that is worth one, and returns the stretches to try next.
    fn round(&mut self, stretches: Vec<Range<usize>>, allowance: &mut f64) -> Vec<Range<usize>> {
        let mut passes: Vec<(Pass, f64)> = Vec::new();
        for stretch in stretches {
            let Some(pass) = Pass::new(&self.operands, stretch.clone()) else { continue };
            let (cost, direct) = (POINT_COST * pass.size as f64, self.cost_left(stretch));
            if LEAST_GAIN * cost <= direct && cost <= *allowance {
                *allowance -= cost;
                passes.push((pass, direct));
            }
        }
        let (mut rest, mut passed) = (&mut self.masses[..], 0);
        let homes = passes.iter().filter_map(|(pass, _)| {
            rest.split_off_mut(
                ..pass.stretch.start - std::mem::replace(&mut passed, pass.stretch.end),
            )?;
            rest.split_off_mut(..pass.stretch.len())
        });
        parallel::map_mut(homes, |i, home| passes[i].0.run(&self.operands, &self.plans, home));

        let mut next = Vec::new();
        for (Pass { stretch, size, .. }, before) in passes {
            if before - self.cost_left(stretch.clone()) >= LEAST_YIELD * POINT_COST * size as f64 {
                // The pass has done what it can about the middle, so each side gets a tilt of its own.
                let middle = stretch.start.midpoint(stretch.end);
                next.extend(
                    [stretch.start..middle, middle..stretch.end]
                        .into_iter()
                        .flat_map(|side| self.unknown_within(side)),
                );
            }
        }
        next
    }

    /// The stretch from the first unknown mass to the last, if there is any.
    fn unknown_within(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let (masses, is_unknown) = (&self.masses[range.clone()], |&p: &f64| p == UNKNOWN);
        let ends = masses.iter().position(is_unknown).zip(masses.iter().rposition(is_unknown));
        ends.map(|(first, last)| range.start + first..range.start + last + 1).into_iter().collect()
    }

    /// The runs of whole blocks that hold an unknown mass. The direct sums are made a block at a time.
    fn unknown_blocks(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (start, block) in range.clone().step_by(BLOCK).zip(self.masses[range].chunks(BLOCK)) {
            match runs.last_mut() {
                _ if !block.contains(&UNKNOWN) => {}
                Some(run) if run.end == start => run.end += block.len(),
                _ => runs.push(start..start + block.len()),
            }
        }
        runs
    }

    fn cost_left(&self, range: Range<usize>) -> f64 {
        self.unknown_blocks(range).into_iter().map(|run| self.direct_cost(run)).sum()
    }

    /// The products in the direct sums for these masses, taken a block at a time.
    fn direct_cost(&self, run: Range<usize>) -> f64 {
        let shorter = self.operands[0].masses.len().min(self.operands[1].masses.len());
        let pairs = |at: usize| (at + BLOCK).min(shorter).min(self.masses.len() - at);
        (BLOCK * run.step_by(BLOCK).map(pairs).sum::<usize>()) as f64
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    /// Masses of one of the shapes that sums meet, with tails down to 1e-300.
    fn masses(rng: &mut Pcg64Mcg, shape: usize) -> Vec<f64> {
        let (count, depth) =
            (rng.random_range(3000..9000), [3.0, 40.0, 690.0][rng.random_range(..3_usize)]);
        let mass = |i: i32| {
            let t = 2.0 * f64::from(i) / f64::from(count) - 1.0;
            let bell = (-depth * t * t).exp();
            match shape {
                0 => bell,
                1 => (-depth * (t + 1.0) / 2.0).exp(),
                2 => bell * rng.random_range(0.01..1.0),
                3 => f64::from(u8::from(i % 5 < 2 && t.abs() > 0.1)) * bell,
                4 => (-depth * (9.0 * t).sin().powi(2)).exp(),
                5 => f64::from(i + 1).powi(-4),
                6 => (-depth * rng.random::<f64>()).exp(),
                _ => 1.0,
            }
        };
        (0..count).map(mass).collect()
    }

    #[test]
    fn every_mass_keeps_its_digits_and_zeros_stay() {
        let mut transformed = 0;
        for seed in 0..128 {
            let mut rng = Pcg64Mcg::seed_from_u64(seed);
            let [a, b] = [seed % 8, seed / 8 % 8].map(|shape| masses(&mut rng, shape as usize));
            let Some(found) = within(&a, &b, f64::INFINITY) else { continue };
            let plain = convolve::dense(&a, &b);
            // The direct sums would have given the same bits.
            transformed += usize::from(
                2 * found.iter().zip(&plain).filter(|pair| pair.0 != pair.1).count() > found.len(),
            );
            assert_eq!(found.len(), plain.len());
            for (i, (found, plain)) in found.into_iter().zip(plain).enumerate() {
                // Under the normal doubles, each direct product has lost digits of its own.
                let is_near = (found - plain).abs() <= 1e-10 * plain + 1e-318;
                assert!(is_near && found >= 0.0, "seed {seed}, mass {i}: {found:e} for {plain:e}");
            }
        }
        assert!(transformed > 40, "{transformed}");
    }
}
