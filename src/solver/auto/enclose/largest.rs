//! Minima, maxima and other order statistics of independent cells.

use std::sync::Arc;

use super::cells::{Cells, SUMMATION, compound};
use super::fold::{Folder, span};
use super::levels::Ends;
use crate::formula::Op;
use crate::numeric::Chance;
use crate::parallel;

impl Folder<'_> {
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
                Ends::of_points(&points, -SUMMATION)
            };
            let tables: Vec<Ends> = args.iter().map(points).collect();
            let mut values: Vec<f64> =
                tables.iter().flat_map(|table| table.values.iter().copied()).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            let work = (values.len() * count * k.min(count + 1 - k)) as f64;
            values = values
                .into_iter()
                .step_by((work * self.steps / count as f64 / 2e8).ceil() as usize)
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
            Ends { chances: values.iter().map(chance).collect(), values, is_cut: false }
        };
        let range = Op::Largest(k).on_intervals(args.iter().map(|arg| span(arg)));
        let cells = self.levels.pair(&ends(false), &ends(true), range);
        let fringe = cells.fringe + args.iter().map(|arg| arg.fringe).sum::<f64>();
        Cells { fringe, ..cells }.made_of(args.iter().map(Arc::as_ref))
    }
}
