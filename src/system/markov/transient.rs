//! A chain with constant rates, at any time: uniformization over one jump, and then squaring.
//!
//! The squares are kept, so each further time costs a few products of a vector and a matrix, however stiff the rates.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::{DMatrix, DVector};

use crate::Result;
use crate::error::finite;

/// 1 / k! underflows past this.
const MOST_TERMS: usize = 170;
/// A square that differs from its root by no more than this share, in any entry, is the chain's limit.
const SETTLED: f64 = 1e-14;

#[derive(Debug)]
pub(in crate::system) struct Propagator {
    /// The rate of the jumps, of which at least half go nowhere.
    pace: f64,
    /// Each jump's origin, its end, and its chance.
    jumps: Vec<(usize, usize, f64)>,
    size: usize,
    squares: Mutex<Squares>,
}

/// The transition matrices over the mean time of 1, 2, 4 … jumps, with a column for each origin.
#[derive(Debug, Default)]
struct Squares {
    matrices: Vec<Arc<DMatrix<f64>>>,
    is_settled: bool,
}

impl Propagator {
    /// `rates` has a row for each origin.
    pub(in crate::system) fn new(rates: &DMatrix<f64>) -> Self {
        let (size, exits) = (rates.nrows(), rates.column_sum());
        let pace = (2.0 * exits.max()).max(f64::MIN_POSITIVE);
        let chance = |from: usize, to: usize| {
            if from == to { 1.0 - exits[from] / pace } else { rates[(from, to)] / pace }
        };
        let all = (0..size).flat_map(|from| (0..size).map(move |to| (from, to, chance(from, to))));
        Self {
            pace,
            jumps: all.filter(|jump| jump.2 > 0.0).collect(),
            size,
            squares: Mutex::default(),
        }
    }

    /// The probabilities after a Poisson number of jumps, with a mean of at most 1.
    fn series(&self, start: DVector<f64>, mean: f64) -> DVector<f64> {
        let (mut term, mut sum) = (start.clone(), start);
        for count in 1..MOST_TERMS {
            let mut next = DVector::zeros(self.size);
            self.jumps.iter().for_each(|&(from, to, chance)| next[to] += term[from] * chance);
            term = next * (mean / count as f64);
            sum += &term;
            // A state that is many jumps away gets its first digit only from that many terms.
            if term.iter().zip(&sum).all(|(term, sum)| *term <= f64::EPSILON / 8.0 * sum) {
                break;
            }
        }
        &sum / sum.sum()
    }

    fn square(&self, squarings: usize) -> Arc<DMatrix<f64>> {
        let mut squares = self.squares.lock().unwrap_or_else(PoisonError::into_inner);
        while squares.matrices.len() <= squarings && !squares.is_settled {
            crate::interrupt::check();
            let Some(root) = squares.matrices.last().cloned() else {
                let column = |from: usize| {
                    self.series(
                        DVector::from_fn(self.size, |state, _| f64::from(state == from)),
                        1.0,
                    )
                };
                squares.matrices.push(Arc::new(DMatrix::from_columns(
                    &(0..self.size).map(column).collect::<Vec<_>>(),
                )));
                continue;
            };
            let mut square = &*root * &*root;
            square.column_iter_mut().for_each(|mut column| column /= column.sum());
            squares.is_settled =
                square.iter().zip(&*root).all(|(new, old)| (new - old).abs() <= SETTLED * new);
            squares.matrices.push(Arc::new(square));
        }
        squares.matrices[squarings.min(squares.matrices.len() - 1)].clone()
    }

    /// The probabilities a time after `start`.
    pub(in crate::system) fn advance(&self, start: &[f64], time: f64) -> Result<Vec<f64>> {
        let jumps = finite("the time, in units of the fastest rate,", self.pace * time)?;
        let (mut state, mut left) =
            (self.series(DVector::from_column_slice(start), jumps.fract()), jumps.floor());
        for squarings in 0.. {
            if left == 0.0 {
                break;
            } else if left % 2.0 == 1.0 {
                state = &*self.square(squarings) * state;
            }
            left = (left / 2.0).floor();
        }
        Ok(state.data.into())
    }
}
