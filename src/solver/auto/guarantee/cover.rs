//! Exponentially tilted boxes that cover every failure, however far it is from where any search looked.
//!
//! This is branch and bound with Chernoff's bound on each box. Each failure mode has boxes of its own, in normal
//! scores. The heaviest are cut until drawing from them is cheaper than cutting more.
//!
//! Invariant: every failure within the reach is in a box of a mode that it fails, where its weight is at most the box's mass.

use std::sync::Arc;

use rand_pcg::Pcg64Mcg;

use super::classify::Classifier;
use super::quadratic::QuadraticForm;
use super::span::{ScoreSpan, exponential};
use super::tilt::{HalfSpace, Tilt};
use crate::cache::{Cache, fingerprint};
use crate::formula::{Expr, flatten};
use crate::numeric::random::gaussian;
use crate::numeric::{normal, running, sort_by_number};
use crate::parallel;
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW, WEIGHTS};
use crate::rigorous::{Affine, Interval};
use crate::solver::auto::sampling::Points;

/// Affine forms have a fixed number of coordinates, and are compiled for three. This one fills two vector registers.
const FEW_COORDINATES: usize = 8;
/// This one is enough for most limit states of engineering.
const SOME_COORDINATES: usize = 20;
/// A mode's variables past this many are neither tilted nor cut.
const MOST_COORDINATES: usize = 64;
/// What a box costs for each node, in evaluations of one node in a block: an affine form of its value and of its
/// logarithm.
const NODE_COST: f64 = 150.0;
/// What each coordinate adds to that.
const NODE_COORDINATE_COST: f64 = 8.0;
/// What a box costs for each variable of each test: the normal masses of Newton's steps.
const TILT_COST: f64 = 400.0;
/// A round cuts the heaviest boxes, up to this share of the mass, which gives the threads many at a time.
const ROUND_SHARE: f64 = 0.6;
/// A box is left whole once remainders make its bound less than e to this power too high: 35%.
const SETTLED_EXCESS: f64 = 0.3;
/// Without a tilt, a remainder counts in standard deviations of its linear part, up to this many, since that may be 0.
const MOST_REMAINDER_SDS: f64 = 10.0;
/// No span is cut once half its width is under this, the step of the table of quantiles.
const NARROWEST_SPAN: f64 = 1.0 / 64.0;
/// Quadratic forms are fitted to up to this many modes. Each takes some milliseconds.
const MOST_QUADRATIC_MODES: usize = 8;

/// A failure mode: tests that must all fail.
struct CoveredMode {
    tests: Vec<Expr>,
    /// The variables of those, ascending. They are the coordinates of its boxes.
    axes: Vec<usize>,
    /// Stands for terms of other variables, which have been taken out of its one test.
    quadratic: Option<QuadraticForm>,
}

struct TiltedBox {
    mode: usize,
    spans: Vec<Arc<ScoreSpan>>,
    tilt: Tilt,
    mass: f64,
    /// The coordinate to cut next, if any is worth it.
    next: Option<usize>,
}

pub(super) struct Cover {
    modes: Vec<CoveredMode>,
    boxes: Vec<TiltedBox>,
    /// Their running masses.
    totals: Vec<f64>,
    /// The chance of a score beyond the reach.
    pub(super) outside: f64,
}

impl Cover {
    /// The whole space as it is, for a margin of which nothing can be proved.
    pub(super) fn whole() -> Self {
        let tilted = TiltedBox {
            mode: 0,
            spans: Vec::new(),
            tilt: Tilt::none(&[], None),
            mass: 1.0,
            next: None,
        };
        let modes = vec![CoveredMode { tests: Vec::new(), axes: Vec::new(), quadratic: None }];
        Self { modes, boxes: vec![tilted], totals: vec![0.0, 1.0], outside: 0.0 }
    }

    /// Covers the scores within ± `reach`, given a guess of the failures' `centre`. Cutting stops once the work is past
    /// what `worth` gives for the mass that is left. Also returns that work.
    pub(super) fn new(
        classifier: &Classifier,
        reach: f64,
        centre: &[f64],
        worth: impl Fn(f64) -> f64,
    ) -> (Self, f64) {
        let cutter =
            Cutter { classifier, modes: modes(classifier, reach, centre), spans: Cache::default() };
        let whole = |mode: usize| {
            let spans =
                cutter.modes[mode].axes.iter().map(|&axis| cutter.span(axis, -reach, reach));
            cutter.tilted(mode, spans.collect())
        };
        let mut boxes: Vec<TiltedBox> =
            parallel::tabulate(cutter.modes.len(), whole).into_iter().flatten().collect();
        let mut work = 0.0;
        loop {
            let mass = |boxes: &[TiltedBox]| boxes.iter().map(|tilted| tilted.mass).sum::<f64>();
            let mut left = worth(mass(&boxes)) - work;
            sort_by_number(&mut boxes, |tilted| -tilted.mass);
            let open = boxes.iter().filter(|tilted| tilted.next.is_some());
            let mut wanted = ROUND_SHARE * open.map(|tilted| tilted.mass).sum::<f64>();
            let is_chosen = |tilted: &mut TiltedBox| {
                let is_chosen = tilted.next.is_some() && wanted > 0.0 && left > 0.0;
                if is_chosen {
                    let cost = 2.0 * cutter.modes[tilted.mode].cost();
                    (wanted, left, work) = (wanted - tilted.mass, left - cost, work + cost);
                }
                is_chosen
            };
            let chosen: Vec<TiltedBox> = boxes.extract_if(.., is_chosen).collect();
            if chosen.is_empty() {
                break;
            }
            boxes.extend(
                parallel::map(&chosen, |tilted| cutter.parts(tilted))
                    .into_iter()
                    .flatten()
                    .flatten(),
            );
        }
        let arguments =
            cutter.modes.iter().filter_map(|mode| mode.quadratic.as_ref()).map(|own| own.terms);
        let outside = TAIL_FACTOR
            * 2.0
            * (classifier.dimensions() + arguments.sum::<usize>()) as f64
            * normal::cdf(-reach)
            + UNDERFLOW;
        let totals = running(boxes.iter().map(|tilted| tilted.mass));
        (Self { modes: cutter.modes, boxes, totals, outside }, work)
    }

    /// The total of the boxes' masses.
    pub(super) fn mass(&self) -> f64 {
        self.totals[self.boxes.len()]
    }

    /// A proved bound on the failure probability.
    pub(super) fn bound(&self) -> f64 {
        (self.mass() * (1.0 + WEIGHTS) + self.outside).min(1.0)
    }

    /// Draws a point from the box at each of some rising `places`, from 0 to 1, in the running mass. One that can fail
    /// in its box's mode is kept with the probability of its weight over that box's mass. So each point that is
    /// returned stands for the cover's whole mass, over the number of places.
    pub(super) fn draws(&self, places: &[f64], dimensions: usize, rng: &mut Pcg64Mcg) -> Points {
        // A local copy of the generator stays in registers.
        let (mut local, mut points) = (rng.clone(), Points::zeros(places.len(), dimensions));
        let mut ln_shares = vec![f64::NEG_INFINITY; places.len()];
        let (mut first, mut number) = (0, 0);
        while let Some(&place) = places.get(first).filter(|_| !self.boxes.is_empty()) {
            let ends = &self.totals[1..self.boxes.len()];
            let is_passed = |&end: &f64| end < place * self.mass();
            number += match first {
                0 => ends.partition_point(is_passed),
                _ => ends[number..].iter().take_while(|end| is_passed(end)).count(),
            };
            let end = ends.get(number).copied().unwrap_or(f64::INFINITY);
            let run = first
                ..first
                    + places[first..]
                        .iter()
                        .take_while(|&place| place * self.mass() <= end)
                        .count();

            let TiltedBox { mode, spans, tilt, .. } = &self.boxes[number];
            let mut tilted = self.modes[*mode].axes.iter().zip(spans).zip(&tilt.means).peekable();
            ln_shares[run.clone()].fill(tilt.level);
            for (axis, column) in points.columns_mut().enumerate() {
                let scores = &mut column[run.clone()];
                let Some(((_, span), &mean)) = tilted.next_if(|own| *own.0.0 == axis) else {
                    scores.iter_mut().for_each(|z| *z = gaussian(&mut local));
                    continue;
                };
                span.fill(mean, &mut local, scores);
                ln_shares[run.clone()]
                    .iter_mut()
                    .zip(scores)
                    .for_each(|(ln_share, z)| *ln_share -= mean * *z);
            }
            if let Some(quadratic) = &self.modes[*mode].quadratic {
                quadratic.tilt(
                    tilt.quadratic.0,
                    &mut points,
                    run.clone(),
                    &mut ln_shares[run.clone()],
                );
            }
            first = run.end;
        }
        let mut is_kept =
            |&i: &usize| (ln_shares[i] <= 0.0) & (ln_shares[i] >= -exponential(&mut local));
        let kept: Vec<usize> = (0..places.len()).filter(&mut is_kept).collect();
        *rng = local;
        points.selected(&kept)
    }
}

#[cfg(test)]
impl Cover {
    pub(super) fn has_quadratic_form(&self) -> bool {
        self.modes.iter().any(|mode| mode.quadratic.is_some())
    }

    /// Whether some box holds this point, with a weight of at most its mass.
    pub(super) fn holds(&self, scores: &[f64]) -> bool {
        self.boxes.iter().any(|tilted| {
            let own = || self.modes[tilted.mode].axes.iter().map(|&axis| scores[axis]);
            own().zip(&tilted.spans).all(|(z, span)| (span.from..=span.to).contains(&z))
                && tilted.tilt.level
                    + self.modes[tilted.mode]
                        .quadratic
                        .as_ref()
                        .map_or(0.0, |own| tilted.tilt.quadratic.0 * own.at(scores))
                    <= own().zip(&tilted.tilt.means).map(|(z, mean)| z * mean).sum()
        })
    }
}

fn modes(classifier: &Classifier, reach: f64, centre: &[f64]) -> Vec<CoveredMode> {
    let facts = |axis: usize| {
        let variable = &classifier.variables[axis];
        (variable.values_over(Interval::new(-reach, reach)), variable.kind())
    };
    let modes = classifier.margin.modes(&facts);
    let covered = |mode: &crate::formula::Mode| {
        let tests = mode.in_parts(&facts).tests;
        let tests: Vec<Expr> = tests
            .iter()
            .map(|test| flatten(test, &|axis| classifier.variables[axis].kind()))
            .collect();
        let split = match &tests[..] {
            [only] if modes.len() <= MOST_QUADRATIC_MODES => {
                QuadraticForm::split_off(only, &classifier.variables, reach, centre)
            }
            _ => None,
        };
        let (tests, quadratic) =
            split.map_or((tests, None), |(rest, form)| (vec![rest], Some(form)));
        let mut axes: Vec<usize> = tests.iter().flat_map(Expr::variables).collect();
        axes.sort_unstable();
        axes.dedup();
        CoveredMode { tests, axes, quadratic }
    };
    modes.iter().map(covered).collect()
}

impl CoveredMode {
    fn cost(&self) -> f64 {
        let nodes: usize = self.tests.iter().map(|test| test.nodes.len()).sum();
        let coordinates = [FEW_COORDINATES, SOME_COORDINATES]
            .into_iter()
            .find(|&most| self.axes.len() <= most)
            .unwrap_or(MOST_COORDINATES);
        nodes as f64 * (NODE_COST + NODE_COORDINATE_COST * coordinates as f64)
            + TILT_COST * (self.axes.len() * self.tests.len()) as f64
    }
}

struct Cutter<'a> {
    classifier: &'a Classifier,
    modes: Vec<CoveredMode>,
    spans: Cache<ScoreSpan>,
}

impl Cutter<'_> {
    fn span(&self, axis: usize, from: f64, to: f64) -> Arc<ScoreSpan> {
        let variable = &self.classifier.variables[axis];
        let key = fingerprint(&(variable.fingerprint(), from.to_bits(), to.to_bits()));
        self.spans.get_or(key, |_| 1, || ScoreSpan::new(variable, from, to))
    }

    fn parts(&self, tilted: &TiltedBox) -> [Option<TiltedBox>; 2] {
        let coordinate = tilted.next.unwrap_or_default();
        let (span, axis) = (&tilted.spans[coordinate], self.modes[tilted.mode].axes[coordinate]);
        let cut = span.cut(tilted.tilt.means[coordinate]);
        [(span.from, cut), (cut, span.to)].map(|(from, to)| {
            let mut spans = tilted.spans.clone();
            spans[coordinate] = self.span(axis, from, to);
            self.tilted(tilted.mode, spans)
        })
    }

    /// `None` if the mode cannot fail there.
    fn tilted(&self, mode: usize, spans: Vec<Arc<ScoreSpan>>) -> Option<TiltedBox> {
        let (tilt, attribution) = match spans.len() {
            count if count <= FEW_COORDINATES => self.modes[mode].tilt::<FEW_COORDINATES>(&spans),
            count if count <= SOME_COORDINATES => self.modes[mode].tilt::<SOME_COORDINATES>(&spans),
            _ => self.modes[mode].tilt::<MOST_COORDINATES>(&spans),
        }?;
        let can_be_cut =
            |&i: &usize| spans[i].half_width() >= NARROWEST_SPAN && attribution[i] > 0.0;
        let next = (0..attribution.len().min(spans.len()))
            .filter(can_be_cut)
            .max_by(|&a, &b| attribution[a].total_cmp(&attribution[b]));
        let is_settled = attribution.iter().sum::<f64>() < SETTLED_EXCESS;
        Some(TiltedBox { mode, mass: tilt.mass(), spans, tilt, next: next.filter(|_| !is_settled) })
    }
}

impl CoveredMode {
    /// The best tilt that was found for a box, and by how much each coordinate's width raises the logarithm of its
    /// mass, roughly. `None` if the mode cannot fail there.
    fn tilt<const D: usize>(&self, spans: &[Arc<ScoreSpan>]) -> Option<(Tilt, Vec<f64>)> {
        let variable = |axis: usize| {
            let coordinate = self.axes.partition_point(|&other| other < axis);
            spans[coordinate].as_coordinate::<D>(coordinate)
        };
        let quadratic = self.quadratic.as_ref();
        let (plain, mut forms, mut attribution) =
            (Tilt::none(spans, quadratic), Vec::new(), vec![0.0; D]);
        let mut open: Vec<(Affine<D>, HalfSpace<'_>, f64, Tilt)> = Vec::new();
        for test in &self.tests {
            let (value, ratio) = test.failure_forms(variable, &mut forms);
            // Beside a quadratic form, the sign of the rest decides nothing.
            let ratio = ratio.filter(|_| quadratic.is_none());
            let outcome = value.range.fails().or(ratio.and_then(|ratio| ratio.range.fails()));
            match outcome.filter(|_| quadratic.is_none()) {
                Some(false) => return None,
                Some(true) => continue,
                None if !value.range.is_bounded() => add(&mut attribution, 1.0, value.shares()),
                None => {
                    let alone = [value].into_iter().chain(ratio).map(|form| {
                        let (half, mut multiplier) = (HalfSpace::new(&form, spans, quadratic), 0.0);
                        let tilt = plain.clone().improved(&half, &mut multiplier, spans);
                        (form, half, multiplier, tilt)
                    });
                    let relative_remainder =
                        |form: &Affine<D>| form.remainder / form.linear_radius();
                    open.extend(alone.min_by(|a, b| {
                        a.3.mass()
                            .total_cmp(&b.3.mass())
                            .then(relative_remainder(&a.0).total_cmp(&relative_remainder(&b.0)))
                    }));
                }
            }
        }
        sort_by_number(&mut open, |test| test.3.mass());
        let mut tilt = open.first().map_or(plain, |best| best.3.clone());
        open.iter_mut().skip(1).for_each(|test| test.2 = 0.0);
        // With several tests, one sweep of coordinate descent over their multipliers.
        if open.len() > 1 {
            for (_, half, multiplier, _) in open.iter_mut().rev() {
                tilt = tilt.improved(half, multiplier, spans);
            }
        }
        for (form, half, multiplier, _) in &open {
            // Without a multiplier, a remainder still hides whether the test would earn one.
            let spread = tilt.variance(half).sqrt().max(form.remainder / MOST_REMAINDER_SDS);
            add(&mut attribution, multiplier.max(spread.recip()), form.attribution);
        }
        Some((tilt, attribution))
    }
}

fn add<const D: usize>(attribution: &mut [f64], weight: f64, parts: [f64; D]) {
    attribution.iter_mut().zip(parts).for_each(|(attribution, part)| *attribution += weight * part);
}
