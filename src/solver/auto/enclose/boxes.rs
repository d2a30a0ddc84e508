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
use super::axis::SpanTree;
use super::offset::{BoxChance, OffsetCdf};
use super::stopping::{Stop, StoppingRule};
use crate::formula::Op;
use crate::numeric::Function;
use crate::parallel;
use crate::rigorous::{Affine, Bounds, Interval};
use crate::solver::auto::reduce::{Reduced, Test};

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
/// What a round costs for each open box that it scans. Without this, many small rounds would seem free.
const SCAN_COST: Effort<f64> = Effort::new(0.05, &[0.0, 100.0]);

pub(super) struct Subdivision<'a> {
    pub(super) reduced: &'a Reduced,
    pub(super) axes: Vec<SpanTree>,
    pub(super) offsets: &'a [OffsetCdf],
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
    ) -> (Bounds, Stop) {
        let mut rule = StoppingRule::new(self.axes.len(), tolerance, *work);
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
        rule: &mut StoppingRule,
    ) -> (Bounds, Stop) {
        let cost = self.cost_of_a_box(D);
        let (mut open, mut settled) =
            (vec![self.assess([0; D], &mut Vec::new())], Bounds::default());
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
            let assess = |boxes: &[[u32; D]]| {
                let mut forms = Vec::new();
                boxes.iter().map(|&spans| self.assess(spans, &mut forms)).collect::<Vec<_>>()
            };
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
        let maps = core.iter().filter(|node| matches!(node.op, Op::Map(_))).count();
        let nodes = core.len() * (2 + coordinates / 4) / 3 + MAP_COST.get() * maps;
        (nodes + tests.sum::<usize>() + BOX_COST.get()) as f64
    }

    fn halves<const D: usize>(&mut self, subbox: &Subbox<D>) -> [[u32; D]; 2] {
        let axis = usize::from(subbox.next.unwrap_or(0));
        let first = self.axes[axis].cut(subbox.spans[axis]);
        [first, first + 1]
            .map(|half| std::array::from_fn(|i| if i == axis { half } else { subbox.spans[i] }))
    }

    /// One test's bounds, and how much of their gap each coordinate causes. `all` holds the form of every node.
    fn bound<const D: usize>(
        &self,
        test: &Test,
        offset: &OffsetCdf,
        form: &Affine<D>,
        all: &[Affine<D>],
    ) -> (BoxChance, [f64; D]) {
        let (local, attribution) = offset.bound(test.sign, form);
        let band = || {
            let (&OffsetCdf::Fixed(shift), node) = (offset, &self.reduced.core.nodes[test.node?])
            else {
                return None;
            };
            let radius = match node.op {
                Op::Apply(Function::Abs) => shift.negated(),
                Op::Apply(Function::Power(p)) if p == 2.0 => shift.negated().apply(Function::Sqrt),
                _ => return None,
            };
            let inner = &all[node.args[0]];
            let straddles = inner.range.lo < 0.0 && 0.0 < inner.range.hi;
            (test.sign > 0.0 && radius.is_bounded() && radius.lo >= f64::MIN_POSITIVE && straddles)
                .then(|| OffsetCdf::band(radius, inner))
        };
        match (local.mean.gap() > 0.0).then(band).flatten() {
            Some((mean, attribution)) if mean.gap() < local.mean.gap() => {
                (BoxChance { mean: mean.within(local.mean), ..local }, attribution)
            }
            _ => (local, attribution),
        }
    }

    fn assess<const D: usize>(&self, spans: [u32; D], forms: &mut Vec<Affine<D>>) -> Subbox<D> {
        let span = |axis: usize| self.axes[axis].span(spans.get(axis).copied().unwrap_or(0));
        self.reduced.core.linearize(|axis| span(axis).form(axis), forms);
        let zero = Affine::flat(Interval::point(0.0), [0.0; D]);
        let all = &*forms;
        let forms =
            || self.reduced.tests.iter().map(|test| test.node.map_or(&zero, |node| &all[node]));
        let mass = (0..self.axes.len())
            .map(|axis| span(axis).mass)
            .fold(Bounds { lo: 1.0, hi: 1.0 }, |a, b| Bounds { lo: a.lo * b.lo, hi: a.hi * b.hi });
        if forms().any(|form| form.range.is_undefined()) {
            return Subbox { spans, share: mass, next: None };
        }
        let tests = self.reduced.tests.iter().zip(self.offsets).zip(forms());
        let locals: SmallVec<[(BoxChance, [f64; D]); 4]> =
            tests.map(|((test, offset), form)| self.bound(test, offset, form, all)).collect();
        let mut chance = self.reduced.event.fold(&|test| locals[test].0, &at_least).mean;

        // The rest chooses the axis to cut. Only a test that may be undefined touches the bounds again.
        let mut scores = [0.0; D];
        let mut attribute = |weight: f64, parts: [f64; D]| {
            let total: f64 = parts.iter().sum();
            scores
                .iter_mut()
                .zip(parts)
                .filter(|_| total > 0.0)
                .for_each(|(score, part)| *score += weight * part / total);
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
