//! Collects scalar terms one range of values at a time: the fast path for a function that is monotone in an operand.
//!
//! Each value of the other operand then gives a line of terms that is in order already. A range takes a run from each
//! line and is sorted in cache, so the result is written once and nothing else is as large.
//!
//! Invariant: every term is checked to be within the range that takes it, and the runs share out each line. So a
//! function that only seemed monotone gives `None`, and never a wrong order.

use super::sort::Sorter;
use super::{Grid, MAX_TERMS, Terms};
use crate::{Value, parallel};

/// The terms that a range should hold: few enough for the second-level cache …
const RANGE: usize = 1 << 15;
/// … but with runs of this many on average, since each run has an overhead, and at most the second number.
const LEAST_RUN: usize = 4;
const LARGEST_RANGE: usize = 1 << 16;
/// The ranges are shared among this many tasks, each of which finds its own start in every line.
const TASKS: usize = 8;
/// The lines that are tried for order beforehand, and the places on each.
const PROBES: usize = 12;

/// One line of a grid, read in ascending order of value.
#[derive(Clone, Copy)]
struct Line {
    index: usize,
    length: usize,
    is_falling: bool,
}

impl Line {
    fn new<V: Value>(grid: &impl Grid<V>, index: usize) -> Self {
        let length = grid.length(index);
        let [first, last] = [0, length - 1].map(|place| grid.at(index, place).0.rank());
        Self { index, length, is_falling: last < first }
    }

    #[inline]
    fn at<V>(self, grid: &impl Grid<V>, step: usize) -> (V, f64) {
        grid.at(self.index, if self.is_falling { self.length - 1 - step } else { step })
    }

    /// The first step whose rank is at least `rank`.
    fn reaching<V: Value>(self, grid: &impl Grid<V>, rank: u64) -> usize {
        let (mut from, mut to) = (0, self.length);
        while from < to {
            let middle = from.midpoint(to);
            if self.at(grid, middle).0.rank() < rank { from = middle + 1 } else { to = middle }
        }
        from
    }

    fn seems_in_order<V: Value>(self, grid: &impl Grid<V>) -> bool {
        (0..=PROBES).map(|i| self.at(grid, i * (self.length - 1) / PROBES).0.rank()).is_sorted()
    }
}

/// The terms in key order, with equal values added. `sample` is sorted, and from across the grid.
pub(in crate::algebra) fn gather<V: Value>(grid: &impl Grid<V>, sample: &[V]) -> Option<Terms<V>> {
    let count = (0..grid.lines()).map(|line| grid.length(line)).sum::<usize>();
    let each = ((count / RANGE).min(count / grid.lines() / LEAST_RUN) / TASKS).max(1);
    let mut probed = (0..=PROBES).map(|i| Line::new(grid, i * (grid.lines() - 1) / PROBES));
    (count <= MAX_TERMS.min(each * TASKS * LARGEST_RANGE)
        && probed.all(|line| line.seems_in_order(grid)))
    .then_some(())?;

    // The rank at which each range starts, and then where each task starts and the last ends in every line.
    let floor = |range: usize| {
        if range == 0 { 0 } else { sample[range * sample.len() / (each * TASKS)].rank() }
    };
    let floors: Vec<u64> = (0..each * TASKS).map(floor).collect();
    let lines: Vec<Line> = (0..grid.lines()).map(|index| Line::new(grid, index)).collect();
    let starts: Vec<Vec<usize>> = parallel::tabulate(TASKS + 1, |task| {
        let start = |line: &Line| {
            floors.get(task * each).map_or(line.length, |&rank| line.reaching(grid, rank))
        };
        lines.iter().map(start).collect()
    });
    let size = |ends: &[Vec<usize>]| {
        ends[1].iter().zip(&ends[0]).map(|(to, from)| to.checked_sub(*from)).sum()
    };
    let sizes: Vec<usize> = starts.windows(2).map(size).collect::<Option<_>>()?;

    let mut terms = super::pages::blank_terms(V::blank()?, count);
    let mut rest = terms.as_mut_slice();
    let homes: Vec<_> = sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
    let outcomes = parallel::map_mut(homes, |task, mut home| {
        let (mut steps, mut taken, mut sorter) =
            (starts[task].clone(), Vec::new(), Sorter::default());
        let mut has_equals = false;
        for range in task * each..(task + 1) * each {
            let last = floors.get(range + 1).map_or(Some(u64::MAX), |next| next.checked_sub(1));
            let Some(last) = last else { continue };
            taken.clear();
            for ((line, step), &end) in lines.iter().zip(&mut steps).zip(&starts[task + 1]) {
                let before = taken.len();
                taken.extend(
                    (*step..end)
                        .map(|step| line.at(grid, step))
                        .take_while(|term| term.0.rank() <= last),
                );
                *step += taken.len() - before;
            }
            let sorted = home.split_off_mut(..taken.len())?;
            has_equals |= sorter.sort(&taken, sorted);
            sorted.first().is_none_or(|least| least.0.rank() >= floors[range]).then_some(())?;
        }
        home.is_empty().then_some(has_equals)
    });
    if outcomes.into_iter().collect::<Option<Vec<bool>>>()?.contains(&true) {
        super::merge::add_equal(&mut terms);
    }
    Some(terms)
}
