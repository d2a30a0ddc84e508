//! Bounds the core's failure probability by branch and bound: its inputs are cut into boxes, the least certain first.
//!
//! Each input has a [`SpanTree`], and each test the cdf of its offset.
//!
//! Invariant: the boxes partition the inputs' ranges, and each box's share holds whatever the others do. So the sum of
//! the shares is true after any number of cuts, along any axes.

use super::effort::Effort;
use crate::rigorous::allowance::LONG_SUMMATION;
use smallvec::SmallVec;

use super::at_least::at_least;
use super::axis::{Span, SpanTree};
use super::offset::{BoxChance, OffsetCdf};
use super::stopping::{Stop, StoppingRule};
use crate::formula::{BOXES_PER_BLOCK, Forms, Id, Kind, Op, Program, Rounding};
use crate::numeric::Function;
use crate::parallel;
use crate::rigorous::{Affine, Bounds, Interval};
use crate::solver::auto::reduce::{Offset, Reduced, Test};

/// A round cuts the boxes whose gap is this many times the mean, or within this ratio of the widest. That is nearly as
/// good as one at a time, and gives the threads many.
const CUT_RATIO: Effort<f64> = Effort::new(1.5, &[1.0, 100.0]);
/// This share of a box's gap is always put down to the tests' linear parts, which breaks ties between axes.
const LINEAR_SHARE_OF_GAP: Effort<f64> = Effort::new(0.01, &[0.0, 100.0]);
/// Boxes that one thread takes at a time: enough to outweigh handing them over.
const BOXES_PER_TASK: Effort<usize> = Effort::new(128, &[1, 1 << 20]);
/// What bounding one test with a fixed offset costs, in evaluations of one node: one cdf of a sum of uniforms.
const FIXED_TEST_COST: Effort<usize> = Effort::new(3, &[0, 1000]);
/// The same with a random offset, whose cdf is averaged over the box.
const RANDOM_TEST_COST: Effort<usize> = Effort::new(20, &[0, 1]);
/// What choosing, cutting and storing a box costs.
const BOX_COST: Effort<usize> = Effort::new(4, &[1, 1000]);
/// What a quantile or an interpolation adds, since it looks through a table.
const MAP_COST: Effort<usize> = Effort::new(3, &[0]);
/// A node's affine form takes as long as this many sums or products of numbers in a block.
const OPERATIONS_PER_NODE: usize = 25;
/// What a round costs for each open box that it scans. Without this, many small rounds would seem free.
const SCAN_COST: Effort<f64> = Effort::new(0.05, &[0.0, 100.0]);

pub(super) struct Subdivision<'a> {
    pub(super) reduced: &'a Reduced,
    pub(super) axes: Vec<SpanTree>,
    pub(super) offsets: &'a [OffsetCdf],
}

/// The affine forms that one test needs: of its node, and of that node's argument if the test is a band.
struct TestForms<const D: usize> {
    node: Affine<D>,
    inner: Option<Affine<D>>,
}

/// Room for one thread's evaluations of the core.
#[derive(Default)]
struct Scratch<const D: usize> {
    of_block: Vec<Forms<D>>,
    of_box: Vec<Affine<D>>,
    of_tests: Vec<TestForms<D>>,
}

#[derive(Clone, Copy)]
struct Subbox<const D: usize> {
    /// A span of each of the first `D` axes. Any others stay whole.
    spans: [u32; D],
    /// Its share of the failure probability.
    share: Bounds,
    /// The axis to split next, if any can be.
    next: Option<u8>,
}

impl Subdivision<'_> {
    /// Subdivides until `excess`, the width over the one aimed for, is at most 1, or more `work` (in evaluations of
    /// one node) is not worth it.
    pub(super) fn subdivide(
        &mut self,
        excess: impl Fn(Bounds) -> f64,
        tolerance: f64,
        work: &mut f64,
        progress: &dyn Fn(f64),
    ) -> (Bounds, Stop) {
        let mut rule = StoppingRule::new(self.axes.len(), tolerance, *work, progress);
        let found = if self.axes.len() <= 4 {
            self.run::<4>(excess, &mut rule)
        } else {
            self.run::<8>(excess, &mut rule)
        };
        *work -= rule.spent;
        found
    }

    fn run<const D: usize>(
        &mut self,
        excess: impl Fn(Bounds) -> f64,
        rule: &mut StoppingRule<'_>,
    ) -> (Bounds, Stop) {
        let cost = self.cost_of_a_box(D);
        let program = self.program();
        let (mut open, mut settled) = (self.assess_all(&[[0; D]], None), Bounds::default());
        loop {
            for subbox in open.extract_if(.., |subbox| subbox.next.is_none()) {
                settled = settled.plus(subbox.share);
            }
            let pending = open.iter().fold(Bounds::default(), |sum, subbox| sum.plus(subbox.share));
            let total = settled.plus(pending);
            let total = Bounds::around(total.lo, total.hi, LONG_SUMMATION);
            let left = match rule.allowance(total, excess(total), pending.gap() > 0.0) {
                Ok(left) => left,
                Err(stop) => return (total, stop),
            };

            let widest = open.iter().fold(0.0, |widest, subbox| subbox.share.gap().max(widest));
            let worth_cutting =
                (CUT_RATIO.get() * pending.gap() / open.len() as f64).min(widest / CUT_RATIO.get());
            let affordable = (left / cost / 2.0) as usize + 1;
            let chosen: Vec<Subbox<D>> = open
                .extract_if(.., |subbox| subbox.share.gap() >= worth_cutting)
                .take(affordable)
                .collect();
            let overhead = SCAN_COST.get() * open.len() as f64;
            rule.spend(2 * chosen.len(), 2.0 * cost * chosen.len() as f64 + overhead);

            let halves: Vec<[u32; D]> =
                chosen.iter().flat_map(|subbox| self.halves(subbox)).collect();
            let assess = |boxes: &[[u32; D]]| self.assess_all(boxes, program.as_ref());
            open.extend(
                parallel::map_chunks(&halves, BOXES_PER_TASK.get(), assess).into_iter().flatten(),
            );
        }
    }

    /// In evaluations of one node. A node's affine form of four coordinates counts as one, and of eight as 4/3.
    fn cost_of_a_box(&self, coordinates: usize) -> f64 {
        let (fixed, random) = (FIXED_TEST_COST.get(), RANDOM_TEST_COST.get());
        let tests =
            self.offsets.iter().map(|offset| if offset.is_fixed() { fixed } else { random });
        let core = &self.reduced.core.nodes;
        let maps = self.reduced.core.cost_of_maps();
        let nodes = core.len() * (2 + coordinates / 4) / 3 + MAP_COST.get() * maps;
        let operators = self.reduced.core.operators().map(|custom| custom.operator.cost());
        let nodes = nodes + operators.sum::<usize>() / OPERATIONS_PER_NODE;
        (nodes + tests.sum::<usize>() + BOX_COST.get()) as f64
    }

    fn halves<const D: usize>(&mut self, subbox: &Subbox<D>) -> [[u32; D]; 2] {
        let axis = usize::from(subbox.next.unwrap_or(0));
        let first = self.axes[axis].cut(subbox.spans[axis]);
        [first, first + 1]
            .map(|half| std::array::from_fn(|i| if i == axis { half } else { subbox.spans[i] }))
    }

    /// For a test of the form `|inner| <= radius`, that node and that radius.
    fn band(&self, test: usize) -> Option<(Id, Interval)> {
        let Test { node, sign, .. } = self.reduced.tests[test];
        let (&OffsetCdf::Fixed(shift), node) =
            (&self.offsets[test], &self.reduced.core.nodes[node?])
        else {
            return None;
        };
        let radius = match node.op {
            Op::Apply(Function::Abs) => shift.negated(),
            Op::Apply(Function::Power(p)) if p == 2.0 => shift.negated().apply(Function::Sqrt),
            _ => return None,
        };
        (sign > 0.0 && radius.is_bounded() && radius.lo >= f64::MIN_POSITIVE)
            .then(|| (node.args[0], radius))
    }

    /// The nodes whose forms the tests need, in order.
    fn needed_nodes(&self) -> impl Iterator<Item = Id> {
        let of_test = |test: usize| {
            self.reduced.tests[test].node.into_iter().chain(self.band(test).map(|own| own.0))
        };
        (0..self.offsets.len()).flat_map(of_test)
    }

    /// The core, compiled for blocks of boxes. `None` if it can have a tie, which a block would leave undecided.
    fn program(&self) -> Option<Program> {
        let Reduced { core, tests, inputs, .. } = self.reduced;
        let kind = |input: usize| {
            if inputs[input].may_have_atom() { Kind::Discrete } else { Kind::Continuous }
        };
        let may_have_atom = core.may_have_atom(kind);
        let may_tie = |test: &Test| {
            let is_smooth =
                matches!(&test.offset, Offset::Random(factor) if !factor.may_have_atom());
            !is_smooth && test.node.is_some_and(|node| may_have_atom[node])
        };
        let is_plain = !(tests.iter().any(may_tie) || core.may_tie_in_a_decision(&may_have_atom));
        is_plain.then(|| {
            Program::of_nodes(core, &self.needed_nodes().collect::<Vec<_>>(), Rounding::Binary)
        })
    }

    fn span<const D: usize>(&self, spans: &[u32; D], axis: usize) -> &Span {
        self.axes[axis].span(spans.get(axis).copied().unwrap_or(0))
    }

    /// Sets each test's forms from those of the [needed nodes](Self::needed_nodes). `None` if one of them is.
    fn gather<const D: usize>(
        &self,
        mut forms: impl Iterator<Item = Option<Affine<D>>>,
        of_tests: &mut Vec<TestForms<D>>,
    ) -> Option<()> {
        of_tests.clear();
        for (number, test) in self.reduced.tests.iter().enumerate() {
            let node = match test.node {
                Some(_) => forms.next()??,
                None => Affine::flat(Interval::point(0.0), [0.0; D]),
            };
            let inner = match self.band(number) {
                Some(_) => Some(forms.next()??),
                None => None,
            };
            of_tests.push(TestForms { node, inner });
        }
        Some(())
    }

    /// Takes the boxes in blocks through the `program`, and one by one where there is none or a box is not plain.
    fn assess_all<const D: usize>(
        &self,
        boxes: &[[u32; D]],
        program: Option<&Program>,
    ) -> Vec<Subbox<D>> {
        let (mut assessed, mut scratch) = (Vec::with_capacity(boxes.len()), Scratch::default());
        let Scratch { of_block, of_box, of_tests } = &mut scratch;
        for block in boxes.chunks(BOXES_PER_BLOCK) {
            if let Some(program) = program {
                let variable = |axis: usize, lane: usize| {
                    self.span(&block[lane.min(block.len() - 1)], axis).form(0)
                };
                program.linearize(variable, of_block);
            }
            for (lane, spans) in block.iter().enumerate() {
                let from_block = program.and_then(|program| {
                    self.gather((0..).map(|output| program.form(output, lane, of_block)), of_tests)
                });
                if from_block.is_none() {
                    self.reduced.core.linearize(|axis| self.span(spans, axis).form(axis), of_box);
                    self.gather(self.needed_nodes().map(|node| Some(of_box[node])), of_tests);
                }
                assessed.push(self.assess(*spans, of_tests));
            }
        }
        assessed
    }

    /// One test's bounds, and how much of their gap each coordinate causes.
    fn bound<const D: usize>(&self, test: usize, forms: &TestForms<D>) -> (BoxChance, [f64; D]) {
        let (local, attribution) =
            self.offsets[test].bound(self.reduced.tests[test].sign, &forms.node);
        let straddles = |inner: &&Affine<D>| {
            inner.range.lo < 0.0 && 0.0 < inner.range.hi && local.mean.gap() > 0.0
        };
        let as_band = |inner: &Affine<D>| Some(OffsetCdf::band(self.band(test)?.1, inner));
        match forms.inner.as_ref().filter(straddles).and_then(as_band) {
            Some((mean, attribution)) if mean.gap() < local.mean.gap() => {
                (BoxChance { mean: mean.within(local.mean), ..local }, attribution)
            }
            _ => (local, attribution),
        }
    }

    fn assess<const D: usize>(&self, spans: [u32; D], of_tests: &[TestForms<D>]) -> Subbox<D> {
        let span = |axis: usize| self.span(&spans, axis);
        let forms = || of_tests.iter().map(|own| &own.node);
        let mass = (0..self.axes.len())
            .map(|axis| span(axis).mass)
            .fold(Bounds { lo: 1.0, hi: 1.0 }, |a, b| Bounds { lo: a.lo * b.lo, hi: a.hi * b.hi });
        if forms().any(|form| form.range.is_undefined()) {
            return Subbox { spans, share: mass, next: None };
        }
        let locals: SmallVec<[(BoxChance, [f64; D]); 4]> =
            of_tests.iter().enumerate().map(|(test, forms)| self.bound(test, forms)).collect();
        let mut chance = self.reduced.event.fold(&|test| locals[test].0, &at_least).mean;

        // The rest chooses the axis to cut. Only a test that may be undefined touches the bounds again.
        let mut scores = [0.0; D];
        let mut attribute = |weight: f64, parts: [f64; D]| {
            let scale = weight / parts.iter().sum::<f64>();
            if scale.is_finite() {
                scores.iter_mut().zip(parts).for_each(|(score, part)| *score += scale * part);
            }
        };
        // What the tests' own gaps do not explain comes from not knowing how they overlap.
        let overlap =
            (chance.gap() - locals.iter().map(|local| local.0.mean.gap()).sum::<f64>()).max(0.0);
        let unsettled =
            locals.iter().map(|local| local.0.point.gap()).sum::<f64>().max(f64::MIN_POSITIVE);
        for ((local, parts), form) in locals.iter().zip(forms()) {
            attribute(local.mean.gap(), *parts);
            attribute(
                (overlap + LINEAR_SHARE_OF_GAP.get() * chance.gap()) * local.point.gap()
                    / unsettled,
                form.shares(),
            );
            if form.range.may_be_undefined {
                chance.hi = 1.0;
                attribute(1.0, form.shares());
            }
        }
        let splittable = (0..self.axes.len().min(D)).filter(|&axis| span(axis).can_be_cut());
        // Among equals, the span that has been split least.
        let next = splittable
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]).then(spans[b].cmp(&spans[a])));

        Subbox {
            spans,
            share: Bounds { lo: mass.lo * chance.lo, hi: mass.hi * chance.hi },
            next: next.filter(|_| chance.gap() > 0.0).map(|axis| axis as u8),
        }
    }
}
