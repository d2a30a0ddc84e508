//! Products of independent cells.
//!
//! Positive factors multiply as the sum of their logarithms. Others are first split by sign: given the signs,
//! the parts are still independent, and the product is the mixture of the parts' products.

use super::arithmetic::Arithmetic;
use super::cells::{Cell, Cells, RepeatedCells};
use super::effort::Effort;
use super::image::Image;
use crate::numeric::{Function, sum};
use crate::parallel;
use crate::rigorous::allowance::{SUMMATION, TAIL_FACTOR};
use crate::rigorous::{Interval, compound, normalized_error};

/// The combinations for a part that touches 0, which is a cell or two wide and holds little mass.
const ZERO_PART_COMBINATIONS: Effort<f64> = Effort::new(1e5, &[1.0, 100.0]);
/// A part of one sign gives up unbounded outer cells of this mass at most. It is less than for a whole factor, since a
/// rare sign may hold all the failures.
const MOST_UNBOUNDED_MASS: Effort<f64> = Effort::new(1e-4, &[0.0, 0.3]);

impl Arithmetic {
    /// The product of `terms`, which needs detail only up to `bound`, or if `falling` only down to it.
    pub(super) fn product(&self, terms: &[RepeatedCells<'_>], falling: bool, bound: f64) -> Cells {
        if terms.iter().all(is_positive) && bound.is_normal() && bound > 0.0 {
            self.positive_product(terms, falling, if falling { -bound.ln() } else { bound.ln() })
        } else {
            self.mixed_product(terms)
        }
    }

    /// Positive factors multiply as the sum of their logarithms, which needs detail only up to `ceiling`.
    /// If `falling`, they are summed negated, so that it is the large products that get the detail.
    fn positive_product(&self, terms: &[RepeatedCells<'_>], falling: bool, ceiling: f64) -> Cells {
        let sign = if falling { -1.0 } else { 1.0 };
        let logs = parallel::map(terms, |term| Cells {
            undefined: Default::default(),
            ..self.quantiles.sorted(Image::of_function(Function::Ln, [sign, 1.0]).of_cells(term.0))
        });
        let terms: Vec<RepeatedCells<'_>> =
            logs.iter().zip(terms).map(|(log, term)| (log, term.1)).collect();
        let sum =
            self.on_lattice(&terms, &[], ceiling).unwrap_or_else(|| self.sum_in_pairs(&terms));
        Image::of_function(Function::Exp, [1.0, sign]).of_cells(&sum)
    }

    fn mixed_product(&self, terms: &[RepeatedCells<'_>]) -> Cells {
        let (positive, mut mixed): (Vec<RepeatedCells<'_>>, Vec<RepeatedCells<'_>>) =
            terms.iter().partition(|term| is_positive(term));
        let together;
        if positive.iter().map(|term| term.1).sum::<usize>() > 1 {
            together = self.positive_product(&positive, false, f64::INFINITY);
            mixed.push((&together, 1));
        } else {
            mixed.extend(positive);
        }
        Self::in_pairs(&mixed, |a, b| self.signed_product(a, b))
    }

    /// Multiplies the negative and the positive part of one factor by each part of the other.
    fn signed_product(&self, a: &Cells, b: &Cells) -> Cells {
        let mut product = Cells::default();
        let (a_parts, b_parts) = (by_sign(a), by_sign(b));
        for ((a_sign, a_mass, a), (b_sign, b_mass, b)) in
            a_parts.iter().flat_map(|a| b_parts.iter().map(move |b| (a, b)))
        {
            let (sign, mass) = (a_sign * b_sign, a_mass * b_mass);
            let part = match sign {
                0.0 => self.pairwise(a, b, Interval::times, ZERO_PART_COMBINATIONS.get()),
                _ => self.positive_product(&[(a, 1), (b, 1)], false, f64::INFINITY),
            };
            // A part that touches 0 kept its own signs.
            let flip = (*a_sign < 0.0) != (*b_sign < 0.0);
            let signed = |cell: &Cell| {
                Cell::new(
                    if flip { cell.range().negated() } else { cell.range() },
                    cell.mass * mass,
                )
            };
            product.cells.extend(part.cells.iter().map(signed));
            product.error = product.error.max(part.error);
            product.unbounded_mass += mass * part.unbounded_mass;
            product.undefined.hi += TAIL_FACTOR * mass * part.undefined.hi;
        }
        product.error = compound(product.error, compound(a.error, b.error)) + SUMMATION;
        self.quantiles.sorted(product)
    }
}

fn is_positive(term: &RepeatedCells<'_>) -> bool {
    term.0.cells[0].lo > 0.0
}

/// The negative cells, those that touch 0 and the positive ones: each with its sign, its mass, and its own
/// distribution, negated for the first.
fn by_sign(whole: &Cells) -> Vec<(f64, f64, Cells)> {
    let sign = |cell: &Cell| f64::from(i8::from(cell.lo > 0.0) - i8::from(cell.hi < 0.0));
    let part = |run: &[Cell]| {
        let (sign, mass) = (sign(&run[0]), sum(run.iter().map(|cell| cell.mass)));
        let scaled = |cell: &Cell| {
            Cell::new(
                if sign < 0.0 { cell.range().negated() } else { cell.range() },
                cell.mass / mass,
            )
        };
        let cells = if sign < 0.0 {
            run.iter().rev().map(scaled).collect()
        } else {
            run.iter().map(scaled).collect()
        };
        let unbounded_mass = (whole.unbounded_mass / mass).min(MOST_UNBOUNDED_MASS.get());
        (
            sign,
            mass,
            Cells {
                cells,
                error: normalized_error(whole.error),
                unbounded_mass,
                undefined: Default::default(),
            },
        )
    };
    whole.cells.chunk_by(|a, b| sign(a) == sign(b)).map(part).filter(|part| part.1 > 0.0).collect()
}
