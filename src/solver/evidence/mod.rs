//! Translates a model with evidence into two without: P(failure | evidence) = P(failure and evidence) / P(evidence).
//!
//! Conditions are events already, and a `measurement` becomes one by an auxiliary variable. So the evidence is one test,
//! and each probability is that of a plain margin. Their `quotient` carries their errors and their bounds.

mod measurement;
mod posterior;
mod quotient;

use std::sync::Arc;

use super::draft::Draft;
use super::{Method, Options, Solution, SolverCache, Warning};
use crate::formula::{Expr, Id, Op};
use crate::model::{Evidence, GREATEST_SURPRISAL, Model};
use crate::numeric::normal::{self, MAX_SCORE};
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::{Error, Result};
pub(super) use posterior::tabulate;

/// Evidence that is less likely than this is refused. A failure with it would be lost in underflow.
const LEAST_PROBABILITY: f64 = 1e-200;
/// An estimate under this may be only the rounding of conditions that touch, as `R >= 10` and `R <= 10` do. It must be
/// confirmed by a guarantee.
const ROUNDING: f64 = 1e-12;
/// Evidence with a chance under this gets a warning. A true model gives it once in ten thousand cases.
const SURPRISING: f64 = 1e-4;
/// Only so many measurements are checked for that, at a solve each.
const MOST_CHECKED: usize = 20;
/// A margin that is undefined only past this normal score, with a chance under 1e-23, is first taken as defined …
const NEAR_REACH: f64 = 10.0;
/// … and that stands if the chance is under this share of the result.
const NEGLIGIBLE_SLACK: f64 = 1e-6;
/// The solves that may go into one answer, and share its miss probability: the evidence, and with it failure or survival.
const SOLVES: f64 = 3.0;

/// A model's evidence as an event.
struct Event {
    /// Without evidence, and with the auxiliary variables. Its margin is the test that holds where the evidence does.
    plain: Model,
    /// Changes of variable, in order: each a place, and the formula that stands for its old value.
    changes: Vec<(usize, Expr)>,
}

/// A model given its evidence, of which any margin can be asked.
pub(super) struct Conditioned {
    event: Event,
    /// The solution whose failure is the evidence.
    evidence: Solution,
    source: Arc<Evidence>,
}

/// The options for each of the solves. The two that make an answer share its tolerance.
fn for_each_solve(options: &Options) -> Options {
    let level = options.level().value();
    let options = options.clone().tolerance((1.0 + options.tolerance).sqrt() - 1.0);
    let miss = options.miss_probability / SOLVES;
    options.miss_probability(miss).confidence(1.0 - (1.0 - level) / SOLVES)
}

/// The error of a method that cannot allow for a model's evidence.
pub(super) fn refusal(model: &Model, method: Method) -> Error {
    Error::not_applicable(format!(
        "{method} cannot allow for the evidence in {}; use the default method",
        model.evidence.keys()
    ))
}

impl Event {
    fn new(model: &Model) -> Result<Self> {
        let mut draft = Draft::new(Model { events: None, ..model.without_evidence() });
        let (changes, mut tests) =
            measurement::translate(&model.evidence.measurements, &mut draft)?;
        for condition in &model.evidence.conditions {
            let total = draft.total(&changed(&condition.test, &changes));
            tests.push(if condition.is_strict {
                draft.below_zero(total.value)
            } else {
                total.value
            });
            tests.extend(total.violation);
        }
        let test = draft.builder.largest(&tests);
        Ok(Self { plain: draft.with_margin(test)?, changes })
    }

    /// The model that fails where the evidence holds and the margin that `other` writes fails.
    fn and(&self, other: &dyn Fn(&mut Draft) -> Id, reach: f64) -> Result<Model> {
        let mut draft = Draft::new(self.plain.clone());
        let (other, test) = (other(&mut draft), self.plain.margin.copy_into(&mut draft.builder));
        let both = draft.fails_while(other, test, reach);
        draft.with_margin(both)
    }
}

/// The two plain models whose quotient is the failure probability: failure with the evidence, and the evidence alone.
pub(super) fn translated(model: &Model) -> Result<[Model; 2]> {
    let event = Event::new(model)?;
    let margin = changed(&model.margin, &event.changes);
    Ok([event.and(&|draft| margin.copy_into(&mut draft.builder), NEAR_REACH)?, event.plain])
}

impl Conditioned {
    pub(super) fn new(model: &Model, options: &Options, cache: &SolverCache) -> Result<Self> {
        if !matches!(options.method, Method::Auto | Method::MonteCarlo) {
            return Err(refusal(model, options.method));
        }
        let source = model.evidence.clone();
        let event = Event::new(model)?;
        let plain = &event.plain;
        let part = for_each_solve(options);
        let mut evidence = plain.solve_by_method(&part, cache)?;
        // An estimate alone may pass over evidence that is narrow, or take the rounding of an edge for some.
        if evidence.failure.yes < ROUNDING && !part.enclosure {
            evidence = plain.solve_by_method(&part.enclosure(true), cache)?;
        }
        check(&evidence, &source)?;
        Ok(Self { event, evidence, source })
    }

    /// Solves a margin of the model's own variables.
    pub(super) fn solve(
        &self,
        margin: &Expr,
        options: &Options,
        cache: &SolverCache,
    ) -> Result<Solution> {
        let (margin, part) = (changed(margin, &self.event.changes), for_each_solve(options));
        let fails =
            |reach: f64| self.event.and(&|draft| margin.copy_into(&mut draft.builder), reach);
        let (near, far) = (fails(NEAR_REACH)?, fails(MAX_SCORE)?);
        let mut failure = near.solve_by_method(&part, cache)?;
        // What lies past the reach may have been counted wrongly, and so may what lies past the greatest surprisal.
        let beyond = |reach: f64| {
            2.0 * TAIL_FACTOR * self.event.plain.variables.len() as f64 * normal::cdf(-reach)
        };
        let mut slack = if near.margin == far.margin { 0.0 } else { beyond(NEAR_REACH) };
        if slack > NEGLIGIBLE_SLACK * failure.failure.yes {
            (failure, slack) = (far.solve_by_method(&part, cache)?, 0.0);
        }
        slack += if self.source.measurements.is_empty() {
            UNDERFLOW
        } else {
            (-GREATEST_SURPRISAL).exp()
        };
        // Where failure is the likelier outcome, it is survival whose digits must be kept.
        let survival = (2.0 * failure.failure.yes > self.evidence.failure.yes)
            .then(|| {
                self.event
                    .and(&|draft| draft.survives(&margin), MAX_SCORE)?
                    .solve_by_method(&part, cache)
            })
            .transpose()?
            .filter(|survival| survival.undefined.is_none_or(|mass| mass == 0.0));
        let mut solution =
            quotient::of(&failure, survival.as_ref(), &self.evidence, slack, options);
        solution.evidence_probability =
            self.source.measurements.is_empty().then_some(self.evidence.failure.yes);
        Ok(solution)
    }
}

/// A formula after changes of variable.
fn changed(expr: &Expr, changes: &[(usize, Expr)]) -> Expr {
    changes.iter().fold(expr.clone(), |expr, (index, formula)| {
        let place = expr.nodes.iter().position(|node| node.op == Op::Variable(*index));
        place.map_or_else(
            || expr.clone(),
            |id| expr.replaced(id, |builder| formula.copy_into(builder)),
        )
    })
}

/// Refuses evidence that nothing can be conditioned on.
fn check(solution: &Solution, evidence: &Evidence) -> Result<()> {
    let listed = evidence.listed();
    if solution.undefined.is_some_and(|mass| mass > 0.0) {
        return Err(Error::invalid(format!(
            "the evidence ({listed}) can be undefined, as 0 / 0 is; rule that out with an `and` or an `if`"
        )));
    }
    let may_be_rounding =
        solution.failure.yes < ROUNDING && solution.guarantee.is_some_and(|own| own.lower == 0.0);
    if solution.failure.yes >= LEAST_PROBABILITY && !may_be_rounding {
        return Ok(());
    }
    let has_equality = evidence.conditions.iter().any(|own| own.text.contains("=="));
    Err(Error::no_solution(match solution.method {
        Method::MonteCarlo => {
            format!("no sample met the evidence ({listed}); use the default method")
        }
        _ if has_equality => format!(
            "the evidence ({listed}) has a probability of 0; for a reading of a continuous value, use [[measurements]]"
        ),
        _ => format!(
            "the evidence ({listed}) has a probability of 0, or is too unlikely or too narrow to compute with"
        ),
    }))
}

impl Model {
    /// Warnings of evidence that the model finds very unlikely: its conditions together, or any one measurement.
    pub(crate) fn evidence_warnings(&self) -> Vec<Warning> {
        let (options, cache, mut warnings) =
            (Options::new().rough(), &SolverCache::default(), Vec::new());
        let plain = Self { events: None, ..self.without_evidence() };
        if !self.evidence.conditions.is_empty() {
            let evidence = Arc::new(self.evidence.without_measurements());
            let given = Conditioned::new(&Self { evidence, ..plain.clone() }, &options, cache);
            let probability = given.map_or(1.0, |given| given.evidence.failure.yes);
            warnings.extend(
                (probability < SURPRISING).then_some(Warning::UnlikelyConditions { probability }),
            );
        }
        for measurement in self.evidence.measurements.iter().take(MOST_CHECKED) {
            let mut draft = Draft::new(plain.clone());
            let margin = measurement::reading_less_value(measurement, &mut draft);
            let solution =
                draft.with_margin(margin).and_then(|model| model.solve_by_method(&options, cache));
            let probability = solution.map_or(1.0, |solution| solution.failure.rarer());
            let reading = measurement.in_words();
            warnings.extend(
                (probability < SURPRISING)
                    .then_some(Warning::UnlikelyReading { reading, probability }),
            );
        }
        warnings
    }
}
