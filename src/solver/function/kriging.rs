//! Kriging: a Gaussian process that is fitted to a function's values, and says how far it can be trusted between them.
//!
//! The covariance is the sum of a linear trend, a smooth part (squared exponential), a rough part (Matérn 3/2) for kinks, and
//! noise. Each coordinate has a length scale of its own. The noise has a part that grows with the value, which allows for
//! rounded output, and lets points far from the limit state count for less. These hyperparameters maximise the marginal
//! likelihood under weak priors (Rasmussen and Williams, 2006, chapter 5).
//!
//! It is written here because the crates that do this bring a stack of array libraries, and have no such noise.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::numeric::columns::{add_scaled, saturating_exp};
use crate::numeric::dot;
use crate::numeric::minimize::minimize;

/// The prior of a hyperparameter: its median, the standard deviation of its logarithm, and its least and greatest values.
/// Lengths are in standard deviations of an argument, and values in the rise of the function over one.
struct Prior(f64, f64, [f64; 2]);

/// Engineering functions bend little over one standard deviation.
const LENGTH: Prior = Prior(8.0, 1.2, [0.3, 300.0]);
const SMOOTH_SD: Prior = Prior(2.0, 2.0, [1e-3, 300.0]);
const ROUGH_SD: Prior = Prior(0.1, 2.5, [1e-4, 100.0]);
/// The least noise keeps the covariance matrix well within double precision.
const NOISE_SD: Prior = Prior(1e-3, 2.5, [1e-4, 1.0]);
const NOISE_PER_VALUE: Prior = Prior(1e-3, 2.5, [1e-5, 1.0]);
/// The prior variances of the trend's level and of each of its slopes, wide enough to leave them to the data.
const LEVEL_VARIANCE: f64 = 100.0;
const SLOPE_VARIANCE: f64 = 1.0;
/// The hyperparameters are tuned on so many of the points, evenly spread, and with so many trials, which takes about 0.1 s.
const MOST_TUNED_POINTS: usize = 140;
const TUNING_TRIALS: usize = 30;
/// The first step of the tuning is about this long, in logarithms.
const TUNING_STRIDE: f64 = 1.0;
/// The variance that is added to the noise if the covariance matrix cannot be factorised without it.
const RESCUING_NOISE: f64 = 1e-4;
/// Past this scaled distance the exponentials are 0 to double precision.
const FAR: f64 = 300.0;

/// A value of the function, with any standard deviation that it has beside the noise.
#[derive(Clone)]
pub(super) struct Observation {
    pub(super) point: Vec<f64>,
    pub(super) value: f64,
    pub(super) extra_sd: f64,
}

/// The logarithms of the lengths, and then of the four standard deviations in the order of their priors.
#[derive(Clone)]
pub(super) struct Hyperparameters(Vec<f64>);

/// The covariance that some hyperparameters give.
struct Kernel {
    /// One over each length.
    rates: Vec<f64>,
    smooth: f64,
    rough: f64,
    noise: f64,
    noise_per_value: f64,
}

pub(super) struct Kriging {
    kernel: Kernel,
    /// The points are held less this one, and the values over this unit.
    centre: Vec<f64>,
    unit: f64,
    points: Vec<Vec<f64>>,
    factor: Cholesky<f64, Dyn>,
    weights: DVector<f64>,
}

impl Hyperparameters {
    pub(super) fn new(dimensions: usize) -> Self {
        Self(Self::priors(dimensions).map(|prior| prior.0.ln()).collect())
    }

    fn priors(dimensions: usize) -> impl Iterator<Item = &'static Prior> {
        std::iter::repeat_n(&LENGTH, dimensions).chain([
            &SMOOTH_SD,
            &ROUGH_SD,
            &NOISE_SD,
            &NOISE_PER_VALUE,
        ])
    }

    /// Moves them towards the mode of their posterior, for observations that are centred and scaled.
    fn tune(&mut self, observations: &[Observation]) {
        let Some(first) = cost(&self.0, observations) else { return };
        let unit = (crate::numeric::norm(&first.1) / TUNING_STRIDE).max(1.0);
        let bounds: Vec<(f64, f64)> =
            Self::priors(self.0.len() - 4).map(|prior| prior.2.map(f64::ln).into()).collect();
        let (start, mut least) = (self.0.clone(), first.0);
        let mut at = |logarithms: &[f64], _| {
            let (value, gradient) =
                cost(logarithms, observations).unwrap_or((first.0 + 1e6, Vec::new()));
            if value < least {
                least = value;
                self.0 =
                    logarithms.iter().zip(&bounds).map(|(x, own)| x.clamp(own.0, own.1)).collect();
            }
            Some(vec![(value / unit, gradient.iter().map(|slope| slope / unit).collect())])
        };
        minimize(&mut at, &start, &bounds, 0, TUNING_TRIALS);
    }
}

/// Less the logarithm of the hyperparameters' posterior density, and its gradient.
fn cost(logarithms: &[f64], observations: &[Observation]) -> Option<(f64, Vec<f64>)> {
    let (kernel, size) = (Kernel::new(logarithms), logarithms.len() - 4);
    let (factor, weights) = kernel.solve(observations)?;
    let fit: f64 = observations.iter().zip(&weights).map(|(own, weight)| own.value * weight).sum();
    let mut value = (fit + factor.ln_determinant()) / 2.0;
    // The derivative by any hyperparameter is half the trace of (K⁻¹ − ααᵀ) ∂K.
    let (inverse, mut gradient) = (factor.inverse(), vec![0.0; logarithms.len()]);
    for (i, a) in observations.iter().enumerate() {
        for (j, b) in observations[..=i].iter().enumerate() {
            let share =
                (inverse[(j, i)] - weights[i] * weights[j]) * if i == j { 0.5 } else { 1.0 };
            let squared = kernel.squared_distance(&a.point, &b.point);
            let (smooth, rough, decay) = kernel.parts(squared);
            let gaps = a.point.iter().zip(&b.point).zip(&kernel.rates);
            for (slope, ((a, b), rate)) in gradient.iter_mut().zip(gaps) {
                *slope += share * (smooth + 3.0 * decay) * ((a - b) * rate).powi(2);
            }
            gradient[size] += 2.0 * share * smooth;
            gradient[size + 1] += 2.0 * share * rough;
            if i == j {
                gradient[size + 2] += 2.0 * share * kernel.noise;
                gradient[size + 3] += 2.0 * share * kernel.noise_per_value * a.value * a.value;
            }
        }
    }
    for ((slope, logarithm), prior) in
        gradient.iter_mut().zip(logarithms).zip(Hyperparameters::priors(size))
    {
        let score = (logarithm - prior.0.ln()) / prior.1;
        value += score * score / 2.0;
        *slope += score / prior.1;
    }
    value.is_finite().then_some((value, gradient))
}

impl Kernel {
    fn new(logarithms: &[f64]) -> Self {
        let (lengths, sds) = logarithms.split_at(logarithms.len() - 4);
        let [smooth, rough, noise, noise_per_value] = [0, 1, 2, 3].map(|i| (2.0 * sds[i]).exp());
        Self {
            rates: lengths.iter().map(|own| (-own).exp()).collect(),
            smooth,
            rough,
            noise,
            noise_per_value,
        }
    }

    fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.rates).map(|((a, b), rate)| ((a - b) * rate).powi(2)).sum()
    }

    /// The smooth and the rough covariance at a squared distance, and the latter's exponential factor.
    fn parts(&self, squared: f64) -> (f64, f64, f64) {
        let reach = (3.0 * squared).sqrt();
        let decay = self.rough * (-reach).exp();
        (self.smooth * (-squared / 2.0).exp(), (1.0 + reach) * decay, decay)
    }

    fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        let (smooth, rough, _) = self.parts(self.squared_distance(a, b));
        LEVEL_VARIANCE + SLOPE_VARIANCE * dot(a, b) + smooth + rough
    }

    /// The factor of the observations' covariance matrix, and the weights that it gives them.
    fn solve(&self, observations: &[Observation]) -> Option<(Cholesky<f64, Dyn>, DVector<f64>)> {
        let size = observations.len();
        let matrix = DMatrix::from_fn(size, size, |i, j| {
            let Observation { point, value, extra_sd } = &observations[i];
            let noise = self.noise + self.noise_per_value * value * value + extra_sd * extra_sd;
            // The factorisation reads only the lower triangle.
            if i < j {
                0.0
            } else {
                self.between(point, &observations[j].point) + if i == j { noise } else { 0.0 }
            }
        });
        let factor = matrix.cholesky()?;
        let weights =
            factor.solve(&DVector::from_iterator(size, observations.iter().map(|own| own.value)));
        weights.iter().all(|weight| weight.is_finite()).then_some((factor, weights))
    }
}

impl Kriging {
    /// `unit` is about the function's rise over one standard deviation, near its limit state. The `hyperparameters` are
    /// tuned from where they are. `None` if the values are past double precision in that unit.
    pub(super) fn fit(
        observations: &[Observation],
        unit: f64,
        hyperparameters: &mut Hyperparameters,
    ) -> Option<Self> {
        let mut centre = vec![0.0; observations.first()?.point.len()];
        let share = (observations.len() as f64).recip();
        observations.iter().for_each(|own| add_scaled(&mut centre, share, &own.point));
        let scaled = |own: &Observation| Observation {
            point: less(&own.point, &centre),
            value: own.value / unit,
            extra_sd: own.extra_sd / unit,
        };
        let scaled: Vec<Observation> = observations.iter().map(scaled).collect();
        let stride = scaled.len().div_ceil(MOST_TUNED_POINTS);
        hyperparameters.tune(&scaled.iter().rev().step_by(stride).cloned().collect::<Vec<_>>());
        let mut kernel = Kernel::new(&hyperparameters.0);
        let (factor, weights) = kernel.solve(&scaled).or_else(|| {
            kernel.noise += RESCUING_NOISE;
            kernel.solve(&scaled)
        })?;
        let points = scaled.into_iter().map(|own| own.point).collect();
        Some(Self { kernel, centre, unit, points, factor, weights })
    }

    pub(super) fn size(&self) -> usize {
        self.points.len()
    }

    /// The mean at some points, given a column for each coordinate.
    pub(super) fn means(&self, columns: &[Vec<f64>]) -> Vec<f64> {
        let count = columns[0].len();
        let mut means = vec![LEVEL_VARIANCE * self.weights.sum(); count];
        let mut scaled = Vec::with_capacity(columns.len());
        for (axis, column) in columns.iter().enumerate() {
            let column: Vec<f64> = column.iter().map(|x| x - self.centre[axis]).collect();
            let slope: f64 =
                self.points.iter().zip(&self.weights).map(|(own, weight)| own[axis] * weight).sum();
            add_scaled(&mut means, SLOPE_VARIANCE * slope, &column);
            scaled.push(column);
        }
        // The exponents of the smooth part, and then those of the rough.
        let (mut squares, mut exponents) = (vec![0.0; count], vec![0.0; 2 * count]);
        for (point, weight) in self.points.iter().zip(&self.weights) {
            squares.fill(0.0);
            for ((column, own), rate) in scaled.iter().zip(point).zip(&self.kernel.rates) {
                squares
                    .iter_mut()
                    .zip(column)
                    .for_each(|(sum, x)| *sum += ((x - own) * rate).powi(2));
            }
            let (smooth, rough) = exponents.split_at_mut(count);
            for ((square, smooth), rough) in squares.iter_mut().zip(smooth).zip(rough) {
                *smooth = -(*square / 2.0).min(FAR);
                *square = (3.0 * *square).sqrt().min(FAR);
                *rough = -*square;
            }
            saturating_exp(&mut exponents);
            let (smooth, rough) = exponents.split_at(count);
            for ((mean, reach), (smooth, rough)) in
                means.iter_mut().zip(&squares).zip(smooth.iter().zip(rough))
            {
                *mean += weight
                    * (self.kernel.smooth * smooth + self.kernel.rough * (1.0 + reach) * rough);
            }
        }
        means.iter_mut().for_each(|mean| *mean *= self.unit);
        means
    }

    /// The mean and the standard deviation of what the function would give at a point.
    pub(super) fn predict(&self, point: &[f64]) -> (f64, f64) {
        let point = less(point, &self.centre);
        let mut across = DVector::from_iterator(
            self.size(),
            self.points.iter().map(|own| self.kernel.between(own, &point)),
        );
        let mean = across.dot(&self.weights);
        self.factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut across);
        let variance = (self.kernel.between(&point, &point) - across.norm_squared()).max(0.0);
        let noise = self.kernel.noise + self.kernel.noise_per_value * mean * mean;
        (self.unit * mean, self.unit * (variance + noise).sqrt())
    }

    /// The posterior covariance of the function between some points, and the variance of the noise near the limit state.
    /// Both are over the square of the unit, which comes last.
    pub(super) fn covariance(&self, points: &[Vec<f64>]) -> (DMatrix<f64>, f64, f64) {
        let points: Vec<Vec<f64>> = points.iter().map(|point| less(point, &self.centre)).collect();
        let matrix = |rows: &[Vec<f64>]| {
            DMatrix::from_fn(rows.len(), points.len(), |i, j| {
                self.kernel.between(&rows[i], &points[j])
            })
        };
        let mut across = matrix(&self.points);
        self.factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut across);
        (matrix(&points) - across.tr_mul(&across), self.kernel.noise, self.unit)
    }
}

fn less(point: &[f64], centre: &[f64]) -> Vec<f64> {
    point.iter().zip(centre).map(|(x, centre)| x - centre).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{gaussian, generator};

    fn observed(count: usize) -> Vec<Observation> {
        let mut rng = generator(3, 0);
        let observation = |_| {
            let point = vec![gaussian(&mut rng), gaussian(&mut rng)];
            Observation { value: point[0] + (point[1] / 2.0).sin(), point, extra_sd: 0.0 }
        };
        (0..count).map(observation).collect()
    }

    #[test]
    fn the_gradient_of_the_cost_is_its_difference() {
        let (observations, at) = (observed(12), [1.0, 0.5, 0.3, -1.0, -3.0, -2.5]);
        let gradient = cost(&at, &observations).unwrap().1;
        for (i, slope) in gradient.iter().enumerate() {
            let [down, up] = [-1e-4, 1e-4].map(|step| {
                let mut moved = at;
                moved[i] += step;
                cost(&moved, &observations).unwrap().0
            });
            assert!(((up - down) / 2e-4 - slope).abs() < 1e-5, "{i}");
        }
    }

    #[test]
    fn a_block_of_means_is_the_function_and_each_plain_prediction() {
        let all = observed(60);
        let kriging = Kriging::fit(&all[..40], 1.0, &mut Hyperparameters::new(2)).unwrap();
        let columns = [0, 1].map(|axis| all[40..].iter().map(|own| own.point[axis]).collect());
        for (own, mean) in all[40..].iter().zip(kriging.means(&columns)) {
            let (plain, sd) = kriging.predict(&own.point);
            assert!(
                (mean - plain).abs() < 1e-7 && (mean - own.value).abs() < 4.0 * sd && sd < 0.02
            );
        }
    }
}
