//! Translates a model with repeated loads into one without, whose margin fails where the part does at any event.
//!
//! Where the margin can be solved for its loads, `exceedance` gives the chance that one event fails the part, and `accumulate` makes
//! a margin of that, at a cost that does not grow with the events. Otherwise they are `listed` one by one.

mod accumulate;
mod closed_form;
mod exceedance;
mod listed;
mod slices;
mod tail;

use super::draft::Draft;
use super::warning::Limit;
use super::{Method, Options, Problem, Solution, SolverCache, Warning, auto};
use crate::formula::{Builder, Expr, Id, Op, flatten};
use crate::model::{Events, Layout, Marginal, Model, Pace};
use crate::numeric::Chance;
use crate::numeric::normal::MAX_SCORE;
use crate::rigorous::Bounds;
use crate::{Distribution, Error, Result};
use accumulate::{Service, Slicing};

/// The tolerance where all that lasts is discrete. One cdf then gives the answer, so narrow bounds cost nothing.
const DISCRETE_TOLERANCE: f64 = 1e-5;
/// A Poisson process of this mean has no event with a chance under 1e-17, which is lost in rounding.
const SURE_MEAN: f64 = 40.0;
/// Undefined events get a warning if they may be this share of the failure probability, as in any solve.
const WARNED_UNDEFINED_SHARE: f64 = 1e-4;
/// A relative error past this gets a warning, as in any solve.
const WARNED_ERROR: f64 = 1e-3;

/// The error of a method that cannot allow for a model's loads.
pub(super) fn refusal(method: Method) -> Error {
    Error::not_applicable(format!(
        "{method} cannot allow for the repeated `loads`; use the default method"
    ))
}

/// One event, with the time as a variable like the others, and loads that are independent.
struct Event<'a> {
    events: &'a Events,
    /// Without the loads' events. Its margin is that at one.
    model: Model,
    /// Whether what is undefined may stay so, to be reported by the solver. See [`Self::made_defined`].
    keeps_undefined: bool,
    cache: &'a SolverCache,
}

/// The chance that an event fails the part, and whether it rests on a table.
struct EventChance {
    chance: Expr,
    is_tabulated: bool,
}

impl<'a> Event<'a> {
    fn new(model: &Model, events: &'a Events, cache: &'a SolverCache) -> Result<Self> {
        let mut draft = Draft::new(Model {
            events: None,
            margin: events.margin.clone(),
            sides: None,
            ..model.clone()
        });
        draft.variable(
            "the time",
            Marginal::from(Distribution::uniform(0.0, events.over.max(f64::MIN_POSITIVE.sqrt()))?),
        );
        let among_loads = model.joint_among(&|index| events.is_load[index])?;
        let of_loads = Model { joint: among_loads, ..draft.model.clone() };
        if !of_loads.dependent(&events.margin).is_empty() {
            let independent = of_loads.independent(&events.margin, Layout::Fewest)?;
            for (name, marginal) in
                independent.names.iter().zip(&*independent.variables).skip(events.time() + 1)
            {
                draft.variable(name, marginal.clone());
            }
            draft.model.margin = independent.margin;
        }
        draft.model.margin = with_certain_values(&draft.model);
        draft.model.joint = model.joint_among(&|index| !events.is_load[index])?;
        Ok(Self { events, model: draft.model, keeps_undefined: true, cache })
    }

    /// The variables after the time are the independent ones that the loads' copulas were rewritten in.
    fn is_load(&self, index: usize) -> bool {
        self.events.is_load.get(index).copied().unwrap_or(index > self.events.time())
    }

    /// The margin made defined, and the test that it was not. An event at which it is undefined is a failure.
    ///
    /// A subformula of lasting variables that is undefined fails the part at the first event. Where one is sure to come, it
    /// stays undefined,
    /// which is the same failure, and which the solver reports.
    fn made_defined(&self, draft: &mut Draft) -> (Id, Option<Id>) {
        let margin = &self.model.margin;
        let changes = margin.reaches(|op| matches!(*op, Op::Variable(index) if self.events.is_load.get(index) != Some(&false)));
        let has_branch = margin
            .nodes
            .iter()
            .zip(&changes)
            .any(|(node, &changes)| changes && matches!(node.op, Op::If { .. }));
        let is_sure = self.keeps_undefined
            && !has_branch
            && (matches!(self.events.pace, Pace::Every(_)) || self.events.count() > SURE_MEAN);
        let total = draft.total_but_for(margin, |id| is_sure && !changes[id]);
        let undefined = total.violation.map(|violation| {
            let room = draft.builder.scaled(-1.0, violation);
            draft.below_zero(room)
        });
        (total.value, undefined)
    }

    fn exceedance(&self, is_for_bounds: bool) -> Option<EventChance> {
        let mut draft = Draft::new(self.model.clone());
        let (value, undefined) = self.made_defined(&mut draft);
        let modes: Vec<Id> = undefined.into_iter().chain([value]).collect();
        let root = draft.builder.smallest(&modes);
        let margin =
            &flatten(&draft.builder.finish(root), &|index| self.model.marginal(index).kind());
        let is_load = &|index| self.is_load(index);
        let solver = exceedance::Solver {
            draft: &mut draft,
            cache: self.cache,
            is_for_bounds,
            margin,
            is_load,
        };
        let (chance, is_tabulated) = solver.chance()?;
        Some(EventChance { chance: draft.builder.finish(chance), is_tabulated })
    }

    fn service<'b>(&self, exceedance: &'b EventChance, count: f64) -> Service<'b> {
        Service {
            chance: &exceedance.chance,
            time: self.events.time(),
            pace: self.events.pace,
            count,
        }
    }

    /// The model whose margin is that of the first `count` events.
    fn over_service(
        &self,
        exceedance: Option<&EventChance>,
        count: f64,
        slicing: Slicing<'_>,
    ) -> Result<Model> {
        let mut draft = Draft::new(self.model.clone());
        let margin = match exceedance {
            _ if count == 0.0 => draft.builder.constant(1.0),
            None => listed::margin(
                self.events,
                count,
                &self.model.margin,
                &|index| self.is_load(index),
                &mut draft,
            )?,
            Some(own) => {
                let hazard = self.service(own, count).cumulative_hazard(slicing, &mut draft)?;
                accumulate::margin(hazard, &mut draft)?
            }
        };
        draft.with_margin(margin)
    }

    /// The model that fails where the part survives `count` events, and then fails at one at `time`.
    fn failing_next(
        &self,
        exceedance: Option<&EventChance>,
        count: f64,
        slicing: Slicing<'_>,
        time: f64,
    ) -> Result<Model> {
        let Some(exceedance) = exceedance else {
            let earlier = self.over_service(None, count, slicing)?;
            let mut draft = Draft::new(earlier.clone());
            let survives = draft.survives(&earlier.margin);
            let next = self.events.at(time, &self.model.margin).copy_into(&mut draft.builder);
            let margin = draft.fails_while(next, survives, MAX_SCORE);
            return draft.with_margin(margin);
        };
        let (service, mut draft) =
            (self.service(exceedance, count), Draft::new(self.model.clone()));
        let (hazard, time) =
            (service.cumulative_hazard(slicing, &mut draft)?, draft.builder.constant(time));
        let chance = service.chance_at(time, &mut draft);
        let margin = accumulate::margin_of_next(hazard, chance, &mut draft)?;
        draft.with_margin(margin)
    }

    fn slices(
        &self,
        exceedance: Option<&EventChance>,
        options: &Options,
    ) -> Result<Option<slices::Slices>> {
        let service = exceedance.map(|own| self.service(own, self.events.count()));
        let service = service.filter(|own| own.needs_slices());
        service.map(|own| slices::choose(&own, &self.model, options, self.cache)).transpose()
    }

    /// The rate of failure among survivors at the end of service, or their chance of failing at the last event.
    fn hazard(
        &self,
        exceedance: Option<&EventChance>,
        slicing: Slicing<'_>,
        survival: f64,
        options: &Options,
    ) -> Result<Option<f64>> {
        let (count, over) = (self.events.count(), self.events.over);
        let (before, end) = match self.events.pace {
            Pace::Rate(_) => (count, over),
            Pace::Every(_) if count == 0.0 => return Ok(None),
            Pace::Every(interval) => (count - 1.0, count * interval),
        };
        let next = self.failing_next(exceedance, before, slicing, end)?;
        let fails_last = next.solve_given_evidence(options, self.cache)?.failure.yes;
        let hazard = match self.events.pace {
            Pace::Rate(rate) => rate * fails_last / survival,
            Pace::Every(_) => fails_last / (survival + fails_last),
        };
        Ok(hazard.is_finite().then_some(hazard))
    }

    /// The chance that the margin is undefined at an event, which the translation counts as a failure without saying so.
    fn undefined_warning(&self, failure: f64, options: &Options) -> Result<Option<Warning>> {
        let mut draft = Draft::new(self.model.clone());
        let Some(undefined) = self.made_defined(&mut draft).1 else { return Ok(None) };
        let probability =
            draft.with_margin(undefined)?.solve_given_evidence(options, self.cache)?.failure.yes;
        let matters = probability * self.events.count() > WARNED_UNDEFINED_SHARE * failure;
        Ok(matters.then_some(Warning::UndefinedAtEvent { probability }))
    }
}

/// The edges of the slices that an estimate of this service takes.
pub(super) fn slices_needed(
    model: &Model,
    events: &Events,
    options: &Options,
    cache: &SolverCache,
) -> Result<Vec<f64>> {
    let event = Event::new(model, events, cache)?;
    let slices = event.slices(event.exceedance(false).as_ref(), options)?;
    // A service that does not change with time has none, but one beside it may need some.
    Ok(slices.unwrap_or_default().for_estimate)
}

/// The model without loads on which an estimate rests, with slices between these `edges` if it needs any.
pub(super) fn translated(
    model: &Model,
    events: &Events,
    edges: &[f64],
    cache: &SolverCache,
) -> Result<Model> {
    let (event, slicing) =
        (Event::new(model, events, cache)?, Slicing { edges, is_corrected: false });
    event.over_service(event.exceedance(false).as_ref(), events.count(), slicing)
}

pub(super) fn solve(
    model: &Model,
    events: &Events,
    options: &Options,
    cache: &SolverCache,
) -> Result<Solution> {
    if !matches!(options.method, Method::Auto | Method::MonteCarlo) {
        return Err(refusal(options.method));
    }
    let (event, count) = (Event::new(model, events, cache)?, events.count());
    let options = &if options.method == Method::Auto {
        options.clone()
    } else {
        options.clone().enclosure(false)
    };
    let exceedance = event.exceedance(false);
    let slices = event.slices(exceedance.as_ref(), options)?;
    let is_exact = slices.is_none() && exceedance.as_ref().is_none_or(|own| !own.is_tabulated);
    let slices::Slices { for_estimate, for_bounds, bias } = slices.unwrap_or_default();
    let uncorrected = Slicing { edges: &for_estimate, is_corrected: false };
    let translated = event.over_service(exceedance.as_ref(), count, uncorrected)?;

    let mut solution = if options.enclosure && !is_exact {
        let estimate = translated.solve_given_evidence(&options.quiet(), cache)?;
        let bounded = event
            .exceedance(true)
            .ok_or_else(|| Error::no_solution("the loads' distribution has no bounds"))?;
        let bounded = event.over_service(
            Some(&bounded),
            count,
            Slicing { edges: &for_bounds, is_corrected: true },
        )?;
        let bounds = bounded.solve_given_evidence(&options.for_bounds(), cache)?;
        within_bounds(with_bias(estimate, bias), &bounds, options)
    } else {
        let is_discrete = exceedance.is_some()
            && Problem::of_marginals(&translated, &translated.margin).continuous_count() == 1;
        let is_discrete = is_discrete && model.evidence.is_empty();
        let tolerance =
            if is_discrete { options.tolerance.min(DISCRETE_TOLERANCE) } else { options.tolerance };
        with_bias(
            translated.solve_given_evidence(&options.clone().tolerance(tolerance), cache)?,
            bias,
        )
    };
    if exceedance.is_none() && matches!(events.pace, Pace::Rate(_)) {
        let widened = |upper: &mut f64| *upper = (*upper * (1.0 + 2.0 * listed::LEFT_OUT)).min(1.0);
        solution.guarantee.iter_mut().for_each(|own| widened(&mut own.upper));
        solution.enclosure.iter_mut().for_each(|own| widened(&mut own.upper));
    }
    if options.gives_hazard {
        let estimates = options.rough().method(Method::Auto);
        // A part whose margin is undefined has failed at an earlier event, so for the hazard that must be written out. Nothing
        // can tell where a function is undefined.
        let may_be_undefined = solution.undefined.is_none_or(|mass| mass > 0.0);
        let defined = Event { keeps_undefined: false, model: event.model.clone(), ..event };
        if !(may_be_undefined && events.margin.is_opaque()) {
            let chance = defined.exceedance(false);
            solution.hazard =
                defined.hazard(chance.as_ref(), uncorrected, solution.failure.no, &estimates)?;
        }
        solution.warn(
            exceedance
                .map(|_| event.undefined_warning(solution.failure.yes, &estimates))
                .transpose()?
                .flatten(),
        );
    }
    Ok(solution)
}

/// The margin with a constant for each variable that has one value. A discrete variable would have every operation
/// rounded to keep its ties, which takes several times as long.
fn with_certain_values(model: &Model) -> Expr {
    let (margin, mut builder) = (&model.margin, Builder::default());
    let certain = |id: Id| match margin.nodes[id].op {
        Op::Variable(index) => {
            Some(model.marginal(index)).filter(|own| !own.is_random() && !own.omits_terms)
        }
        _ => None,
    };
    let root = builder.import(margin, &[margin.root()], |builder, id| {
        Some(builder.constant(certain(id)?.median()))
    })[0];
    builder.finish(root)
}

/// Adds what the slices leave out to an estimate's error.
fn with_bias(mut solution: Solution, bias: f64) -> Solution {
    let Chance { yes, no } = solution.failure;
    let share = if yes > no { (bias * yes / no).min(1.0) } else { bias };
    for error in [&mut solution.relative_error, &mut solution.estimate_error].into_iter().flatten()
    {
        *error += if bias > 0.0 { share } else { 0.0 };
    }
    solution.warn(
        (bias > 0.0 && share > WARNED_ERROR).then_some(Warning::CoarseSlices { error: share }),
    );
    solution
}

/// An estimate with the bounds of another solve. Of that one's own estimate, which rests on intervals, nothing is kept.
fn within_bounds(estimate: Solution, bounded: &Solution, options: &Options) -> Solution {
    let mut solution = Solution {
        guarantee: bounded.guarantee,
        enclosure: bounded.enclosure,
        warnings: Vec::new(),
        ..estimate
    };
    let Some(bounds) = bounded.guarantee.map(|own| Bounds { lo: own.lower, hi: own.upper }) else {
        return solution;
    };
    let (failure, error) = (solution.failure, solution.relative_error.unwrap_or(1.0));
    let held = failure.yes.clamp(bounds.lo, bounds.hi);
    if (held - failure.yes).abs() > error * failure.rarer() && failure.yes.max(bounds.lo) > 0.0 {
        (solution.failure, solution.was_overturned) = (Chance::small(bounds.middle()), true);
        solution.relative_error =
            Some(crate::numeric::relative_to_least(bounds.gap() / 2.0, solution.failure.rarer()));
        solution.warn([Warning::EstimateIsMidpoint]);
    } else if held != failure.yes {
        solution.failure = Chance::small(held);
    }
    let tolerance = options.tolerance;
    if solution.failure.yes == 0.0 && bounds.hi > 0.0 {
        solution.warn([Warning::NoFailureFound]);
    } else if !bounds.is_within(auto::ACCEPTED_EXCESS * tolerance) {
        solution.warn([Warning::WideGuarantee {
            bounds,
            tolerance,
            limit: Limit::Service,
            is_proof_only: options.miss_probability == 0.0,
        }]);
    }
    let error =
        solution.relative_error.filter(|&error| error > WARNED_ERROR && solution.failure.yes > 0.0);
    solution.warn(error.map(|error| Warning::RoughEstimate { error, is_sampled: false }));
    solution
}
