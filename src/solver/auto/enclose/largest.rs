//! Minima, maxima and other order statistics of independent cells.
//!
//! An order statistic rises with each argument, so the arguments' lower ends bound it from below, and their upper
//! ends from above. Its cdf at a value is a count of independent events. Skipping values costs only width.

use super::effort::Effort;
use std::sync::Arc;

use super::arithmetic::Arithmetic;
use super::cells::Cells;
use super::quantile_grid::CdfBound;
use crate::formula::Op;
use crate::numeric::Chance;
use crate::parallel;
use crate::rigorous::allowance::SUMMATION;
use crate::rigorous::compound;

/// The multiplications for all the order statistics of one bound: a few tenths of a second.
const ORDER_WORK: Effort<f64> = Effort::new(2e8, &[100.0, 1e4]);

impl Arithmetic {
    /// The `k`-th largest is below a value unless `k` of the arguments reach it.
    pub(super) fn largest(&self, k: usize, args: &[Arc<Cells>]) -> Cells {
        let count = args.len();
        if count > 3 && (k == 1 || k == count) {
            return (*parallel::balanced(args, &Arc::clone, &|a, b| {
                Arc::new(self.largest(k.min(2), &[a.clone(), b.clone()]))
            }))
            .clone();
        }
        let error =
            args.iter().fold(SUMMATION, |error, arg| compound(error, arg.error + SUMMATION));
        let ends = |negated: bool| {
            let points = |arg: &Arc<Cells>| {
                let mut points: Vec<(f64, f64)> = arg
                    .cells
                    .iter()
                    .map(|cell| (if negated { -cell.hi } else { cell.lo }, cell.mass))
                    .collect();
                if negated {
                    points.reverse();
                }
                // The masses as they are listed: their errors are allowed for below, all at once.
                CdfBound::of_points(&points, -SUMMATION)
            };
            let tables: Vec<CdfBound> = args.iter().map(points).collect();
            let mut values: Vec<f64> =
                tables.iter().flat_map(|table| table.values.iter().copied()).collect();
            crate::numeric::sort(&mut values);
            values.dedup();
            let work = (values.len() * count * k.min(count + 1 - k)) as f64;
            values = values
                .into_iter()
                .step_by((work * self.steps / count as f64 / ORDER_WORK.get()).ceil() as usize)
                .collect();
            let mut passed = vec![0; count];
            let chance = |&value: &f64| {
                let reaches = tables.iter().zip(&mut passed).map(|(table, passed)| {
                    *passed += table.values[*passed..].iter().take_while(|&&x| x < value).count();
                    table.chances.get(*passed).map_or(Chance::NEVER, |below| below.not())
                });
                let below =
                    Chance::at_least(if negated { count + 1 - k } else { k }, reaches).not();
                Chance { yes: below.yes * (1.0 + error), no: below.no * (1.0 - error) }
            };
            CdfBound { chances: values.iter().map(chance).collect(), values, is_cut: false }
        };
        let range = Op::Largest(k).on_intervals(args.iter().map(|arg| arg.span()));
        let cells = self.quantiles.pair(&ends(false), &ends(true), range);
        let unbounded_mass =
            cells.unbounded_mass + args.iter().map(|arg| arg.unbounded_mass).sum::<f64>();
        Cells { unbounded_mass, ..cells }.function_of(args.iter().map(Arc::as_ref))
    }
}
