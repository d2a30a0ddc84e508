//! Correlation matrices, and their factors.
//!
//! nalgebra's Cholesky factor needs a definite matrix. One with a coefficient of ±1 is only semidefinite, and a refusal
//! must say which variables are at fault.

use crate::numeric::dot;

/// A variance that is left over is taken for 0 within this. It is 1,000 roundings of a sum of squares that is 1.
const NOTHING_LEFT: f64 = 1000.0 * f64::EPSILON;
/// Variables are taken in their order, unless one has less than this share of the largest variance left. Dividing by
/// such a pivot would magnify rounding.
const LEAST_PIVOT_SHARE: f64 = 0.01;

/// A symmetric matrix with a unit diagonal.
#[derive(Clone, Debug, Default)]
pub(super) struct Matrix {
    pub(super) rows: Vec<Vec<f64>>,
}

impl Matrix {
    /// `entry` is asked for each pair once, the lesser index first.
    pub(super) fn try_new<E>(
        size: usize,
        mut entry: impl FnMut(usize, usize) -> Result<f64, E>,
    ) -> Result<Self, E> {
        let mut matrix = Self::identity(size);
        for (i, j) in pairs(size) {
            matrix.set(i, j, entry(i, j)?);
        }
        Ok(matrix)
    }

    pub(super) fn identity(size: usize) -> Self {
        Self {
            rows: (0..size)
                .map(|i| (0..size).map(|j| f64::from(u8::from(i == j))).collect())
                .collect(),
        }
    }

    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) {
        (self.rows[i][j], self.rows[j][i]) = (value, value);
    }

    pub(super) fn part(&self, places: &[usize]) -> Self {
        Self {
            rows: places
                .iter()
                .map(|&i| places.iter().map(|&j| self.rows[i][j]).collect())
                .collect(),
        }
    }

    /// The coefficient of every pair, if they all have the same.
    pub(super) fn common(&self) -> Option<f64> {
        let first = *self.rows.first()?.get(1)?;
        pairs(self.rows.len()).all(|(i, j)| self.rows[i][j] == first).then_some(first)
    }

    /// The sets of two or more of `places` that coefficients other than 0 link, each in ascending order.
    pub(super) fn groups(&self, mut places: Vec<usize>) -> Vec<Vec<usize>> {
        let mut groups = Vec::new();
        while let Some(start) = places.pop() {
            let (mut group, mut done) = (vec![start], 0);
            while let Some(&member) = group.get(done) {
                group.extend(places.extract_if(.., |place| self.rows[member][*place] != 0.0));
                done += 1;
            }
            group.sort_unstable();
            groups.extend((group.len() > 1).then_some(group));
        }
        groups
    }

    /// Cholesky's factor: for each variable, its weights on independent standard normal ones. A row stops after its
    /// last weight. If the matrix is not semidefinite, some variables whose own matrix is not.
    pub(super) fn factor(&self) -> Result<Vec<Vec<f64>>, Vec<usize>> {
        let size = self.rows.len();
        let (mut weights, mut left) = (vec![Vec::new(); size], vec![1.0; size]);
        let (mut open, mut taken): (Vec<usize>, Vec<usize>) = ((0..size).collect(), Vec::new());
        let blamed = |taken: &[usize], more: &[usize]| {
            let mut all = [taken, more].concat();
            all.sort_unstable();
            all.dedup();
            Err(all)
        };
        loop {
            if let Some(&culprit) = open.iter().find(|&&i| left[i] < -NOTHING_LEFT) {
                return blamed(&taken, &[culprit]);
            }
            let least =
                LEAST_PIVOT_SHARE * open.iter().fold(0.0, |most: f64, &i| most.max(left[i]));
            let Some(next) = open.iter().position(|&i| left[i] > least.max(NOTHING_LEFT)) else {
                break;
            };
            let pivot = open.remove(next);
            let own = left[pivot].sqrt();
            for &i in &open {
                let weight = (self.rows[i][pivot] - dot(&weights[i], &weights[pivot])) / own;
                weights[i].push(weight);
                left[i] -= weight * weight;
            }
            weights[pivot].push(own);
            taken.push(pivot);
        }
        // The others are sums of those taken, which settles their coefficients with each other.
        let is_off = |&(i, j): &(usize, usize)| {
            (self.rows[i][j] - dot(&weights[i], &weights[j])).abs() > 4.0 * NOTHING_LEFT
        };
        match pairs(open.len()).map(|(i, j)| (open[i], open[j])).find(is_off) {
            Some((i, j)) => blamed(&taken, &[i, j]),
            None => Ok(weights),
        }
    }
}

/// Every pair of indices, the lesser first.
pub(super) fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (i + 1..size).map(move |j| (i, j)))
}
