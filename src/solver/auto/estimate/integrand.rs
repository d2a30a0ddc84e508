//! A reduced problem with the laws of its factors: what quadrature and sampling evaluate.
//!
//! Given a value for each input, it gives the conditional chance of failure, with each continuous offset integrated by
//! its own cdf. Given the offsets too, it gives a margin. An undefined node is a failure.

use std::cell::RefCell;
use std::sync::Arc;

use super::fold_laws::LawFolder;
use super::law::{Law, TIE_WIDTH};
use crate::algebra::like;
use crate::formula::{Builder, Id, Kind, Op, Rounding};
use crate::numeric::{Chance, Function};
use crate::parallel;
use crate::rigorous::Interval;
use crate::solver::auto::reduce::{Event, Offset, Reduced};
use crate::solver::auto::sampling::ScoreSpace;

pub(super) struct Integrand<'a> {
    pub(super) reduced: &'a Reduced,
    /// The inputs' laws, then those of the random offsets.
    pub(super) laws: Vec<Arc<Law>>,
    /// For each test, its offset's place among the laws.
    offsets: Vec<Option<usize>>,
    rounding: Rounding,
    /// For each test, the share of its offset within which a margin is taken for a tie.
    tie_widths: Vec<f64>,
}

/// A point, with room to evaluate at it.
#[derive(Clone)]
pub(super) struct Point {
    /// A value for each law; at first its median.
    pub(super) x: Vec<f64>,
    values: Vec<f64>,
    ranges: Vec<Interval>,
}

impl<'a> Integrand<'a> {
    pub(super) fn new(reduced: &'a Reduced, folder: &LawFolder<'_>) -> Self {
        let mut factors = reduced.inputs.clone();
        let offsets = reduced.tests.iter().map(|test| match &test.offset {
            Offset::Fixed(_) => None,
            Offset::Random(factor) => {
                factors.push(factor.clone());
                Some(factors.len() - 1)
            }
        });
        let offsets: Vec<Option<usize>> = offsets.collect();
        let laws: Vec<Arc<Law>> = parallel::map(&factors, |factor| folder.law(factor));
        let may_have_atom = reduced.core.may_have_atom(|input| {
            if laws[input].may_have_atom { Kind::Discrete } else { Kind::Continuous }
        });
        // The atoms of a table have lost a few digits on their way, and those of a UGF have not.
        let has_tabled_atoms = laws.iter().any(|law| law.may_have_atom && law.atoms().is_none());
        let may_tie = |test: usize| {
            reduced.tests[test].node.is_some_and(|node| may_have_atom[node])
                && offsets[test].is_none_or(|law| laws[law].may_have_atom)
        };
        let tests = 0..offsets.len();
        let ties = tests.clone().any(may_tie) || reduced.core.may_tie_in_a_decision(&may_have_atom);
        Self {
            reduced,
            tie_widths: tests
                .map(|test| if has_tabled_atoms && may_tie(test) { TIE_WIDTH } else { 0.0 })
                .collect(),
            rounding: Rounding::for_ties(ties || laws.iter().any(|law| law.atoms().is_some())),
            laws,
            offsets,
        }
    }

    pub(super) fn point(&self) -> Point {
        Point {
            x: self.laws.iter().map(|law| law.at_score(0.0)).collect(),
            values: Vec::new(),
            ranges: Vec::new(),
        }
    }

    /// Whether a law is a continuous offset, which is integrated by its own cdf.
    pub(super) fn is_integrated(&self, law: usize) -> bool {
        law >= self.reduced.inputs.len() && self.laws[law].atoms().is_none()
    }

    fn integrated_offset(&self, test: usize) -> Option<&Law> {
        self.offsets[test].filter(|&law| self.is_integrated(law)).map(|law| &*self.laws[law])
    }

    /// The tests that are decided outright at each point.
    pub(super) fn sharp_tests(&self) -> impl Iterator<Item = usize> {
        (0..self.offsets.len()).filter(|&test| self.integrated_offset(test).is_none())
    }

    /// Evaluates the nodes. Returns whether every test's is defined.
    fn evaluate(&self, point: &mut Point) -> bool {
        if !self.reduced.core.nodes.is_empty() {
            self.reduced.core.eval(&point.x, self.rounding, &mut point.values);
        }
        self.reduced
            .tests
            .iter()
            .filter_map(|test| test.node)
            .all(|node| !point.values[node].is_nan())
    }

    fn signed(&self, test: usize, point: &Point) -> f64 {
        let test = &self.reduced.tests[test];
        test.node.map_or(0.0, |node| test.sign * point.values[node])
    }

    fn offset(&self, test: usize, point: &Point) -> f64 {
        let offset = match &self.reduced.tests[test].offset {
            Offset::Fixed(shift) => shift.value(),
            Offset::Random(_) => self.offsets[test].map_or(0.0, |law| point.x[law]),
        };
        offset * (1.0 - self.tie_widths[test] * offset.signum())
    }

    fn test_margin(&self, test: usize, point: &Point) -> f64 {
        let (signed, offset) = (self.signed(test, point), self.offset(test, point));
        let margin = if self.rounding == Rounding::Decimal {
            like::add(signed, offset)
        } else {
            signed + offset
        };
        if margin.is_nan() { f64::NEG_INFINITY } else { margin }
    }

    /// A number that is at most 0 where the problem fails, given every law's value. With `only`, that part
    /// of its event.
    pub(super) fn margin(&self, point: &mut Point, only: Option<&Event>) -> f64 {
        if !self.evaluate(point) {
            return f64::NEG_INFINITY;
        }
        only.unwrap_or(&self.reduced.event)
            .fold(&|test| self.test_margin(test, point), &|k, margins| {
                *margins.select_nth_unstable_by(k - 1, f64::total_cmp).1
            })
    }

    /// The chance of failure, given the values of the laws that are not integrated.
    #[inline]
    pub(super) fn failure(&self, point: &mut Point) -> Chance {
        if !self.evaluate(point) {
            return Chance::ALWAYS;
        }
        let test = |test: usize| match self.integrated_offset(test) {
            Some(law) => law.below(-self.signed(test, point)),
            None => Chance::of(self.test_margin(test, point) <= 0.0),
        };
        if let Event::Test(only) = self.reduced.event {
            return test(only);
        }
        self.reduced.event.fold(&test, &|k, chances| Chance::at_least(k, chances.iter().copied()))
    }

    /// The reduced problem as one margin, whose axes are the laws.
    pub(super) fn space(&self) -> ScoreSpace {
        let Reduced { core, tests, event, .. } = self.reduced;
        let mut builder = Builder::default();
        let margin = |test: usize| {
            let offset = match &tests[test].offset {
                Offset::Fixed(shift) => builder.constant(shift.clone()),
                Offset::Random(_) => builder.variable(self.offsets[test].unwrap_or_default()),
            };
            let mut terms = vec![offset];
            if let Some(node) = tests[test].node {
                let node = builder.import(core, &[node], |_, _| None)[0];
                terms.push(builder.scaled(tests[test].sign, node));
            }
            if self.tie_widths[test] > 0.0 {
                let size = builder.apply(Function::Abs, offset);
                terms.push(builder.scaled(-self.tie_widths[test], size));
            }
            builder.node(Op::Sum, terms)
        };
        let margins: Vec<Id> = (0..tests.len()).map(margin).collect();
        let builder = RefCell::new(builder);
        let root = event.fold(&|test| margins[test], &|k, parts| {
            builder.borrow_mut().node(Op::Largest(parts.len() + 1 - k), parts.iter().copied())
        });
        let axes = parallel::map(&self.laws, |law| Arc::new(law.clone().quantiles()));
        ScoreSpace::new(builder.into_inner().finish(root), axes, self.rounding)
    }

    /// Whether the problem, or `only` one test, fails throughout a box, if intervals show one outcome there.
    pub(super) fn decide(
        &self,
        point: &mut Point,
        side: impl Fn(usize, f64) -> Interval,
        only: Option<usize>,
    ) -> Option<bool> {
        let Point { x, ranges, .. } = point;
        self.reduced.core.enclose_as_computed(|input| side(input, x[input]), ranges);
        let nodes = || {
            self.reduced.tests.iter().filter_map(|test| test.node).map(|node| point.ranges[node])
        };
        if nodes().any(Interval::is_undefined) {
            return Some(true);
        }
        let test = |index: usize| {
            let (test, offset) = (&self.reduced.tests[index], self.offset(index, point));
            let range = test.node.map_or(Interval::point(0.0), |node| point.ranges[node]);
            let [a, b] = [range.lo, range.hi].map(|end| like::add(test.sign * end, offset) <= 0.0);
            (a == b).then_some(a)
        };
        let at_least = |k: usize, outcomes: &mut [Option<bool>]| {
            let count = |outcome| outcomes.iter().filter(|&&other| other == outcome).count();
            (count(Some(true)) >= k || count(Some(true)) + count(None) < k)
                .then(|| count(Some(true)) >= k)
        };
        let outcome = only.map_or_else(|| self.reduced.event.fold(&test, &at_least), test);
        outcome.filter(|&fails| fails || !nodes().any(|range| range.may_be_undefined))
    }
}
