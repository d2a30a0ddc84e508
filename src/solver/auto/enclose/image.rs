//! The images of many cells under one formula.
//!
//! Narrow cells go through ball arithmetic a block at a time, which is wider than intervals only by the square of their
//! relative width. The rest go through intervals one by one.
//!
//! Invariant: each image holds what [`Expr::enclose`] allows for, and has its atom if it can have one.

use super::cells::{Cell, Cells};
use super::effort::Effort;
use crate::formula::{Balls, Builder, Expr, Kind, Program, Rounding};
use crate::numeric::Function;
use crate::parallel;
use crate::rigorous::Interval;

/// A ball is used if its radius is under this share of its size. It is then within about twice that of the interval's.
const NARROW_SHARE: Effort<f64> = Effort::new(0.01, &[0.0, 1e9]);
/// Cells that one thread takes at a time. Their images stay in the processor's cache.
const CELLS_PER_TASK: usize = 2048;

pub(super) struct Image {
    expr: Expr,
    /// `None` if the formula can make an atom of a continuous argument.
    program: Option<Program>,
}

impl Image {
    pub(super) fn new(expr: Expr) -> Self {
        let makes_atom = expr.may_tie(&expr.may_have_atom(|_| Kind::Continuous));
        Self { program: (!makes_atom).then(|| Program::new(&expr, Rounding::Binary)), expr }
    }

    /// x ↦ `signs[0]` × `function`(`signs[1]` × x).
    pub(super) fn of_function(function: Function, signs: [f64; 2]) -> Self {
        let mut builder = Builder::default();
        let variable = builder.variable(0);
        let argument = builder.scaled(signs[1], variable);
        let value = builder.apply(function, argument);
        let root = builder.scaled(signs[0], value);
        Self::new(builder.finish(root))
    }

    /// Sets `images` to one for each of `cells`, which are those of the last input. The others are within `fixed`.
    pub(super) fn of_each(&self, fixed: &[Interval], cells: &[Cell], images: &mut Vec<Interval>) {
        let (mut registers, mut ranges) = (Vec::new(), Vec::new());
        let mut by_intervals = |cell: &Cell| {
            self.expr.enclose(
                |input| fixed.get(input).copied().unwrap_or_else(|| cell.range()),
                &mut ranges,
            )
        };
        images.clear();
        let has_no_atom = |range: Interval| range.atom().is_none();
        let Some(program) =
            self.program.as_ref().filter(|_| fixed.iter().copied().all(has_no_atom))
        else {
            return images.extend(cells.iter().map(by_intervals));
        };
        for block in cells.chunks(program.block_size()) {
            let mut fill = |input: usize, balls: &mut Balls| match fixed.get(input) {
                Some(&range) => balls.set_ranges(std::iter::repeat(range)),
                None => balls.set_ranges(block.iter().map(Cell::range)),
            };
            let narrow = program
                .balls(block.len(), &mut fill, &mut registers)
                .narrow_ranges(NARROW_SHARE.get());
            let image = |(narrow, cell): (Option<Interval>, &Cell)| {
                narrow.filter(|_| has_no_atom(cell.range())).unwrap_or_else(|| by_intervals(cell))
            };
            images.extend(narrow.zip(block).map(image));
        }
    }

    /// For a formula of one input.
    pub(super) fn of_cells(&self, cells: &Cells) -> Cells {
        let of_task = |cells: &[Cell]| {
            let mut images = Vec::with_capacity(cells.len());
            self.of_each(&[], cells, &mut images);
            images
        };
        cells.with_ranges(
            parallel::map_chunks(&cells.cells, CELLS_PER_TASK, of_task).into_iter().flatten(),
        )
    }
}
