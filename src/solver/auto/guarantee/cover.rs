//! Tilted boxes that cover every failure, however far it is from where any search looked.
//!
//! Each failure mode has boxes of its own, in normal scores. The heaviest are cut until drawing from them is cheaper
//! than cutting more.
//!
//! Invariant: every failure within the reach is in a box of a mode that it fails, with a `Tilt::share` of at most 1.

use std::sync::Arc;

use rand_pcg::Pcg64Mcg;

use super::judge::Judge;
use super::span::Span;
use super::tilt::{HalfSpace, Tilt};
use crate::cache::{Cache, Fingerprint, fingerprint};
use crate::distribution::gaussian;
use crate::formula::{Expr, flatten};
use crate::numeric::{normal, running, sort_by_number};
use crate::parallel;
use crate::rigorous::Affine;
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW, WEIGHTS};
use crate::solver::tuning::guarantee as tuning;

/// Forms have one of these numbers of coordinates. A mode's variables past the last are neither tilted nor cut.
const FEW: usize = 8;
const SOME: usize = 20;
const MANY: usize = 64;

/// A failure mode: tests that must all fail.
struct Way {
    tests: Vec<Expr>,
    /// The variables of those, ascending. They are the coordinates of its boxes.
    axes: Vec<usize>,
}

struct Region {
    way: usize,
    spans: Vec<Arc<Span>>,
    tilt: Tilt,
    mass: f64,
    /// The coordinate to cut next, if any is worth it.
    next: Option<usize>,
}

pub(super) struct Cover {
    ways: Vec<Way>,
    regions: Vec<Region>,
    /// Their running masses.
    totals: Vec<f64>,
    /// The chance of a score beyond the reach.
    pub(super) outside: f64,
}

impl Cover {
    /// The whole space as it is, for a margin of which nothing can be proved.
    pub(super) fn whole() -> Self {
        let region =
            Region { way: 0, spans: Vec::new(), tilt: Tilt::none(&[]), mass: 1.0, next: None };
        let ways = vec![Way { tests: Vec::new(), axes: Vec::new() }];
        Self { ways, regions: vec![region], totals: vec![0.0, 1.0], outside: 0.0 }
    }

    /// Covers the scores within ± `reach`. Cutting stops once the work is past what `worth` gives for the mass that
    /// is left. Also returns that work.
    pub(super) fn new(judge: &Judge, reach: f64, worth: impl Fn(f64) -> f64) -> (Self, f64) {
        let cutter = Cutter { judge, ways: ways(judge, reach), spans: Cache::default() };
        let whole = |way: usize| {
            let spans = cutter.ways[way].axes.iter().map(|&axis| cutter.span(axis, -reach, reach));
            cutter.region(way, spans.collect())
        };
        let mut regions: Vec<Region> =
            parallel::tabulate(cutter.ways.len(), whole).into_iter().flatten().collect();
        let mut work = 0.0;
        loop {
            let mass = |regions: &[Region]| regions.iter().map(|region| region.mass).sum::<f64>();
            let mut left = worth(mass(&regions)) - work;
            sort_by_number(&mut regions, |region| -region.mass);
            let open = regions.iter().filter(|region| region.next.is_some());
            let mut wanted = tuning::ROUND_SHARE * open.map(|region| region.mass).sum::<f64>();
            let is_chosen = |region: &mut Region| {
                let is_chosen = region.next.is_some() && wanted > 0.0 && left > 0.0;
                if is_chosen {
                    let cost = 2.0 * cutter.ways[region.way].cost();
                    (wanted, left, work) = (wanted - region.mass, left - cost, work + cost);
                }
                is_chosen
            };
            let chosen: Vec<Region> = regions.extract_if(.., is_chosen).collect();
            if chosen.is_empty() {
                break;
            }
            regions.extend(
                parallel::map(&chosen, |region| cutter.parts(region))
                    .into_iter()
                    .flatten()
                    .flatten(),
            );
        }
        let outside =
            TAIL_FACTOR * 2.0 * judge.dimensions() as f64 * normal::cdf(-reach) + UNDERFLOW;
        let totals = running(regions.iter().map(|region| region.mass));
        (Self { ways: cutter.ways, regions, totals, outside }, work)
    }

    /// The total of the boxes' masses.
    pub(super) fn mass(&self) -> f64 {
        self.totals[self.regions.len()]
    }

    /// A proved bound on the failure probability.
    pub(super) fn bound(&self) -> f64 {
        (self.mass() * (1.0 + WEIGHTS) + self.outside).min(1.0)
    }

    /// Draws a point from the box that is at `place`, from 0 to 1, in the running mass. Returns its weight over the whole mass, unless the point
    /// cannot fail in that box's mode.
    #[inline]
    pub(super) fn draw(&self, place: f64, rng: &mut Pcg64Mcg, scores: &mut [f64]) -> Option<f64> {
        let level = place.min(1.0) * self.mass();
        let region = self.regions.get(self.totals[1..].partition_point(|&total| total < level))?;
        let axes = &self.ways[region.way].axes;
        if axes.len() < scores.len() {
            scores.iter_mut().for_each(|z| *z = gaussian(rng));
        }
        for ((&axis, span), &mean) in axes.iter().zip(&region.spans).zip(&region.tilt.means) {
            scores[axis] = span.draw(mean, rng);
        }
        Some(region.tilt.share(axes.iter().map(|&axis| scores[axis]))).filter(|&share| share <= 1.0)
    }
}

#[cfg(test)]
impl Cover {
    /// Whether some box holds this point, with a share of at most 1.
    pub(super) fn holds(&self, scores: &[f64]) -> bool {
        self.regions.iter().any(|region| {
            let own = || self.ways[region.way].axes.iter().map(|&axis| scores[axis]);
            own().zip(&region.spans).all(|(z, span)| (span.from..=span.to).contains(&z))
                && region.tilt.share(own()) <= 1.0
        })
    }
}

fn ways(judge: &Judge, reach: f64) -> Vec<Way> {
    let facts = |axis: usize| (judge.brackets[axis].between(-reach, reach), judge.kinds[axis]);
    let way = |mode: &crate::formula::Mode| {
        let tests = mode.in_parts(&facts).tests;
        let tests: Vec<Expr> =
            tests.iter().map(|test| flatten(test, &|axis| judge.kinds[axis])).collect();
        let mut axes: Vec<usize> = tests.iter().flat_map(Expr::variables).collect();
        axes.sort_unstable();
        axes.dedup();
        Way { tests, axes }
    };
    judge.margin.modes(&facts).iter().map(way).collect()
}

impl Way {
    fn cost(&self) -> f64 {
        let nodes: usize = self.tests.iter().map(|test| test.nodes.len()).sum();
        let coordinates =
            [FEW, SOME].into_iter().find(|&most| self.axes.len() <= most).unwrap_or(MANY);
        let (node, product, axis) = tuning::BOX_COST;
        nodes as f64 * (node + product * coordinates as f64)
            + axis * (self.axes.len() * self.tests.len()) as f64
    }
}

struct Cutter<'a> {
    judge: &'a Judge,
    ways: Vec<Way>,
    spans: Cache<Span>,
}

impl Cutter<'_> {
    fn span(&self, axis: usize, from: f64, to: f64) -> Arc<Span> {
        let brackets = &self.judge.brackets[axis];
        // Like variables share their brackets, and so their spans.
        let key: Fingerprint = fingerprint(&(Arc::as_ptr(brackets), from.to_bits(), to.to_bits()));
        self.spans.get_or(key, |_| 1, || Span::new(brackets, from, to))
    }

    fn parts(&self, region: &Region) -> [Option<Region>; 2] {
        let coordinate = region.next.unwrap_or_default();
        let (span, axis) = (&region.spans[coordinate], self.ways[region.way].axes[coordinate]);
        let cut = span.cut(region.tilt.means[coordinate]);
        [(span.from, cut), (cut, span.to)].map(|(from, to)| {
            let mut spans = region.spans.clone();
            spans[coordinate] = self.span(axis, from, to);
            self.region(region.way, spans)
        })
    }

    /// `None` if the mode cannot fail there.
    fn region(&self, way: usize, spans: Vec<Arc<Span>>) -> Option<Region> {
        let (tilt, attribution) = match spans.len() {
            count if count <= FEW => self.ways[way].tilt::<FEW>(&spans),
            count if count <= SOME => self.ways[way].tilt::<SOME>(&spans),
            _ => self.ways[way].tilt::<MANY>(&spans),
        }?;
        let can_be_cut =
            |&i: &usize| spans[i].half_width() >= tuning::NARROWEST_SPAN && attribution[i] > 0.0;
        let next = (0..attribution.len().min(spans.len()))
            .filter(can_be_cut)
            .max_by(|&a, &b| attribution[a].total_cmp(&attribution[b]));
        let is_settled = attribution.iter().sum::<f64>() < tuning::SETTLED_EXCESS;
        Some(Region { way, mass: tilt.mass(), spans, tilt, next: next.filter(|_| !is_settled) })
    }
}

impl Way {
    /// The best tilt that was found for a box, and by how much each coordinate's width raises the logarithm of its
    /// mass, roughly. `None` if the mode cannot fail there.
    fn tilt<const D: usize>(&self, spans: &[Arc<Span>]) -> Option<(Tilt, Vec<f64>)> {
        let variable = |axis: usize| {
            let coordinate = self.axes.partition_point(|&other| other < axis);
            spans[coordinate].as_coordinate::<D>(coordinate)
        };
        let (plain, mut forms, mut attribution) = (Tilt::none(spans), Vec::new(), vec![0.0; D]);
        let mut open: Vec<(Affine<D>, HalfSpace, f64, Tilt)> = Vec::new();
        for test in &self.tests {
            let (value, ratio) = test.failure_forms(variable, &mut forms);
            match value.range.fails().or(ratio.and_then(|ratio| ratio.range.fails())) {
                Some(false) => return None,
                Some(true) => continue,
                None if !value.range.is_bounded() => add(&mut attribution, 1.0, value.shares()),
                None => {
                    let alone = [value].into_iter().chain(ratio).map(|form| {
                        let (half, mut multiplier) = (HalfSpace::new(&form, spans), 0.0);
                        let tilt = plain.clone().improved(&half, &mut multiplier, spans);
                        (form, half, multiplier, tilt)
                    });
                    let vagueness = |form: &Affine<D>| form.remainder / form.linear_radius();
                    open.extend(alone.min_by(|a, b| {
                        a.3.mass()
                            .total_cmp(&b.3.mass())
                            .then(vagueness(&a.0).total_cmp(&vagueness(&b.0)))
                    }));
                }
            }
        }
        sort_by_number(&mut open, |test| test.3.mass());
        let mut tilt = open.first().map_or(plain, |best| best.3.clone());
        open.iter_mut().skip(1).for_each(|test| test.2 = 0.0);
        for _ in 0..if open.len() > 1 { tuning::TILT_SWEEPS } else { 0 } {
            for (_, half, multiplier, _) in open.iter_mut().rev() {
                tilt = tilt.improved(half, multiplier, spans);
            }
        }
        for (form, half, multiplier, _) in &open {
            // Without a multiplier, a remainder still hides whether the test would earn one.
            let spread = tilt.variance(half).sqrt().max(form.remainder / tuning::MOST_BLAME);
            add(&mut attribution, multiplier.max(spread.recip()), form.attribution);
        }
        Some((tilt, attribution))
    }
}

fn add<const D: usize>(attribution: &mut [f64], weight: f64, parts: [f64; D]) {
    attribution.iter_mut().zip(parts).for_each(|(attribution, part)| *attribution += weight * part);
}
