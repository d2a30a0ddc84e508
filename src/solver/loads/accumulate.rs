//! A whole service as one margin, from the chance p(X, t) that one event fails a part whose lasting variables are X.
//!
//! The part survives with the chance exp(−H), where its cumulative hazard H is the integral of rate × p over the service, or
//! the sum of −ln(1 − p) over periodic events. So it fails where a unit exponential variable is at most H.
//!
//! Where p changes with time and the events are many, the service is cut into slices, and each is read at one time that a
//! uniform variable U picks. That gives an H(U) whose mean is H. If it stays within a range of width w, then
//!
//! ```text
//! exp(−H) ≤ E exp(−H(U)) ≤ exp(−H + w² / 8)
//! ```
//!
//! by Jensen's inequality and Hoeffding's lemma. So exp(−H) = E exp(−H(U) − c) for some c from 0 to w² / 8, and the error is of second
//! order in the slices' width. For the bounds, c is written with constants that are known only as intervals: the time
//! within each slice, and a factor from 0 to 1. Interval arithmetic then allows for every c, and leaves no error out.

use super::tail::hazard;
use crate::formula::{Constant, Expr, Id, Op};
use crate::model::{Marginal, Pace};
use crate::numeric::Function;
use crate::rigorous::Interval;
use crate::solver::draft::Draft;
use crate::{Distribution, Result};

/// Up to this many periodic events are summed one by one.
pub(super) const MOST_LISTED_EVENTS: f64 = 64.0;

/// The events of a service, and what each does.
pub(super) struct Service<'a> {
    /// p, in which the time is the variable at `time`.
    pub(super) chance: &'a Expr,
    pub(super) time: usize,
    pub(super) pace: Pace,
    /// The number of events, or its mean.
    pub(super) count: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Slicing<'a> {
    /// The ends of the slices, as shares of the service from 0 to 1. The slices come in pairs of equal width.
    pub(super) edges: &'a [f64],
    /// Whether c is added to H(U), as bounds need.
    pub(super) is_corrected: bool,
}

impl Service<'_> {
    fn ages(&self) -> bool {
        self.chance.variables().any(|index| index == self.time)
    }

    pub(super) fn needs_slices(&self) -> bool {
        self.count > 0.0
            && self.ages()
            && (matches!(self.pace, Pace::Rate(_)) || self.count > MOST_LISTED_EVENTS)
    }

    /// The number of events, or its mean, in the first `share` of the service.
    pub(super) fn events_by(&self, share: f64) -> f64 {
        let events = self.count * share;
        if matches!(self.pace, Pace::Every(_)) { events.round() } else { events }
    }

    /// p at the time by which so many events have come, or are expected.
    fn chance_when(&self, elapsed: Id, draft: &mut Draft) -> Id {
        let builder = &mut draft.builder;
        let time = match self.pace {
            Pace::Rate(rate) => {
                let rate = builder.constant(rate);
                builder.over(elapsed, rate)
            }
            Pace::Every(interval) => builder.scaled(interval, elapsed),
        };
        self.chance_at(time, draft)
    }

    pub(super) fn chance_at(&self, time: Id, draft: &mut Draft) -> Id {
        let is_time = |id: Id| self.chance.nodes[id].op == Op::Variable(self.time);
        draft
            .builder
            .import(self.chance, &[self.chance.root()], |_, id| is_time(id).then_some(time))[0]
    }

    /// The hazard of `weight` events, all at that time.
    fn of_events(&self, weight: f64, elapsed: Id, draft: &mut Draft) -> Id {
        let (chance, builder) = (self.chance_when(elapsed, draft), &mut draft.builder);
        let each = if matches!(self.pace, Pace::Every(_)) {
            builder.node(Op::Map(hazard()), [chance])
        } else {
            chance
        };
        builder.scaled(weight, each)
    }

    /// H, or where that needs slices H(U) in so many, with or without its correction.
    pub(super) fn cumulative_hazard(&self, slicing: Slicing<'_>, draft: &mut Draft) -> Result<Id> {
        if self.count == 0.0 {
            return Ok(draft.builder.constant(0.0));
        }
        if self.needs_slices() {
            return self.sliced(slicing, draft);
        }
        let (events, weight) =
            if self.ages() { (self.count as usize, 1.0) } else { (1, self.count) };
        let of_event = |event: usize| {
            let elapsed = draft.builder.constant(event as f64);
            self.of_events(weight, elapsed, draft)
        };
        let terms: Vec<Id> = (1..=events).map(of_event).collect();
        Ok(draft.builder.node(Op::Sum, terms))
    }

    /// Neighbouring slices are read at U and 1 − U of the way along them, so that a steady trend cancels. Periodic slices
    /// have whole numbers of events, which differ by one at most.
    fn sliced(&self, slicing: Slicing<'_>, draft: &mut Draft) -> Result<Id> {
        let offset = draft.variable("the time", Marginal::from(Distribution::uniform(0.0, 1.0)?));
        let one = draft.builder.constant(1.0);
        let offsets = [offset, draft.builder.difference(one, offset)];
        let is_periodic = matches!(self.pace, Pace::Every(_));
        let (mut read, mut anywhere) = (Vec::new(), Vec::new());
        for (slice, ends) in slicing.edges.windows(2).enumerate() {
            let (from, to) = (self.events_by(ends[0]), self.events_by(ends[1]));
            if from == to {
                continue;
            }
            let mut along = draft.builder.scaled(to - from, offsets[slice % 2]);
            if is_periodic {
                along = draft.builder.apply(Function::Ceil, along);
            }
            let elapsed = draft.builder.shifted(from, along);
            read.push(self.of_events(to - from, elapsed, draft));

            let range = Interval::new(from + f64::from(is_periodic), to);
            let unknown = Constant::within(
                range,
                range.lo.midpoint(range.hi),
                ("slice", from.to_bits(), to.to_bits()),
            );
            let elapsed = draft.builder.constant(unknown);
            anywhere.push(self.of_events(to - from, elapsed, draft));
        }
        let builder = &mut draft.builder;
        let (hazard, anywhere) = (builder.node(Op::Sum, read), builder.node(Op::Sum, anywhere));
        if !slicing.is_corrected {
            return Ok(hazard);
        }
        // H(U) is within the range of the second sum, so it is at least w / 2 from one end: c is at most half the square.
        let distance = builder.difference(anywhere, hazard);
        let square = builder.squared(distance);
        let share = builder.constant(Constant::within(
            Interval::new(0.0, 0.5),
            0.25,
            "share of the correction",
        ));
        let correction = builder.times(share, square);
        Ok(builder.plus(hazard, correction))
    }
}

/// The margin that fails where a unit exponential variable is at most `hazard`. In logarithms it is nearly linear in the
/// normal scores, and that of the exponential is a Gumbel variable.
pub(super) fn margin(hazard: Id, draft: &mut Draft) -> Result<Id> {
    let exponential =
        draft.variable("the loads", Marginal::from(Distribution::gumbel_min(0.0, 1.0)?));
    let logarithm = draft.builder.apply(Function::Ln, hazard);
    Ok(draft.builder.difference(exponential, logarithm))
}

/// The margin that fails with the chance `chance` × exp(−`hazard`): that of surviving so far, and then failing at one event.
pub(super) fn margin_of_next(hazard: Id, chance: Id, draft: &mut Draft) -> Result<Id> {
    let exponential = draft.variable("the loads", Marginal::from(Distribution::exponential(1.0)?));
    let logarithm = draft.builder.apply(Function::Ln, chance);
    let exponent = draft.builder.difference(hazard, logarithm);
    Ok(draft.builder.difference(exponent, exponential))
}
