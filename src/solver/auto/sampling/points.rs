//! A block of points in normal scores, held one axis after another so that loops over them vectorise.

use multiversion::multiversion;
use rand_pcg::Pcg64Mcg;

use crate::numeric::columns::add_scaled;
use crate::numeric::random::gaussian;

#[derive(Clone)]
pub(in crate::solver::auto) struct Points {
    count: usize,
    scores: Vec<f64>,
}

impl Points {
    pub(in crate::solver::auto) fn zeros(count: usize, dimensions: usize) -> Self {
        Self { count, scores: vec![0.0; count * dimensions] }
    }

    /// Draws of a normal about the origin.
    pub(in crate::solver::auto) fn normal(
        count: usize,
        dimensions: usize,
        sd: f64,
        rng: &mut Pcg64Mcg,
    ) -> Self {
        // A local copy of the generator stays in registers.
        let (mut local, mut points) = (rng.clone(), Self::zeros(count, dimensions));
        points.scores.iter_mut().for_each(|z| *z = sd * gaussian(&mut local));
        *rng = local;
        points
    }

    /// From points whose scores follow each other.
    pub(in crate::solver::auto) fn of_rows(rows: &[f64], dimensions: usize) -> Self {
        let mut points = Self::zeros(rows.len() / dimensions, dimensions);
        for (axis, column) in points.columns_mut().enumerate() {
            column
                .iter_mut()
                .zip(rows.chunks_exact(dimensions))
                .for_each(|(z, row)| *z = row[axis]);
        }
        points
    }

    pub(in crate::solver::auto) fn len(&self) -> usize {
        self.count
    }

    pub(in crate::solver::auto) fn column(&self, axis: usize) -> &[f64] {
        &self.scores[axis * self.count..][..self.count]
    }

    pub(in crate::solver::auto) fn column_mut(&mut self, axis: usize) -> &mut [f64] {
        &mut self.scores[axis * self.count..][..self.count]
    }

    fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.scores.chunks_exact(self.count.max(1))
    }

    pub(in crate::solver::auto) fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.scores.chunks_exact_mut(self.count.max(1))
    }

    pub(in crate::solver::auto) fn point(&self, index: usize) -> Vec<f64> {
        self.columns().map(|column| column[index]).collect()
    }

    pub(in crate::solver::auto) fn selected(&self, indices: &[usize]) -> Self {
        let mut scores = Vec::with_capacity(self.columns().count() * indices.len());
        self.columns().for_each(|column| scores.extend(indices.iter().map(|&index| column[index])));
        Self { count: indices.len(), scores }
    }

    /// Each point's product with a direction.
    pub(in crate::solver::auto) fn along(&self, direction: &[f64]) -> Vec<f64> {
        let mut lengths = vec![0.0; self.count];
        self.columns()
            .zip(direction)
            .for_each(|(column, &part)| add_scaled(&mut lengths, part, column));
        lengths
    }

    /// Moves each point along a direction, by a length of its own.
    pub(in crate::solver::auto) fn advance(&mut self, direction: &[f64], lengths: &[f64]) {
        self.columns_mut()
            .zip(direction)
            .for_each(|(column, &part)| add_scaled(column, part, lengths));
    }

    pub(in crate::solver::auto) fn advanced(&self, direction: &[f64], lengths: &[f64]) -> Self {
        let mut moved = self.clone();
        moved.advance(direction, lengths);
        moved
    }

    pub(super) fn squared_norms(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.count];
        self.columns().for_each(|column| add_squares(&mut totals, column));
        totals
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_squares(totals: &mut [f64], column: &[f64]) {
    totals.iter_mut().zip(column).for_each(|(total, z)| *total += z * z);
}
