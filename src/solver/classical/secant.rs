//! Central differences over long steps, which see through a margin that is rounded.
//!
//! The derivative of `floor(100 * S) / 100` is 0, and so is a short difference of a function in single precision. A
//! method that goes by derivatives then takes S for a constant, and can be wrong by many powers of ten.

use crate::formula::{Expr, Program, Rounding};

/// The steps that are tried, in standard deviations or normal scores: one for fine rounding, and one for coarse.
pub(super) const STEPS: [f64; 2] = [0.1, 1.0];

/// For each variable, half the margin's rise between its two `ends`, with the others at `point`.
pub(super) fn half_rises(margin: &Expr, point: &[f64], ends: &[(usize, [f64; 2])]) -> Vec<f64> {
    let (program, mut registers) = (Program::new(margin, Rounding::Binary), Vec::new());
    let of_block = |ends: &[(usize, [f64; 2])]| {
        let mut fill = |index: usize, values: &mut [f64]| {
            for (pair, &(moved, ends)) in values.chunks_mut(2).zip(ends) {
                pair.copy_from_slice(&if moved == index { ends } else { [point[index]; 2] });
            }
        };
        let values = program.values(2 * ends.len(), &mut fill, &mut registers);
        values.chunks(2).map(|pair| (pair[1] - pair[0]) / 2.0).collect::<Vec<f64>>()
    };
    ends.chunks(program.block_size() / 2).flat_map(of_block).collect()
}
