//! Sobol points with Owen's scrambling, in any number of dimensions, and their normal scores.

use std::sync::LazyLock;

use multiversion::multiversion;
use rand::Rng;
use rand_pcg::Pcg64Mcg;
use sobol_burley::parts::{owen_scramble_rev, sobol_rev, u32_to_f32_norm};

use crate::numeric::normal;

/// The points that one scrambling has.
pub(super) const POINTS: usize = 1 << 16;
/// The generator's dimensions. Further ones use them again, scrambled afresh.
const DIMENSIONS: usize = sobol_burley::NUM_DIMENSIONS as usize;
/// Half the spacing of the coordinates, which keeps them off 0.
const OFFSET: f64 = f32::EPSILON as f64 / 2.0;
/// The even steps of a table of the normal quantile.
const QUANTILE_STEPS: usize = 1024;
/// So many of them at each end are not used. In the others a cubic is within 1e-6, which is finer than a coordinate.
const UNTABULATED_STEPS: usize = 8;

/// For each step, the coefficients of Hermite's cubic in the share of the way along it.
static QUANTILE_CUBICS: LazyLock<Vec<[f64; 4]>> = LazyLock::new(|| {
    let knot = |step: usize| {
        let score = normal::quantile(step as f64 / QUANTILE_STEPS as f64);
        (score, 1.0 / (QUANTILE_STEPS as f64 * normal::pdf(score)))
    };
    let knots: Vec<(f64, f64)> = (0..=QUANTILE_STEPS).map(knot).collect();
    let cubic = |ends: &[(f64, f64)]| {
        let (rise, first, last) = (ends[1].0 - ends[0].0, ends[0].1, ends[1].1);
        [ends[0].0, first, 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise]
    };
    knots.windows(2).map(cubic).collect()
});

/// Replaces each coordinate by its normal quantile.
pub(super) fn to_scores(coordinates: &mut [f64]) {
    let cubics = &QUANTILE_CUBICS[..];
    for coordinate in coordinates {
        let place = *coordinate * QUANTILE_STEPS as f64;
        let step = place as u32 as usize;
        *coordinate = if (UNTABULATED_STEPS..QUANTILE_STEPS - UNTABULATED_STEPS).contains(&step) {
            let ([a, b, c, d], t) = (cubics[step], place - step as f64);
            a + t * (b + t * (c + t * d))
        } else {
            normal::quantile(*coordinate)
        };
    }
}

/// One scrambling, with a key for each dimension.
pub(super) struct Sobol(Vec<u32>);

impl Sobol {
    pub(super) fn new(dimensions: usize, rng: &mut Pcg64Mcg) -> Self {
        Self((0..dimensions).map(|_| rng.next_u32()).collect())
    }

    /// One coordinate, between 0 and 1, of a run of points. Its length is a power of two, and divides `first`.
    pub(super) fn fill(&self, axis: usize, first: usize, coordinates: &mut [f64]) {
        // The generator works with the bits in reverse order. It is linear in them, so a run follows by doubling.
        let of_index = |index: usize| {
            sobol_rev(((index % POINTS) as u32).reverse_bits(), (axis % DIMENSIONS) as u32)
        };
        let mut run = Vec::with_capacity(coordinates.len());
        run.push(of_index(first));
        while run.len() < coordinates.len() {
            let (length, step) = (run.len(), of_index(run.len()));
            run.extend_from_within(..);
            run[length..].iter_mut().for_each(|bits| *bits ^= step);
        }
        scramble(&run, self.0[axis], coordinates);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn scramble(run: &[u32], key: u32, coordinates: &mut [f64]) {
    for (coordinate, &bits) in coordinates.iter_mut().zip(run) {
        *coordinate =
            f64::from(u32_to_f32_norm(owen_scramble_rev(bits, key).reverse_bits())) + OFFSET;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_has_one_point_in_each_square_of_a_grid() {
        let sobol = Sobol::new(2, &mut crate::numeric::random::generator(1, 2));
        let [mut x, mut y] = [[0.0; 256]; 2];
        sobol.fill(0, 512, &mut x);
        sobol.fill(1, 512, &mut y);
        let squares = x.iter().zip(y).map(|(x, y)| ((16.0 * x) as u8, (16.0 * y) as u8));
        assert_eq!(squares.collect::<std::collections::HashSet<_>>().len(), 256);
    }

    #[test]
    fn tabulated_scores_are_the_normal_quantiles() {
        let levels: Vec<f64> = crate::numeric::grid(1e-7, 1.0 - 1e-7, 50_021).collect();
        let mut scores = levels.clone();
        to_scores(&mut scores);
        assert!(levels.iter().zip(scores).all(|(&p, z)| (z - normal::quantile(p)).abs() < 1e-6));
    }
}
