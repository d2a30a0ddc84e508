//! Bounds the core's failure probability by cutting its inputs into boxes, the least certain first.

use smallvec::SmallVec;

use super::axis::Axis;
use super::cells::{Bounds, SUMMATION};
use super::threshold::{Local, Threshold};
use crate::formula::Op;
use crate::numeric::{Chance, Function};
use crate::parallel;
use crate::rigorous::{Affine, Interval};
use crate::solver::auto::reduce::{Reduced, Test};

/// Why subdivision ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Narrow,
    /// More boxes no longer help: the cells are too coarse.
    Cells,
    Work,
}

pub(super) struct Problem<'a> {
    pub(super) reduced: &'a Reduced,
    pub(super) axes: Vec<Axis>,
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

impl Problem<'_> {
    /// Subdivides until `excess`, the width over the one aimed for, is at most 1, or `work` (in evaluations of one node) is spent.
    pub(super) fn subdivide(
        &mut self,
        excess: impl Fn(Bounds) -> f64,
        work: &mut f64,
    ) -> (Bounds, Stop) {
        if self.axes.len() <= 4 { self.run::<4>(excess, work) } else { self.run::<8>(excess, work) }
    }

    fn run<const D: usize>(
        &mut self,
        excess: impl Fn(Bounds) -> f64,
        work: &mut f64,
    ) -> (Bounds, Stop) {
        let sliced = self
            .thresholds
            .iter()
            .map(|threshold| if matches!(threshold, Threshold::Fixed(_)) { 3 } else { 20 });
        let cost =
            (self.reduced.core.nodes.len() * (2 + D / 4) / 3 + sliced.sum::<usize>() + 4) as f64;
        let (mut open, mut settled) =
            (vec![self.assess([0; D], &mut Vec::new())], Bounds::default());
        let overdraft = 0.7 * work.max(0.0);
        let (mut visited, mut checkpoint) = (1, (64, f64::INFINITY));
        let add =
            |sum: Bounds, share: Bounds| Bounds { lo: sum.lo + share.lo, hi: sum.hi + share.hi };
        loop {
            open.retain(|region| {
                let stays = region.next.is_some();
                settled = if stays { settled } else { add(settled, region.share) };
                stays
            });
            let pending = open.iter().fold(Bounds::default(), |sum, region| add(sum, region.share));
            let total = add(settled, pending);
            let total = Bounds::around(total.lo, total.hi, 10.0 * SUMMATION);
            let stalled = visited >= 3 * checkpoint.0
                && total.gap() > 0.85 * checkpoint.1
                && total.hi < 2.0 * total.lo
                && self.axes.len() <= 4;
            if visited >= 3 * checkpoint.0 {
                checkpoint = (visited, total.gap());
            }
            // Within a few times the aim, a little more work buys a result that can be used.
            let is_near = self.axes.len() < 4 && (2.0..5.0).contains(&excess(total));
            let left = *work + if is_near { overdraft } else { 0.0 };
            match () {
                () if excess(total) <= 1.0 => return (total, Stop::Narrow),
                () if open.is_empty() || stalled || pending.gap() < 0.02 * total.gap() => {
                    return (total, Stop::Cells);
                }
                () if left <= 0.0 => return (total, Stop::Work),
                () => {}
            }
            let widest = open.iter().fold(0.0, |widest, region| region.share.gap().max(widest));
            let cut = (1.5 * pending.gap() / open.len() as f64).min(widest / 1.5);
            let affordable = (left / cost / 2.0) as usize + 1;
            let chosen: Vec<Region<D>> =
                open.extract_if(.., |region| region.share.gap() >= cut).take(affordable).collect();
            visited += 2 * chosen.len();
            *work -= 2.0 * cost * chosen.len() as f64 + 0.05 * open.len() as f64 + 20.0;
            let halves: Vec<[u32; D]> =
                chosen.iter().flat_map(|region| self.halves(region)).collect();
            let assess = |boxes: &[[u32; D]]| {
                let mut forms = Vec::new();
                boxes.iter().map(|&spans| self.assess(spans, &mut forms)).collect::<Vec<_>>()
            };
            open.extend(parallel::map_chunks(&halves, 128, assess).into_iter().flatten());
        }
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
    ) -> (Local, [f64; D]) {
        let (local, blame) = threshold.bound(test.sign, form);
        let band = || {
            let (&Threshold::Fixed(shift), node) =
                (threshold, &self.reduced.core.nodes[test.node?])
            else {
                return None;
            };
            let radius = match node.op {
                Op::Apply(Function::Abs) => -shift,
                Op::Apply(Function::Power(p)) if p == 2.0 => (-shift).sqrt(),
                _ => return None,
            };
            let inner = &all[node.args[0]];
            let straddles = inner.range.lo < 0.0 && 0.0 < inner.range.hi;
            (test.sign > 0.0 && radius.is_normal() && radius > 0.0 && straddles)
                .then(|| Threshold::band(radius, inner))
        };
        match (local.mean.gap() > 0.0).then(band).flatten() {
            Some((mean, blame)) if mean.gap() < local.mean.gap() => {
                (Local { mean: mean.within(local.mean), ..local }, blame)
            }
            _ => (local, blame),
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
        let locals: SmallVec<[(Local, [f64; D]); 4]> =
            tests.map(|((test, threshold), form)| self.bound(test, threshold, form, all)).collect();
        let mut chance = self.reduced.event.fold(&|test| locals[test].0, &at_least).mean;

        let mut scores = [0.0; D];
        let mut blame = |weight: f64, parts: [f64; D]| {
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
            blame(local.mean.gap(), *parts);
            blame((overlap + 0.01 * chance.gap()) * local.point.gap() / unsettled, form.shares());
            if form.range.doubtful {
                chance.hi = 1.0;
                blame(1.0, form.shares());
            }
        }
        let splittable = (0..self.axes.len().min(D)).filter(|&axis| span(axis).can_be_cut());
        // Among equals, the span that has been split least.
        let next = splittable
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]).then(spans[b].cmp(&spans[a])));
        let hopeless = |&axis: &usize| {
            scores[axis] < 0.03 * scores.iter().sum::<f64>() && chance.hi < 1.5 * chance.lo
        };
        Region {
            spans,
            share: Bounds { lo: mass.lo * chance.lo, hi: mass.hi * chance.hi },
            next: next.filter(|axis| chance.gap() > 0.0 && !hopeless(axis)).map(|axis| axis as u8),
        }
    }
}

/// At each point the events are independent, since their offsets are. Over the box, only Fréchet's bounds hold.
fn at_least(k: usize, events: &mut [Local]) -> Local {
    let side = |end: fn(&Local) -> f64| {
        Chance::at_least(k, events.iter().map(|event| Chance::small(end(event)))).yes
    };
    let exact = events
        .iter()
        .all(|event| [event.point.lo, event.point.hi].iter().all(|end| end.fract() == 0.0));
    let point = Bounds::around(
        side(|event| event.point.lo),
        side(|event| event.point.hi),
        if exact { 0.0 } else { SUMMATION },
    );
    let (lows, highs) =
        (events.iter().map(|event| event.mean.lo), events.iter().map(|event| event.mean.hi));
    let (count, k_real) = (events.len() as f64, k as f64);
    let lo = if k == 1 {
        lows.fold(0.0, f64::max)
    } else {
        (lows.sum::<f64>() - (k_real - 1.0) - 1e-12 * count) / (count - k_real + 1.0)
    };
    let hi = if k == events.len() {
        highs.fold(1.0, f64::min)
    } else {
        highs.sum::<f64>() * (1.0 + SUMMATION) / k_real
    };
    Local { mean: Bounds { lo, hi }.within(point), point }
}
