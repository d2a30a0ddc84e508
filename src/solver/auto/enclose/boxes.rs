//! Bounds the core's failure probability by cutting its inputs into boxes, the least certain first.
//!
//! In: a reduced model, an axis for each input and a threshold for each test. Out: bounds on the chance that
//! its event happens, and why they are no narrower.
//!
//! Invariant: the boxes partition the inputs' ranges, and each box's share holds whatever the others do. So
//! the sum of the shares is true after any number of cuts, along any axes.

use crate::rigorous::allowance::LONG_SUMMATION;
use crate::solver::tuning::{MAP_COST, Tuning};
use smallvec::SmallVec;

use super::at_least::at_least;
use super::axis::Axis;
use super::progress::{Progress, Standing, Stop};
use super::threshold::{BoxChance, Threshold};
use crate::formula::Op;
use crate::numeric::Function;
use crate::parallel;
use crate::rigorous::{Affine, Bounds, Interval};
use crate::solver::auto::reduce::{Reduced, Test};

pub(super) struct Subdivision<'a> {
    pub(super) reduced: &'a Reduced,
    pub(super) axes: Vec<Axis<'a>>,
    pub(super) tuning: &'a Tuning,
    pub(super) thresholds: &'a [Threshold],
}

#[derive(Clone, Copy)]
struct Region<const D: usize> {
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
        let mut progress =
            Progress::new(self.tuning, self.axes.len(), tolerance, *work, self.boxes_to_judge());
        let found = if self.axes.len() <= 4 {
            self.run::<4>(excess, &mut progress)
        } else {
            self.run::<8>(excess, &mut progress)
        };
        *work = progress.left;
        found
    }

    fn run<const D: usize>(
        &mut self,
        excess: impl Fn(Bounds) -> f64,
        progress: &mut Progress<'_>,
    ) -> (Bounds, Stop) {
        let (tuning, cost) = (self.tuning, self.cost_of_a_box(D));
        let (mut open, mut settled) =
            (vec![self.assess([0; D], &mut Vec::new())], Bounds::default());
        loop {
            for region in open.extract_if(.., |region| region.next.is_none()) {
                settled = settled.plus(region.share);
            }
            let pending = open.iter().fold(Bounds::default(), |sum, region| sum.plus(region.share));
            let total = settled.plus(pending);
            let total = Bounds::around(total.lo, total.hi, LONG_SUMMATION);
            let left = match progress.allowance(Standing {
                total,
                open_gap: pending.gap(),
                excess: excess(total),
            }) {
                Ok(left) => left,
                Err(stop) => return (total, stop),
            };

            let widest = open.iter().fold(0.0, |widest, region| region.share.gap().max(widest));
            let worth_cutting = (tuning.cut_ratio * pending.gap() / open.len() as f64)
                .min(widest / tuning.cut_ratio);
            let affordable = (left / cost / 2.0) as usize + 1;
            let chosen: Vec<Region<D>> = open
                .extract_if(.., |region| region.share.gap() >= worth_cutting)
                .take(affordable)
                .collect();
            let overhead = tuning.round_cost.0 * open.len() as f64 + tuning.round_cost.1;
            progress.spend(2 * chosen.len(), 2.0 * cost * chosen.len() as f64 + overhead);

            let halves: Vec<[u32; D]> =
                chosen.iter().flat_map(|region| self.halves(region)).collect();
            let assess = |boxes: &[[u32; D]]| {
                let mut forms = Vec::new();
                boxes.iter().map(|&spans| self.assess(spans, &mut forms)).collect::<Vec<_>>()
            };
            open.extend(
                parallel::map_chunks(&halves, tuning.boxes_per_task, assess).into_iter().flatten(),
            );
        }
    }

    /// The boxes after which a lack of progress means that there will be none.
    fn boxes_to_judge(&self) -> f64 {
        let (core, mut ranges) = (&self.reduced.core, Vec::new());
        if !core.nodes.is_empty() {
            core.enclose(|axis| self.axes[axis].span(0).range(), &mut ranges);
        }
        let oscillates = core.nodes.iter().any(|node| {
            matches!(node.op, Op::Apply(function) if function.is_periodic())
                && ranges[node.args[0]].hi - ranges[node.args[0]].lo > self.tuning.rapid_angle
        });
        let (least, per_axis) = self.tuning.futile_boxes;
        if oscillates { f64::INFINITY } else { least * per_axis.powi(self.axes.len() as i32) }
    }

    /// In evaluations of one node. A node's affine form of four coordinates counts as one, and of eight as 4/3.
    fn cost_of_a_box(&self, coordinates: usize) -> f64 {
        let (fixed, random) = self.tuning.test_cost;
        let tests = self
            .thresholds
            .iter()
            .map(|threshold| if threshold.is_fixed() { fixed } else { random });
        let core = &self.reduced.core.nodes;
        let maps = core.iter().filter(|node| matches!(node.op, Op::Map(_))).count();
        let nodes = core.len() * (2 + coordinates / 4) / 3 + MAP_COST * maps;
        (nodes + tests.sum::<usize>() + self.tuning.box_cost) as f64
    }

    fn halves<const D: usize>(&mut self, region: &Region<D>) -> [[u32; D]; 2] {
        let axis = usize::from(region.next.unwrap_or(0));
        let first = self.axes[axis].cut(region.spans[axis]);
        [first, first + 1]
            .map(|half| std::array::from_fn(|i| if i == axis { half } else { region.spans[i] }))
    }

    /// One test's bounds and their blame. `all` holds the form of every node.
    fn bound<const D: usize>(
        &self,
        test: &Test,
        threshold: &Threshold,
        form: &Affine<D>,
        all: &[Affine<D>],
    ) -> (BoxChance, [f64; D]) {
        let (local, attribution) = threshold.bound(test.sign, form, self.tuning);
        let band = || {
            let (&Threshold::Fixed(shift), node) =
                (threshold, &self.reduced.core.nodes[test.node?])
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
                .then(|| Threshold::band(radius, inner, self.tuning))
        };
        match (local.mean.gap() > 0.0).then(band).flatten() {
            Some((mean, attribution)) if mean.gap() < local.mean.gap() => {
                (BoxChance { mean: mean.within(local.mean), ..local }, attribution)
            }
            _ => (local, attribution),
        }
    }

    fn assess<const D: usize>(&self, spans: [u32; D], forms: &mut Vec<Affine<D>>) -> Region<D> {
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
            return Region { spans, share: mass, next: None };
        }
        let tests = self.reduced.tests.iter().zip(self.thresholds).zip(forms());
        let locals: SmallVec<[(BoxChance, [f64; D]); 4]> =
            tests.map(|((test, threshold), form)| self.bound(test, threshold, form, all)).collect();
        let mut chance = self.reduced.event.fold(&|test| locals[test].0, &at_least).mean;

        // The rest chooses the axis to cut. Only a doubtful test touches the bounds again.
        let mut scores = [0.0; D];
        let mut attribution = |weight: f64, parts: [f64; D]| {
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
            attribution(local.mean.gap(), *parts);
            attribution(
                (overlap + self.tuning.spread_blame * chance.gap()) * local.point.gap() / unsettled,
                form.shares(),
            );
            if form.range.may_be_undefined {
                chance.hi = 1.0;
                attribution(1.0, form.shares());
            }
        }
        let splittable = (0..self.axes.len().min(D)).filter(|&axis| span(axis).can_be_cut());
        // Among equals, the span that has been split least.
        let next = splittable
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]).then(spans[b].cmp(&spans[a])));
        let hopeless = |&axis: &usize| {
            scores[axis] < self.tuning.hopeless_blame * scores.iter().sum::<f64>()
                && chance.hi < self.tuning.hopeless_ratio * chance.lo
        };
        Region {
            spans,
            share: Bounds { lo: mass.lo * chance.lo, hi: mass.hi * chance.hi },
            next: next.filter(|axis| chance.gap() > 0.0 && !hopeless(axis)).map(|axis| axis as u8),
        }
    }
}
